"""`sensitivity(brief=True)` sums up the long form, and no note gives unsound advice."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pandas_rankcorr import simulate

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
PAIR = {"x": "x", "y": "y", "cluster": "cluster"}


def by_hand(checks):
    """The range and the verdict of one level, from its rows of the long form."""
    asked, wide = checks.iloc[0], checks.conf_high - checks.conf_low > 1.6
    pairs = checks.variant == 'between="pairs"'
    same = checks[
        ~checks.check.isin(["weights", "trend"])
        & (checks.variant != 'between="stable"')
        & ~(wide & (checks.check == "estimator"))
    ]
    sides = (np.sign(same.conf_low) + np.sign(same.conf_high)).dropna()
    if np.isnan(asked.conf_low) or wide.iloc[0] or (pairs & (wide | checks.estimate.isna())).any():
        word = "inconclusive"
    elif sides.nunique() > 1 or same.query("check == 'one cluster'").estimate.isna().any():
        word = "fragile"
    else:
        word = "size varies" if same.matters.any() else "holds"
    return same.estimate.min(), same.estimate.max(), word


def test_the_verdicts_follow_from_the_long_form():
    designs = [(60, (2, 4), 0.8, -0.7, 0.5), (14, (3, 9), 0.5, 0.25, 0.5), (15, 4, 0.5, 0.5, 0.05)]
    seen = set()
    for seed, (n, size, between, within, icc) in enumerate(designs * 2):
        latent = {"between": between, "within": within, "icc": icc, "autocorrelation": 0.2}
        methods = simulate(n, size, **latent, rng=seed).rankcorr
        brief = methods.sensitivity(**PAIR, time="time", brief=True)
        checks = methods.sensitivity(**PAIR, time="time")
        long = checks.groupby("level", sort=False)
        lowest, highest, words = zip(*(by_hand(rows) for _, rows in long), strict=True)
        # A check's furthest move the other way has no row of its own there.
        shown = checks.set_index("level").variant
        hidden = [
            row.verdict == "fragile" and not any(f"({v})" in row.note for v in shown[row.level])
            for row in brief.itertuples()
        ]
        expected = pd.DataFrame({"lowest": lowest, "highest": highest, "verdict": words})
        plain = ~np.array(hidden)
        assert brief.verdict[plain].tolist() == expected.verdict[plain].tolist()
        plain &= brief.verdict != "fragile"
        assert_allclose(brief[["lowest", "highest"]][plain], expected.iloc[:, :2][plain])
        assert (brief.note[brief.verdict != "holds"] != "").all()
        shared = list(brief)[:7]
        pd.testing.assert_frame_equal(brief[shared], methods.clustered(**PAIR)[shared])
        seen |= set(words)
    assert seen == {"holds", "size varies", "fragile", "inconclusive"}
    assert list(brief)[7:] == ["lowest", "highest", "verdict", "note"]


def test_no_link_changes_the_conclusion_of_a_result_that_is_not_fragile():
    """In some of these, the link that moves the estimate most moves it the harmless way."""
    parts = {seed: simulate(25, 8, within=0.17, rng=seed) for seed in range(16)}
    methods = pd.concat(parts, names=["seed", None]).rankcorr
    options = PAIR | {"by": "seed", "level": "within"}
    significant = pd.DataFrame(
        {
            link: methods.clustered(**options, link=link).p_value < 0.05
            for link in ("probit", "logit", "cloglog", "loglog")
        }
    )
    changes = significant.nunique(axis=1) > 1
    assert changes.any()
    assert (methods.sensitivity(**options, brief=True).verdict[changes] == "fragile").all()


def test_no_estimate_has_no_range():
    data = simulate(40, 8, rng=1)
    data["y"] -= 0.9 * data.groupby("cluster").y.transform("mean")
    brief = data.rankcorr.sensitivity(**PAIR, level="between", between="pairs", brief=True)
    assert brief[["estimate", "lowest", "highest"]].isna().all(axis=None)


def test_one_row_for_each_unordered_pair_level_and_group(gappy):
    both = ["x", "y"]
    brief = gappy.rankcorr.sensitivity(both, both, "cluster", by="arm", level="total", brief=True)
    assert brief[["arm", "x", "y"]].to_numpy().tolist() == [["a", "x", "y"], ["b", "x", "y"]]
    with pytest.raises(ValueError, match="different variables"):
        gappy.rankcorr.sensitivity("x", "x", "cluster", brief=True)
    with pytest.raises(ValueError, match="drop p_adjust"):
        gappy.rankcorr.sensitivity(**PAIR, brief=True, p_adjust="holm")


def test_another_question_is_answered_in_the_note_and_decides_nothing():
    data = simulate(60, 10, within=0.5, autocorrelation=0, rng=1)
    data = data.assign(x=data.x + data.time / 2, y=data.y + data.time / 2)
    options = PAIR | {"time": "time", "level": "total"}  # which has no note on a pattern
    row = data.rankcorr.sensitivity(**options, brief=True).iloc[0]
    detrended = data.rankcorr.clustered(**options, covariates={"time": "spline"}).estimate.item()
    assert row.verdict == "holds"
    assert row.lowest > detrended + 0.1
    assert row.note.startswith(
        "the answer differs if one asks what is left without the shared trend"
    )
    assert row.note.endswith(f"gives {detrended:.2f}]")


def test_complete_clusters_have_no_noisy_centres():
    methods = simulate(200, 2, icc=-0.5, rng=1).rankcorr
    options = PAIR | {"level": "between", "brief": True}
    assert methods.sensitivity(**options).verdict.item() == "inconclusive"
    complete = methods.sensitivity(**options, finite_clusters=True)
    assert complete.verdict.item() != "inconclusive"
    assert "taken as complete" in complete.attrs["methods"]


@pytest.mark.parametrize(("level", "elsewhere"), [("total", 0), ("within", 0), ("within", 1)])
def test_the_cluster_without_which_there_is_no_estimate_is_named(level, elsewhere):
    data = simulate(40, 10, rng=1)
    data["x"] = np.where(data.cluster == 6, data.index % 2, elsewhere * (data.cluster % 2))
    row = data.rankcorr.sensitivity(**PAIR, level=level).query("check == 'one cluster'").iloc[0]
    assert (row.variant, row.matters) == ("without cluster 6", True)
    brief = data.rankcorr.sensitivity(**PAIR, level=level, brief=True).iloc[0]
    assert brief.verdict != "holds"
    assert "there is no estimate without cluster 6" in brief.note


def test_a_mirrored_pair_counts_once(data):
    call, options = (["x", "y", "z"], ["x", "y"], "cluster"), {"p_adjust": "bonferroni"}
    checks = data.rankcorr.sensitivity(*call, **options, level="within")
    tested = checks[checks.x != checks.y]
    assert_allclose(tested.p_adjusted, np.minimum(3 * tested.p_value, 1))


@pytest.mark.parametrize("options", [{}, {"inference": "bootstrap", "n_resamples": 5, "rng": 1}])
def test_a_figure_is_quoted_unless_it_is_uninformative(options):
    parts = {
        seed: simulate(20, 4, between=0.5, within=-0.6, icc=0.15, rng=seed) for seed in range(40)
    }
    methods = pd.concat(parts, names=["seed", None]).rankcorr
    notes = methods.clustered(**PAIR, by="seed", level="between", **options).note
    pairs = methods.clustered(**PAIR, by="seed", level="between", between="mixed")
    noted, wide = notes.str.contains("by small clusters"), pairs.conf_high - pairs.conf_low > 1.6
    assert set(wide[noted]) == {True, False}
    assert notes.str.contains('"mixed" gives').tolist() == (noted & ~wide).tolist()


def test_an_extrapolation_is_not_quoted():
    methods = simulate(600, 6, between=0.7, within=-0.6, autocorrelation=0.8, rng=1).rankcorr
    result = methods.clustered(**PAIR, time="time", level="between", between=["pairs", "stable"])
    assert "does not level off" in result.note[1]
    assert result.note[0].endswith('[advice: between="stable" estimates what lasts]')


def test_a_fragile_verdict_says_when_the_interval_merely_ends_near_zero():
    parts = {seed: simulate(40, 5, between=0, within=0.16, rng=seed) for seed in range(12)}
    methods = pd.concat(parts, names=["seed", None]).rankcorr
    found = methods.sensitivity(**PAIR, by="seed", level="within", brief=True)
    merely = found.note.str.contains("merely ends near zero")
    assert merely.any()
    assert (found.verdict[merely] == "fragile").all()
    assert (found.conf_low[merely].abs() < 0.05).all()
    far = simulate(200, 3, between=0, within=-0.8, rng=1).rankcorr
    row = far.sensitivity(**PAIR, level="between", brief=True).iloc[0]
    assert (row.verdict, row.note.partition(",")[0]) == ("fragile", "under the estimator check")


def test_no_note_swaps_estimates_or_speaks_of_time_without_it():
    notes = simulate(200, 3, between=0.8, within=-0.7, rng=1).rankcorr.sensitivity(**PAIR).note
    assert notes.str.contains("keep the estimator that you chose").any()
    assert not notes.str.contains("in place of|period|stable|time|follow-up").any()
