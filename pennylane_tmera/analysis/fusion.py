"""OPE coefficients, from the two- and three-point functions of scaling operators.

For primary operators with ⟨φ(0) φ(r)⟩ = r^(−2Δ), conformal symmetry leaves

    ⟨φa(0) φb(r) φc(2r)⟩ = C_abc · r^(−Δa−Δb−Δc) · 2^(Δb−Δa−Δc).

All powers of r cancel if the operators are normalised at the same distance r.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ..contraction.operators.ascend import Ascent
from ..contraction.operators.products import Factor, Product
from ..geometry.cones import cone, placements
from ..geometry.network import Sites, moved

#: Dimensions that differ by less are equal, so their operators may be mixed.
_DEGENERATE = 1e-6
#: An operator of norm 1 whose two-point function is below this cannot be normalised.
_VANISHING = 1e-14
#: Cones are as narrow as they get after this many layers.
_MOST_LAYERS = 12


def coefficients(
    ascent: Ascent, sites: Sites, operators: Sequence[np.ndarray], dimensions: np.ndarray
) -> np.ndarray:
    """Return C for the identity and some operators on the same sites of a repeated layer."""
    stack, count = ascent.stack, len(operators)
    cell = stack.network.cell
    spacing = cell * ((max(sites)[0] - min(sites)[0]) // cell + 1)

    def value(*matrices: np.ndarray) -> float:
        factors = (Factor(moved(sites, (k * spacing,)), m) for k, m in enumerate(matrices))
        return _value(ascent, Product(1, tuple(factors)), len(sites)).real

    fields = np.array([m - value(m) * np.eye(len(m)) for m in operators])
    pairs = np.reshape([value(a, b) for a in fields for b in fields], (count, count))
    mixing = _normalising(pairs := (pairs + pairs.T) / 2, dimensions)
    fields = np.tensordot(mixing, fields, 1)
    triples = np.zeros((count,) * 3)
    for a, b, c in np.ndindex(triples.shape):
        power = dimensions[a] - dimensions[b] + dimensions[c]
        triples[a, b, c] = 2**power * value(fields[a], fields[b], fields[c])
    table = np.zeros((count + 1,) * 3)
    table[1:, 1:, 1:] = sum(map(triples.transpose, itertools.permutations(range(3)))) / 6
    overlaps = np.eye(count + 1)
    overlaps[1:, 1:] = mixing @ pairs @ mixing.T
    table[0], table[:, 0], table[..., 0] = overlaps, overlaps, overlaps
    squares = np.einsum("aac->ca", table)
    signs = np.where(squares.max(axis=1) >= -squares.min(axis=1), 1.0, -1.0)
    signs[0] = 1
    return np.einsum("abc,a,b,c->abc", table, signs, signs, signs)


def _value(ascent: Ascent, product: Product, width: int) -> complex:
    """Ascend a product until it is as narrow as a block, and measure it on the steady state.

    In each layer it takes the placement with the narrowest cone. A mean over all of them changes
    the result by less than its error, and needs the far larger steady states of wide cones.
    """
    network, level = ascent.stack.network, ascent.stack.layers

    def above(placed: Product) -> int:
        return sum(tensor.coarse is not None for tensor in cone(network, placed.support))

    for _ in range(_MOST_LAYERS):
        if len(product.support) > width:
            placed = (product.shifted(offset, None) for offset in placements(network, level, 1)[0])
            product = ascent.ascend(level, min(placed, key=above))
    return ascent.on_steady([product], level, 1)[0]


def _normalising(pairs: np.ndarray, dimensions: np.ndarray) -> np.ndarray:
    """Return the combinations of operators of equal dimension that have two-point functions ±δ."""
    mixing = np.zeros(pairs.shape)
    starts = np.flatnonzero(np.diff(dimensions) > _DEGENERATE) + 1
    for degenerate in np.split(np.arange(len(pairs)), starts):
        values, vectors = np.linalg.eigh(pairs[np.ix_(degenerate, degenerate)])
        if not (abs(values) > _VANISHING).all() or not np.isfinite(dimensions[degenerate]).all():
            raise ValueError(
                f"The scaling operator number {degenerate[0] + 1} has no two-point function "
                "to normalise it by. Lower count, or use weights that were solved for a critical "
                "model."
            )
        mixing[np.ix_(degenerate, degenerate)] = (vectors / np.sqrt(abs(values))).T
    return mixing
