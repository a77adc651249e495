"""The new wires that the resets of several templates take are counted together."""

import pennylane as qml
import pytest

import pennylane_tmera as tm


def three_cones(layers, device, **options):
    ansatz = tm.Ansatz("binary", layers, 1, 1, "xx")

    @qml.qnode(qml.device(device), **options)
    def circuit(weights):
        for first in (0, 4, 8):
            tm.CausalCone(weights, ansatz, [0, 1], range(first, first + 4))
        return qml.expval(qml.Z(8))

    weights = ansatz.init(seed=1, scale=1.0)
    return circuit, weights, tm.expval(qml.Z(0), ansatz, weights)


@pytest.mark.slow
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
@pytest.mark.parametrize("diff_method", [None, "best", "parameter-shift"])
def test_too_many_in_all_are_refused(device, diff_method):
    circuit, weights, _ = three_cones(5, device, diff_method=diff_method)
    with pytest.raises(qml.exceptions.DeviceError, match="at least 36 wires; use the device"):
        circuit(qml.numpy.array(weights) if diff_method else weights)


@pytest.mark.slow
@pytest.mark.parametrize(("layers", "device"), [(5, "tmera.cone"), (1, "lightning.qubit")])
def test_a_device_that_has_room_runs_them(layers, device):
    circuit, weights, exact = three_cones(layers, device)
    assert circuit(weights) == pytest.approx(exact)
