"""The exact energy density and its gradient."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._problem import qubit_terms
from ..ansatz import weights as _weights
from ..ansatz.ansatz import Ansatz
from ..ansatz.weights import Weights
from ..models.model import Model
from .engine import MAX_MEMORY, engine_for
from .plan import Phase


def energy_density(
    model: Model, ansatz: Ansatz, weights: Any, *, max_memory: float = MAX_MEMORY
) -> float:
    """Return the exact energy per site of a state.

    Args:
        model: The Hamiltonian.
        ansatz: The family of states.
        weights: The member of the family.
        max_memory: The bytes beyond which the contraction is refused.

    Example:
        >>> ansatz = tm.Ansatz("binary", layers=2, bond_qubits=1)
        >>> round(tm.energy_density(tm.models.ising(g=0.5), ansatz, ansatz.init(scale=0)), 12)
        0.5
    """
    terms = qubit_terms(model, ansatz)
    form = ansatz._form
    engine = engine_for(form.layout, list(terms), Phase.STATES, max_memory=max_memory)
    states = engine.states(form.matrices(_weights.check(form, weights)))
    return expectation(terms.values(), states)


def energy_and_gradient(
    model: Model, ansatz: Ansatz, weights: Any, *, max_memory: float = MAX_MEMORY
) -> tuple[float, Weights]:
    """Return the exact energy per site, and its gradient in the shape of the weights.

    For a matrix gate u the gradient is the Riemannian one, g = (d − u d† u)/2, so that a change
    du that keeps u unitary changes the energy by Re tr(g† du). The arguments are those of
    :func:`energy_density`.
    """
    terms = qubit_terms(model, ansatz)
    form = ansatz._form
    engine = engine_for(form.layout, list(terms), Phase.ENVIRONMENTS, max_memory=max_memory)
    weights = _weights.check(form, weights)
    energy = expectation(terms.values(), engine.states(form.matrices(weights)))
    return energy, form.gradient(weights, engine.derivatives(list(terms.values())))


def expectation(operators: Iterable[np.ndarray], states: Iterable[np.ndarray]) -> float:
    """Return Σ tr(operator · state) for Hermitian operators."""
    return float(sum(np.vdot(operator, state).real for operator, state in zip(operators, states)))
