"""Imports point down only, and only at what is public."""

import ast
from importlib.util import resolve_name

from helpers import ROOT, python

LAYERS = [
    "_typing exceptions _validation _extras _files _compile _quantiles _groups _frames _params "
    "_measure _unwrap",
    "metrics _summary _history datasets",
    "strategies",
    "scores",
    "_streams _storage",
    "_calibrator _compare _table",
    "_models _quantile_pair _regressor _forecaster _enbpi offline pipeline plot",
    "__init__",
]
LAYER_OF = {name: depth for depth, names in enumerate(LAYERS) for name in names.split()}


def imports():
    """Yield each top-level part of the package with each name that it imports on loading."""
    for path in (ROOT / "sklearn_aci").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                yield from ((parts[1], f"{module}.{alias.name}".split(".")) for alias in node.names)


def test_imports_point_down():
    own = {(part, name[1]) for part, name in imports() if name[0] == "sklearn_aci"}
    assert len(own) > 50
    assert [(a, b) for a, b in own if LAYER_OF[a] < LAYER_OF[b]] == []
    assert {b for a, b in own if a == "strategies"} <= {"strategies", *LAYERS[0].split()}
    assert not {("plot", "strategies"), ("plot", "_streams")} & own


def test_scikit_learn_is_used_through_its_public_names():
    theirs = [name for _, name in imports() if name[0] == "sklearn"]
    assert theirs
    assert [name for name in theirs if any(part.startswith("_") for part in name)] == []


def test_extras_are_not_imported_until_needed():
    code = "import sys, sklearn_aci.plot, sklearn_aci.datasets; print(*sys.modules)"
    assert not {"matplotlib", "tqdm", "quantile_forest", "polars"} & set(python(code).split())
