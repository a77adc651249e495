"""The random numbers from which a simulator draws its shots.

PennyLane has no public way to reseed a device. Its simulators and ours keep a NumPy generator as
``_rng``, unless they were given a JAX key. Any other device is left as it is.
"""

import copy
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import pennylane as qml

#: A device that holds a JAX key draws the same numbers in every batch.
_JAX_KEYS = ("_prng_key", "_prng_seed")


def draw_seed(device: Any) -> int:
    """Return a number that follows from the seed of a device, or 0 if it has none."""
    if (key := getattr(device, _JAX_KEYS[0], None)) is not None:
        import jax

        return int(jax.random.bits(key))
    rng = _generator(device)
    return 0 if rng is None else int(rng.integers(2**63))


@contextmanager
def seeded(device: Any, *seeds: int) -> Iterator[None]:
    """Let a device draw the shots of some seeds, and leave it as it was afterwards."""
    if (rng := _generator(device)) is None:
        yield
        return
    # Lightning's statevector holds the same generator, so that must change in place.
    bits, keys = rng.bit_generator, {k: v for k, v in vars(device).items() if k in _JAX_KEYS}
    before, bits.state = bits.state, type(bits)(seeds).state
    vars(device).update(dict.fromkeys(keys))
    try:
        # The last seed names the evaluation, for a device that keeps a journal of its jobs.
        with getattr(device, "labelled", nullcontext)(seeds[-1]):
            yield
    finally:
        bits.state = before
        vars(device).update(keys)


def separate_copy(device: Any, seed: int = 0) -> Any:
    """Return a device that can run beside this one, with its own state and its own shots."""
    if isinstance(device, str):
        return device
    twin = copy.copy(device)
    if isinstance(device, qml.devices.LegacyDeviceFacade):
        vars(twin)["_device"] = copy.copy(device.target_device)
    vars(twin).update(dict.fromkeys(vars(twin).keys() & {"_statevector", *_JAX_KEYS}))
    if _generator(twin) is not None:
        twin._rng = np.random.default_rng(seed)
    return twin


def _generator(device: Any) -> np.random.Generator | None:
    rng = getattr(device, "_rng", None)
    return rng if isinstance(rng, np.random.Generator) else None
