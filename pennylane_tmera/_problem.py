"""The check that a model and an ansatz belong together."""

from . import _checks
from .ansatz.ansatz import Ansatz
from .geometry.catalogue import NETWORKS
from .models.model import Model
from .models.terms import Terms


def qubit_terms(model: Model, ansatz: Ansatz) -> Terms:
    """Return the terms of a model on the qubits of an ansatz, or refuse the pair."""
    _checks.instance("model", model, Model)
    _checks.instance("ansatz", ansatz, Ansatz)
    if model.dimension != ansatz.dimension:
        fitting = [repr(n.name) for n in NETWORKS.values() if n.dimension == model.dimension]
        raise ValueError(
            f"model is {model.dimension}D, but network {ansatz.network!r} is {ansatz.dimension}D. "
            f"Use the network {' or '.join(fitting)}."
        )
    if model.site_qubits != ansatz.site_qubits:
        raise ValueError(
            f"model has {model.levels} levels per site, but the ansatz has "
            f"site_qubits={ansatz.site_qubits}. Build it with site_qubits={model.site_qubits}."
        )
    return model._qubit_terms
