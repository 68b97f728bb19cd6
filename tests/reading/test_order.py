"""The visits of a trial, as ordered categories that were sorted alphabetically."""

import pandas as pd
import pytest

from pandas_rankcorr import RankCorrWarning, simulate


def total(visits, categories=None):
    data = simulate(30, len(visits), rng=1)
    data["visit"] = pd.Categorical(visits * 30, categories, ordered=True)
    return data.rankcorr.clustered("visit", "y", "cluster", level="total").estimate[0]


@pytest.mark.parametrize(
    "visits",
    [
        ["Screening", "Baseline", "Cycle 1", "Cycle 2", "Cycle 3", "Follow-up"],
        ["SCREENING", "C1D1", "C2D1"],
        ["Screening visit", "3 months", "6 months"],
        ["Run-in", "Day 1", "Day 8"],
        ["Baseline", "Week 1", "Week 2", "End of study"],
        ["visit_1", "visit_2", "follow_up"],
        [b"Screening", b"Baseline", b"Cycle 1"],
    ],
)
def test_stages_out_of_order_are_named_until_the_order_is_declared(visits):
    with pytest.warns(RankCorrWarning, match="'visit' has its categories in alphabetical order"):
        total(visits)
    assert total(visits, visits) == total(list(range(len(visits))))


@pytest.mark.parametrize(
    "visits",
    [
        ["Baseline", "Cycle 1", "Cycle 2", "Follow-up"],
        ["Screening", "Visit 1", "Visit 2"],
        ["Baseline", "Follow-up 1", "Follow-up 2"],
        ["Diagnosis", "Screening", "Symptoms"],
    ],
)
def test_an_alphabetical_order_that_is_right_is_quiet(visits):
    assert total(visits) == total(list(range(len(visits))))
