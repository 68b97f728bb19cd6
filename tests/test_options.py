"""Which method takes which shared option. docs/reference.md explains the gaps."""

import inspect

from pandas_rankcorr import RankCorrAccessor

WORK = "by n_jobs progress"
MODEL = "link covariates occasion"
TESTS = "inference conf_level fisher use_t p_adjust n_resamples rng"
LEVELS = "level nested_in time between within finite_clusters"
TAKES = {
    "clustered": f"{WORK} {MODEL} {TESTS} {LEVELS} weights optimizer missing",
    "sensitivity": f"{WORK} {MODEL} {TESTS} {LEVELS} weights optimizer missing",
    "pairwise": f"{WORK} {MODEL} {TESTS} {LEVELS} weights partial missing",
    "table": f"{WORK} {MODEL} {TESTS} {LEVELS} weights partial missing",
    "corr": f"{WORK} {MODEL} {LEVELS} weights partial missing",
    "difference": f"{WORK} {MODEL} {TESTS} {LEVELS} weights missing",
    "icc": f"{WORK} {MODEL} {TESTS} nested_in weights",
    "lagged": f"{WORK} {MODEL} {TESTS} level time within weights partial",
    "conditional": f"{WORK} {MODEL} {TESTS} level weights",
    "partial": f"{WORK} {MODEL} {TESTS} weights",
    "heterogeneity": f"{WORK} {MODEL} time conf_level p_adjust",
    "per_cluster": f"{WORK} {MODEL} time conf_level",
    "centroids": f"{WORK} {MODEL} weights",
    "residuals": f"{WORK} {MODEL}",
    "compare": f"{WORK} link finite_clusters weights",
    "decompose": f"{WORK} weights",
    "power": f"{WORK} {MODEL} {LEVELS} weights inference conf_level fisher use_t n_resamples rng",
    "export": "",
    "summary": "",
}
SHARED = {option for options in TAKES.values() for option in options.split()}
OWN = {("power", "n_resamples"), ("power", "rng")}
"""Options that there describe the planned studies, and not a bootstrap."""
METHODS = {
    name: inspect.signature(method).parameters
    for name, method in inspect.getmembers(RankCorrAccessor, inspect.isfunction)
    if not name.startswith("_")
}


def test_each_method_takes_the_options_listed():
    found = {name: SHARED & set(parameters) for name, parameters in METHODS.items()}
    assert found == {name: set(options.split()) for name, options in TAKES.items()}


def test_an_option_has_one_default():
    for option in SHARED:
        takers = (name for name, found in METHODS.items() if option in found)
        defaults = {METHODS[name][option].default for name in takers if (name, option) not in OWN}
        defaults -= {None} if option == "within" else set()  # `lagged` has other estimators
        assert len(defaults - {inspect.Parameter.empty}) == 1, option
