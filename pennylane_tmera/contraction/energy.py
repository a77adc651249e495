"""The exact energy density and its gradient."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._limits import Limits
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..ansatz.parametrisation import Parametrisation, Weights
from ..geometry.cones import Block
from ..models.model import Model
from ..noise.rates import Noise
from ..problem.placement import Observable, energy_observable
from .compiled_plan import PerBlock
from .engine import DERIVATIVES, STATES
from .evaluation import Evaluation


def energy_density(
    model: Model | Any,
    ansatz: Ansatz,
    weights: Any,
    *,
    noise: Noise | None = None,
    max_memory: float = Limits.max_memory,
) -> Any:
    """Return the exact energy per site of a state, or an array of them for a batch.

    Args:
        model: The Hamiltonian. With a finite ansatz, also a PennyLane operator on its wires.
        ansatz: The family of states.
        weights: The member of the family, or several along a leading axis.
        noise: The machine that prepares and measures the state. The default is a perfect one.
        max_memory: The bytes beyond which the contraction is refused.

    Example:
        >>> ansatz = tm.Ansatz("binary", layers=2, bond_qubits=1)
        >>> round(tm.energy_density(tm.models.ising(g=0.5), ansatz, ansatz.init(scale=0)), 12)
        0.5
    """
    terms, parametrisation = energy_observable(model, ansatz), parametrisation_of(ansatz)

    def energy(member: Any) -> float:
        return expectation(
            terms, reduced_states(terms, parametrisation, member, noise, Limits(max_memory))
        )

    return (
        np.array(list(map(energy, weights)))
        if parametrisation.is_batch(weights)
        else energy(weights)
    )


def energy_and_gradient(
    model: Model | Any,
    ansatz: Ansatz,
    weights: Any,
    *,
    noise: Noise | None = None,
    max_memory: float = Limits.max_memory,
) -> tuple[Any, Weights]:
    """Return the exact energy per site, and its gradient in the shape of the weights.

    For a matrix gate u the gradient is the Riemannian one, g = (d − u d† u)/2, so that a change
    du that keeps u unitary changes the energy by Re tr(g† du). Under noise it holds fixed which
    rotations are sent. The arguments are those of :func:`energy_density`.

    Example:
        >>> model, ansatz = tm.models.ising(), tm.Ansatz("binary", layers=1, bond_qubits=1)
        >>> energy, gradient = tm.energy_and_gradient(model, ansatz, ansatz.init())
        >>> gradient.shape == ansatz.shape
        True
    """
    terms = energy_observable(model, ansatz)
    parametrisation = parametrisation_of(ansatz)
    evaluation = Evaluation(parametrisation, terms, DERIVATIVES, noise, Limits(max_memory))

    def both(member: Any) -> tuple[float, Any]:
        energy = expectation(terms, evaluation.states(parametrisation.check(member)))
        return energy, evaluation.gradient(terms)

    if not parametrisation.is_batch(weights):
        return both(weights)
    energies, gradients = zip(*map(both, weights))
    return np.array(energies), parametrisation.collect(gradients)


def reduced_states(
    blocks: Iterable[Block],
    parametrisation: Parametrisation,
    weights: Any,
    noise: Noise | None,
    limits: Limits,
) -> PerBlock:
    """Return the density matrices of some blocks."""
    return Evaluation(parametrisation, blocks, STATES, noise, limits).states(
        parametrisation.check(weights)
    )


def expectation(observable: Observable, states: PerBlock) -> float:
    """Return Σ tr(operator · state) for Hermitian operators."""
    return float(sum(np.vdot(matrix, states[block]).real for block, matrix in observable.items()))
