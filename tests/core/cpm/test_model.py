"""`ClusteredOrderedModel` against stock `OrderedModel` with dummies."""

import pickle

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from pandas_rankcorr import ClusteredOrderedModel, simulate

LINKS = list(oracles.DISTRIBUTIONS)
SHAPES = {
    "continuous": lambda d: d.x,
    "ordinal": lambda d: d.x.round().clip(-1, 3),
    "binary": lambda d: (d.x > 1.5) * 1,
    "zero-heavy": lambda d: d.x.clip(lower=2),
    "two blocks": lambda d: d.x.round() + 100 * (d.cluster % 2),
    "shared boundary": lambda d: np.where(d.cluster % 2, d.x.clip(1, 3), d.x.clip(-1, 1)).round(),
}


@pytest.fixture
def small():
    frame = simulate(6, [5, 1, 6, 4, 5, 6], icc=0.3, rng=3)
    return frame.assign(z=np.random.default_rng(3).normal(size=len(frame)) + 10)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("adjusted", [False, True])
def test_fit_is_the_stock_models_optimum(small, link, shape, adjusted):
    values, exog = SHAPES[shape](small), small[["z"]] if adjusted else None
    fit = ClusteredOrderedModel(values, exog, groups=small.cluster, distr=link).fit()
    stock = oracles.stock_model(values, small.cluster, exog, link)
    assert fit.converged
    with np.errstate(all="ignore"):
        assert stock.loglike(fit.params) == pytest.approx(fit.llf, abs=1e-6)
        assert_allclose(fit.resid_prob, oracles.residuals(stock, fit.params), atol=1e-6)
        assert_allclose(fit.predict(), stock.predict(fit.params), atol=1e-6)
        better = optimize.minimize(lambda at: -stock.loglike(at), fit.params, method="L-BFGS-B")
    assert -better.fun < fit.llf + 1e-6


def test_stock_fit_from_its_own_start_gives_the_same_results():
    small = simulate(5, 12, icc=0.2, rng=1).assign(z=lambda rows: np.sin(rows.index) + 10)
    values = SHAPES["ordinal"](small)
    ours = ClusteredOrderedModel(values, small[["z"]] - 10, groups=small.cluster).fit()
    stock = oracles.stock_model(values, small.cluster, small.z - 10)
    theirs = stock.fit(method="bfgs", gtol=1e-7, disp=False)
    assert isinstance(ours.model, OrderedModel)
    for name in ("params", "bse", "pvalues", "resid_prob", "llf", "llnull", "aic", "df_resid"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-4, err_msg=name)
    assert "-1.0/0.0" in str(ours.summary()).replace("-0.0", "0.0")
    assert_allclose(ours.predict(stock.exog[:3]), theirs.predict(stock.exog[:3]), atol=1e-4)
    assert_allclose(pickle.loads(pickle.dumps(ours)).params, ours.params)


@pytest.mark.parametrize("link", LINKS)
def test_derivatives_match_finite_differences(small, link):
    model = ClusteredOrderedModel(small.x.round(), small.z - 10, groups=small.cluster, distr=link)
    at = model.start_params + np.random.default_rng(0).normal(0, 0.1, len(model.exog_names))
    numeric = approx_fprime(at, model.loglikeobs, centered=True)
    assert_allclose(model.score_obs(at), numeric, atol=1e-6)
    assert_allclose(model.score(at), numeric.sum(axis=0), atol=1e-6)
    assert_allclose(model.hessian(at), approx_fprime(at, model.score, centered=True), atol=1e-5)


@pytest.mark.parametrize("link", LINKS)
def test_narrow_intervals_of_a_large_sample_have_the_stock_likelihood(link):
    data = simulate(3, 7000, rng=1)
    fit = ClusteredOrderedModel(data.x, groups=data.cluster, distr=link).fit()
    stock = oracles.stock_model(data.x, data.cluster, link=link)
    assert_allclose(fit.model.loglikeobs(fit.params), stock.loglikeobs(fit.params), atol=1e-7)


def test_likelihood_is_accurate_far_into_both_tails():
    model = ClusteredOrderedModel([0, 1, 2, 1], groups=[0, 0, 1, 1])
    for effect, (near, far) in ((-50.0, (50, 51)), (50.0, (49, 50))):
        tails = oracles.stats.norm.logsf([near, far])
        exact = tails[0] + np.log1p(-np.exp(tails[1] - tails[0]))
        assert model.loglikeobs(np.array([effect, 0.0, 0.0]))[3] == pytest.approx(exact, rel=1e-12)


def test_separation_has_the_exact_answer():
    fit = ClusteredOrderedModel([0, 0, 0, 1, 5, 6, 6, 6], groups=list("aabbcccd")).fit()
    assert_allclose(fit.resid_prob, [0, 0, -1 / 2, 1 / 2, -2 / 3, 1 / 3, 1 / 3, 0], atol=1e-9)
    assert fit.llf == pytest.approx(np.log(1 / 4 * 4 / 27))
    assert np.isnan(fit.bse).all()


def test_running_out_of_steps_is_reported(small):
    for method in (None, "bfgs"):
        with pytest.warns(ConvergenceWarning, match="did not converge"):
            fit = ClusteredOrderedModel(small.x, groups=small.cluster).fit(
                method=method, maxiter=1, **({"skip_hessian": True} if method else {})
            )
        assert not fit.converged


def test_ordered_categories_keep_their_order_and_ignore_unused_ones():
    grades = pd.Categorical(list("lmhlhh"), categories=list("lxmh"), ordered=True)
    fit = ClusteredOrderedModel(grades, groups=list("aaabbb")).fit()
    assert fit.model.exog_names == ["b", "l/m", "m/h"]
    assert fit.llf == ClusteredOrderedModel([1, 2, 3, 1, 3, 3], groups=list("aaabbb")).fit().llf


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"endog": ["a", "b"]}, TypeError, "ordered Categorical"),
        ({"endog": [1, np.nan]}, ValueError, "missing"),
        ({"endog": [1, 2], "groups": [1]}, ValueError, "groups"),
        ({"endog": [1, 2], "exog": [1, np.inf]}, ValueError, "finite"),
        ({"endog": pd.Series([1, 2]), "groups": pd.Series([1, 2], [1, 0])}, ValueError, "aligned"),
        ({"endog": pd.Series([1, 2]), "exog": pd.Series([1, 2], [1, 0])}, ValueError, "aligned"),
        ({"endog": [1, 2], "distr": "normal"}, ValueError, "probit"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        ClusteredOrderedModel(**arguments)


def test_dense_matrices_are_refused_for_large_models():
    data = simulate(400, 20, rng=1)
    with pytest.raises(ValueError, match="dense"):
        ClusteredOrderedModel(data.x, groups=data.cluster).fit().summary()
