"""Data flow one way, and a new estimator needs only its line in the table."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import pandas_rankcorr
from pandas_rankcorr._core.engine.estimator import Estimator
from pandas_rankcorr._core.engine.scores import correlation
from pandas_rankcorr._reading import request

ROOT = Path(pandas_rankcorr.__file__).parent
LAYERS = [
    "_version",
    "_warning",
    "_notes",
    "_extras",
    "_core",
    "_reading",
    "_running",
    "_results",
    "_analyses",
    "_planning",
    "_plotting",
    "_exporting",
]


def imports():
    """Those made at run time, by module."""
    files = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path
        for path in ROOT.rglob("*.py")
    }
    found = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.level:
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                found[name] |= {base, *(f"{base}.{alias.name}" for alias in node.names)} & set(
                    files
                )
    return found


def test_no_cycles_and_no_imports_from_above():
    def height(module):
        top = module.split(".")[1]
        return LAYERS.index(top) if top in LAYERS else len(LAYERS)

    graph = imports()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)
    assert [(a, b) for a in graph for b in graph[a] if height(b) > height(a)] == []


def test_the_published_method_needs_none_of_our_extensions():
    graph = imports()
    shared = [name for name in graph if re.search(r"_core\.(?!extensions|checks|registry)", name)]
    assert [(a, b) for a in shared for b in graph[a] if ".extensions." in b] == []


def test_the_checks_depend_on_the_engine_and_not_the_reverse():
    graph = imports()
    below = [name for name in graph if re.search(r"_core\.(engine|inference|published)", name)]
    assert [(a, b) for a in below for b in graph[a] if ".checks." in b] == []


def test_no_two_files_share_a_name():
    names = Counter(path.name for path in ROOT.rglob("[!_]*.py"))
    assert [name for name, count in names.items() if count > 1] == []


def test_a_declared_estimator_works_everywhere(data, monkeypatch):
    again = Estimator("within", "again", lambda xy: correlation(xy.x.ridits(), xy.y.ridits()))
    monkeypatch.setattr(request, "ESTIMATORS", (*request.ESTIMATORS, again))
    result = data.rankcorr.pairwise(cluster="cluster", within="all", p_adjust="holm")
    assert (
        result.query("method == 'again'").p_adjusted.tolist()
        == result.query("level == 'total'").p_adjusted.tolist()
    )
    with pytest.raises(ValueError, match="no form adjusted"):
        data.rankcorr.clustered("x", "y", "cluster", within="again", covariates="z")
