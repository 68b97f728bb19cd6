"""Values computed in R; see tests/data/README.md."""

import json
from pathlib import Path

import pandas as pd
import pytest
from statsmodels.datasets import grunfeld

import pandas_rankcorr  # noqa: F401

DATA = Path(__file__).parents[2] / "data"
CASES = json.loads((DATA / "expected.json").read_text())


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['topic']}-{case['data']}")
def test_agrees_with_r(case):
    name = case["data"]
    frame = grunfeld.load_pandas().data if name == "grunfeld" else pd.read_csv(DATA / f"{name}.csv")
    result = getattr(frame.rankcorr, case["method"])(**case["kwargs"])
    for want in case["expect"]:
        rows = result
        for column, label in want["where"].items():
            rows = rows[rows[column] == label]
        expected = pytest.approx(want["value"], rel=want.get("rel", 0), abs=want.get("abs", 0))
        assert rows[want["column"]].item() == expected, want
