"""The one entrance for the operators that users bring, as models and as observables.

Whatever library an operator comes from, its qubit, orbital or mode k is site k. A library is
recognised by the names of its classes, so none is imported before one of its objects arrives.
"""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from .._algebra import pauli_matrix
from .._frameworks import as_array
from .terms import MOST_ROWS, check_size

#: Dense matrices, by the sites that they act on. The first site is the most significant.
Matrices = dict[tuple[Hashable, ...], np.ndarray]
#: A coefficient, and the wire and the letter of each factor.
PauliTerm = tuple[complex, Iterable[tuple[Hashable, str]]]

_FERMI = {"pennylane.FermiWord", "pennylane.FermiSentence", "openfermion.FermionOperator"}
_BOSE = {"pennylane.BoseWord", "pennylane.BoseSentence"}
_QISKIT = {"qiskit.SparsePauliOp", "qiskit.SparseObservable"}
_OPENFERMION_QUBITS = {"openfermion.QubitOperator"}
_PAULI_SENTENCES = {"pennylane.PauliWord", "pennylane.PauliSentence"}

#: The projectors of a ``SparseObservable``: a Pauli matrix, and its eigenvalue.
_PROJECTORS = {
    "0": ("Z", 1),
    "1": ("Z", -1),
    "+": ("X", 1),
    "-": ("X", -1),
    "r": ("Y", 1),
    "l": ("Y", -1),
}
#: A higher qubit is a far site of an infinite chain, and the qubits below it are not listed.
_MOST_LISTED_QUBITS = 100_000


def is_operator(value: Any) -> bool:
    """Whether something is an operator on qubits, fermions or bosons, rather than matrices."""
    kinds = _FERMI | _BOSE | _QISKIT | _OPENFERMION_QUBITS
    return _is_instance(value, kinds) or hasattr(value, "pauli_rep")


def is_fermionic(value: Any) -> bool:
    """Whether something is an operator on fermions."""
    return _is_instance(value, _FERMI)


def is_matrix(value: Any) -> bool:
    """Whether something is a dense or a sparse array, or a nested list.

    Qiskit's objects are not, although NumPy converts them: their qubit 0 is the last factor.
    """
    from_qiskit = any(name.startswith("qiskit.") for name in _class_names(value))
    return isinstance(value, list | tuple) or (hasattr(value, "shape") and not from_qiskit)


def read_operator(value: Any, name: str, levels: int | None = None) -> Any:
    """Return a PennyLane operator on qubits, a PennyLane Fermi operator, or ``Matrices``.

    Args:
        value: What the user gave. Reading a result again does not change it.
        name: What messages call it.
        levels: The states per site, which Bose operators and a matrix without sites need.
    """
    if _is_instance(value, _QISKIT):
        return _from_qiskit(value, name)
    if _is_instance(value, _OPENFERMION_QUBITS):
        return _from_openfermion_qubits(value, name)
    if is_fermionic(value):
        return _from_fermions(value, name)
    if _is_instance(value, _BOSE):
        return _from_bosons(value, name, levels)
    if _is_instance(value, _PAULI_SENTENCES):
        return _with_integer_wires(value.operation())
    if hasattr(value, "pauli_rep"):
        return _with_integer_wires(value)
    if isinstance(value, Mapping):
        if not value:
            raise ValueError(f"{name} must hold at least one matrix, got an empty dictionary.")
        return {
            sites if isinstance(sites, tuple) else (sites,): _read_matrix(matrix, name)
            for sites, matrix in value.items()
        }
    matrix = _read_matrix(value, name)
    count = round(np.log(max(1, matrix.shape[-1])) / np.log(levels or 2))
    return {tuple(range(max(1, count))): matrix}


def pauli_sum(terms: Iterable[PauliTerm], wires: Sequence[Hashable]) -> Any:
    """Return a sum of products as a PennyLane operator that has all these wires, in this order."""
    import pennylane as qml

    constant: complex = 0.0
    products = []
    for coefficient, letters in terms:
        coefficient = coefficient if coefficient.imag else coefficient.real
        factors = [_factor(letter, wire) for wire, letter in letters]
        if factors:
            product = qml.prod(*factors) if len(factors) > 1 else factors[0]
            products.append(qml.s_prod(coefficient, product))
        else:
            constant += coefficient
    identity = qml.s_prod(constant, qml.Identity(list(wires)))
    return qml.sum(identity, *products) if products else identity


def _factor(letter: str, wire: Hashable) -> Any:
    import pennylane as qml

    if letter not in _PROJECTORS:
        return getattr(qml, letter)([wire])
    # As a matrix, since PennyLane would expand a product of n sums into 2ⁿ Pauli words.
    pauli, eigenvalue = _PROJECTORS[letter]
    return qml.Hermitian((np.eye(2) + eigenvalue * pauli_matrix(pauli)) / 2, [wire])


def _from_qiskit(operator: Any, name: str) -> Any:
    """``qml.from_qiskit_op`` needs a plugin, and does not know ``SparseObservable``."""
    terms = [
        (_coefficient(coefficient, name), zip(map(int, qubits), letters))
        for letters, qubits, coefficient in operator.to_sparse_list()
    ]
    return pauli_sum(terms, range(operator.num_qubits))


def _from_openfermion_qubits(operator: Any, name: str) -> Any:
    """``qml.from_openfermion`` fails on an empty sum, and lists every qubit below the last."""
    terms = [(_coefficient(c, name), word) for word, c in operator.terms.items()]
    used = sorted({qubit for word in operator.terms for qubit, _ in word}) or [0]
    return pauli_sum(terms, range(used[-1] + 1) if used[-1] < _MOST_LISTED_QUBITS else used)


def _from_fermions(operator: Any, name: str) -> Any:
    if isinstance(operator, Mapping):  # PennyLane's own words and sentences
        return operator
    import pennylane as qml

    numeric = type(operator)()
    numeric.terms = {word: _coefficient(c, name) for word, c in operator.terms.items()}
    return qml.from_openfermion(numeric, tol=0)


def _from_bosons(operator: Any, name: str, levels: int | None) -> Matrices:
    """Multiply the ladder operators, each cut off at ``levels``, as ``qml.binary_mapping`` does."""
    if levels is None:
        raise ValueError(
            f"{name} is a Bose operator, which needs a number of levels per site. Wrap it in "
            "tm.Model(..., levels=3), or a whole Hamiltonian in tm.FiniteModel(..., levels=3)."
        )
    check_size(1, levels)
    lowering = np.diag(np.sqrt(np.arange(1, levels)), 1)
    ladders = {"+": lowering.T, "-": lowering}
    sentence = {operator: 1} if hasattr(operator, "sorted_dic") else operator
    first = next((mode for word in sentence for _, mode in word.sorted_dic), 0)
    matrices: Matrices = {(first,): np.zeros((levels, levels), complex)}
    creates_pairs = False
    for word, coefficient in sentence.items():
        factors: dict[Any, np.ndarray] = {} if word else {first: np.eye(levels)}
        for (_, mode), kind in word.sorted_dic.items():
            factors[mode] = factors.get(mode, np.eye(levels)) @ ladders[kind]
        modes = tuple(sorted(factors))
        check_size(len(modes), levels)
        product = reduce(np.kron, [factors[mode] for mode in modes])
        matrices[modes] = matrices.get(modes, 0) + _coefficient(coefficient, name) * product
        created = [mode for (_, mode), kind in word.sorted_dic.items() if kind == "+"]
        creates_pairs = creates_pairs or len(set(created)) < len(created)
    if creates_pairs and levels == 2:
        warnings.warn(
            f"{name} has terms for two bosons on one site, but a site of 2 levels holds at most "
            "one. Give the model levels=3 or more, or leave those terms out.",
            stacklevel=4,
        )
    return matrices


def _with_integer_wires(operator: Any) -> Any:
    """Rename wires such as 3.0, which PennyLane's Bravyi–Kitaev mapping produces."""
    wires = [*operator.wires, *(wire for word in operator.pauli_rep or () for wire in word)]
    renamed = {wire: int(wire) for wire in wires if isinstance(wire, float) and wire.is_integer()}
    return operator.map_wires(renamed) if renamed else operator


def _read_matrix(value: Any, name: str) -> np.ndarray:
    """Return a matrix, or a stack of them, as complex numbers."""
    try:
        matrix = _complex_array(value, name)
    except TypeError:
        matrix = np.zeros(())
    if matrix.ndim not in (2, 3):
        raise TypeError(
            f"{name} must be a PennyLane operator, Qiskit's SparsePauliOp or SparseObservable, "
            "OpenFermion's QubitOperator or FermionOperator, a square matrix, or a dictionary from "
            f"sites to matrices, got {type(value).__name__}. Convert it to one of these. For a "
            "named model, see tm.models."
        )
    return matrix


def _complex_array(value: Any, name: str) -> np.ndarray:
    if not is_matrix(value):
        raise TypeError
    if hasattr(value, "toarray"):
        if max(value.shape) > MOST_ROWS:
            raise ValueError(
                f"A matrix of {name} may have at most {MOST_ROWS} rows, got shape {value.shape}. "
                "Give each local term with its sites, as in {(0, 1): bond, (0,): field}."
            )
        return value.toarray().astype(complex)
    if isinstance(value, list | tuple):
        value = [_complex_array(x, name) if is_matrix(x) else _scalar(x) for x in value]
    try:
        return np.array(as_array(value), complex)
    except ValueError:
        raise TypeError from None


def _scalar(value: Any) -> complex:
    if isinstance(value, str):
        raise TypeError
    return complex(value)


def _coefficient(value: Any, name: str) -> complex:
    try:
        return complex(value)
    except (TypeError, RuntimeError):
        raise TypeError(
            f"{name} must have numbers as coefficients, got {value}. Give its parameters values."
        ) from None


def _is_instance(value: Any, class_names: set[str]) -> bool:
    return not class_names.isdisjoint(_class_names(value))


def _class_names(value: Any) -> list[str]:
    """Return the classes of an object, each as its library and its name."""
    return [f"{kind.__module__.split('.')[0]}.{kind.__name__}" for kind in type(value).__mro__]
