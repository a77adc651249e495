"""Networks of plaquettes on the command line."""

import pytest

import pennylane_tmera as tm

pytestmark = pytest.mark.slow
SMALL = "--size 3,4 --boundary open -T 1 -t 1 --max-iterations 3"


@pytest.mark.parametrize(
    ("line", "network"),
    [
        ("ising --network 'plaquettes(3)'", tm.plaquettes(3)),
        ("heisenberg --lattice triangle --network 'plaquettes(2, 2)'", tm.plaquettes(2, 2)),
        ("heisenberg --network doubled-plaquettes", tm.plaquettes().doubled()),
    ],
)
def test_each_network_of_plaquettes_has_a_name(tmera, line, network):
    tmera(f"solve {line} {SMALL} --save s.npz")
    assert tm.load("s.npz").ansatz.network == network


def test_a_saved_state_grows_into_plaquettes(tmera):
    before = tmera(f"solve heisenberg --network square-3x3 {SMALL} --save s.npz --json")
    line = "solve --start s.npz --network 'plaquettes(3)' --max-iterations 0 --save t.npz --json"
    assert tmera(line)["energy_density"] == pytest.approx(before["energy_density"], abs=1e-12)
    assert tm.load("t.npz").ansatz.network == tm.plaquettes(3)
