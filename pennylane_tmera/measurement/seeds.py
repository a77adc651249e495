"""The random numbers from which a simulator draws its shots.

PennyLane has no public way to reseed a device. One whose generator is unknown is left as it is.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from .._pennylane import independent_copy, jax_key, shot_generator, without_jax_key


def draw_seed(device: Any) -> int:
    """Return a number that follows from the seed of a device, or 0 if it has none."""
    if (key := jax_key(device)) is not None:
        import jax

        return int(jax.random.bits(key))
    rng = shot_generator(device)
    return 0 if rng is None else int(rng.integers(2**63))


@contextmanager
def seeded(device: Any, *seeds: int) -> Iterator[None]:
    """Let a device draw the shots of some seeds, and leave it as it was afterwards.

    The last seed also names the evaluation, for a device that keeps a journal of its jobs.
    """
    if (rng := shot_generator(device)) is None:
        yield
        return
    # Lightning's statevector holds the same generator, so that must change in place.
    bits = rng.bit_generator
    before, bits.state = bits.state, type(bits)(seeds).state
    try:
        with without_jax_key(device), getattr(device, "labelled", nullcontext)(seeds[-1]):
            yield
    finally:
        bits.state = before


def separate_copy(device: Any, seed: int = 0) -> Any:
    """Return a device that can run beside this one, with its own state and its own shots."""
    return device if isinstance(device, str) else independent_copy(device, seed)
