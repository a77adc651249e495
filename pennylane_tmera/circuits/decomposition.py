"""Gates decomposed into what is sent, with a qubit's successive rotations in one step."""

from collections.abc import Iterator

from ..ansatz.parametrisation import Parametrisation
from ..ansatz.steps import GATE, HALF, LOCAL, PHASE, RESET, Step
from .blueprint import Blueprint


def decompose(blueprint: Blueprint, parametrisation: Parametrisation) -> list[Step]:
    """Replace each gate by its pieces. Rotations of a qubit that is then discarded are left out."""
    steps: list[Step] = []
    pending: dict[int, Step] = {}

    def flush(qubits: tuple[int, ...]) -> list[Step]:
        return [pending.pop(qubit) for qubit in qubits if qubit in pending]

    for step in (piece for whole in blueprint.steps for piece in _pieces(whole, parametrisation)):
        if step.name in (LOCAL, PHASE):  # No parametrisation has both.
            if first := pending.get(step.qubits[0]):
                step = step._replace(value=first.value + step.value)
            pending[step.qubits[0]] = step
        else:
            earlier = flush(step.touched)
            steps += [step] if step.name == RESET else [*earlier, step]
    return steps + flush(blueprint.outputs)


def _pieces(step: Step, parametrisation: Parametrisation) -> Iterator[Step]:
    if step.name == GATE:
        pieces = list(parametrisation.decompose(step.value, len(step.qubits)))
        last = max((k for k, piece in enumerate(pieces) if len(piece.qubits) == 2), default=None)
        for k, piece in enumerate(pieces):
            yield piece.moved(step.qubits)._replace(ends_gate=k == last)
    elif step.name == HALF:
        pieces = list(parametrisation.decompose(step.value[0], 2))
        yield from (Step(p.name, step.qubits, p.value) for p in pieces if step.value[1] in p.qubits)
    else:
        yield step
