"""Terms with a long string of Z, such as a hop between distant orbitals, without their matrix."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..geometry.network import Site, Sites
from .fermions import PARITY, fermi_parts
from .operators import is_fermionic
from .terms import check_size, dense, embed, summands

#: A site, and the number of a qubit within it.
Qubit = tuple[Site, int]
#: A matrix for each pair of its sites and the sites of its string, whose qubits all carry a Z.
StringTerms = dict[tuple[Sites, Sites], np.ndarray]

#: A product on up to this many qubits is one matrix, string included.
_WIDEST_DENSE = 7


class Part(NamedTuple):
    """A matrix on some numbered qubits, times Z on each qubit of a string."""

    qubits: Sequence[int]
    matrix: np.ndarray
    string: Sequence[int] = ()


def operator_parts(operator: Any, name: str, number: Callable[[Hashable], int]) -> Iterator[Part]:
    """Yield the parts of an operator on qubits or fermions, given the number of each wire."""
    if is_fermionic(operator):
        for orbitals, matrix, string in fermi_parts(operator, name):
            part = Part([*map(number, orbitals)], matrix, [*map(number, string)])
            yield part if _is_wide(part) else _multiplied_out(part)
        return
    for coefficient, wires, word in summands(operator):
        if not isinstance(word, str) or len(word) <= _WIDEST_DENSE:
            yield Part([*map(number, wires)], dense(coefficient, wires, word))
            continue
        letters = dict(sorted(zip(map(number, wires), word)))
        kept = [qubit for qubit, letter in letters.items() if letter != "Z"] or [min(letters)]
        matrix = dense(coefficient, kept, "".join(letters[qubit] for qubit in kept))
        yield Part(kept, matrix, sorted(letters.keys() - set(kept)))


def on_whole_sites(
    qubits: Sequence[Qubit], matrix: np.ndarray, string: Iterable[Qubit], width: int
) -> tuple[Sites, Sites, np.ndarray]:
    """Return the sorted sites of a matrix, those of its string, and the matrix on whole sites.

    A site that the string covers only in part goes into the matrix.
    """
    covered: dict[Site, list[Qubit]] = {}
    for qubit in string:
        covered.setdefault(qubit[0], []).append(qubit)
    partly = [qubit for group in covered.values() if len(group) < width for qubit in group]
    qubits = [*qubits, *partly]
    sites = tuple(sorted({site for site, _ in qubits}))
    check_size(len(sites), 2**width)
    whole = list(itertools.product(sites, range(width)))
    matrix = embed(_times_parity(matrix, len(partly)), qubits, whole, 2)
    return sites, tuple(sorted(covered.keys() - set(sites))), matrix


def with_string(
    sites: Sites, string: Sites, matrix: np.ndarray, width: int
) -> tuple[Sites, np.ndarray]:
    """Return a term as one matrix on its sorted sites, or refuse it if that is too large."""
    everything = tuple(sorted(sites + string))
    check_size(len(everything), 2**width)
    product = _times_parity(matrix, width * len(string))
    return everything, embed(product, sites + string, everything, 2**width)


def coupled_positions(matrix: np.ndarray, count: int) -> list[int]:
    """Return the qubits of a matrix, but for inner ones on which it is only a string."""

    def is_string(qubit: int) -> bool:
        split = matrix.reshape((2**qubit, 2, 2 ** (count - qubit - 1)) * 2)
        flips = split[:, 0, :, :, 1].any() or split[:, 1, :, :, 0].any()
        return not flips and np.array_equal(split[:, 0, :, :, 0], -split[:, 1, :, :, 1])

    if np.array_equal(matrix, np.diag(matrix.diagonal())):
        return list(range(count))
    return [k for k in range(count) if k in (0, count - 1) or not is_string(k)]


def _is_wide(part: Part) -> bool:
    return len(part.qubits) + len(part.string) > _WIDEST_DENSE


def _multiplied_out(part: Part) -> Part:
    return Part([*part.qubits, *part.string], _times_parity(part.matrix, len(part.string)))


def _times_parity(matrix: np.ndarray, qubits: int) -> np.ndarray:
    return reduce(np.kron, [PARITY] * qubits, matrix)
