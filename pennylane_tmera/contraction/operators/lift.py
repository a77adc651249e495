"""Contract a lazy operator into a matrix: one step of an ascent, or many at once."""

import itertools
import math
from collections.abc import Hashable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._algebra import dagger
from ..._limits import LimitError, Limits
from ..._report import format_bytes
from ..._tensor_program.compiler import compile_graph
from ..._tensor_program.graph import Graph, Labelled, Node
from ..._tensor_program.long_networks import TensorGroup, contract_groups
from ..._tensor_program.machine import Machine
from ..._tensor_program.program import Program
from ...ansatz.layout import Layout
from ...ansatz.parametrisation import Gates
from ...noise.channel import Damping
from ..dense.lift import DenseLift
from ..dense.picture import DensePicture
from ..pauli.picture import PauliPicture
from ..picture import Legs, Picture
from .products import LazyOperator, hermitian_parts

#: Machines that hold at most this many numbers stay allocated.
_KEPT = 2**20


class _Leaf(NamedTuple):
    """Stands for a matrix in a lazy operator: its number among the distinct ones, and its rows."""

    number: int
    rows: int


class _Compiled(NamedTuple):
    program: Program
    constants: dict[Node, np.ndarray]
    leaves: dict[_Leaf, Node]
    result: Node


class Lift:
    """Carries operators up through the maps of one state. Noise needs the Pauli picture."""

    def __init__(
        self, layout: Layout, gates: Gates, damping: Damping | None, limits: Limits
    ) -> None:
        self._picture = _picture(layout, bool(damping))
        self._gates, self._damping, self._limits = gates, damping, limits
        self._machine = lru_cache(maxsize=64)(self._new_machine)

    def __call__(self, lazy: LazyOperator) -> np.ndarray:
        """Return the operator on the inputs of a lazy operator's last map."""
        matrices = [part for part in lazy.parts if isinstance(part, np.ndarray)]
        if not self._damping and len(matrices) == len(lazy.parts) <= 2:
            return self._one_step(lazy.layer, lazy.wiring, lazy.copies, matrices)
        distinct: dict[bytes, tuple[_Leaf, np.ndarray]] = {}
        skeleton = _skeleton(lazy, distinct)
        values = {leaf: self._covector(matrix) for leaf, matrix in distinct.values()}
        dtype = np.result_type(self._table, *{value.dtype for value in values.values()})
        compiled = self._compile(skeleton, dtype)
        build = self._machine if compiled.program.size < _KEPT else self._new_machine
        machine = build(skeleton, dtype)
        for leaf, node in compiled.leaves.items():
            machine.ports[node][...] = values[leaf].reshape(node.shape)
        machine.run(0)
        rows = math.isqrt(math.prod(compiled.result.shape))
        return dagger(self._picture.matrices(np.conjugate(machine.ports[compiled.result]), rows)[0])

    @cached_property
    def _table(self) -> np.ndarray:
        table = self._picture.table()
        table.damping = self._damping
        return _real_if_it_is(table.fill(self._gates))

    @cached_property
    def _one_step(self) -> DenseLift:
        return DenseLift(self._picture.layout, self._table, self._limits)

    def _covector(self, matrix: np.ndarray) -> np.ndarray:
        """Return what a state's coefficients are multiplied with, to give tr(state · matrix)."""
        real, imaginary = self._picture.coefficients(hermitian_parts(matrix)).conj()
        return _real_if_it_is((real + 1j * imaginary) / self._picture.norm(len(matrix)))

    def _compile(self, skeleton: LazyOperator, dtype: np.dtype) -> _Compiled:
        layout, noisy = self._picture.layout, bool(self._damping)
        return _compiled(layout, noisy, skeleton, dtype.itemsize, self._limits)

    def _new_machine(self, skeleton: LazyOperator, dtype: np.dtype) -> Machine:
        compiled = self._compile(skeleton, dtype)
        machine = Machine(compiled.program, dtype)
        machine.set_constants(compiled.constants)
        machine.look_up(self._table.astype(dtype, copy=False))
        return machine


@lru_cache(maxsize=16)
def _picture(layout: Layout, noisy: bool) -> Picture:
    return PauliPicture(layout, complex) if noisy else DensePicture(layout, complex)


def _skeleton(lazy: LazyOperator, distinct: dict[bytes, tuple[_Leaf, np.ndarray]]) -> LazyOperator:
    """Put leaves in place of the matrices. Equal ones share a leaf, and so their contractions."""

    def replaced(part: np.ndarray | LazyOperator) -> Any:
        if isinstance(part, LazyOperator):
            return _skeleton(part, distinct)
        key = part.astype(complex).tobytes()
        return distinct.setdefault(key, (_Leaf(len(distinct), len(part)), part))[0]

    return lazy._replace(parts=tuple(map(replaced, lazy.parts)))


@lru_cache(maxsize=256)
def _compiled(
    layout: Layout, noisy: bool, skeleton: LazyOperator, itemsize: int, limits: Limits
) -> _Compiled:
    picture = _picture(layout, noisy)
    graph, numbers, places = Graph(), itertools.count(), itertools.count()
    groups: list[TensorGroup] = []
    leaves: dict[_Leaf, Node] = {}

    def fresh(count: int, level: int) -> Legs:
        axes = len(picture.shape(level, 1))
        return [tuple(itertools.islice(numbers, axes)) for _ in range(count)]

    def add(part: Any, level: int, legs: Legs) -> list[float]:
        """Add an operator on some legs of a level, and return where each of those lies."""
        if isinstance(part, _Leaf):
            if part not in leaves:
                leaves[part] = graph.input(1, picture.shape(level, len(legs)))
            groups.append(TensorGroup(next(places), [Labelled(leaves[part], picture.axes(legs))]))
            return [groups[-1].place] * len(legs)
        tensors, inputs, kept = picture.open_map(graph, part.layer, part.wiring, part.copies)
        names = dict(zip(itertools.chain(*inputs), itertools.chain(*legs)))

        def renamed(labels: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
            return tuple(names.setdefault(label, next(numbers)) for label in labels)

        below, where, level = map(renamed, kept), [], part.layer - 1
        for member in part.parts:
            count = _width(member, picture.layout.qubits[level])
            where += add(member, level, list(itertools.islice(below, count)))
        # A tensor lies amid its outputs, and its inputs lie where it does.
        lying = dict(zip(part.wiring.kept, where))
        for member, (_, wired) in zip(tensors[::-1], part.wiring.tensors[::-1]):
            place = float(np.mean([lying[leg] for leg in wired if leg in lying]))
            lying.update(dict.fromkeys(wired, place))
            if member:
                groups.append(
                    TensorGroup(place, [Labelled(t.node, renamed(t.labels)) for t in member])
                )
        return [lying[leg] for leg in range(part.wiring.inputs)]

    top = fresh(skeleton.wiring.inputs, skeleton.layer)
    add(skeleton, skeleton.layer, top)
    result = graph.sum([contract_groups(graph, groups)], picture.axes(top), 1)
    _check(itemsize * max(math.prod(node.shape) for node in graph.nodes), "more than", limits)
    program = compile_graph(graph, [result], ["values"])
    _check(itemsize * program.size, "about", limits)
    return _Compiled(program, graph.constants, leaves, result)


def _width(part: Any, qubits: int) -> int:
    return (
        part.wiring.inputs
        if isinstance(part, LazyOperator)
        else (part.rows.bit_length() - 1) // qubits
    )


def _check(needed: int, bound: str, limits: Limits) -> None:
    if needed > limits.max_memory:
        raise LimitError(
            f"This product needs {bound} {format_bytes(needed)} of memory, and the limit is "
            f"{format_bytes(limits.max_memory)}. Use fewer sites, layers or bond_qubits, or raise "
            "max_memory. A string of the parity that symmetry= conserves needs almost none."
        )


def _real_if_it_is(values: np.ndarray) -> np.ndarray:
    return values if values.imag.any() else np.ascontiguousarray(values.real)
