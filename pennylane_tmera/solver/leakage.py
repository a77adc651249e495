"""Warn where noise lowers an energy, by taking the state out of its sector."""

import warnings
from collections.abc import Iterable

from .result import Result

#: A share of the energy that counts as rounding.
_ROUNDING = 1e-9


def warn_of_leakage(results: Iterable[Result], stacklevel: int) -> None:
    """Warn of the first contracted energy in a chosen sector that is lower with its noise."""
    for result in results:
        is_chosen = result.ansatz.charge or getattr(result.model, "particles", None) is not None
        if result.noise is None or result.circuits or not is_chosen:
            continue
        noisy, noiseless = result.energy_density, result.noiseless_energy_density
        if noisy < noiseless - _ROUNDING * abs(noiseless):
            warnings.warn(
                f"The noise lowers the energy from {noiseless:.6g} to {noisy:.6g}. Errors change "
                "the charge, so that is no bound for this sector, and the solver may have kept "
                "gates for their errors. Add a chemical potential or a field that makes this "
                "sector the lowest, or solve without noise.",
                stacklevel=stacklevel + 1,
            )
            return
