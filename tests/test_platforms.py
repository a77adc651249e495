"""What Windows and locked-down systems do differently, as far as Linux can act it out."""

import _thread
import csv
import io
import os
import subprocess
import sys
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pennylane as qml
import pytest
from matplotlib.figure import Figure

import pennylane_tmera as tm
from pennylane_tmera._tensor_program.native import fusion
from pennylane_tmera.cli import main

SMALL = tm.Ansatz("binary", layers=1, bond_qubits=1, steps=1)
BRIEF = ["-T", "1", "-q", "1", "-t", "1", "--max-iterations", "2"]


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_output_goes_into_a_pipe_of_any_encoding(encoding, monkeypatch):
    output, errors = (io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in "12")
    monkeypatch.setattr(sys, "stdout", output)
    monkeypatch.setattr(sys, "stderr", errors)
    assert main(["solve", "ising", "--observe", "X0 ⊗ X1", *BRIEF]) == 0
    assert b"<X0 \\u2297 X1>" in output.buffer.getvalue()
    assert main(["solve", "--term", "σ X0"]) == 1
    assert b"'\\u03c3' is neither" in errors.buffer.getvalue()


@pytest.fixture
def held_open(monkeypatch):
    """The names of the files that Windows will not replace, since another program has them open."""
    names, replace = set(), os.replace

    def as_on_windows(source, target):
        if os.path.basename(target) in names:
            raise PermissionError(13, "Access is denied", os.fspath(target))
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    return names


@pytest.mark.parametrize("name", ["scan.csv", "000.npz"])
def test_a_file_that_is_open_elsewhere_costs_no_other(name, held_open, tmp_path):
    held_open.add(name)
    outputs = {"csv": tmp_path / "scan.csv", "save": tmp_path}
    with pytest.warns(UserWarning, match=f"{name}: Access is denied. Close it"):
        results = tm.scan(tm.models.ising, [1, 2], SMALL, max_iterations=2, **outputs)
    assert set(os.listdir(tmp_path)) == {"scan.csv", "000.npz", "001.npz"} - {name}
    assert tm.load(tmp_path / "001.npz").energy_density == results[1].energy_density


def test_a_table_that_is_open_costs_neither_the_states_nor_the_printout(
    held_open, tmp_path, capsys
):
    held_open.add("scan.csv")
    outputs = ["--csv", str(tmp_path / "scan.csv"), "--save", str(tmp_path)]
    assert main(["scan", "ising", "--values", "1", "--observe", "Z0", *BRIEF, *outputs]) == 1
    printed, complaint = capsys.readouterr()
    [row], saved = csv.DictReader(printed.splitlines()), tm.load(tmp_path / "000.npz")
    expected = tm.expval(qml.Z(0), saved.ansatz, saved.weights, average=True)
    assert float(row["Z0"]) == pytest.approx(expected) and "scan.csv" in complaint


class StuckExecutor(Executor):
    """Runs nothing, and presses Ctrl-C as Windows does: without waking a thread that waits."""

    def __init__(self):
        self.futures, self.gave_up = [], False
        self._timers = [
            threading.Timer(0.3, _thread.interrupt_main),
            threading.Timer(20, self._end),
        ]

    def submit(self, function, *args, **kwargs):
        self.futures.append(Future())
        if len(self.futures) == 1:
            for timer in self._timers:
                timer.start()
        return self.futures[-1]

    def shutdown(self, wait=True, *, cancel_futures=False):
        for timer in self._timers:
            timer.cancel()

    def _end(self):
        self.gave_up = True
        for future in self.futures:
            future.set_exception(TimeoutError())


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        lambda pool: tm.solve(tm.models.ising(), SMALL, starts=2, executor=pool),
        lambda pool: tm.scan(tm.models.ising, [1, 2], SMALL, pool, starts=2),
        lambda pool: tm.measure(
            tm.models.ising(), SMALL, SMALL.init(), "default.qubit", shots=100, executor=pool
        ),
    ],
    ids=["solve", "scan", "measure"],
)
def test_ctrl_c_ends_a_wait_on_an_executor(call):
    with StuckExecutor() as executor, pytest.raises(KeyboardInterrupt):
        call(executor)
    assert not executor.gave_up
    assert executor.futures and all(future.cancelled() for future in executor.futures)


@pytest.mark.slow
def test_numpy_takes_over_where_llvm_cannot_be_loaded():
    script = """
import ctypes, sys

class Blocking(ctypes.CDLL):
    def __init__(self, name, *args, **kwargs):
        if "llvmlite" in str(name):
            print("blocked", file=sys.stderr)
            raise OSError("The library is blocked.")
        super().__init__(name, *args, **kwargs)

ctypes.CDLL = Blocking
import pennylane_tmera as tm

ansatz = tm.Ansatz("binary", 1, 1, 1)
print(tm.energy_density(tm.models.ising(), ansatz, ansatz.init(scale=1.0)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0 and "blocked" in done.stderr, done.stderr
    expected = tm.energy_density(tm.models.ising(), SMALL, SMALL.init(scale=1.0))
    assert float(done.stdout) == pytest.approx(expected, abs=1e-13)


def test_a_switch_turns_machine_code_off(monkeypatch):
    def energy_in_a_new_thread():  # Each thread builds its own engine.
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(tm.energy_density, model, SMALL, SMALL.init(scale=1.0)).result()

    model, fuse, fused = tm.models.ising(), fusion.fuse, []
    monkeypatch.setattr(fusion, "fuse", lambda calls: fused.append(calls) or fuse(calls))
    monkeypatch.setenv("TMERA_DISABLE_JIT", "1")
    with_numpy = energy_in_a_new_thread()
    assert not fused
    monkeypatch.setenv("TMERA_DISABLE_JIT", "0")
    assert energy_in_a_new_thread() == pytest.approx(with_numpy, abs=1e-13)
    assert fused


def test_the_values_of_a_scan_are_no_formulas_in_a_spreadsheet(tmp_path):
    values = ["=1+1", "-a", "@b", "plain", -1.5, -1e-20]
    tm.scan(lambda _: tm.models.ising(), values, SMALL, max_iterations=0, csv=tmp_path / "t.csv")
    cells = [row["value"] for row in csv.DictReader((tmp_path / "t.csv").read_text().splitlines())]
    assert cells == ["'=1+1", "'-a", "'@b", "plain", "-1.5", "-1e-20"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "geometry",
    [(2, [[0, 1]], [[1, 2]]), (2, [[(0, 0), (0, 1), (1, 0), (1, 1)]], [])],
    ids=["chain", "plane"],
)
def test_the_name_of_a_network_is_drawn_as_text(geometry):
    figure = Figure()
    ax = tm.plot.network(tm.Ansatz(tm.Network("$run_a_b$", *geometry), 1, 1), ax=figure.subplots())
    figure.savefig(io.BytesIO(), format="png")  # This raises if the name is taken for a formula.
    assert ax.get_title().startswith("$run_a_b$")


@pytest.mark.slow
def test_the_values_of_a_scan_are_drawn_as_text():
    result, figure = tm.solve(tm.models.ising(), SMALL, max_iterations=0), Figure()
    ax = tm.plot.scan(["$run_a_b$"], [result], ax=figure.subplots())
    figure.savefig(io.BytesIO(), format="png")
    assert [label.get_text() for label in ax.get_xticklabels()] == [r"\$run_a_b\$"]
