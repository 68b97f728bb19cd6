"""Invariances, on small, heavily tied and often separated data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import DISTRIBUTIONS
from scipy import stats

import pandas_rankcorr  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
seeded = settings(max_examples=120, derandomize=True, deadline=None, database=None)
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high", "p_value"]
links = st.sampled_from(list(DISTRIBUTIONS))
schemes = st.sampled_from(["obs", "clusters"])


@st.composite
def frames(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    cluster = random.integers(draw(st.integers(1, 9)), size=draw(st.integers(1, 40)))
    columns = {}
    for name in "xyz":
        drift = draw(st.sampled_from([0, 0.3, 1])) * random.permutation(9)[cluster]
        columns[name] = random.integers(draw(st.sampled_from([1, 2, 3, 6, 50])), size=len(cluster))
        columns[name] += drift.astype(int)
    return pd.DataFrame({"cluster": cluster, **columns})


def everything(frame, x="x", y="y", weights="obs", **options):
    pair = frame.rankcorr.clustered(x, y, "cluster", between="all", weights=weights, **options)
    return pd.concat([pair, frame.rankcorr.icc("x", cluster="cluster", weights=weights)])


@seeded
@given(frames(), links, schemes)
def test_only_the_order_matters(frame, link, weights):
    moved = frame.sample(frac=1, random_state=0)
    moved = moved.assign(
        cluster="c" + (-moved.cluster).astype(str), x=np.exp(moved.x), y=moved.y**3
    )
    before, after = (everything(rows, link=link, weights=weights) for rows in (frame, moved))
    assert_allclose(before[NUMBERS], after[NUMBERS], atol=1e-6)


@seeded
@given(frames(), links, schemes)
def test_swapping_changes_nothing(frame, link, weights):
    before, after = (everything(frame, *xy, link=link, weights=weights) for xy in ("xy", "yx"))
    assert_allclose(before[NUMBERS], after[NUMBERS], atol=1e-9)


@seeded
@given(frames(), st.sampled_from([("probit",) * 2, ("logit",) * 2, ("cloglog", "loglog")]))
def test_negating_flips_the_sign(frame, mirrored):
    before = everything(frame, link=("probit", mirrored[0]))[:-1]
    after = everything(frame.assign(y=-frame.y), link=("probit", mirrored[1]))[:-1]
    assert_allclose(before.estimate, -after.estimate, atol=1e-7)
    assert_allclose(before.conf_low, -after.conf_high, atol=1e-5)


@seeded
@given(frames(), links, st.sampled_from(["sandwich", "published", "bootstrap"]))
def test_every_nan_has_a_reason_and_every_interval_holds_its_estimate(frame, link, inference):
    options = {"inference": inference, "n_resamples": 4, "rng": 0}
    methods = frame.assign(site=frame.cluster // 2, arm=frame.z.astype("category")).rankcorr
    result = pd.concat(
        [
            everything(frame, link=link, **options),
            methods.clustered("x", "y", "cluster", link=link, covariates="z"),
            methods.partial("x", "y", "arm", link=link),
            methods.icc("x", cluster="cluster", nested_in="site", weights="outer", **options),
            methods.icc("x", cluster="cluster", weights="ess"),
            methods.icc("x", cluster="cluster", weights="combination"),
        ]
    )
    gaps = result[NUMBERS].isna().any(axis=1)
    assert (result.note[gaps] != "").all()
    full = result[~gaps]
    assert ((full.conf_low >= -1) & (full.conf_low <= full.estimate + 1e-12)).all()
    assert ((full.conf_high <= 1) & (full.conf_high >= full.estimate - 1e-12)).all()
    assert ((full.p_value < 0.05) == (full.conf_low * full.conf_high > 0)).all()
    for table, column in (
        (methods.compare("x", "y", "cluster"), "estimate"),
        (methods.decompose("x", "y", "cluster"), "correlation"),
        (methods.centroids("x", cluster="cluster", link=link), "ridit"),
    ):
        assert (table.note[table[column].isna()] != "").all()


@seeded
@given(frames())
def test_the_total_is_scipys_spearman(frame):
    total = frame.rankcorr.clustered("x", "y", "cluster").estimate[0]
    if min(frame.x.nunique(), frame.y.nunique()) == 1:
        assert np.isnan(total)
    else:
        assert total == pytest.approx(stats.spearmanr(frame.x, frame.y).statistic, abs=1e-12)
