"""Everything that `OrderedModel` and its results offer, and statsmodels' own optimisers."""

import warnings

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.miscmodels.ordinal_model import OrderedModel

from pandas_rankcorr import ClusteredOrderedModel, RankCorrWarning, simulate

DATA = simulate(4, 25, levels=3, icc=0.2, rng=1)
DESIGN = pd.get_dummies(DATA.cluster, prefix="c", drop_first=True, dtype=float).join(DATA.x)
STOCK = OrderedModel(DATA.y, DESIGN).fit(method="newton", disp=False)._results
AT, ROW = STOCK.params, np.eye(6)[3]
ARGUMENTS = {
    **dict.fromkeys(["cdf", "pdf", "hessian", "loglike", "loglikeobs", "nloglike"], (AT,)),
    **dict.fromkeys(["score", "score_obs", "score_obs_", "transform_threshold_params"], (AT,)),
    **dict.fromkeys(["t_test", "wald_test", "f_test"], ("x = c_2",)),
    **dict.fromkeys(["conf_int", "cov_params", "pred_table"], ()),
    "prob": (0, 1),
    "transform_reverse_threshold_params": (np.arange(4.0),),
}
REFUSED = {"bootstrap", "remove_data", "from_formula", "information", "hessian_factor"}
TESTED_BELOW = {"fit", "predict", "summary", "save", "load"}
UNUSABLE = {
    *("expandparams", "reduceparams", "t_test_pairwise", "wald_test_terms", "get_prediction"),
    *("get_nlfun", "initialize"),
}
"""Stock has no answer to these either, without a formula or fixed parameters."""
DESCRIPTIVE = {"model", "data", "distr", "results_class", "mle_retvals", "mle_settings", "cov_kwds"}


def model():
    return ClusteredOrderedModel(DATA.y, DATA.x, groups="c_" + DATA.cluster.astype(str))


def answer(owner, name):
    value = getattr(owner, name)
    if name in ARGUMENTS:
        value = value(*ARGUMENTS[name], **{"scalar": True} if name == "wald_test" else {})
    return getattr(value, "pvalue", value)


@pytest.mark.parametrize("method", [None, "newton"])
def test_every_public_name_answers_as_stock_does_or_refuses(method):
    fit = model().fit(method=method)
    for stock, ours in ((STOCK, fit), (STOCK.model, fit.model)):
        for name in (name for name in dir(stock) if not name.startswith("_")):
            assert hasattr(ours, name), name
            if name in REFUSED:
                with pytest.raises(NotImplementedError):
                    getattr(ours, name)(*[AT] * (name != "remove_data"))
            elif name not in TESTED_BELOW | UNUSABLE | DESCRIPTIVE:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # stock's own deprecations
                    expected = answer(stock, name)
                if expected is None or isinstance(expected, str | list):
                    assert answer(ours, name) == expected, name
                else:
                    assert_allclose(answer(ours, name), expected, 1e-4, 1e-4, err_msg=name)


def test_predictions_need_no_dummies(tmp_path):
    model().fit().save(str(tmp_path / "fit"))
    fit = type(STOCK).load(str(tmp_path / "fit"))
    new, design = DATA.iloc[[70, 3]], DESIGN.iloc[[70, 3]]
    for which in ("prob", "cumprob", "linpred"):
        found = fit.predict(new, groups="c_" + new.cluster.astype(str), which=which)
        assert found.index.equals(new.index)
        assert_allclose(found, STOCK.predict(design, which=which), atol=1e-6)
    for row in (design[:1], design.iloc[0], design.to_numpy()[0]):
        assert_allclose(fit.predict(row), STOCK.predict(design[:1]), atol=1e-6)
    with pytest.raises(ValueError, match="'c_9', which was not fitted"):
        fit.predict([1], groups=["c_9"])
    with pytest.raises(ValueError, match=r"lacks the fitted columns \['x'\]"):
        fit.predict(new[["y"]], groups=["c_1", "c_2"])
    with pytest.raises(ValueError, match="pass groups="):
        fit.predict(new[["x"]])
    with pytest.raises(ValueError, match=r"just \['x'\]"):
        fit.predict(groups=["c_1"])


def test_the_tidy_frame_is_labelled():
    frame, order = model().fit().summary_frame(), [3, 0, 1, 2]
    assert frame.term.tolist() == ["x", "c_2", "c_3", "c_4"]
    assert frame.kind.tolist() == ["covariate", *["cluster"] * 3]
    expected = np.column_stack([AT, STOCK.bse, STOCK.conf_int(), STOCK.pvalues])[order]
    assert_allclose(frame.iloc[:, 2:], expected, atol=1e-4)
    apart = ClusteredOrderedModel([1, 2, 0, 0, 5, 5], groups=list("aabbcc")).fit().summary_frame()
    assert apart.estimate.tolist() == [-np.inf, np.inf]
    large = simulate(400, 20, rng=1)
    frame = ClusteredOrderedModel(large.y, large.x, groups=large.cluster).fit().summary_frame()
    assert frame.estimate.notna().all()
    assert frame.std_error.isna().all()


def test_columns_that_the_clusters_absorb_are_named():
    with pytest.warns(RankCorrWarning, match="'ones', 'age'"):
        ClusteredOrderedModel(
            DATA.y, DATA[["x"]].assign(ones=1, age=DATA.cluster), groups=DATA.cluster
        )


def test_statsmodels_optimisers_start_where_they_are_told():
    fit = model().fit(start_params=AT + 0.1, method="bfgs", gtol=1e-8)
    assert_allclose(fit.mle_settings["start_params"], AT + 0.1)
    assert_allclose(fit.params, AT, atol=1e-5)
    assert_allclose(fit.resid_prob, STOCK.resid_prob, atol=1e-5)


@pytest.mark.filterwarnings("ignore:some results are NaN. the rank ICC")
@pytest.mark.parametrize("link", list(oracles.DISTRIBUTIONS)[:4])
@pytest.mark.parametrize("levels", [None, 2, 4])
@pytest.mark.parametrize("covariates", [None, "z"])
def test_the_statsmodels_optimizer_gives_the_default_result(link, levels, covariates, monkeypatch):
    data = simulate(14, (1, 9), between=0.5, within=0.3, levels=levels, rng=1)
    methods = data.assign(z=np.sin(data.index**2)).rankcorr
    options = {"link": link, "covariates": covariates, "between": "all"}
    expected = methods.clustered("x", "y", "cluster", **options)
    monkeypatch.setattr("pandas_rankcorr._core.cpm.fitting.maximise", None)
    found = methods.clustered("x", "y", "cluster", optimizer="statsmodels", **options)
    pd.testing.assert_frame_equal(found, expected, rtol=0, atol=1e-5)


def test_the_statsmodels_optimizer_refuses_large_data():
    with pytest.raises(ValueError, match="sparse optimizer"):
        simulate(400, 20, rng=1).rankcorr.clustered("x", "y", "cluster", optimizer="statsmodels")
