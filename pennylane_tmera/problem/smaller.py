"""Tell an operator of a smaller lattice from one in which some couplings vanish.

An operator has only the wires that its terms name. One that lacks inner wires still belongs to the
whole lattice. One that ends early is taken for a smaller lattice, whose energy must not be divided
by the sites of the larger one. The exception is the value 0 of a scan, where a coupling is off.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..ansatz.ansatz import Ansatz
from ..models.finite import ordered_wires
from ..models.model import Model
from ..models.operators import is_operator, read_operator
from .coordinates import UserLattice, lattice_of
from .fitting import read_model
from .matching import as_model


def read_models(models: Sequence[Any], values: Sequence[Any]) -> list[Model]:
    """Return the models of a scan without an ansatz. Operators get the wires that any of them has.

    Those of a smaller lattice stay as they are, and are refused when they meet the ansatz.
    """
    wires = [list(getattr(model, "wires", ())) for model in models]
    widest = max(wires, key=len)
    if all(len(present) == len(widest) for present in wires):
        return list(map(read_model, models))
    import pennylane as qml

    every_wire = list(dict.fromkeys([*widest, *(wire for present in wires for wire in present)]))
    last = ordered_wires(qml.I(every_wire))[-1]
    completed = []
    for model, present, value in zip(models, wires, values):
        is_smaller = last not in present and np.any(value != 0)
        can_extend = isinstance(model, qml.operation.Operator) and not is_smaller
        completed.append(0 * qml.I(every_wire) + model if can_extend else model)
    return list(map(read_model, completed))


def place_models(
    models: Sequence[Any], ansatz: Ansatz, values: Sequence[Any] | None = None
) -> list[Model]:
    """Return models that fit an ansatz, unless one is an operator of a smaller lattice.

    The lattice is the one that the ansatz was fitted to, or else that of the largest model.
    """
    placed, lattice = [as_model(model, ansatz) for model in models], lattice_of(ansatz)
    if not any(map(is_operator, models)):
        return placed
    count = lattice.qubit_count // lattice.width
    ends = [_sites_reached(model, lattice) if is_operator(model) else count for model in models]
    needed = count if lattice.embedding.shape else max(ends)
    for k, end in enumerate(ends):
        if end < needed and (values is None or np.any(values[k] != 0)):
            which = "model" if values is None else f"model({values[k]!r})"
            raise ValueError(
                f"{which} ends after {end} sites, but the lattice has {needed}. A state serves one "
                "lattice only, so solve each on its own, without an ansatz or with one from "
                "tm.fit_ansatz. If the last sites belong to it, name them in a term with the "
                "coefficient 0."
            )
    return placed


def _sites_reached(operator: Any, lattice: UserLattice) -> int:
    """Return the number of sites up to the last one that an operator names."""
    wires = read_operator(operator, "model").wires
    last = max((lattice.number(lattice.qubit(wire)) for wire in wires), default=-1)
    return last // lattice.width + 1
