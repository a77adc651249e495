"""The examples in the docs, the list of public names, and the shape of the source."""

import ast
import doctest
import importlib
import re
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pennylane as qml
import pytest

import pennylane_tmera as tm
from pennylane_tmera.devices.cone import ConeDevice
from pennylane_tmera.devices.qiskit import QiskitDevice

ROOT = Path(__file__).parents[1]
SOURCES = sorted((ROOT / "pennylane_tmera").rglob("*.py"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OPTIONS = {
    "extraglobs": {"tm": tm, "qml": qml, "np": np},
    "optionflags": doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
}

#: The modules beside the packages, and then the packages. Each imports only from earlier rows.
ROWS = [
    {"_checks", "_report", "_parallel", "_algebra", "_frameworks", "_limits", "__init__"},
    {"_pennylane"},
    *({name} for name in ("_tensor_program", "geometry", "optimize", "models", "noise", "ansatz")),
    *({name} for name in ("problem", "contraction", "circuits", "states", "templates")),
    {"measurement"},
    {"devices", "qae"},
    {"solver"},
    {"analysis", "cli"},
    {"__main__"},
]
#: Packages that import none of the others.
SELF_CONTAINED = {"_tensor_program", "geometry", "optimize"}


def parts(path):
    return path.relative_to(ROOT).with_suffix("").parts


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [p for p in SOURCES + PAGES if ">>>" in p.read_text()], ids=lambda p: "/".join(parts(p))
)
def test_examples(path):
    if path.suffix == ".md":
        outcome = doctest.testfile(str(path), module_relative=False, encoding="utf-8", **OPTIONS)
    else:
        outcome = doctest.testmod(importlib.import_module(".".join(parts(path))), **OPTIONS)
    plt.close("all")
    assert outcome.attempted and not outcome.failed


def test_every_public_name_is_documented():
    reference = (ROOT / "docs" / "api.md").read_text()
    for name in tm.__all__:
        assert getattr(tm, name).__doc__
        assert f".{name}\n" in reference.replace("()", "")


def public_callables():
    """Yield the functions and classes that users call, and the methods that the reference lists."""
    for module in tm, tm.models, tm.plot, tm.qae:
        yield from (getattr(module, name) for name in module.__all__)
    yield from (ConeDevice, QiskitDevice)
    reference = (ROOT / "docs" / "api.md").read_text()
    for name, members in re.findall(r"class:: \w+\.(\w+).*\n +:members: (.+)", reference):
        yield from (getattr(getattr(tm, name), member, None) for member in members.split(", "))


def test_every_public_callable_has_an_example():
    callables = list(filter(callable, public_callables()))
    assert {tm.solve, tm.Ansatz.grow, tm.plot.network, ConeDevice} <= set(callables)
    assert [each.__qualname__ for each in callables if ">>>" not in (each.__doc__ or "")] == []


def nodes(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, kind)]


def imports():
    """Return which modules each one imports, wherever in the file it does so."""
    graph, known = nx.DiGraph(), {parts(path)[1:] for path in SOURCES}
    for path in SOURCES:
        module = parts(path)[1:]
        for node in nodes(path, ast.ImportFrom) if module != ("__init__",) else ():
            home = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
            for alias in node.names if node.level else ():
                candidates = (*home, alias.name), (*home, alias.name, "__init__"), home
                graph.add_edge(
                    module, next(filter(known.__contains__, candidates), (*home, "__init__"))
                )
    return graph


@pytest.mark.slow
def test_imports_run_one_way():
    row, graph = {name: k for k, names in enumerate(ROWS) for name in names}, imports()
    assert list(nx.simple_cycles(graph)) == []
    for (package, *_), (imported, *_) in graph.edges:
        below = row[imported] < row[package] and package not in SELF_CONTAINED
        assert imported == package or not row[imported] or below, (package, imported)


def test_a_swapped_ansatz_and_weights_are_named():
    ansatz = tm.Ansatz("binary", 1, 1, size=4)
    weights = ansatz.init()
    for call in (
        lambda: tm.TMERA(ansatz, weights, wires=range(4)),
        lambda: tm.CausalCone(ansatz, weights, sites=[0], wires=range(4)),
        lambda: tm.to_openqasm(ansatz, weights),
        lambda: tm.expval(qml.Z(0), weights, ansatz),
        lambda: tm.energy_density(tm.models.ising(), weights, ansatz),
        lambda: tm.to_mps(weights, ansatz),
    ):
        with pytest.raises(TypeError, match=r"take \(weights, ansatz\)"):
            call()
