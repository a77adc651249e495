import json
import math
import shlex
import signal
import subprocess
import sys

import pennylane as qml
import pytest

import pennylane_tmera as tm
from pennylane_tmera.cli import main
from pennylane_tmera.cli.parser import build_parser
from pennylane_tmera.solver.stepper import Stepper

SMALL = "-T 2 -q 1 -t 1 --no-progress"


def test_a_symmetry_and_a_sector_can_be_chosen(tmera):
    line = "solve heisenberg --network binary --size 4 --gates full --symmetry U1 --charge -1"
    assert "u1 along X, charge -1" in tmera(f"{line} --axis x --max-iterations 1")
    assert tmera(f"{line} --json")["energy_density"] == pytest.approx(-1 / 4)  # The triplet.


def test_the_readme_command(capsys):
    assert main(["solve", "ising", "--max-iterations", "20", "--progress"]) == 0
    printed = capsys.readouterr()
    for part in (
        "modified-binary, T=6, q=3, t=2",
        "energy density",
        "(exact: -1.273239545)",
        "max-iterations",
        "9 on hardware",
    ):
        assert part in printed.out
    assert "/20" in printed.err


def test_solve_save_measure_and_export(tmera):
    solved = tmera(f"solve ising --g 1.25 {SMALL} --seed 3 --save state.npz --json")
    assert (
        solved["energy_density"]
        == tm.load("state.npz").energy_density
        == pytest.approx(-1.44489, abs=1e-5)
    )
    measured = tmera("measure state.npz --device lightning.qubit --shots 5000 --json")
    assert abs(measured["value"] - solved["energy_density"]) < 4 * measured["stderr"] < 0.2
    assert tmera("measure state.npz --device tmera.cone --exact --json")["value"] == pytest.approx(
        solved["energy_density"]
    )
    low, high = tmera("measure state.npz --qae --precision 0.05 --confidence 0.999 --json")[
        "interval"
    ]
    assert low < solved["energy_density"] < high <= low + 0.1
    result = tm.load("state.npz")
    assert tmera("export state.npz --sites 2 3 --basis xz") == tm.to_openqasm(
        result.weights, result.ansatz, [2, 3], basis="XZ"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("heisenberg --dimension 2", {"network": "square-2x2", "layers": 2, "bond_qubits": 1}),
        ("ising --network SQUARE_3X3", {"network": "square-3x3"}),
        ("bilinear_biquadratic", {"site_qubits": 2}),
        (
            "xxz --size 16 --heterogeneous --tree -q 2",
            {"layers": 3, "homogeneous": False, "disentanglers": False},
        ),
        ("j1j2 -q 2,2 --gates can", {"layers": 2, "bond_qubits": [2, 2], "gates": "can"}),
    ],
)
def test_defaults_suit_the_model(tmera, line, expected):
    assert expected.items() <= tmera(f"solve {line} --max-iterations 1 --json")["ansatz"].items()


@pytest.mark.slow
def test_solve_on_a_device(tmera):
    solved = tmera("solve ising -T 1 --device tmera.cone --shots 100 --max-iterations 2 --json")
    assert solved["stderr"] > 0 and solved["shots"] > 1000


@pytest.mark.slow
def test_scan_on_a_local_cluster_equals_the_serial_one(tmera):
    line = f"scan ising --range 1.25 0.75 3 --starts 2 {SMALL}"
    serial = tmera(line)
    assert [row.split(",")[0] for row in serial.splitlines()] == ["value", "1.25", "1.0", "0.75"]
    assert tmera(f"{line} --workers 2 --csv scan.csv") == serial
    with open("scan.csv") as table:
        assert table.read() == serial


@pytest.mark.parametrize(
    ("words", "name", "expected"),
    [
        ("--delta -1e-1", "delta", -0.1),
        ("--delta=-1/2", "delta", -0.5),
        ("--delta \N{MINUS SIGN}.5", "delta", -0.5),
        ("--theta -3PI/4", "theta", -3 * math.pi / 4),
        ("--theta -π", "theta", -math.pi),
        ("--g 1/sqrt(2)", "g", 1 / math.sqrt(2)),
        ("--g 01.05e-02", "g", 0.0105),
        ("--shots 1e4", "shots", 10_000),
        ("--max-shots 1,000,000", "max_shots", 10**6),
        ("--max-iterations 2^10", "max_iterations", 1024),
        ("--seed 9007199254740993", "seed", 2**53 + 1),
        ("--size 4x8", "size", (4, 8)),
        ("--max-memory 8GB", "max_memory", 8e9),
    ],
)
def test_numbers_are_read_as_people_type_them(words, name, expected):
    actual = getattr(build_parser().parse_args(["solve", "xxz", *words.split()]), name)
    assert (actual, type(actual)) == (expected, type(expected))


@pytest.mark.parametrize(
    "words",
    [
        *(f"--g {text}" for text in ("1/0", "9^9^9", "-inf", "0,5", "1j", "True", "print(1)")),
        *("--g sqrt(-1)", "--g " + "-" * 5000 + "1", "--shots 1.5", "--shots 1e999", "--size ,"),
    ],
    ids=lambda words: words[:20],
)
def test_what_is_no_number_is_refused(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["solve", "ising", words.replace(" ", "=")])
    printed = capsys.readouterr()
    assert not printed.out and "number such as" in printed.err


@pytest.mark.parametrize(
    "values", ["--values -1/2,0,0.5", "--values [-0.5, 0, 0.5]", "--range -5e-1,1/2,3"]
)
def test_values_may_be_joined_by_commas(tmera, values):
    rows = tmera(f"scan xxz {values} {SMALL} --max-iterations 0 --json")
    assert [row["value"] for row in rows] == [-0.5, 0, 0.5]


@pytest.mark.parametrize("line", ["solve ising", "scan ising --values 1"])
def test_no_progress_bar_goes_into_a_log(line, capsys):
    assert main(f"{line} -T 2 -q 1 --max-iterations 3".split()) == 0
    assert not capsys.readouterr().err


def test_ctrl_c_in_a_scan_keeps_the_finished_rows_as_they_are(capsys, monkeypatch):
    begin = Stepper.begin

    def once(stepper):
        monkeypatch.setattr(Stepper, "begin", lambda _: signal.raise_signal(signal.SIGINT))
        begin(stepper)

    monkeypatch.setattr(Stepper, "begin", once)
    assert main(f"scan ising --values 1 1.000000001 {SMALL} --json".split()) == 130
    [row] = json.loads(capsys.readouterr().out)
    assert (row["value"], row["status"]) == (1, "converged")


@pytest.mark.slow
def test_resources(tmera):
    assert tmera("resources ising --json")["register_qubits"] == 9
    assert "amplitude estimation" in tmera("resources ising -T 2 -q 1 --precision 0.01")
    assert tmera("resources ising -q 8 --json")["bytes"] > 1e12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve isnig", "Did you mean 'ising'"),
        ("solve ising --delta 2", "not --delta"),
        ("solve ising --layers two", "invalid int value"),
        ("solve ising --layers 0", "layers must be"),
        ("solve ising --layers 1000000", "layers must be"),
        ("solve ising --bond-qubits 8", "of memory"),
        ("solve ising --dimension 2 --network binary", "model is 2D"),
        ("solve ising --size 0", "size must be"),
        ("solve ising --device tmera.cone --shots 0", "shots must be"),
        ("solve ising --save missing/state.npz", "Cannot write"),
        ("solve ising --save .", "not a regular file"),
        ("scan ising --range 1 2 1.5", "COUNT must be"),
        ("scan ising --range 1 2 1e4 --starts 1e9", "Lower starts"),
        ("solve ising --workers 1e5", "--workers must be"),
        ("measure foreign.npz", "not saved by pennylane-tmera"),
        ("measure missing.npz", "No such file"),
    ],
)
def test_a_slip_gets_one_line_within_a_cap_on_memory_and_time(line, message, tmp_path):
    (tmp_path / "foreign.npz").write_text("energy")
    run = subprocess.run(
        [
            "sh",
            "-c",
            f"ulimit -d 2000000; exec {shlex.quote(sys.executable)} -m pennylane_tmera {line}",
        ],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        timeout=30,
    )
    assert run.returncode != 0 and not run.stdout
    assert message in run.stderr and run.stderr.count("\n") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "absent"),
    [
        ("import pennylane_tmera.cli as c; c.build_parser()", {"numpy", "pennylane"}),
        ("from pennylane_tmera import *", {"qiskit", "dask", "torch"}),
        ("import pennylane_tmera as tm; tm.solve, tm.models, tm.plot", {"pennylane", "matplotlib"}),
    ],
)
def test_imports_stay_light(script, absent):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{script}; import sys; print(*sys.modules)"], text=True
    )
    assert not absent & set(loaded.split())


@pytest.mark.slow
def test_qubits_or_seconds_alone_ask_for_a_search(tmera, capsys):
    printed = tmera("solve ising --qubits 4 --max-iterations 40 --json")
    assert (printed["register_qubits"], printed["limited_by"]) == (4, "time")
    assert tmera("solve ising --seconds 1e3 --max-iterations 5 --json")["limited_by"] == "time"
    assert tmera(f"solve ising --seconds 1e-9 {SMALL} --json")["ansatz"]["layers"] == 2
    assert len(tmera("scan ising --values 1,2 --qubits 4 --seconds 1e-9").splitlines()) == 3
    assert main(["solve", "ising", "--qubits", "4", "--real"]) == 1
    assert "--qubits lets the solver choose" in capsys.readouterr().err


def test_a_saved_lattice_keeps_its_names_and_its_size(tmera):
    chain = qml.X("a") @ qml.Y("x1") + qml.Z("x1") @ qml.Z("c")
    result = tm.solve(chain, max_iterations=1)
    result.save("s.npz")
    expected = tm.to_openqasm(result.weights, result.ansatz, ["c", "x1"])
    assert tmera("export s.npz --sites c x1") == expected
    assert "names of the model's sites, got 'b'" in tmera("export s.npz --sites b", 1)
    tmera("solve --start s.npz -T 3 --max-iterations 0 --save deeper.npz")
    deeper = tm.load("deeper.npz")
    assert (deeper.ansatz.layers, deeper.ansatz.size) == (3, 3)
    assert deeper.ansatz.embedding.labels == ("a", "x1", "c")
    assert deeper.energy_density == pytest.approx(result.energy_density, abs=1e-12)
