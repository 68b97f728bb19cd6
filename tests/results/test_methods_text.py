"""`attrs["methods"]` says how a result was made, and survives the usual handling."""

import io

import pandas as pd
import pytest

import pandas_rankcorr
from pandas_rankcorr import simulate

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
PAIR = {"x": "x", "y": "y", "cluster": "cluster"}
MANY = {"columns": ["x", "y"], "cluster": "cluster"}
CALLS = {
    **dict.fromkeys(["clustered", "sensitivity", "decompose", "compare"], PAIR),
    **dict.fromkeys(["heterogeneity", "per_cluster"], PAIR),
    **dict.fromkeys(["pairwise", "corr", "table", "residuals", "centroids"], MANY),
    "icc": {"x": "x", "cluster": "cluster"},
    "difference": PAIR | {"of": "levels"},
    "lagged": PAIR | {"time": "time", "lags": [1]},
    "conditional": PAIR | {"on": "time", "at": [3]},
    "partial": {"x": "x", "y": "y", "covariates": "time"},
}


@pytest.fixture(scope="module")
def visits():
    frame = simulate(24, 10, autocorrelation=0.2, rng=1)
    return frame.assign(site=frame.cluster // 3, arm=frame.cluster % 2)


@pytest.mark.parametrize("name", CALLS)
def test_every_result_has_it_and_can_be_stored_and_exported(visits, name, tmp_path):
    result = getattr(visits.rankcorr, name)(**CALLS[name])
    methods = result.attrs["methods"]
    assert type(methods) is str
    assert f"pandas-rankcorr {pandas_rankcorr.__version__}" in methods
    assert "10.1002/sim.10326" in methods
    assert pd.concat([result, result.head(1)]).attrs == result.attrs
    stored = pd.read_parquet(io.BytesIO(result.to_parquet()))
    assert stored.attrs == result.attrs
    stored.rankcorr.export(tmp_path / "result.html")
    assert "10.1002/sim.10326" in (tmp_path / "result.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({}, ['"median"', "probit", "Rows were weighted equally", "95%", "sandwich"], ["peer"]),
        ({"between": "pairs", "level": "between"}, ['"pairs"', "not peer-reviewed"], ["link"]),
        (
            {"covariates": {"time": "spline", "arm": "category"}, "link": {"x": "logit"}},
            ["time (as a natural spline", "arm (as categories)", "logit link for x", "not peer"],
            [],
        ),
        ({"covariates": "time", "level": "total"}, ["Biometrics", "probit"], ["peer"]),
        ({"weights": "clusters", "p_adjust": "holm"}, ["Clusters were weighted", "Holm"], []),
        (
            {"inference": "bootstrap", "n_resamples": 5, "conf_level": 0.9, "fisher": False},
            ["5 resamples", "90%"],
            ["sandwich", "Fisher"],
        ),
        ({"nested_in": "site"}, ["nested in site"], []),
        ({"by": "arm"}, ["separately by arm"], []),
    ],
)
def test_it_follows_the_options(visits, options, said, unsaid):
    methods = visits.rankcorr.clustered(**PAIR, **options).attrs["methods"]
    assert [words for words in said if words not in methods] == []
    assert [words for words in unsaid if words in methods] == []


@pytest.mark.parametrize("name", ["lagged", "conditional", "heterogeneity", "per_cluster"])
def test_our_own_estimators_are_marked(visits, name):
    assert "not peer-reviewed" in getattr(visits.rankcorr, name)(**CALLS[name]).attrs["methods"]


@pytest.mark.parametrize("name", CALLS)
def test_the_attrs_follow_from_the_call_alone(visits, name):
    """The other data have few clusters, few carriers, a weak ICC and other variables."""
    other = simulate(12, 8, icc=0.01, autocorrelation=0.2, rng=2)
    other = other.assign(u=(other.cluster < 2) & (other.x > 0), v=other.y)
    renamed = {"x": "u", "y": "v", "columns": ["u", "v"]}
    options = {key: renamed.get(key, value) for key, value in CALLS[name].items()}
    ours = getattr(visits.rankcorr, name)(**CALLS[name])
    theirs = getattr(other.rankcorr, name)(**options)
    assert theirs.attrs["methods"] == ours.attrs["methods"]
    assert pd.concat([ours, theirs]).attrs == ({} if name == "table" else ours.attrs)


@pytest.mark.parametrize(
    ("name", "options", "rules"),
    [
        ("clustered", {}, {"carry"}),
        ("clustered", {"between": "pairs"}, {"carry", "normal theory"}),
        ("clustered", {"between": "pairs", "use_t": False}, {"normal theory"}),
        ("clustered", {"between": "approx", "inference": "published"}, set()),
        ("clustered", {"between": "pairs", "inference": "published"}, set()),
        ("difference", {"between": "pairs"}, {"carry", "normal theory"}),
        ("icc", {}, {"carry", "F interval"}),
        ("icc", {"fisher": False}, {"carry"}),
        ("icc", {"inference": "published"}, set()),
        ("table", {"show": "ci"}, {"carry", "F interval"}),
        ("corr", {"between": "pairs"}, set()),
    ],
)
def test_a_safeguard_is_stated_wherever_the_estimator_has_it(visits, name, options, rules):
    methods = getattr(visits.rankcorr, name)(**CALLS[name], **options).attrs["methods"]
    assert {rule for rule in ("carry", "normal theory", "F interval") if rule in methods} == rules
    safeguards = [text for text in methods.split(". ") if any(rule in text for rule in rules)]
    assert len(safeguards) == len(rules)


def test_finite_clusters_is_named_with_the_estimator_that_uses_it(visits):
    def text(**options):
        return visits.rankcorr.clustered(**PAIR, **options).attrs["methods"]

    assert "as complete, with" in text(between="approx", finite_clusters=True)
    assert "as a sample" in text(between="approx", finite_clusters=False)
    assert text(finite_clusters=True) == text()


@pytest.mark.parametrize("name", ["pairwise", "corr", "table"])
def test_the_columns_held_fixed_are_named(visits, name):
    data = visits.assign(z=visits.x + (visits.index**2 % 7))
    result = getattr(data.rankcorr, name)(["x", "y", "z"], cluster="cluster", partial=True)
    assert "all the others of x, y and z" in result.attrs["methods"]


@pytest.mark.parametrize("show", ["stars", "ci", "estimate"])
def test_a_table_speaks_only_of_the_inference_that_it_shows(visits, show):
    methods = visits.rankcorr.table(**MANY, show=show).attrs["methods"]
    assert ("two-sided" in methods, "95%" in methods) == (show == "stars", show == "ci")


def test_like_results_join_with_their_methods(visits):
    other = visits.assign(y=-visits.y).rankcorr.pairwise(**MANY)
    assert pd.concat([visits.rankcorr.clustered(**PAIR), other]).attrs == other.attrs


@pytest.mark.parametrize(
    ("options", "is_held"),
    [
        ({"between": "pairs", "covariates": "time"}, True),
        ({"between": "pairs", "occasion": "time"}, False),
        ({"between": "median", "covariates": "time"}, False),
    ],
)
def test_it_says_when_the_cluster_means_were_held_fixed(visits, options, is_held):
    methods = visits.rankcorr.clustered(**PAIR, **options).attrs["methods"]
    assert ("held the covariates' cluster means fixed" in methods) == is_held


def test_independent_rows_may_have_groups(visits):
    methods = visits.rankcorr.partial("x", "y", "time", by="arm").attrs["methods"]
    assert methods.startswith("Rows were taken as independent and analysed separately by arm.")


def test_sensitivity_names_the_families_that_it_adjusted(visits):
    found = visits.rankcorr.sensitivity(**PAIR, level="total", p_adjust="bonferroni")
    assert found.p_adjusted.equals(found.p_value)
    assert "within each level, estimator and check" in found.attrs["methods"]


@pytest.mark.parametrize("name", ["clustered", "icc", "table"])
def test_three_levels_name_the_outer_unit(visits, name):
    result = getattr(visits.rankcorr, name)(**CALLS[name], nested_in="site")
    shown = " ".join(str(result.rankcorr.summary(labels={"site": "clinic"})).split())
    assert "nested in clinic" in shown
    assert ("compares two" in shown) == (name != "clustered")
