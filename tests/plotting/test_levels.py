"""Each panel of `plot.levels` shows what its title was computed from."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

from pandas_rankcorr import simulate

ADJUSTMENTS = {
    "none": {},
    "a trait": {"covariates": "age"},
    "a covariate": {"covariates": {"dose": "spline"}},
    "staggered occasions": {"occasion": "month"},
    "unconnected occasions": {"occasion": "site"},
}
ESTIMATORS = [
    *(("between", name) for name in ("median", "approx", "pairs", "mixed", "stable")),
    *(("within", "cpm"), ("within", "triples"), ("total", None), ("outer", None)),
]


@pytest.fixture(scope="module")
def confounded():
    """Nothing is correlated but through age, dose and the month."""
    random = np.random.default_rng(1)
    data = simulate(200, 8, between=0, within=0, icc=0.85, autocorrelation=0, rng=1)
    data["age"] = random.normal(size=201)[data.cluster]
    data["dose"] = random.normal(size=201)[data.cluster] + random.normal(size=len(data))
    data["site"] = data.cluster % 40
    data["month"] = data.site + data.time
    shift = data.age + data.dose / 2 + data.site / 8
    return data.assign(x=data.x + shift, y=data.y + shift)


def has_estimate(level, method, adjustment):
    is_refused = method in ("approx", "triples") and adjustment != "none"
    return not (is_refused or (level == "outer" and "occasions" in adjustment))


PANELS = [(*item, name) for item in ESTIMATORS for name in ADJUSTMENTS if has_estimate(*item, name)]


@pytest.mark.parametrize(("level", "method", "adjustment"), PANELS)
@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
def test_the_points_agree_with_the_title(confounded, level, method, adjustment):
    options = {"level": level, **ADJUSTMENTS[adjustment]} | ({level: method} if method else {})
    options |= {"time": "time"} if method == "stable" else {}
    options |= {"nested_in": "site"} if level == "outer" else {}
    plt.switch_backend("agg")
    panel = confounded.rankcorr.plot.levels("x", "y", "cluster", **options)
    x, y = np.asarray(panel.collections[0].get_offsets()).T
    sizes = np.broadcast_to(panel.collections[0].get_sizes(), len(x))
    said = " ".join(text.get_text() for text in panel.figure.findobj(plt.Text))
    plt.close("all")
    title = float(panel.get_title().split("\n")[0].split(": ")[1].replace("\N{MINUS SIGN}", "-"))
    is_raw = (level, adjustment) == ("total", "none")
    covariance = np.cov(stats.rankdata([x, y], axis=1) if is_raw else [x, y], aweights=sizes)
    drawn = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    is_corrected = "corrected for noise" in " ".join(said.split())
    assert is_corrected == (level != "total" and method not in ("median", "cpm"))
    tolerance = (0.2 if level == "outer" else 0.06) if is_corrected else 0.0051
    assert drawn == pytest.approx(title, abs=tolerance)
