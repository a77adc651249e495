"""Every use of PennyLane's private or undocumented API. Look here first when raising its pin.

``tests/test_pennylane_internals.py`` has a test for each, which fails when PennyLane changes. It
also covers the few classes of ours that inherit from two of PennyLane's operators at once.
"""

import copy
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.ops.op_math.adjoint import AdjointOperation
from pennylane.transforms.core import Transform

__all__ = ["AdjointOperation", "Transform"]

#: The attributes of a simulator that has a JAX key. It then draws the same numbers in every batch.
_JAX_KEYS = ("_prng_key", "_prng_seed")


# Operations


class CustomControl:
    """Lets an operation under one control decompose into its ``controlled_by``."""

    def controlled_by(self, wire: Any) -> Any:
        """Return the operation under one control."""
        raise NotImplementedError

    def _controlled(self, wire: Any) -> Any:
        return self.controlled_by(wire)


class CustomRebuild:
    """Lets JAX and PennyLane's pytrees put an operation together with its ``rebuilt``."""

    @classmethod
    def rebuilt(cls, data: Sequence, wires: Any, hyperparameters: dict[str, Any]) -> Any:
        """Return the operation with these parts."""
        raise NotImplementedError

    @classmethod
    def _unflatten(cls, data: Sequence, metadata: tuple) -> Any:
        wires, hyperparameters = metadata
        return cls.rebuilt(data, wires, dict(hyperparameters))


class NamedMeasurement(qml.measurements.MeasurementProcess):
    """A measurement that PennyLane's printouts call by the name of its class."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls._shortname = cls.__name__


def target_gate_set() -> Callable[[Any], bool] | None:
    """Return the test by which the transform or the device that is decomposing accepts a gate.

    Without its decomposition graph, PennyLane does not tell an operation the target, so this reads
    it from the caller. If that fails, the circuit is still right and only has more CNOTs.
    """
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_name != "_operator_decomposition_gen":
        frame = frame.f_back
    return None if frame is None else frame.f_locals.get("acceptance_function")


# Devices


def shot_generator(device: Any) -> np.random.Generator | None:
    """Return the generator from which PennyLane's simulators, and ours, draw their shots."""
    rng = getattr(device, "_rng", None)
    return rng if isinstance(rng, np.random.Generator) else None


def jax_key(device: Any) -> Any:
    """Return the key of a simulator that was seeded with one, and else ``None``."""
    return getattr(device, _JAX_KEYS[0], None)


@contextmanager
def without_jax_key(device: Any) -> Iterator[None]:
    """Let a simulator draw from its generator for a while, even if it has a key."""
    keys = {name: key for name, key in vars(device).items() if name in _JAX_KEYS}
    vars(device).update(dict.fromkeys(keys))
    try:
        yield
    finally:
        vars(device).update(keys)


def independent_copy(device: Any, seed: int) -> Any:
    """Return a copy of a device that shares neither its statevector nor its random numbers."""
    twin = copy.copy(device)
    if isinstance(device, qml.devices.LegacyDeviceFacade):
        vars(twin)["_device"] = copy.copy(device.target_device)
    vars(twin).update(dict.fromkeys(vars(twin).keys() & {"_statevector", *_JAX_KEYS}))
    if shot_generator(twin) is not None:
        twin._rng = np.random.default_rng(seed)
    return twin


def config_for_copy(config: Any, twin: Any) -> Any:
    """Replace the random numbers that the original of a copy has put into an execution's config."""
    random = {"rng": shot_generator(twin), "prng_key": None}
    options = {name: random.get(name, value) for name, value in config.device_options.items()}
    return replace(config, device_options=options)


# Transforms


def added_noise(device: Any) -> tuple[Any, tuple, dict] | None:
    """Return the device that ``qml.add_noise`` was applied to, with the arguments, if it was."""
    if getattr(device, "transform", None) is not qml.add_noise:
        return None
    return device.original_device, device.targs, device.tkwargs


def apply_as_usual(transform: Any, target: Any, *args: Any, **kwargs: Any) -> Any:
    """Apply a transform as if no rule were registered for the class of its target."""
    return transform.generic_apply_transform(target, *args, **kwargs)


def with_class(qnode: Any, subclass: type) -> Any:
    """Turn a QNode into one of a subclass. PennyLane's copies of a QNode are plain QNodes."""
    qnode.__class__ = subclass
    return qnode
