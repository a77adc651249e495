import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
import pytest
from reference import contracted, name, problem, wires_of

import pennylane_tmera as tm
from pennylane_tmera._limits import Limits
from pennylane_tmera.analysis import critical
from pennylane_tmera.ansatz.ansatz import parametrisation_of, stack_of
from pennylane_tmera.contraction.operators.ascend import Ascent
from pennylane_tmera.contraction.operators.products import Factor, Product
from pennylane_tmera.geometry.cones import Block, next_stage


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_conformal_data_of_the_critical_ising_chain():
    ansatz = tm.Ansatz("modified-binary", 3, 3, gates="full", scale_invariant=True, real=True)
    result = tm.solve(tm.models.ising(), ansatz, max_iterations=250)
    assert 0 < result.error < 3e-6
    assert tm.scaling_dimensions(ansatz, result.weights, 3) == pytest.approx(
        [0, 1 / 8, 1], rel=0.01
    )
    assert tm.central_charge(ansatz, result.weights) == pytest.approx(0.5, rel=0.03)
    fusion = np.zeros((3, 3, 3))
    fusion[0] = fusion[:, 0] = fusion[..., 0] = np.eye(3)
    fusion[1, 1, 2] = fusion[1, 2, 1] = fusion[2, 1, 1] = 0.5
    assert tm.ope_coefficients(ansatz, result.weights) == pytest.approx(fusion, abs=0.01)
    k = np.arange(1, 8)
    pfeuty = (2 / np.pi) ** 8 * np.prod((1 - 1 / (4 * k**2)) ** (k - 8.0))
    assert tm.expval(qml.X(0) @ qml.X(8), ansatz, result.weights, True) == pytest.approx(
        pfeuty, rel=0.02
    )


def superoperator(ansatz, weights, transition, side):
    """Return one map of the lowest layer, from the circuit's action on halves of Bell pairs."""
    scale, size = stack_of(ansatz).network.scale, (side,) * ansatz.dimension
    two, weights = ansatz.unroll(weights, 2)
    ops = tm.TMERA(weights, two, range(np.prod(size))).decomposition()
    upper = len(ops) // (1 + scale**ansatz.dimension)
    carriers = sorted({wire for op in ops[:upper] for wire in op.wires})
    inputs = [carriers[k] for k in wires_of(transition.inputs, [n // scale for n in size])]
    partners = [f"partner {wire}" for wire in inputs]
    bell = [op for p, w in zip(partners, inputs) for op in (qml.H(p), qml.CNOT([p, w]))]
    rows = 2 ** len(inputs)
    choi = contracted(bell + ops[upper:], partners + wires_of(transition.sites, size))
    return rows * choi.reshape((rows,) * 4).transpose(1, 3, 0, 2).reshape(rows**2, -1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The conformal data")
@pytest.mark.parametrize(
    ("network", "sites", "side"),
    [
        ("binary", [(0,), (1,), (2,)], 16),
        ("ternary", [(0,), (1,)], 18),
        ("square-3x3", [(0, 0), (0, 1), (1, 0), (1, 1)], 18),
    ],
    ids=name,
)
def test_scaling_dimensions_are_those_of_the_circuit(network, sites, side):
    _, ansatz, weights = problem(network, 1, scale_invariant=True)
    block, stack = Block(tuple(sites), True), stack_of(ansatz)
    loops = [t for t in next_stage(stack, 1, [block])[block] if t.source == block]
    channel = np.mean([superoperator(ansatz, weights, t, side) for t in loops], axis=0)
    moduli = np.sort(abs(np.linalg.eigvals(channel)))[::-1][:5]
    expected = -np.log(moduli) / np.log(stack.network.scale)
    assert tm.scaling_dimensions(ansatz, weights, 5) == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
def test_small_states_of_the_xx_chain_are_not_trusted():
    for network, conformal, reason in [
        ("binary", tm.central_charge, "central charge is 0.2"),
        ("ternary", tm.scaling_dimensions, "lowest dimension of 1.0"),
    ]:
        ansatz = tm.Ansatz(network, 2, 1, gates="full", scale_invariant=True)
        weights = tm.solve(tm.models.xxz(0.0), ansatz, max_iterations=80).weights
        with pytest.warns(UserWarning, match=f"cannot be trusted.*{reason}"):
            conformal(ansatz, weights)


@pytest.mark.filterwarnings("ignore:The conformal data")
@pytest.mark.parametrize("options", [{"symmetry": "z2", "axis": "X"}, {"symmetry": "u1"}], ids=str)
def test_scaling_operators_ascend_with_their_dimensions(options):
    _, ansatz, weights = problem("modified-binary", 2, 2, 2, scale_invariant=True, **options)
    spectrum = critical._spectrum(*critical._repeated_layer(ansatz, weights, Limits()))
    moduli, operators = zip(*spectrum.leading_operators(5))
    assert -np.log2(moduli) == pytest.approx(tm.scaling_dimensions(ansatz, weights, 5), abs=1e-9)
    ascent = Ascent(parametrisation_of(ansatz), weights, None, Limits())
    for modulus, operator in zip(moduli, operators):
        powers = [Product(1, (Factor(spectrum.block.sites, operator),))]
        powers += [ascent.ascend(2, powers[0]), ascent.ascend(2, ascent.ascend(2, powers[0]))]
        zero, one, two = (ascent.dense(power, 2).ravel() for power in powers)
        # An eigenvalue λ and its conjugate give S² − 2 Re λ·S + |λ|² = 0.
        rest = two + modulus**2 * zero
        assert rest == pytest.approx(one * np.vdot(one, rest) / np.vdot(one, one), abs=1e-9)


@pytest.mark.slow
def test_symmetric_operators_fuse_by_their_charge():
    ansatz = tm.Ansatz(
        "ternary", 3, 2, gates="full", scale_invariant=True, real=True, symmetry="z2"
    )
    weights = tm.solve(tm.models.ising(), ansatz, max_iterations=60).weights
    actual = tm.ope_coefficients(ansatz, weights)
    assert actual[1, 1, 2] == pytest.approx(0.5, rel=0.05)
    assert [actual[1, 1, 1], actual[1, 2, 2], actual[0, 1, 2]] == pytest.approx([0] * 3, abs=1e-10)
    even, odd = (line.get_ydata() for line in tm.plot.tower(ansatz, weights, 2).lines)
    assert [*even, *odd] == pytest.approx([0, 1, 1 / 8, 9 / 8], abs=0.1)
    plt.close("all")
    with pytest.raises(ValueError, match="need a chain"):
        tm.ope_coefficients(*problem("square-3x3", 1, scale_invariant=True)[1:])
