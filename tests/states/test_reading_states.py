"""Every form of a state is read as the same state, and anything else is refused by name."""

from functools import reduce
from itertools import pairwise

import numpy as np
import pytest

from pennylane_tmera.states.reading import read_state
from pennylane_tmera.states.symmetries import as_real, symmetries


def dense(mps):
    return reduce(lambda left, tensor: np.tensordot(left, tensor, 1), mps).ravel()


def random_mps(bonds, levels=2):
    rng = np.random.default_rng(0)
    return [rng.normal(size=(a, levels, b, 2)) @ [1, 1j] for a, b in pairwise(bonds)]


def assert_reads_as(state, vector, site_qubits=1):
    overlap = np.vdot(dense(read_state(state, site_qubits)), vector)
    assert overlap == pytest.approx(np.linalg.norm(vector), rel=1e-12)


def test_arrays_lists_and_vectors():
    mps = random_mps([1, 3, 5, 2, 1])
    vector = dense(mps)
    short_ends = [mps[0][0], *mps[1:-1], mps[-1][..., 0]]
    nested = [tensor.tolist() for tensor in mps]
    huge = [1e200 * tensor for tensor in mps]
    for state in mps, tuple(mps), short_ends, nested, huge, vector, list(vector), vector[:, None]:
        assert_reads_as(state, vector)


def test_sites_with_three_levels_take_two_qubits():
    mps = random_mps([1, 3, 3, 1], levels=3)
    assert_reads_as(mps, np.pad(dense(mps).reshape(3, 3, 3), (0, 1)).ravel(), site_qubits=2)


@pytest.mark.slow
@pytest.mark.parametrize("conserve", [None, "Sz"])
def test_tenpy_has_spin_up_as_0(conserve):
    """Its two sites of spin ½ number their levels differently, and charges reorder them."""
    from tenpy.networks.mps import MPS
    from tenpy.networks.site import SpinHalfSite, SpinSite

    for site in SpinHalfSite(conserve), SpinSite(0.5, conserve):
        state = MPS.from_singlets(site, 3, [(0, 2)], lonely=[1], unit_cell_width=3)
        vector = dense(read_state(state))
        assert abs(vector[0b001] - vector[0b100]) == pytest.approx(np.sqrt(2))
    infinite = MPS.from_product_state([site], ["up"], bc="infinite", unit_cell_width=1)
    with pytest.raises(ValueError, match="finite MPS"):
        read_state(infinite)


@pytest.mark.slow
def test_quimb_in_any_order_of_axes():
    from quimb.tensor import MatrixProductState

    mps = random_mps([1, 2, 3, 4, 2, 1])
    state, vector = (
        MatrixProductState([mps[0][0], *mps[1:-1], mps[-1][..., 0]], shape="lpr"),
        dense(mps),
    )
    state[2].transpose_(*state[2].inds[::-1])
    assert_reads_as(state, vector)
    with pytest.raises(ValueError, match="open ends"):
        read_state(MatrixProductState(random_mps([3] * 5), shape="lpr"))


UP = np.array([1.0, 0]).reshape(1, 2, 1)


@pytest.mark.parametrize(
    ("state", "error", "message"),
    [
        (None, TypeError, "state must be a list of arrays"),
        ("0101", TypeError, "state must be a list of arrays"),
        ([], ValueError, "2, 4, 8"),
        (np.ones(6), ValueError, r"got shape \(6,\)"),
        (np.eye(4), ValueError, r"got shape \(4, 4\)"),
        (np.zeros(4), ValueError, "norm above 0"),
        ([1, np.nan], ValueError, "NaN"),
        ([UP, UP + np.inf], ValueError, r"state\[1\] must hold finite"),
        ([UP, "up"], TypeError, r"state\[1\] must be an array"),
        ([UP, np.ones(2), UP], ValueError, r"state\[1\] must have the three axes"),
        ([UP, np.ones((2, 2, 1))], ValueError, r"state\[0\] and state\[1\] must share a bond"),
        (np.ones((2, 2, 2)), ValueError, "Flatten amplitudes"),
        ([np.ones((2, 2, 2))] * 3, ValueError, "open ends"),
        ([np.ones((1, 3, 1))] * 3, ValueError, "physical axis of length 2"),
        ([np.ones((1, 2, 2)) * [1, 0], np.ones((2, 2, 1)) * [[[0]], [[1]]]], ValueError, "norm"),
    ],
)
def test_refusals(state, error, message):
    with pytest.raises(error, match=message):
        read_state(state)


def test_a_real_state_with_a_phase_is_made_real():
    vector = dense([tensor.real for tensor in random_mps([1, 2, 3, 2, 1])])
    real = dense(as_real(read_state(np.exp(0.7j) * vector)))
    assert np.isrealobj(real)
    assert abs(real @ vector) == pytest.approx(np.linalg.norm(vector), rel=1e-12)
    assert np.iscomplexobj(dense(as_real(read_state(random_mps([1, 2, 2, 1])))))


@pytest.mark.parametrize(
    ("amplitudes", "expected"),
    [
        ({"01": 1, "10": -1}, [("su2", "Z", 0), ("u1", "Z", 0)]),
        ({"010": 1, "100": -1}, [("su2", "Z", 0.5), ("u1", "Z", 0)]),
        ({"0111": 1, "1110": 2j}, [("u1", "Z", 1)]),
        ({"100": 1, "111": 2}, [("z2", "Z", 1)]),
        ({"000": 1, "111": 1}, [("z2", "X", 0)]),
        ({"00": 1, "01": 2}, []),
    ],
)
def test_symmetries_are_measured(amplitudes, expected):
    vector = np.zeros(2 ** len(next(iter(amplitudes))), complex)
    vector[[int(bits, 2) for bits in amplitudes]] = list(amplitudes.values())
    measured = symmetries(read_state(vector))
    assert [(each.group, each.axis, each.charge) for each in measured] == expected
