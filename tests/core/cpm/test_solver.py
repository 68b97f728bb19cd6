"""Hard but ordinary data: a converged answer, or NaN and a reason."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from oracles import DISTRIBUTIONS

from pandas_rankcorr import ClusteredOrderedModel, RankCorrWarning, simulate

ROWS = np.arange(1500)


def near_separation():
    data = simulate(2, 750, rng=1)
    return data.assign(x=(data.x + 50 * data.cluster).mask(data.index == 0, 101))


def chain(offsets):
    cluster = ROWS // len(offsets)
    x = cluster + np.resize(offsets, len(ROWS))
    return pd.DataFrame({"cluster": cluster, "x": x, "y": np.sin(ROWS) + cluster / 100})


def outliers():
    data = simulate(150, 10, icc=0.999, rng=1)
    return data.assign(x=data.x.mask(data.index % 700 == 0, -data.x))


def zeros():
    data = simulate(150, 10, rng=1)
    return data.assign(x=data.x.clip(lower=data.x.quantile(0.99)))


HARD = {
    "near separation": near_separation,
    "chain": partial(chain, [0, 0.3, 0.5, 0.7, 1.1]),
    "tied chain": partial(chain, [0, 1, 2]),
    "ICC 0.999": partial(simulate, 300, 5, icc=0.999, rng=1),
    "ICC 0.999 with outliers": outliers,
    "giant among singletons": partial(simulate, 501, [1000] + [1] * 500, rng=1),
    "99% zeros": zeros,
    "perfect": partial(simulate, 150, 10, between=1, within=1, rng=1),
}


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
@pytest.mark.parametrize("link", DISTRIBUTIONS)
@pytest.mark.parametrize("name", HARD)
def test_hard_data_converges(name, link):
    data = HARD[name]()
    fit = ClusteredOrderedModel(data.x, groups=data.cluster, distr=link).fit()
    assert fit.converged
    # In the solver's own coordinates: `params` rounds separated cauchit blocks, 1e8 apart.
    problem, point = fit._solution.problem, fit._solution.optimum.point
    with np.errstate(all="ignore"):
        terms = problem.terms(point)
    score = problem.gradient(-terms.lower_pull, terms.upper_pull)
    assert max(np.abs(score.slopes).max(), np.abs(score.boundaries).max()) < 1e-4
    result = data.rankcorr.clustered("x", "y", "cluster", link=link, between="all")
    assert np.isfinite(result.estimate.iloc[-1])
    assert (result.note[result.p_value.isna()] != "").all()


def test_a_very_long_chain_converges_under_the_logit_link():
    rows = np.arange(300_000)
    fit = ClusteredOrderedModel(rows // 3 + rows % 3, groups=rows // 3, distr="logit").fit()
    assert fit.converged
    assert fit.resid_prob[150_001] == pytest.approx(0, abs=1e-6)  # a middle row, by symmetry


def test_an_unconverged_fit_gives_nan_and_spares_the_other_rows(data, monkeypatch):
    stop_early = partial(ClusteredOrderedModel.fit, maxiter=1)
    monkeypatch.setattr(ClusteredOrderedModel, "fit", lambda model: stop_early(model))
    with pytest.warns(RankCorrWarning, match="model of 'x' did not converge"):
        result = data.rankcorr.clustered("x", "y", "cluster", between="all")
    assert result.method[result.estimate.notna()].tolist() == ["ridit", "pairs"]


def test_rival_cauchit_maxima_are_noted_and_not_chosen_by_row_order():
    data = simulate(100, 2, rng=1)
    shuffled = data.sample(frac=1, random_state=1).assign(cluster=lambda rows: -rows.cluster)
    first, second = (
        rows.rankcorr.clustered("x", "y", "cluster", link="cauchit") for rows in (data, shuffled)
    )
    pd.testing.assert_frame_equal(first, second, rtol=1e-9)
    assert "other maxima" in first.note[2]
