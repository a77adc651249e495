"""Read a user's state: a list of tensors, a statevector, or an MPS of TeNPy or quimb."""

from typing import Any

import numpy as np

from .._frameworks import as_array
from .mps import Tensors, compress, split_qubits

_FORMS = (
    "a list of arrays with the axes (left, physical, right), a statevector, or an MPS of TeNPy or "
    "quimb"
)


def read_state(state: Any, site_qubits: int = 1) -> Tensors:
    """Return a normalised state as right isometries, one for each qubit, or refuse it.

    Args:
        state: The state.
        site_qubits: The qubits that a tensor stands for, if it has more than two levels.
    """
    arrays = given_arrays(state)
    if not all(array.any() for array in arrays):
        raise _zero_state()
    if arrays[0].ndim == 1:
        return compress(split_qubits(arrays[0].reshape(1, -1, 1) / abs(arrays[0]).max()))[0]
    try:
        return compress(_on_qubits(arrays, site_qubits))[0]
    except ZeroDivisionError:
        raise _zero_state() from None


def given_arrays(state: Any) -> list[np.ndarray]:
    """Return the numbers of a state as they were given: its tensors, or its one vector."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(state).__mro__}
    if "tenpy" in libraries and hasattr(state, "get_B"):
        tensors = _from_tenpy(state)
    elif "quimb" in libraries and hasattr(state, "site_ind"):
        tensors = _from_quimb(state)
    elif _is_list_of_tensors(state):
        tensors = list(state)
    else:
        return [_statevector(state)]
    tensors = _with_three_axes([_numbers(f"state[{k}]", t) for k, t in enumerate(tensors)])
    _check_bonds(tensors)
    return tensors


def _zero_state() -> ValueError:
    return ValueError("state must have a norm above 0, but all its amplitudes vanish.")


def _is_list_of_tensors(state: Any) -> bool:
    if not isinstance(state, list | tuple | np.ndarray) or getattr(state, "ndim", 1) in (0, 2):
        return False
    if set(getattr(state, "shape", ())) == {2}:  # Amplitudes, with an axis for each qubit.
        return False
    first = state[0] if len(state) else None
    return isinstance(first, list | tuple) or getattr(first, "ndim", 0) > 0


def _numbers(name: str, values: Any) -> np.ndarray:
    """Return an array of finite numbers in double precision, real if they all are."""
    try:
        array = np.asarray(as_array(values), complex)
    except (TypeError, ValueError):
        array = np.zeros(())
    if not array.ndim:
        expected = _FORMS if name == "state" else "an array of numbers"
        raise TypeError(f"{name} must be {expected}, got {type(values).__name__}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers, but has a NaN or an infinity.")
    return array if array.imag.any() else array.real


def _statevector(state: Any) -> np.ndarray:
    vector = _numbers("state", state)
    if vector.size != max(vector.shape) or vector.size < 2 or vector.size.bit_count() != 1:
        raise ValueError(
            f"state must be a statevector with 2, 4, 8, … amplitudes, got shape {vector.shape}. "
            "Flatten amplitudes that have an axis for each qubit, and give an MPS as a list of "
            "arrays with the axes (left, physical, right)."
        )
    return vector.ravel()


def _from_tenpy(state: Any) -> Tensors:
    """Undo TeNPy's sorting of each site's levels by charge. Spin up is the first level."""
    if state.bc != "finite":
        raise ValueError(f"state must be a finite MPS, got one with bc={state.bc!r}.")
    tensors = []
    for k, site in enumerate(state.sites):
        tensor = state.get_B(k, form=None if None in state.form else "B")
        if tensor.rank != 3:
            raise ValueError(
                f"state must have one physical leg on each site, got {tensor.get_leg_labels()}."
            )
        levels = np.argsort(site.perm)
        if (site.state_labels.get("down"), site.state_labels.get("up")) == (levels[0], levels[-1]):
            levels = levels[::-1]
        tensors.append(tensor.transpose(["vL", "p", "vR"]).to_ndarray()[:, levels])
    return tensors


def _from_quimb(state: Any) -> Tensors:
    """Order the axes by their names, since quimb keeps them in any order."""
    sites = list(state.sites)
    indices = [set(getattr(state[site], "inds", ())) for site in sites]
    tensors = []
    for k, site in enumerate(sites):
        left = sorted(indices[k] & indices[k - 1]) if k else []
        right = sorted(indices[k] & indices[k + 1]) if k + 1 < len(sites) else []
        if indices[k] != {*left, state.site_ind(site), *right}:
            raise ValueError(
                f"state must be an MPS with open ends and one tensor for each site, but site "
                f"{site} has other bonds than those to its neighbours."
            )
        tensor = state[site].transpose(*left, state.site_ind(site), *right).data
        bond = int(np.prod(tensor.shape[: len(left)]))
        tensors.append(tensor.reshape(bond, tensor.shape[len(left)], -1))
    return tensors


def _with_three_axes(tensors: Tensors) -> Tensors:
    """Add the outer bonds of the two ends, which PennyLane and quimb leave out."""
    tensors = list(tensors)
    if tensors[0].ndim == 2:
        tensors[0] = tensors[0][None]
    if tensors[-1].ndim == 2:
        tensors[-1] = tensors[-1][..., None]
    for k, tensor in enumerate(tensors):
        if tensor.ndim != 3 or not tensor.size:
            raise ValueError(
                f"state[{k}] must have the three axes (left, physical, right), got shape "
                f"{tensor.shape}."
            )
    return tensors


def _check_bonds(tensors: Tensors) -> None:
    remedy = "The axes are (left, physical, right)."
    if tensors[0].shape[0] != 1 or tensors[-1].shape[2] != 1:
        raise ValueError(
            f"state must have open ends, with outer bonds of length 1, but its ends have the "
            f"shapes {tensors[0].shape} and {tensors[-1].shape}. {remedy}"
        )
    for k in range(1, len(tensors)):
        if tensors[k - 1].shape[2] != tensors[k].shape[0]:
            raise ValueError(
                f"state[{k - 1}] and state[{k}] must share a bond, but have the shapes "
                f"{tensors[k - 1].shape} and {tensors[k].shape}. {remedy}"
            )


def _on_qubits(tensors: Tensors, site_qubits: int) -> Tensors:
    """Split sites into qubits. Their levels are the first of the qubits' states, as in a model."""
    if all(tensor.shape[1] == 2 for tensor in tensors):
        return tensors
    qubits = []
    for k, tensor in enumerate(tensors):
        levels = tensor.shape[1]
        if (levels - 1).bit_length() != site_qubits:
            raise ValueError(
                f"state[{k}] must have a physical axis of length {2**site_qubits}, got shape "
                f"{tensor.shape}. The axes are (left, physical, right), and sites with more levels "
                "need an ansatz with more site_qubits."
            )
        padded = np.pad(tensor, ((0, 0), (0, 2**site_qubits - levels), (0, 0)))
        qubits += split_qubits(padded)
    return qubits
