"""The examples in the docs, the list of public names, and the direction of imports."""

import ast
import doctest
import importlib
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest

import pennylane_tmera as tm

ROOT = Path(__file__).parents[1]
SOURCES = sorted((ROOT / "pennylane_tmera").rglob("*.py"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OPTIONS = {
    "extraglobs": {"tm": tm, "qml": qml, "np": np},
    "optionflags": doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
}

LEAVES = {"_checks", "_report", "_parallel"}
BASE = {"geometry", "ansatz", "models", "_problem"}
MAY_IMPORT = {
    **dict.fromkeys([*LEAVES, "geometry", "models", "optimize"], frozenset()),
    "ansatz": {"geometry"},
    "_problem": BASE,
    "contraction": BASE,
    "circuits": BASE,
    "devices": BASE | {"contraction", "circuits"},
    "qae": BASE | {"circuits"},
    "solver": BASE | {"contraction", "circuits", "optimize"},
    "analysis": BASE | {"contraction", "circuits", "solver", "qae"},
    "cli": BASE | {"optimize", "solver", "__version__"},
    "__main__": {"cli"},
}


def parts(path):
    return path.relative_to(ROOT).with_suffix("").parts


@pytest.mark.parametrize(
    "path", [p for p in SOURCES + PAGES if ">>>" in p.read_text()], ids=lambda p: "/".join(parts(p))
)
def test_examples(path):
    if path.suffix == ".md":
        found = doctest.testfile(str(path), module_relative=False, encoding="utf-8", **OPTIONS)
    else:
        found = doctest.testmod(importlib.import_module(".".join(parts(path))), **OPTIONS)
    assert found.attempted and not found.failed


def test_every_public_name_is_documented():
    reference = (ROOT / "docs" / "api.md").read_text()
    for name in tm.__all__:
        assert getattr(tm, name).__doc__
        assert f".{name}\n" in reference.replace("()", "")


def test_imports_run_one_way():
    for path in SOURCES:
        _, package, *_ = own = parts(path)
        for node in ast.walk(ast.parse(path.read_text())):
            if (
                package != "__init__"
                and isinstance(node, ast.ImportFrom)
                and node.level == len(own) - 1
            ):
                imported = (
                    {node.module.split(".")[0]} if node.module else {n.name for n in node.names}
                )
                assert imported <= MAY_IMPORT[package] | LEAVES | {package}, path
