"""Slow, plain ways to get the same numbers, which share no code with the engine."""

import itertools
from functools import cache, reduce

import numpy as np
import opt_einsum
import pennylane as qml
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import unitary_group
from threadpoolctl import threadpool_info

import pennylane_tmera as tm

#: Three sites per cell, a lopsided isometry, and a disentangler that skips a site.
CUSTOM = tm.Network("custom", 2, [[1, 0], [2, 3], [4, 5]], [[1, 2], [3, 5]])
CHAINS = ["binary", "modified-binary", "ternary", "dmera", CUSTOM]
SQUARES = ["square-2x2", "square-3x3"]
NETWORKS = CHAINS + SQUARES
GATE_SETS = ["unitary", "can", "cnot", "xx", "full"]
SPECIAL = [
    np.eye(4),
    qml.CNOT.compute_matrix(),
    qml.ISWAP.compute_matrix(),
    qml.SWAP.compute_matrix(),
]


def name(value):
    return getattr(value, "name", None)


def hermitian(rows, seed=0):
    matrix = np.random.default_rng(seed).normal(size=(rows, rows, 2)) @ [1, 1j]
    return (matrix + matrix.conj().T) / 2


def random_model(dimension, seed=0):
    """Return complex terms with no symmetry."""
    if dimension == 1:
        return tm.Model(hermitian(4, seed))
    return tm.Model(
        {((0, 0), (0, 1)): hermitian(4, seed), ((0, 0), (1, 0)): hermitian(4, seed + 1)}
    )


def problem(network, layers=2, bond_qubits=1, steps=1, gates="unitary", **options):
    """Return a random model, an ansatz, and weights far from the identity."""
    ansatz = tm.Ansatz(network, layers, bond_qubits, steps, gates, **options)
    return random_model(ansatz.dimension), ansatz, ansatz.init(seed=1, scale=1.0)


def pruned_problem(network, layers, bond_qubits, steps, gates, **options):
    """Return a problem in which most Ising angles, and some whole gates, are exactly 0."""
    model, ansatz, weights = problem(network, layers, bond_qubits, steps, gates, **options)
    rng = np.random.default_rng(3)
    weights[:, 6:-6] *= rng.random(weights[:, 6:-6].shape) < (0.35 if gates == "can" else 0.6)
    weights[rng.random(len(weights)) < 0.1] = 0
    return model, ansatz, weights


def wires_of(sites, size, width=1):
    numbers = [int(np.ravel_multi_index(site, size, mode="wrap")) for site in sites]
    return [number * width + k for number in numbers for k in range(width)]


def statevector(ansatz, weights, wires):
    tape = qml.tape.QuantumScript([tm.TMERA(weights, ansatz, range(wires))], [qml.state()])
    return qml.execute([tape], qml.device("default.qubit", wires=wires))[0]


def reduced(state, wires):
    count = len(state).bit_length() - 1
    matrix = np.moveaxis(state.reshape((2,) * count), wires, range(len(wires))).reshape(
        2 ** len(wires), -1
    )
    return matrix @ matrix.conj().T


def contracted(ops, wires):
    """Return the state of some wires after gates and resets, by contracting their light cone."""
    labels, arrays, indices = itertools.count(), [], []
    legs = {wire: (next(labels), next(labels)) for wire in wires}
    output = [legs[wire][side] for side in (0, 1) for wire in wires]

    def start(wire):
        for leg in legs.pop(wire):
            arrays.append(np.array([1.0, 0.0]))
            indices.append([leg])

    for op in reversed(ops):
        if not any(wire in legs for wire in op.wires):
            continue
        if isinstance(op, qml.ops.MidMeasure):
            start(op.wires[0])
            continue
        if op.name == "SWAP":
            moved = zip(reversed(op.wires), [legs.pop(wire, None) for wire in op.wires])
            legs.update({wire: pair for wire, pair in moved if pair})
            continue
        after = [legs.get(wire) or (next(labels),) * 2 for wire in op.wires]
        legs.update({wire: (next(labels), next(labels)) for wire in op.wires})
        gate = op.matrix().reshape((2,) * 2 * len(op.wires))
        for side, array in enumerate((gate, gate.conj())):
            arrays.append(array)
            indices.append([pair[side] for pair in (*after, *map(legs.get, op.wires))])
    for wire in list(legs):
        start(wire)
    symbols = {}
    words = [
        "".join(symbols.setdefault(i, opt_einsum.get_symbol(len(symbols))) for i in each)
        for each in (*indices, output)
    ]
    state = _expression(",".join(words[:-1]) + "->" + words[-1])(*arrays)
    return state.reshape(2 ** len(wires), -1)


@cache
def _expression(equation):
    import cotengra

    inputs, output = cotengra.utils.eq_to_inputs_output(equation)
    search = cotengra.RandomGreedyOptimizer(max_repeats=6, seed=0, parallel=False)
    tree = search.search(inputs, output, dict.fromkeys(equation, 2))
    if tree.max_size() > 2**20:
        tree.subtree_reconfigure_(subtree_size=6, minimize="combo", seed=0)
    return lambda *arrays: tree.contract(arrays)


def lattice_energy(model, size, state_of, period=None):
    """Return the energy per site from the state of each term's wires, over one period."""
    offsets = list(np.ndindex(*(period or size)))
    total = 0
    for (sites, matrix), offset in itertools.product(model.terms.items(), offsets):
        wires = wires_of(np.add(sites, offset), size, model.site_qubits)
        total += np.trace(matrix @ state_of(wires)).real
    return total / len(offsets)


def direction(ansatz, weights, seed=2):
    """Return a curve through the weights along the retraction, and its velocity."""
    rng = np.random.default_rng(seed)
    if ansatz.gates in ("can", "cnot", "xx"):
        velocity = rng.normal(size=weights.shape)
        return (lambda t: weights + t * velocity), velocity
    generators = [1j * hermitian(len(u), rng) / len(u) for u in weights]
    generators = [k.real if ansatz.real else k for k in generators]
    if ansatz.symmetry:
        sectors = (charges(ansatz, len(k).bit_length() - 1)[0] for k in generators)
        generators = [k * (q[:, None] == q) for k, q in zip(generators, sectors)]
    velocity = [k @ u for k, u in zip(generators, weights)]
    return (lambda t: [expm(t * k) @ u for k, u in zip(generators, weights)]), velocity


def slope(function, step=1e-3):
    """Differentiate at 0 by a sixth-order finite difference."""
    stencil = {1: 45, 2: -9, 3: 1}
    return sum(c * (function(k * step) - function(-k * step)) for k, c in stencil.items()) / (
        60 * step
    )


def distance(first, second):
    return max(abs(np.asarray(a) - np.asarray(b)).max() for a, b in zip(first, second, strict=True))


def gradient_by(framework, function, weights):
    """Return a framework's gradient in the engine's convention."""
    arrays = weights if isinstance(weights, list) else [weights]

    def cost(*args):
        return function(list(args) if isinstance(weights, list) else args[0])

    every = list(range(len(arrays)))
    if framework == "autograd":
        gradients = [
            np.conj(g) for g in qml.grad(cost, argnums=every)(*map(qml.numpy.array, arrays))
        ]
    elif framework == "torch":
        import pytest

        torch = pytest.importorskip("torch")
        torch.set_default_dtype(torch.float64)
        tensors = [torch.tensor(array, requires_grad=True) for array in arrays]
        cost(*tensors).backward()
        gradients = [tensor.grad.resolve_conj().numpy() for tensor in tensors]
    else:
        import jax

        gradient = jax.grad(cost, tuple(every))
        gradient = jax.jit(gradient) if framework == "jit" else gradient
        gradients = [np.conj(g) for g in gradient(*map(jax.numpy.array, arrays))]
    return gradients if isinstance(weights, list) else gradients[0]


def ground_energy(hamiltonian, wires):
    from scipy.sparse.linalg import eigsh

    matrix = hamiltonian.sparse_matrix(wire_order=range(wires))
    return eigsh(matrix, 1, which="SA", v0=np.random.default_rng(0).normal(size=2**wires))[0][0]


@st.composite
def hard_gates(draw):
    """Gates at and near the special ones, bare or between one-qubit gates, and random ones."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    gate = draw(st.sampled_from(SPECIAL))
    if draw(st.booleans()):
        gate = (
            np.kron(*unitary_group.rvs(2, 2, rng)) @ gate @ np.kron(*unitary_group.rvs(2, 2, rng))
        )
    return (
        expm(1j * draw(st.sampled_from([0, *10.0 ** np.arange(-15, 1)])) * hermitian(4, rng)) @ gate
    )


def charges(ansatz, wires):
    """Return the charge of each basis state along the axis, and those states as columns."""
    basis = np.linalg.eigh(getattr(qml, ansatz.axis).compute_matrix())[1][:, ::-1]
    ones = np.array([k.bit_count() for k in range(2**wires)])
    sectors = ones % 2 if ansatz.symmetry == "z2" else ones - wires / 2
    return sectors, reduce(np.kron, [basis] * wires)


def leak(state, ansatz):
    """Return the weight of a state outside the ansatz's sector."""
    sectors, basis = charges(ansatz, len(state).bit_length() - 1)
    return np.sum(abs(state @ basis.conj())[sectors != ansatz.charge] ** 2)


def conserving_model(ansatz):
    """Return complex terms with the ansatz's symmetry, and no other."""
    sectors, basis = charges(ansatz, 2 * ansatz.site_qubits)
    bonds = [(0, 1)] if ansatz.dimension == 1 else [((0, 0), (0, 1)), ((0, 0), (1, 0))]
    blocks = [hermitian(len(basis), k) * (sectors[:, None] == sectors) for k in range(len(bonds))]
    terms = {bond: basis @ block @ basis.conj().T for bond, block in zip(bonds, blocks)}
    return tm.Model(terms, levels=2**ansatz.site_qubits)


def blas_threads():
    """Return the thread counts of the BLAS libraries that are loaded."""
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
