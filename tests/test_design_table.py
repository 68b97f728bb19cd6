"""Each call in the guide's table of designs finds the truth in simulated data of that design."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pandas_rankcorr import simulate

ROOT = Path(__file__).parents[1]
TABLE = (ROOT / "docs/user-guide.md").read_text(encoding="utf-8").partition("\n## Other")[0]
CALLS = dict(
    re.findall(r"^\| \[?((?:An? |Three )?\w+).*? \| `(\w+\(.*?\))` \|", TABLE, re.MULTILINE)
)
LATENT = {"between": 0.6, "within": -0.3, "icc": 0.5}


def rows(count, size):
    """Clusters with no effects of their occasions, under every name that the table uses."""
    data = simulate(count, size, **LATENT, autocorrelation=0, rng=1)
    names = dict.fromkeys(["id", "school", "subject", "couple"], data.cluster)
    names |= dict.fromkeys(["visit", "rater", "role", "period"], data.time.astype(int))
    return data.assign(**names, arm=data.cluster % 2)


def moved(data, effect):
    return data.assign(x=data.x + effect, y=data.y + effect)


def visits(size=4):
    data = rows(1200, size)
    return moved(data, np.array([0, -2, 1, -1])[data.visit])


def trial():
    data = rows(12_000, 3)
    return moved(data, -2 * data.arm * (data.visit > 0))


def crossover():
    data = rows(3000, 2)
    data["treatment"] = np.where(data.period == data.arm, "A", "B")
    return moved(data, data.period + 2 * (data.treatment == "A"))


def cohort():
    data = rows(1200, 4)
    data["age"] = np.random.default_rng(1).uniform(40, 70, 1201)[data.id] + 2 * data.visit
    return moved(data, data.age / 10)


def diary():
    data = rows(4000, 12)
    day, data["beep"] = divmod(data.visit, 4)
    return moved(data, 2 * (data.beep == 0)).assign(moment=100 * day + data.beep)


def clinics():
    data = visits().assign(clinic=lambda d: d.id % 40)
    return moved(data, np.random.default_rng(1).normal(size=40)[data.clinic] / 2)


def screen():
    data = visits().assign(z=lambda d: d.y)
    gaps = np.random.default_rng(1).random((len(data), 3)) < 0.2
    return data.assign(**data[["x", "y", "z"]].mask(gaps))


def own_trends():
    data = visits().assign(day=lambda d: 30 * d.visit)
    return moved(data, np.random.default_rng(1).normal(size=1201)[data.id] * (data.visit - 1.5) / 4)


def partners():
    return rows(800, 10).rename(columns={"x": "score_woman", "y": "score_man", "school": "clinic"})


def subgroups(name):
    """Patients who each have two eyes or samples, which are the clusters of `rows`."""
    data = rows(4000, 3)
    data = data.assign(id=data.cluster // 2, **{name: data.cluster % 2})
    return moved(data, np.random.default_rng(1).normal(size=2001)[data.id] / 2)


DESIGNS = {
    "Pupils": lambda: rows(800, 10),
    "A trial": trial,
    "Own": own_trends,
    "A cohort": cohort,
    "A diary": diary,
    "A crossover": crossover,
    "Raters": visits,
    "Couples": lambda: moved(data := rows(3000, 2), 2 * data.role),
    "Partners": partners,
    "Three levels": clinics,
    "Paired": lambda: subgroups("eye"),
    "Replicates": lambda: subgroups("visit"),
    "A screen": screen,
}
SAYS_TRENDS = "each cluster has its own linear trend along '.*', and the .* middle of follow-up"


def test_every_row_has_its_data():
    assert list(CALLS) == list(DESIGNS)
    assert len(CALLS) == TABLE.count("\n| ") - 2


@pytest.mark.parametrize("design", DESIGNS)
def test_the_call_finds_the_truth_and_has_no_caution(design):
    result = eval(f"data.rankcorr.{CALLS[design]}", {"data": DESIGNS[design]()})
    levels = result.get("level", pd.Series("icc", result.index))
    latent = LATENT
    if design == "Own":  # the trends are part of what moves within a person
        of_trends = np.var(range(4), ddof=1) / 16
        latent = LATENT | {"within": (LATENT["within"] + of_trends) / (1 + of_trends)}
    truth = (6 / np.pi * np.arcsin(levels.map(latent) / 2)).dropna()
    assert len(truth)
    assert (result.estimate[truth.index] - truth).abs().max() < 0.05
    notes = result.note[truth.index].str.replace(SAYS_TRENDS, "", regex=True)
    if design == "Own":  # levels that drift apart do not last
        notes = notes.str.replace(
            "; the between correlation holds over the period.*", "", regex=True
        )
    assert notes.tolist() == [""] * len(truth)


def test_the_readme_quotes_a_call_of_the_table():
    assert CALLS["A trial"] in (ROOT / "README.md").read_text(encoding="utf-8")
