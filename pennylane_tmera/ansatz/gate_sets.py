"""The ways to parametrise a two-qubit gate by angles (the paper's Figs. 1d and 9)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from .._algebra import dagger, pauli_matrix
from .kak import canonical, split_product, xyz_angles
from .steps import Step

_GENERATORS = {"RX": "X", "RY": "Y", "RZ": "Z", "IsingXX": "XX", "IsingYY": "YY", "IsingZZ": "ZZ"}


def rotates(step: Step) -> bool:
    """Return whether a step of a gate set takes an angle. The others are CNOTs."""
    return step.name in _GENERATORS


#: A general rotation of each qubit. Unlike Z-Y-Z angles, these are regular at the identity.
_LOCAL = tuple(Step(name, (qubit,)) for qubit in (0, 1) for name in ("RX", "RY", "RZ"))


@dataclass(frozen=True)
class AngleSet:
    """A two-qubit gate as ``_LOCAL``, an entangling core, and ``_LOCAL`` again.

    Attributes:
        core: The entangling steps.
        from_matrices: Finds the angles of any gates; ``None`` if the core is not universal.
    """

    core: tuple[Step, ...]
    from_matrices: Callable[[np.ndarray], np.ndarray] | None

    @property
    def steps(self) -> tuple[Step, ...]:
        """All steps in the order they act, which is the order of their angles."""
        return (*_LOCAL, *self.core, *_LOCAL)

    @cached_property
    def angles(self) -> int:
        """The number of angles per gate."""
        return sum(rotates(step) for step in self.steps)

    @cached_property
    def ising(self) -> list[int]:
        """The place among the angles of that of each Ising rotation."""
        rotations = [step for step in self.steps if rotates(step)]
        return [k for k, step in enumerate(rotations) if len(step.qubits) == 2]

    @property
    def shares(self) -> np.ndarray:
        """How many rotations take each angle."""
        return np.ones(self.angles, int)

    def identity(self) -> np.ndarray:
        """Return angles that give the identity, up to a phase."""
        if all(rotates(step) for step in self.core) or self.from_matrices is None:
            return np.zeros(self.angles)
        return self.from_matrices(np.eye(4)[None])[0]

    def matrices(self, angles: np.ndarray) -> np.ndarray:
        """Return the gate of each row of angles."""
        return self._products(angles)[-1]

    def turned(self, angles: np.ndarray, local: np.ndarray) -> np.ndarray:
        """Return the angles of one gate followed by a 2×2 unitary on each of its qubits."""
        last = AngleSet((), None).matrices(np.concatenate([np.zeros(6), angles[-6:]])[None])
        return np.concatenate([angles[:-6], xyz_angles(local @ split_product(last)[0]).ravel()])

    def tangents(self, angles: np.ndarray) -> np.ndarray:
        """Return u†·∂u/∂θ for each gate u and each of its angles θ."""
        after = zip(self.steps, self._products(angles))
        return np.stack(
            [-0.5j * dagger(p) @ _matrix(s) @ p for s, p in after if rotates(s)], axis=1
        )

    def _products(self, angles: np.ndarray) -> list[np.ndarray]:
        """Return the product of the steps up to each one."""
        halves = iter(angles.T[:, :, None, None] / 2)
        product, products = np.eye(4), []
        for step in self.steps:
            turned = _matrix(step) @ product
            if rotates(step):  # Eq. (1)
                half = next(halves)
                turned = np.cos(half) * product - 1j * np.sin(half) * turned
            products.append(product := turned)
        return products


@cache
def _matrix(step: Step) -> np.ndarray:
    """Return the generator of a rotation, or the matrix of a CNOT."""
    if not rotates(step):
        return np.eye(4)[[0, 1, 3, 2] if step.qubits == (0, 1) else [0, 3, 2, 1]]
    letters = dict(zip(step.qubits, _GENERATORS[step.name]))
    return pauli_matrix("".join(letters.get(qubit, "I") for qubit in (0, 1)))


def _join(before: np.ndarray, core: np.ndarray, after: np.ndarray) -> np.ndarray:
    first, last = (xyz_angles(local).reshape(-1, len(_LOCAL)) for local in (before, after))
    return np.concatenate([first, core, last], axis=1)


def _can_angles(gates: np.ndarray) -> np.ndarray:
    return _join(*canonical(gates))


def _cnot_angles(gates: np.ndarray) -> np.ndarray:
    """Use the three-CNOT circuit of Vatan and Williams, Phys. Rev. A 69, 032315."""
    before, angles, after = canonical(gates)
    xx, yy, zz = angles.T
    quarter_turn = np.diag([1, 1j])
    before[:, 1] = quarter_turn.conj() @ before[:, 1]
    after[:, 0] = after[:, 0] @ quarter_turn
    return _join(before, np.stack([zz - np.pi / 2, np.pi / 2 - xx, yy - np.pi / 2], axis=1), after)


ANGLE_SETS = {
    "can": AngleSet(tuple(Step(f"Ising{p}{p}", (0, 1)) for p in "XYZ"), _can_angles),
    "cnot": AngleSet(
        (
            Step("CNOT", (1, 0)),
            Step("RZ", (0,)),
            Step("RY", (1,)),
            Step("CNOT", (0, 1)),
            Step("RY", (1,)),
            Step("CNOT", (1, 0)),
        ),
        _cnot_angles,
    ),
    "xx": AngleSet((Step("IsingXX", (0, 1)),), None),
}
GATE_SETS = ("unitary", *ANGLE_SETS, "full")
