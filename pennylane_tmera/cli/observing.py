"""The observables of ``--observe``: checked before a solve, and evaluated after it."""

import warnings
from argparse import Namespace
from typing import Any

import pennylane_tmera as tm

from ..ansatz.ansatz import Ansatz
from ..models.finite import FiniteModel
from ..models.model import Model
from ..problem.coordinates import lattice_of, with_levels
from ..problem.fitting import candidates
from ..problem.matching import with_unit_cell
from ..problem.operator_products import read_products
from ..solver.result import Result
from .options import given
from .sums.written import WrittenSum

#: The value of each observable, by its text; ``None`` where there is none.
Observed = dict[str, float | None]


class Observer:
    """Evaluates the observables of a command, whose sites must lie on the model's lattice."""

    def __init__(self, args: Namespace, model: Model, ansatz: Ansatz | None) -> None:
        self._limits = given(args, "max_memory")
        texts = (text.strip() for text in args.observe or ())
        self._operators = {text: _read(text, model, ansatz) for text in texts}

    def blank(self) -> Observed:
        """Return what to print if the observables are never reached."""
        return dict.fromkeys(self._operators)

    def values(self, result: Result) -> Observed:
        """Return the exact values. One that does not fit into memory costs no other."""
        options: dict[str, Any] = {"noise": result.noise, **self._limits}
        if not isinstance(result.model, FiniteModel):
            options["average"] = True
            if result.ansatz.size:
                options["periodic"] = result.ansatz.periodic
        observed = self.blank()
        for text, operator in self._operators.items():
            try:
                observed[text] = tm.expval(operator, result.ansatz, result.weights, **options)
            except (MemoryError, ValueError) as error:
                warnings.warn(f"--observe {text!r} has no value: {error}", stacklevel=2)
        return observed


def _read(text: str, model: Model, ansatz: Ansatz | None) -> Any:
    written = WrittenSum(text, f"--observe {text[:40]!r}")
    for name in written.parameters:
        raise ValueError(f"{written.source} must have numbers as coefficients, got {name}.")
    operator = written.operator()
    ansatz = with_unit_cell(model, ansatz or candidates(model)[0], quiet=True)
    lattice = lattice_of(with_levels(ansatz, model.levels))
    try:
        read_products(operator, lattice)
    except ValueError as error:
        raise ValueError(f"{written.source}: {error}") from error
    return operator
