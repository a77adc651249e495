"""The eigenvalues of a repeated layer, one sector of its symmetry at a time.

Sectors keep apart the eigenvalues that the symmetry makes equal, of which an iteration on all
operators at once would find only one.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from .._algebra import as_hermitian, as_vector, dagger
from ..geometry.cones import Stage
from .compiled_plan import CompiledPlan
from .descend import Plan
from .engine import STATES

#: Up to this many rows, a superoperator is diagonalised as a dense matrix.
_DENSE_ROWS = 256
_FAILED = (
    "The eigenvalues of the repeated layer did not converge, as happens when many are equal. Use "
    "weights that were solved for a critical model."
)


class Spectrum:
    """The mean of the maps that take the widest block of a closed stage onto itself.

    Attributes:
        block: That block.
        sectors: The charges that an operator on that block can add to a state.
    """

    def __init__(self, plan: Plan, table: np.ndarray, stage: Stage) -> None:
        loops = {b: tuple(t for t in maps if t.source == b) for b, maps in stage.items()}
        block = max((b for b in loops if loops[b]), key=lambda b: (len(b.sites), -len(loops[b])))
        layout, self._picture, self._table = plan.picture.layout, plan.picture, table
        self.block, self._stages = block, {layout.stack.layers: {block: loops[block]}}
        qubits = layout.qubits[-1] * len(block.sites)
        self._symmetry, self._rows = layout.symmetry, 2**qubits
        self.sectors: Sequence[int] = layout.symmetry.sectors(qubits)
        self._compiled = cache(self._compile)

    def leading_moduli(self, sectors: Sequence[int], count: int) -> np.ndarray:
        """Return the moduli of at least ``count`` eigenvalues of some sectors, from the largest."""
        self._check_count(sectors, count)
        # The adjoint of an operator has the opposite charge, and the conjugate eigenvalue.
        moduli = {q: abs(self._solve(q, count, False)[0]) for q in set(map(abs, sectors))}
        return np.sort(np.concatenate([moduli[abs(q)] for q in sectors]))[::-1]

    def leading_operators(self, count: int) -> list[tuple[float, np.ndarray]]:
        """Return the ``count`` largest moduli, each with a Hermitian operator of that eigenvalue.

        Two conjugate eigenvalues share the Hermitian and the anti-Hermitian part of one operator.
        """
        self._check_count(self.sectors, count)
        eigenpairs = []
        for charge in sorted(set(map(abs, self.sectors))):
            inside = self._symmetry.mask(self._rows, charge)
            values, vectors = self._solve(charge, count, True)
            for value, vector in zip(values, vectors.T):
                if not (inside == inside.T).all():
                    parts = [vector, 1j * vector]
                else:
                    parts = [vector.real, vector.imag][: 1 + int(np.sign(value.imag))]
                eigenpairs += [(float(abs(value)), _hermitian(part, inside)) for part in parts]
        return sorted(eigenpairs, key=lambda pair: -pair[0])[:count]

    def most(self, sectors: Sequence[int]) -> int:
        """Return how many eigenvalues of some sectors can be found."""
        sizes = [int(self._symmetry.mask(self._rows, q).sum()) for q in sectors]
        return min((n // 4 for n in sizes if n > _DENSE_ROWS), default=sum(sizes))

    def _check_count(self, sectors: Sequence[int], count: int) -> None:
        if count > (most := self.most(sectors)):
            raise ValueError(f"count must be at most {most} for this ansatz, got {count}.")

    def _solve(self, charge: int, count: int, upwards: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the leading eigenvalues of a sector, with their vectors as columns."""
        inside = self._symmetry.mask(self._rows, charge)
        channel, rows = self._channel(inside, charge % 2, upwards), int(inside.sum())
        if rows <= _DENSE_ROWS:
            values, vectors = np.linalg.eig(np.transpose([channel(unit) for unit in np.eye(rows)]))
        else:
            start = np.random.default_rng(0).normal(size=rows)
            operator = LinearOperator((rows, rows), channel, dtype=channel(start).dtype)
            try:
                values, vectors = eigs(operator, count + 4, v0=start, maxiter=300)
            except ArpackNoConvergence:
                raise ArithmeticError(_FAILED) from None
        largest = abs(values).max()
        if not charge and not abs(largest - 1) < 1e-8:
            raise ArithmeticError(_FAILED)
        return values if charge else values / largest, vectors

    def _channel(
        self, inside: np.ndarray, parity: int, upwards: bool
    ) -> Callable[[np.ndarray], np.ndarray]:
        """Return the map on some entries of an operator. A plan takes Hermitian ones only."""
        compiled, closed = self._compiled(parity, upwards), (inside == inside.T).all()
        set_input = compiled.set_operators if upwards else compiled.set_states
        get_output = compiled.ascended if upwards else compiled.states

        def apply(entries: np.ndarray) -> np.ndarray:
            set_input({self.block: _hermitian(entries, inside)})
            image = get_output()[self.block]
            return as_vector(image)[inside.ravel()] if closed else image[inside]

        return apply

    def _compile(self, parity: int, upwards: bool) -> CompiledPlan:
        plan = Plan(self._picture, self._stages, parity=parity)
        compiled = CompiledPlan(plan, ("ascended",) if upwards else STATES)
        compiled.set_table(self._table)
        return compiled


def _hermitian(entries: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Return the Hermitian matrix that some entries of a sector stand for."""
    matrix = np.zeros(inside.shape, entries.dtype)
    matrix[inside] = entries
    return as_hermitian(matrix.ravel()) if (inside == inside.T).all() else matrix + dagger(matrix)
