"""Which physical qubits a shape runs on, and the SWAPs that it needs there.

Qiskit's passes propose the routes. They count SWAPs, but one that follows a gate on the same pair
merges with it, and is cheap or free. So several routes are drawn, and compared by what is sent.
"""

import statistics
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import networkx as nx
from pennylane.exceptions import DeviceError

from ...noise.calibration import reported_error, working_qubits
from .journal import Journal, digest
from .shapes import BARRIER, CZ, ISING, MEASURE, RESET, Move

#: The routes that are drawn at each optimisation level.
_DRAWS = (1, 3, 12, 48)
#: A coupler with this multiple of the median error is avoided, if enough qubits remain connected.
_POOR = 4
#: The steps that a search for a subgraph may take.
_SEARCH = 200_000


class Placed(NamedTuple):
    """A move on physical qubits.

    Attributes:
        move: Its position in the shape; ``None`` for a SWAP alone.
        qubits: The physical qubits.
        swapped: Whether they exchange their states afterwards.
    """

    move: int | None
    qubits: tuple[int, ...]
    swapped: bool = False


class Chip:
    """A backend's target, with the route of every shape that it has met.

    Attributes:
        target: Qiskit's description of it.
        entangler: The gate that stands in for a CZ.
    """

    def __init__(self, backend: Any, level: int, seed: int, journal: Journal | None = None) -> None:
        self.target, self._draws, self._seed = backend.target, _DRAWS[level], seed
        self._name, self._journal = str(getattr(backend, "name", "")), journal
        self.entangler = next((g for g in ("cz", "ecr", "cx") if g in self.target), "cz")
        self._routes: dict[tuple[Move, ...], list[Placed]] = {}
        self._coupling = self.target.build_coupling_map()
        self._working = working_qubits(self.target)

    def offers(self, name: str, qubits: tuple[int, ...]) -> bool:
        """Whether a gate is native on these qubits, in this order, and is not out of order."""
        supported = self.target.instruction_supported(name, qubits)
        return supported and reported_error(self.target, name, qubits) < 1

    def oriented(self, name: str, pair: tuple[int, ...]) -> tuple[int, ...] | None:
        """Return a pair in an order in which the gate is native, if there is one."""
        return next((order for order in (pair, pair[::-1]) if self.offers(name, order)), None)

    def route(self, shape: tuple[Move, ...], qubits: Sequence[int] | None = None) -> list[Placed]:
        """Return the moves in the order of execution; on the given qubits, if there are any."""
        if qubits is not None:
            return [
                Placed(k, tuple(qubits[q] for q in move.qubits)) for k, move in enumerate(shape)
            ]
        if shape not in self._routes:
            self._routes[shape] = self._recorded_route(shape) or self._new_route(shape)
        return self._routes[shape]

    def _recorded_route(self, shape: tuple[Move, ...]) -> list[Placed] | None:
        """Return the route in the journal, unless a part of the chip that it uses has failed."""
        recorded = self._journal.route(digest(self._name, shape)) if self._journal else None
        route = [Placed(move, tuple(qubits), swapped) for move, qubits, swapped in recorded or ()]
        return route if route and self._works(shape, route) else None

    def _new_route(self, shape: tuple[Move, ...]) -> list[Placed]:
        if self._coupling is None:
            route = self.route(shape, self._free_qubits(width(shape), ()))
        else:
            routes = (_merged(shape, route) for route in self._proposals(shape))
            fewest = min(routes, key=lambda route: sum(self._gates(shape, s) for s in route))
            moved = self._on_best_qubits(shape, fewest)
            route = moved if self._works(shape, moved) else fewest
        if self._journal:
            self._journal.write_route(digest(self._name, shape), route)
        return route

    def _works(self, shape: tuple[Move, ...], route: Sequence[Placed]) -> bool:
        """Whether all qubits and couplers of a route are in order."""
        qubits = {qubit for placed in route for qubit in placed.qubits}
        pairs = {placed.qubits for placed in route if self._gates(shape, placed)}
        return qubits <= set(self._working) and all(self._pair_error(pair) < 1 for pair in pairs)

    def _pair_error(self, pair: tuple[int, ...]) -> float:
        """Return the error of the gate that entangles a pair; 1 if no gate does."""
        if not set(pair) <= set(self._working):
            return 1.0
        if on := self.oriented(self.entangler, pair):
            return reported_error(self.target, self.entangler, on)
        # A rotation serves even with the large errors that Qiskit makes up for a generic backend.
        names = ("rzz", "rxx") if self.entangler in self.target else self._two_qubit_gates()
        working = ((name, on) for name in names if (on := self.oriented(name, pair)))
        return min((min(reported_error(self.target, *gate), 0.5) for gate in working), default=1.0)

    def _two_qubit_gates(self) -> list[str]:
        names = self.target.operation_names
        return [
            n for n in names if getattr(self.target.operation_from_name(n), "num_qubits", 0) == 2
        ]

    def _free_qubits(self, count: int, taken: Collection[int]) -> Sequence[int]:
        """Return the working qubits with the best readout, among those that are not taken."""
        if self.target.num_qubits is None:
            return range(count)
        free = [qubit for qubit in self._working if qubit not in taken]
        if len(free) < count:
            raise DeviceError(
                f"This circuit needs {count + len(taken)} qubits, and only {len(self._working)} of "
                "the backend's work. Use resets, or a smaller ansatz."
            )
        free.sort(key=lambda qubit: reported_error(self.target, MEASURE, (qubit,)))
        return free[:count]

    def _gates(self, shape: tuple[Move, ...], placed: Placed) -> int:
        """Return the entangling gates that a move takes."""
        move = Move(ISING, (), "XYZ") if placed.move is None else shape[placed.move]
        if move.name == ISING:
            fewest = 1 if "rzz" in self.target or "rxx" in self.target else 2
            return 3 if placed.swapped else max(len(move.letters), fewest)
        return (1 + placed.swapped) * (move.name == CZ)

    def _proposals(self, shape: tuple[Move, ...]) -> Iterator[list[Placed]]:
        """Yield routes, or only one if it needs no SWAP."""
        from qiskit import QuantumCircuit
        from qiskit.circuit import Instruction
        from qiskit.converters import circuit_to_dag
        from qiskit.transpiler import CouplingMap
        from qiskit.transpiler.passes import SabreLayout, VF2Layout

        # Final measurements wait until all SWAPs are done.
        last = {qubit: k for k, move in enumerate(shape) for qubit in move.qubits}
        final = sorted(k for k in last.values() if shape[k].name == MEASURE)
        sketch = QuantumCircuit(width(shape))
        for k, move in enumerate(shape):
            if move.name == BARRIER:
                sketch.barrier(move.qubits, label=str(k))
            elif k not in final:
                sketch.append(Instruction("move", len(move.qubits), 0, [], str(k)), move.qubits)
        graph = self._usable(sketch.num_qubits)
        physical = sorted(graph)
        coupling = CouplingMap(nx.convert_node_labels_to_integers(graph, 0, "sorted").edges)
        coupling.make_symmetric()
        if len(physical) == 1:
            yield self.route(shape, physical)
            return

        search = VF2Layout(coupling, seed=-1, call_limit=_SEARCH, max_trials=1)
        search(sketch)
        if (layout := search.property_set["layout"]) is not None:
            yield self.route(shape, [physical[layout[qubit]] for qubit in sketch.qubits])
            return
        for seed in range(self._seed, self._seed + self._draws):
            sabre = SabreLayout(coupling, seed=seed, swap_trials=2, layout_trials=2)
            routed = sabre.run(circuit_to_dag(sketch))
            layout, route = sabre.property_set["layout"], []
            holds = {physical[layout[qubit]]: k for k, qubit in enumerate(sketch.qubits)}
            for node in routed.topological_op_nodes():
                at = tuple(physical[routed.find_bit(qubit).index] for qubit in node.qargs)
                if node.name == "swap":
                    holds[at[0]], holds[at[1]] = holds.get(at[1], -1), holds.get(at[0], -1)
                route.append(Placed(None if node.name == "swap" else int(node.label), at))
            place = {logical: qubit for qubit, logical in holds.items()}
            yield route + [Placed(k, (place[shape[k].qubits[0]],)) for k in final]

    def _usable(self, qubits: int) -> Any:
        """Return a large enough connected part of the chip, without poor couplers if possible."""
        errors = {edge: self._pair_error(edge) for edge in self._coupling.get_edges()}
        for worst in (min(_POOR * statistics.median(errors.values() or [0]), 0.5), 0.5):
            graph = nx.Graph([edge for edge, error in errors.items() if error <= worst])
            graph.add_nodes_from(self._working)
            part = max(nx.connected_components(graph), key=len, default=())
            if len(part) >= qubits:
                return graph.subgraph(part)
        raise DeviceError(
            f"This circuit needs {qubits} connected qubits, and the backend's working couplers "
            f"join {len(part)}. Use resets, or a smaller ansatz."
        )

    def _on_best_qubits(self, shape: tuple[Move, ...], route: list[Placed]) -> list[Placed]:
        """Move a route to where the reported errors of its gates and readout are least."""
        joined = {q for placed in route if self._gates(shape, placed) for q in placed.qubits}
        place = self._best_place(shape, [s for s in route if joined.issuperset(s.qubits)], joined)
        # Qiskit's search does not weigh qubits that no gate joins to another.
        alone = dict.fromkeys(q for placed in route for q in placed.qubits if q not in joined)
        place.update(zip(alone, self._free_qubits(len(alone), set(place.values()))))
        return [s._replace(qubits=tuple(place[q] for q in s.qubits)) for s in route]

    def _best_place(self, shape: tuple[Move, ...], route: list[Placed], qubits: set[int]) -> dict:
        """Return the best physical qubit for each of some that gates join."""
        from qiskit import QuantumCircuit
        from qiskit.transpiler.passes import VF2PostLayout

        layout, sketch = None, QuantumCircuit(self.target.num_qubits, 1)
        if qubits and self.entangler in self.target:
            for placed in route:
                for _ in range(self._gates(shape, placed)):
                    getattr(sketch, self.entangler)(*placed.qubits)
                    if "sx" in self.target:
                        sketch.sx(2 * placed.qubits)
                if placed.move is not None and shape[placed.move].name in (MEASURE, RESET):
                    sketch.measure(placed.qubits[0], 0)  # A reset is a measurement and a flip.
            exact = self._coupling.is_symmetric
            search = VF2PostLayout(self.target, seed=-1, call_limit=_SEARCH, strict_direction=exact)
            search(sketch)
            layout = search.property_set["post_layout"]
        return {q: q if layout is None else layout[sketch.qubits[q]] for q in qubits}


def width(shape: Sequence[Move]) -> int:
    """Return the number of qubits that a shape uses."""
    return 1 + max(qubit for move in shape for qubit in move.qubits)


def _merged(shape: Sequence[Move], route: Sequence[Placed]) -> list[Placed]:
    """Join each SWAP to the entangling gate before it, if that is on the same pair."""
    merged: list[Placed] = []
    gate: dict[int, int | None] = {}
    for placed in route:
        before = {gate.get(qubit) for qubit in placed.qubits}
        if placed.move is None and len(before) == 1 and (k := before.pop()) is not None:
            merged[k] = merged[k]._replace(swapped=not merged[k].swapped)
            continue
        entangling = placed.move is not None and shape[placed.move].name in (ISING, CZ)
        gate.update(dict.fromkeys(placed.qubits, len(merged) if entangling else None))
        merged.append(placed._replace(swapped=placed.move is None))
    return merged
