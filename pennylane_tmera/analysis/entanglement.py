"""How a block of any length is entangled with the rest."""

import bisect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logsumexp

from .. import _checks
from .._limits import LimitError, Limits, check_bytes
from .._report import format_bytes
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..contraction.engine import check_tensors
from ..contraction.evaluation import check_noisy
from ..contraction.schmidt import Bipartition, probabilities
from ..models.terms import MOST_ROWS
from ..noise.rates import Noise
from ..problem.coordinates import UserLattice, lattice_of
from ..problem.regions import half_chain, region_of, unsliced
from ..problem.translates import translates
from .observables import mean_state

#: A longer block may need less memory. This many lengths beyond the first failure are tried.
_FURTHER = 48


def entropy(
    sites: Any,
    ansatz: Ansatz,
    weights: Any,
    *,
    renyi: float = 1,
    noise: Noise | None = None,
    max_memory: float = Limits.max_memory,
) -> float:
    """Return the entanglement entropy −tr ρ ln ρ between some sites and the rest.

    The cost is set by the qubits that cross the boundary of the sites, not by their number.

    Args:
        sites: Any sites of the lattice, such as ``range(64)``. Or a slice: ``slice(0, None)``
            is the half chain from site 0 on.
        ansatz: The family of states.
        weights: The member of the family.
        renyi: An index α above 0 other than 1 gives ln tr ρ^α / (1 − α). It may be ``np.inf``.
        noise: The machine that prepares and measures the state. Its entropy is not that of a
            boundary, so the sites may then hold 10 qubits at most.
        max_memory: The bytes beyond which the block is refused, with the longest that would fit.

    Notes:
        On a finite lattice a slice cuts the list of sites, as in Python. If your Hamiltonian's
        wires are other integers, such as 1 to 7, then ``slice(3, None)`` starts at wire 3. For a
        half chain, unroll a scale-invariant state first, since each layer adds entropy.

        Each layer that a block spans adds up to q qubits at each end, and n such qubits need
        matrices of 4ⁿ entries. The default memory allows n = 12. Eigenvalues below 10⁻¹⁵ are
        rounding and are left out, which matters only for an index well below 1.

    Example:
        >>> ansatz = tm.Ansatz("binary", layers=1, bond_qubits=1, steps=1, disentanglers=False)
        >>> bell = qml.matrix(qml.CNOT([0, 1]) @ qml.H(0))
        >>> round(tm.entropy(range(1, 401), ansatz, bell[None]) / float(np.log(2)), 9)
        2.0
    """
    index = math.inf if renyi == math.inf else _checks.positive("renyi", renyi)
    spectra = _spectra(sites, ansatz, weights, noise, Limits(max_memory))
    return float(sum(renyi_entropy(spectrum, index) for spectrum in spectra))


def entanglement_spectrum(
    sites: Any,
    ansatz: Ansatz,
    weights: Any,
    count: int | None = None,
    *,
    noise: Noise | None = None,
    max_memory: float = Limits.max_memory,
) -> np.ndarray:
    """Return the eigenvalues p of the reduced state of some sites, from the largest.

    The entanglement energies are −ln p. Eigenvalues that vanish within rounding are left out, and
    with ``count`` all but that many. The other arguments are those of :func:`entropy`.

    Example:
        >>> ansatz = tm.Ansatz("binary", layers=1, bond_qubits=1, steps=1, disentanglers=False)
        >>> bell = qml.matrix(qml.CNOT([0, 1]) @ qml.H(0))
        >>> tm.entanglement_spectrum(range(1, 401), ansatz, bell[None])
        array([0.25, 0.25, 0.25, 0.25])
    """
    count, limits = None if count is None else _checks.integer("count", count), Limits(max_memory)
    product = np.ones(1)
    for spectrum in _spectra(sites, ansatz, weights, noise, limits):
        work = "Without a lower count, this entanglement spectrum"
        check_bytes(work, 3 * 8 * len(product) * len(spectrum[:count]), limits)
        product = np.sort(np.outer(product, spectrum[:count]), axis=None)[::-1][:count]
    return product


def renyi_entropy(spectrum: np.ndarray, index: float = 1) -> float:
    """Return the entropy of some probabilities above 0."""
    logarithms = np.log(spectrum / spectrum.sum())
    if index == math.inf:
        return float(abs(logarithms.max()))
    if abs(index - 1) > 0.01:
        return float(abs(logsumexp(index * logarithms) / (1 - index)))
    if index == 1:
        return float(abs(spectrum @ logarithms))
    return float(abs(np.log1p(spectrum @ np.expm1((index - 1) * logarithms)) / (1 - index)))


def _spectra(
    labels: Any, ansatz: Ansatz, weights: Any, noise: Noise | None, limits: Limits
) -> list[np.ndarray]:
    lattice, parametrisation = lattice_of(ansatz), parametrisation_of(ansatz)
    half = half_chain(labels, lattice)
    labels = labels if half else unsliced(labels, lattice)
    if check_noisy(parametrisation, noise) or (noise is not None and noise.readout):
        if half:
            raise LimitError(
                "With noise every site adds entropy, so that of a half chain is infinite. Leave "
                "out noise, or see what a noisy machine measures for the cut with tm.tomography."
            )
        sites, most = lattice.sites(labels), (MOST_ROWS.bit_length() - 1) // lattice.width
        if len(sites) > most:
            raise LimitError(
                f"With noise, the entropy of a block does not come from its boundary alone, so it "
                f"may have {most} sites, got {len(sites)}. Use fewer sites, or leave out noise."
            )
        lattice.warn_if_strings_cross(sites)
        alone = translates(sites, lattice, False, None)
        return [probabilities(mean_state(sites, alone, ansatz, weights, noise, limits))]
    weights, layout = parametrisation.check(weights), parametrisation.layout
    sites = () if half else lattice.sites(_shortened(labels, lattice))
    lattice.warn_if_strings_cross(sites)
    check_tensors(layout, limits)
    block = Bipartition(layout, *(half or region_of(sites, lattice)))
    if (needed := block.bytes(limits)) > limits.max_memory:

        def fits(count: int) -> bool:
            shorter = Bipartition(layout, *region_of(sites[:count], lattice))
            return shorter.bytes(limits) <= limits.max_memory

        remedy = "Use fewer layers" if half else "Use other sites"
        if longest := _longest(fits, len(sites)):
            remedy = (
                f"The longest block found to fit is the first {longest} of these sites. Use that"
            )
        raise LimitError(
            f"{block.crossing_qubits} qubits cross the boundary of this block, which needs at "
            f"least {format_bytes(needed)} of memory, and the limit is "
            f"{format_bytes(limits.max_memory)}. {remedy}, lower bond_qubits, or raise max_memory."
        )
    return block.spectra(parametrisation.matrices(weights), limits)


def _shortened(labels: Any, lattice: UserLattice) -> Any:
    """Take whole periods out of a range whose ends share no tensor, which changes nothing."""
    if not isinstance(labels, range) or labels.step != 1 or lattice.dimension != 1:
        return labels
    stack, (block,) = lattice.stack, lattice.embedding.block[:1]
    if stack.size or stack.repeating:
        return labels
    least, period = block * stack.reach, block * stack.network.repeat(stack.layers)
    spare = max(labels.stop - labels.start - least, 0) // period
    return range(labels.start, labels.stop - spare * period)


def _longest(fits: Callable[[int], bool], count: int) -> int:
    short = bisect.bisect(range(1, count), False, key=lambda length: not fits(length))
    return next(filter(fits, range(min(short + _FURTHER, count - 1), short, -1)), short)
