"""`lagged` with `within="cpm"` and `partial="all"`, against listed pairs and regressions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from pandas_rankcorr import RankCorrWarning, simulate
from pandas_rankcorr._core.engine.variable import Variable
from pandas_rankcorr._reading import source

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
KEYS = {"cluster": "cluster", "time": "time"}
ITEMS = ["a", "b", "c"]


def chain(people=25, rows=14, seed=1):
    """a drives the next b, and b the next c. Some prompts are missed, and some values."""
    random = np.random.default_rng(seed)
    effects, path = 0.3 * np.eye(3) + 0.35 * np.eye(3, k=1), [np.zeros((people, 3))]
    for _ in range(rows + 10):
        path.append(path[-1] @ effects + random.normal(size=(people, 3)))
    values = np.array(path[-rows:]) + random.normal(size=(people, 3))
    time, cluster = np.indices((rows, people)).reshape(2, -1)
    frame = pd.DataFrame(values.reshape(-1, 3), columns=ITEMS).assign(cluster=cluster, time=time)
    frame["c"] = frame.c.round().mask(random.random(len(frame)) < 0.05)
    return frame.sample(frac=0.9, random_state=seed)


def listed_pairs(frame, columns, level):
    """The scores on the earlier and on the later row of each pair that is one step apart."""
    frame = frame.dropna(subset=columns)
    scores = frame.rankcorr.residuals(columns, cluster="cluster")
    scores = (scores if level == "within" else frame[columns]).join(frame[["cluster", "time"]])
    both = scores.merge(scores.assign(time=scores.time - 1), on=["cluster", "time"])
    sides = (
        both[[f"{name}_{side}" for name in columns]].set_axis(columns, axis=1) for side in "xy"
    )
    return [side if level == "within" else side.rank() for side in sides]


def network(frame, x=ITEMS, y=ITEMS, **options):
    return frame.rankcorr.lagged(x, y, **KEYS, **{"lags": [1], "partial": "all"} | options)


def test_cpm_correlates_the_residuals_of_the_pairs():
    frame = pd.concat([chain(), chain(1, 1).assign(cluster=99)], ignore_index=True)
    result = frame.rankcorr.lagged("a", "c", **KEYS, lags=[0, 1, -1], level="within", within="cpm")
    earlier, later = listed_pairs(frame, ["a", "c"], "within")
    assert_allclose(result.estimate[1:], [earlier.a.corr(later.c), earlier.c.corr(later.a)])
    same_row = frame.rankcorr.clustered("a", "c", "cluster", level="within")
    numbers = ["estimate", "std_error", "conf_low", "p_value", "n_clusters"]
    assert_allclose(result[numbers][:1], same_row[numbers], rtol=1e-6)
    assert result.n_pairs[:2].tolist() == [same_row.n_obs[0], len(earlier)]


@pytest.mark.parametrize("level", ["total", "within"])
def test_an_edge_is_the_partial_correlation_of_a_regression(level):
    """With the latent correlations as its moments, statsmodels' t gives the partial one."""
    frame = chain()
    earlier, later = listed_pairs(frame, ITEMS, level)
    result = network(frame, level=level).set_index(["x", "y"]).estimate
    for y in ITEMS:
        latent = 2 * np.sin(np.pi / 6 * earlier.assign(later=later[y]).corr())
        rows = np.linalg.cholesky(latent).T
        fit = sm.OLS(rows[:, -1], rows[:, :-1]).fit()
        partial = fit.tvalues / np.sqrt(fit.tvalues**2 + fit.df_resid)
        assert_allclose(result[:, y], 6 / np.pi * np.arcsin(partial / 2), atol=1e-7)


def test_two_variables_give_what_partial_true_gives():
    frame, options = chain(), {"lags": [-1, 1], "within": "cpm"}
    given_all, given_y = (network(frame, "a", "b", **options, partial=p) for p in ("all", True))
    assert_allclose(given_all.estimate, given_y.estimate)
    assert_allclose(given_all.std_error, given_y.std_error, rtol=0.02)  # it charges one column


def test_the_errors_are_near_the_bootstraps():
    frame = chain(60, 12).assign(z=lambda rows: np.sin(rows.index))
    plain = network(frame, level="within", covariates="z")
    resampled = network(
        frame, level="within", covariates="z", inference="bootstrap", n_resamples=80, rng=1
    )
    assert (plain.std_error / resampled.std_error).mean() == pytest.approx(1, abs=0.1)


def test_the_chain_is_found_and_each_variable_is_fitted_once(monkeypatch):
    fits, fit = [], Variable.fit
    monkeypatch.setattr(Variable, "fit", lambda *given: fits.append(1) or fit(*given))
    result = network(chain(80, 40), level="within", p_adjust="holm")
    edges = result.query("p_adjusted < 0.01 and x != y")
    assert list(edges.x + edges.y) == ["ab", "bc"]
    assert len(fits) == 3
    assert "All the other variables are held fixed" in result.attrs["methods"]


def test_groups_the_diagonal_and_the_direction():
    frame = chain().assign(arm=lambda rows: rows.cluster % 2)
    both = network(frame, by="arm")
    alone = network(frame.query("arm == 1"))
    assert_allclose(both.query("arm == 1").estimate, alone.estimate)
    whole = network(frame).set_index(["x", "y", "level"]).estimate
    assert_allclose(network(frame, y=None).estimate, whole[[x == y for x, y, _ in whole.index]])
    backward = network(frame, lags=[-1]).set_index(["y", "x", "level"]).estimate
    assert_allclose(backward.loc[whole.index.tolist()], whole)


def test_a_trend_is_noted_with_the_figure_of_the_adjusted_network():
    frame = chain().assign(a=lambda f: f.a + f.time / 3, b=lambda f: f.b + f.time / 3)
    row = network(frame, level="within").iloc[3]
    adjusted = network(frame, level="within", occasion="time").estimate[3]
    assert f"occasion='time' gives {adjusted:.2f}" in row.note


def test_what_cannot_be_done_names_a_remedy():
    frame = chain().assign(age=lambda rows: rows.cluster % 5, total=lambda rows: rows.a + rows.b)
    for options, message in [
        ({"within": "stable"}, 'use "cpm"'),
        ({"within": "triples"}, "within must be one of"),
        ({"x": "a", "y": None}, "at least two"),
        ({"link": ("probit", "logit")}, "dict by column"),
    ]:
        with pytest.raises(ValueError, match=message):
            network(frame, **options)
    with pytest.raises(ValueError, match="is for lagged"):
        frame.rankcorr.pairwise(ITEMS, cluster="cluster", partial="all")
    assert network(frame, lags=[0]).note.str.contains("needs an earlier row").all()
    trait = network(frame, ["a", "age"], "b", level="within")
    assert trait.note.str.contains("'age' does not vary within.*leave it out").all()
    assert network(frame, ["a", "b", "total"], "c").note.str.contains("determine 'total'").all()


@pytest.mark.parametrize(("rows", "noted"), [(8, True), (25, True), (150, False)])
def test_the_bias_of_centring_is_noted_where_it_matters(rows, noted):
    methods = simulate(4000 // rows, rows, autocorrelation=0.3, rng=1).rankcorr
    row = methods.lagged("x", **KEYS, lags=[1], level="within", within="cpm").iloc[0]
    assert ("centring a short series biases it" in row.note) == noted
    assert (abs(row.estimate - 6 / np.pi * np.arcsin(0.15)) > 0.025) == noted


def test_the_note_on_centring_offers_only_a_remedy_that_works():
    for rows in (3, 4):
        methods = simulate(200, rows, autocorrelation=0, rng=1).rankcorr
        cpm, stable = (
            methods.lagged("x", **KEYS, lags=[1], level="within", within=name).iloc[0]
            for name in ("cpm", "stable")
        )
        assert "centring" in cpm.note
        assert ("stable" in cpm.note) == (not np.isnan(stable.estimate)) == (rows == 4)


def test_trends_of_their_own_are_not_taken_for_a_bias_of_centring():
    data = simulate(40, 200, autocorrelation=0, rng=1)
    data["x"] += np.sin(data.cluster**2) * data.time / 50
    note = data.rankcorr.lagged("x", **KEYS, lags=[1], level="within", within="cpm").note[0]
    assert note == ""


def drifting_diary(seed):
    """Each person wanders slowly, so that no level lasts."""
    diary, random = simulate(50, 48, autocorrelation=0.2, rng=seed), np.random.default_rng(seed)
    walk = (0.12 * random.normal(size=(50, 48))).cumsum(axis=1).ravel()
    return diary.assign(
        x=diary.x + walk, y=diary.y + walk, day=diary.time // 4, beep=diary.time % 4
    )


@pytest.mark.parametrize("phrase", ["does not level off", "extrapolates far", "centring a short"])
def test_no_note_depends_on_the_jump_at_night(phrase):
    diary = pd.concat({seed: drifting_diary(seed) for seed in range(4)}, names=["seed", None])
    options = KEYS | {"lags": [1], "level": "within", "by": "seed"}
    options["within"] = "cpm" if "centring" in phrase else "stable"
    short, *longer = (
        diary.assign(time=jump * diary.day + diary.beep)
        .rankcorr.lagged("x", ["x", "y"], **options)
        .note.str.contains(phrase)
        for jump in (8, 100, 5000)
    )
    assert short.any()
    assert all(short.equals(other) for other in longer)


def test_stable_is_quiet_where_it_is_right():
    methods = simulate(200, 7, autocorrelation=0.3, rng=1).rankcorr
    assert (methods.lagged("x", ["x", "y"], **KEYS, lags=[1]).note == "").all()


@pytest.mark.parametrize("options", [{"partial": "all"}, {"partial": True, "within": "cpm"}])
def test_two_rows_have_no_partial_lag_within(options):
    data = simulate(100, 3, autocorrelation=0.4, rng=1).query("time < 2 or cluster <= 5")
    with pytest.warns(RankCorrWarning, match="only two rows"):
        found = data.rankcorr.lagged("x", "y", **KEYS, lags=[1], **options)
    assert found.estimate.isna().tolist() == [False, True]


@pytest.mark.parametrize("rows", [2, 3, 5, 10])
def test_centring_is_noted_on_every_lag_of_a_short_series_and_gives_no_figure(rows):
    methods = simulate(300, rows, within=0, autocorrelation=0, rng=1).rankcorr
    found = methods.lagged("x", "y", **KEYS, lags=[-1, 1], level="within", within="cpm")
    assert found.note.str.contains("centring a short series biases it").all()
    assert not found.note.str.contains(r"\d").any()


@pytest.mark.parametrize("partial", [False, "all"])
def test_an_item_that_is_asked_once_a_day_is_named(partial):
    data = simulate(20, 20, autocorrelation=0.3, rng=1)
    data = data.assign(time=100 * (data.time // 5) + data.time % 5, x=data.x.mask(data.index == 7))
    data["sleep"] = np.sin(data.index.to_series() ** 2).where(data.time % 100 == 0)
    options = {**KEYS, "lags": [1, 50, 100], "level": "total", "partial": partial}
    with pytest.warns(RankCorrWarning, match="leave out 'sleep'"):
        found = data.rankcorr.lagged(["x", "sleep"], "y", **options).set_index(["lag_low", "x"])
    assert "because of the missing values of 'sleep' [" in found.note[1]["sleep"]
    assert ("'sleep'" in found.note[1]["x"]) == bool(partial)
    assert found.note[50].str.contains("wider band").all()
    assert found.estimate[100].notna().all()


def test_the_size_limit_comes_before_the_list_of_pairs(monkeypatch):
    monkeypatch.setattr(source, "MAX_RESULT_ROWS", 7)
    monkeypatch.setattr(source, "product", None)
    methods = simulate(10, 4, autocorrelation=0, rng=1).rankcorr
    with pytest.raises(ValueError, match="would have 8 rows"):
        methods.lagged(["x", "y"], ["x", "y"], **KEYS, lags=[1])
    assert len(methods.lagged(["x", "y"], **KEYS, lags=[1], level="total")) == 2
