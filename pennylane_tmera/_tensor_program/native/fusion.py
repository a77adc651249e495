"""Replace each run of small NumPy calls by one call of machine code."""

import ctypes
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..kernels import Call
from . import assembler, loops
from .loops import Tile

#: For real and for complex numbers: the tiles, from the fastest on, with the most multiplications
#: for which each beats BLAS. The last one fits every shape.
_TILES = {
    1: {
        Tile(8, 2, 8): 1 << 18,
        Tile(4, 2, 4): 1 << 18,
        Tile(4, 1, 4): 1 << 16,
        Tile(1, 1, 1): 1 << 9,
    },
    2: {Tile(4, 2, 8): 1 << 18, Tile(2, 2, 4): 1 << 18, Tile(1, 1, 2): 1 << 9},
}
#: A panel of more vectors than this falls out of the cache.
_LARGEST_PANEL = 1 << 11
#: The bytes of a cache line, on which the panel starts.
_LINE = 64
_Entrance = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)


class _LoopCall(NamedTuple):
    """A loop, its arguments, and its bytes of scratch memory. An array stands for its address."""

    loop: int
    arrays: tuple[np.ndarray, np.ndarray, np.ndarray]
    sizes: tuple[int, ...]
    scratch: int = 0


class _Fused:
    """Runs some instructions, and keeps their arrays alive."""

    def __init__(self, instructions: Sequence[_LoopCall], scratch: np.ndarray) -> None:
        self._kept = instructions, scratch
        self._words = np.zeros((1 + len(instructions), loops.WIDTH), np.int64)
        self._words[0, 0] = self._words[1:].nbytes
        for row, (loop, arrays, sizes, _) in zip(self._words[1:], instructions):
            row[: 4 + len(sizes)] = loop, *map(_address, arrays), *sizes
        self._addresses = _address(self._words), _address(scratch) + -_address(scratch) % _LINE
        self._entrance = _Entrance(loops.sequence())

    def __call__(self) -> None:
        self._entrance(*self._addresses)


def fuse(calls: Sequence[Call]) -> Iterator[Call]:
    """Yield calls that do the same as some calls on arrays."""
    translated = [
        _TRANSLATORS[function](*arguments)
        if function in _TRANSLATORS and assembler.available()
        else None
        for function, arguments in calls
    ]
    scratch = np.empty(max((x.scratch for x in translated if x), default=0) + _LINE, np.uint8)
    for native, run in itertools.groupby(zip(calls, translated), lambda pair: bool(pair[1])):
        if native:
            yield _Fused([instruction for _, instruction in run if instruction], scratch), ()
        else:
            yield from (call for call, _ in run)


def _product(left: np.ndarray, right: np.ndarray, result: np.ndarray) -> _LoopCall | None:
    (*batch, rows, depth), columns = left.shape, right.shape[-1]
    parts, length = result.itemsize // 8, result.itemsize * columns
    tile, most = next(
        (tile, most)
        for tile, most in _TILES[parts].items()
        if rows % tile.rows == length % tile.bytes == 0 and tile.lanes <= assembler.register_lanes()
    )
    if rows * depth * columns > most or depth * tile.vectors > _LARGEST_PANEL:
        return None
    loop = loops.product(tile, parts, not right.flags.c_contiguous)
    sizes = math.prod(batch), rows, depth, length, *left.strides[-2:]
    return _LoopCall(loop, (left, right, result), sizes, depth * tile.bytes)


def _take(source: np.ndarray, index: np.ndarray, result: np.ndarray) -> _LoopCall:
    batch, slabs, before, entries = source.shape
    sizes = batch * slabs, before, len(index), (run := entries * source.itemsize)
    return _LoopCall(loops.take(_lanes(run)), (source, index, result), sizes)


def _add(first: np.ndarray, second: np.ndarray, result: np.ndarray) -> _LoopCall:
    loop = loops.entrywise(_lanes(result.nbytes), True)
    return _LoopCall(loop, (first, second, result), (result.nbytes,))


def _multiply(source: np.ndarray, factors: ArrayLike, result: np.ndarray) -> _LoopCall | None:
    if not source.flags.c_contiguous:
        return None
    loop, pattern = loops.entrywise(_lanes(result.nbytes), False), np.resize(factors, 4) * 1.0
    return _LoopCall(loop, (source, pattern, result), (result.nbytes,))


def _conjugate(source: np.ndarray, result: np.ndarray) -> _LoopCall | None:
    return _multiply(source, (1, -1) if np.iscomplexobj(source) else 1, result)


_TRANSLATORS: dict[Callable, Callable[..., _LoopCall | None]] = {
    np.matmul: _product,
    np.take: _take,
    np.add: _add,
    np.multiply: _multiply,
    np.conjugate: _conjugate,
}


def _lanes(length: int) -> int:
    """Return how many doubles the widest vector holds that divides ``length`` bytes."""
    return math.gcd(length // 8, 4)


def _address(array: np.ndarray) -> int:
    return array.ctypes.data
