"""Parameter descriptions that several methods share, so that each is written once."""

import inspect
import re
from collections.abc import Callable
from typing import TypeVar

F = TypeVar("F", bound=Callable[..., object])

_PARAMETERS = """
x, y : label or list of labels
    Numbers, dates or ordered Categoricals. Lists give every x with every y.
columns : label or list of labels, optional
    By default, every orderable column but the keys and covariates.
cluster : label or list of labels
    The column or index level that names each row's cluster. A list forms one key.
by : label or list of labels, optional
    Analyse each group of rows on its own.
weights : {"obs", "clusters"}, Series or callable, default "obs"
    Count rows equally, count clusters equally, or use your own row weights. A Series is aligned
    on the index, and a callable gets the frame, or each `by` group.
link : {"probit", "logit", "cloglog", "loglog", "cauchit"}, default "probit"
    The link of the cumulative probability models; ``"logistic"`` is ``"logit"``. A dict chooses
    by column, and where there are an x and a y, a tuple chooses for each.
level : {"total", "outer", "between", "within"} or list, optional
    What to compute. By default all; ``"outer"`` needs `nested_in`.
nested_in : label or list of labels, optional
    The outer unit of three-level data. It adds the level ``"outer"``, ``"between"`` then compares
    the clusters inside an outer unit, and every error treats outer units as the independent ones.
occasion : label or list of labels, optional
    What the clusters share: the visit, rater, condition or role. Its effects are removed at
    every level and from the ICC. Its values need no order. A list forms one key, so
    ``["arm", "visit"]`` gives each arm its own course.
time : label, optional
    When each row was observed: numbers, dates, durations, periods or an ordered Categorical. It
    orders the rows, for lags and for what lasts, and gives each cluster its own trend under
    ``between="mixed"``. To remove the visits' effects, use `occasion`.
between : {"median", "mixed", "pairs", "stable", "approx"}, optional
    The between-cluster estimator. The default ``"median"`` is the published one, and is biased
    for small clusters and weak ICCs. For two levels we recommend ``"mixed"``, a mixed model of the
    ranks, which also allows for dropout. ``"pairs"`` is the default with `nested_in`. ``"stable"``
    needs `time`, and removes serial correlation. Those three are not peer-reviewed. In `clustered`,
    `pairwise` and `difference`, a list gives a row for each, and ``"all"`` for all but ``"mixed"``.
within : {"cpm", "triples"}, default "cpm"
    The within-cluster estimator: the published model, or one with no model that allows clusters
    to differ in spread (not peer-reviewed). It takes a list or ``"all"`` where `between` does.
finite_clusters : bool, optional
    Whether ``"approx"`` treats the clusters as fully observed, like couples. By default
    it does so for a variable whose rank ICC is negative.
covariates : label, list of labels or dict
    Columns to adjust for. Numbers and dates enter linearly, others as indicators. A dict gives
    each label ``"linear"``, ``"category"``, or ``"spline"``, which does not depend on its scale.
missing : {"pairwise", "columnwise"}, default "pairwise"
    Analyse each pair on the rows that have both, or rank and fit each column once, on all its
    rows (not peer-reviewed). The latter makes a matrix far quicker, and gives a between correlation
    to variables that share few rows or none. It serves the default estimators, ``"mixed"`` and
    ``"pairs"``, but not `time`, `nested_in`, `partial`, your own weights or published errors.
partial : bool, default False
    Give each pair given all the other columns, on the rows that are complete in all of them (not
    peer-reviewed). `between` then defaults to ``"pairs"``.
optimizer : {"sparse", "statsmodels"}, default "sparse"
    What fits the models: our Newton method, or for small data ``OrderedModel.fit`` itself.
inference : {"sandwich", "published", "bootstrap"}, default "sandwich"
    The source of the standard errors. ``"published"`` reproduces R's, and has no form
    adjusted for covariates or an occasion.
conf_level : float, default 0.95
    The level of the intervals.
fisher : bool, default True
    Keep intervals within [-1, 1]: by Fisher's transformation, or its like for the ratios
    that estimate between, all but ``"median"``. False gives symmetric intervals, unclipped.
use_t : bool, default True
    Use the t distribution, not the normal.
p_adjust : str, optional
    A method of statsmodels' ``multipletests``, such as ``"holm"``; adds ``p_adjusted``.
    A family is the distinct, defined tests of one level and method, across all groups. A mirrored
    pair counts once, but along a curve every row of a level counts.
n_resamples : int, default 999
    For the bootstrap.
rng : int or numpy.random.Generator, optional
    Seeds the bootstrap. Without a seed, pairs share their resamples, which is faster.
n_jobs : int, optional
    Workers for pairs, groups and resamples, as in joblib (extra ``parallel``).
progress : bool, optional
    By default a bar appears on a terminal or notebook after two seconds of work.
"""


def shared_parameters(method: F) -> F:
    """Fill the docstring's Parameters section from the signature. What it holds already wins."""
    if method.__doc__:
        start, tail = inspect.cleandoc(method.__doc__).split("Returns\n")
        head, _, own = start.partition("Parameters\n----------\n")
        entries = re.findall(r"(?m)^((\w+).*\n(?: .*\n)+)", _PARAMETERS + own)
        known = {name: entry for entry, name in entries}
        described = "".join(known.get(name, "") for name in inspect.signature(method).parameters)
        method.__doc__ = f"{head}Parameters\n----------\n{described}\nReturns\n{tail}"
    return method
