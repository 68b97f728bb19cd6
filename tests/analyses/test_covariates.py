"""Covariates, `partial`, and three-level data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from scipy.interpolate import CubicSpline

from pandas_rankcorr import ClusteredOrderedModel, RankCorrWarning, simulate

NUMBERS = ["estimate", "std_error"]


def adjusted(frame, covariates, **options):
    return frame.rankcorr.clustered("x", "y", "cluster", covariates=covariates, **options)


@pytest.mark.parametrize(
    "rescale",
    [
        lambda z: z * 1e300,
        lambda z: z * -1e-300,
        lambda z: z + 2**62,
        lambda z: pd.Timestamp("2020-01-01") + pd.to_timedelta(z, unit="D"),
        lambda z: z.astype(object),
    ],
)
def test_scale_does_not_matter(data, rescale):
    z = (data.z * 100).round().astype("int64")
    assert_frame_equal(adjusted(data.assign(z=rescale(z)), "z"), adjusted(data.assign(z=z), "z"))


def test_categories_enter_as_indicators(data):
    frame = data.assign(arm=np.resize(list("abc"), len(data)), sex=np.where(data.z > 1, "f", "m"))
    dummies = pd.get_dummies(frame[["arm", "sex"]], drop_first=True)
    assert_frame_equal(adjusted(frame, ["arm", "sex"]), adjusted(data.join(dummies), list(dummies)))


def test_a_cluster_level_covariate_leaves_within_alone_and_is_partialled_from_between(data):
    frame = data.assign(age=np.sin(data.cluster))
    result, plain = (adjusted(frame, names, weights="clusters") for names in ("age", None))
    assert_allclose(result.loc[2, NUMBERS].tolist(), plain.loc[2, NUMBERS].tolist())
    ranks = frame.rankcorr.centroids(["x", "y"], cluster="cluster")
    clusters = ranks.pivot(index="cluster", columns="variable", values="ridit")
    expected = clusters.assign(age=np.sin(clusters.index)).rankcorr.partial("x", "y", "age")
    assert_allclose(result.loc[1, NUMBERS].tolist(), expected.loc[0, NUMBERS].tolist())


def test_covariates_collinear_only_within_clusters_count_in_any_order(data):
    frame = data.assign(baseline=np.sin(data.cluster))
    frame["age"] = frame.baseline + frame.z / 365.25
    result = adjusted(frame, ["z", "age"])
    assert_frame_equal(result, adjusted(frame, ["age", "z"]))
    assert_frame_equal(result.drop(1), adjusted(frame, ["z", "baseline"]).drop(1))


def test_the_names_of_categories_do_not_matter():
    data = simulate(60, 6, levels=4, rng=1)
    data["arm"] = np.where(data.cluster < 20, "placebo", np.resize(["high", "low"], 360))
    renamed = data.replace({"placebo": "control"}).sample(frac=1, random_state=1)
    assert_frame_equal(adjusted(data, "arm"), adjusted(renamed, "arm"))
    options = {"inference": "bootstrap", "n_resamples": 9, "rng": 1}
    assert_frame_equal(
        *(rows.rankcorr.partial("x", "y", "arm", **options) for rows in (data, renamed))
    )


@pytest.mark.parametrize("decimals", [0, 2, 4])
def test_rounding_noise_in_a_covariate_does_not_swamp_the_effects(decimals):
    data = simulate(200, 5, between=-0.5, within=0.3, rng=1)
    frame = data.assign(age=50 + 15 * np.sin(data.cluster), years=data.index % 5 / np.e)
    expected = adjusted(frame, ["years", "age"]).loc[1, NUMBERS].tolist()
    rounded = frame.assign(age=(frame.age + frame.years).round(decimals))
    mistyped = frame.assign(age=frame.age + 10.0**-decimals * (frame.index == 5))
    for rows in (rounded, mistyped):
        result = adjusted(rows, ["years", "age"])
        assert_allclose(result.loc[1, NUMBERS].tolist(), expected, atol=0.005)
        assert "counts as cluster-level" in result.note[1]


def test_dropping_every_covariate_gives_the_unadjusted_estimates(data):
    with pytest.warns(RankCorrWarning, match="constant"):
        result = adjusted(data.assign(one=1), "one", weights="clusters")
    assert_allclose(result[NUMBERS], adjusted(data, None, weights="clusters")[NUMBERS])


def test_collinear_covariates_are_dropped_and_named(data):
    with pytest.warns(RankCorrWarning, match="collinear: 'twice', 'one'"):
        result = adjusted(data.assign(twice=2 * data.z + 1, one="a"), ["z", "twice", "one"])
    assert result.note.str.contains("'twice', 'one'").all()
    assert_allclose(result[NUMBERS], adjusted(data, "z")[NUMBERS])


@pytest.mark.parametrize("link", ["probit", "logit", "cloglog", "cauchit"])
@pytest.mark.parametrize(
    "formula",
    [
        lambda a, b: a,
        lambda a, b: np.exp(a + np.pi * b),
        lambda a, b: a > b,
        lambda a, b: 0.1 * a + 0.2 * b,  # rounding breaks the ties of equal sums
    ],
)
def test_a_variable_that_the_covariates_determine_is_nan(data, formula, link):
    a, b = np.random.default_rng(1).integers(9, size=(2, len(data)))
    frame = data.assign(a=a, b=b, x=formula(a, b))
    with pytest.warns(RankCorrWarning, match="determine 'x'"):
        assert adjusted(frame, ["a", "b"], link=link).estimate.isna().all()
    with pytest.warns(RankCorrWarning, match="determine 'x'"):
        residuals = frame.rankcorr.residuals(
            "x", cluster="cluster", covariates=["a", "b"], link=link
        )
    assert residuals.x.isna().all()


def test_a_covariate_level_with_one_outcome_contributes_zero_residuals():
    data = simulate(20, 30, icc=0.1, rng=1)
    frame = data.assign(rare=data.index % 15 == 0)
    frame["x"] = (frame.x > 1) & ~frame.rare
    with pytest.warns(RankCorrWarning, match="predict some values of 'x'"):
        residuals = frame.rankcorr.residuals("x", cluster="cluster", covariates="rare").x
    centres = frame.rankcorr.centroids("x", cluster="cluster", covariates="rare")
    assert centres.note.str.contains("predict some values of 'x'").all()
    assert_allclose(residuals[frame.rare], 0, atol=1e-7)
    others = frame[~frame.rare].rankcorr.residuals("x", cluster="cluster").x
    assert_allclose(residuals[~frame.rare], others, atol=1e-7)
    result = adjusted(frame, "rare")
    assert result.std_error.notna().all()
    assert result.note.str.contains("predict some values of 'x'").all()


def test_residuals_that_never_overlap_give_no_interval_of_numerical_dust():
    data = simulate(20, 1, rng=1).assign(arm=np.arange(20) % 2)
    data = data.assign(x=(data.x > 1) & (data.arm == 0), y=(data.y > -1) & (data.arm == 1))
    frame = pd.concat([data] * 20, ignore_index=True)
    with pytest.warns(RankCorrWarning, match="no cluster sways it"):
        result = frame.rankcorr.partial("x", "y", "arm")
    assert result.estimate[0] == pytest.approx(0, abs=1e-7)
    assert np.isnan(result.p_value[0])


@pytest.mark.parametrize(
    "options",
    [{"between": "approx"}, {"inference": "published"}],
)
def test_options_with_no_adjusted_form(data, options):
    with pytest.raises(ValueError, match="no form adjusted"):
        adjusted(data, "z", **options)


def confounded(size, noise):
    """All the between correlation comes from a trait, of which z is a noisy measure."""
    data, random = (
        simulate(400, size, between=0, within=0, icc=0.3, rng=1),
        np.random.default_rng(1),
    )
    trait = 1.2 * random.normal(size=401)[data.cluster]
    return data.assign(
        x=data.x + trait, y=data.y + trait, z=trait + noise * random.normal(size=len(data))
    )


def test_adjusted_pairs_removes_the_confounding_that_median_keeps():
    result = adjusted(confounded(20, 0.5), "z", between="all").set_index("method")
    assert result.estimate["median"] > 0.5
    assert "small clusters, or by covariates whose slopes differ" in result.note["median"]
    assert result.conf_low["pairs"] < 0 < result.conf_high["pairs"] < result.conf_low["median"]
    assert result.note["pairs"] == ""


def test_adjusted_pairs_says_when_the_means_are_too_noisy_to_adjust_for():
    assert "means of 'z' are noisy" in adjusted(confounded(3, 1.5), "z", between="pairs").note[1]


@pytest.mark.parametrize("nested_in", [None, "region"])
def test_many_irrelevant_sites_bias_neither_pairs_nor_the_icc(nested_in):
    data = simulate(900, 5, between=0, within=0.6, icc=0.25, rng=1)
    methods = data.assign(site=data.cluster % 180, region=data.cluster // 9).rankcorr
    for call in (
        lambda **options: methods.icc("x", cluster="cluster", **options),
        lambda **options: methods.clustered(
            "x", "y", "cluster", level="between", between="pairs", **options
        ),
    ):
        plain, given = (
            call(nested_in=nested_in),
            call(nested_in=nested_in, covariates={"site": "category"}),
        )
        assert abs(given.estimate[0] - plain.estimate[0]) < plain.std_error[0]


def test_covariates_that_identify_the_clusters_leave_no_icc(data):
    with pytest.warns(RankCorrWarning, match="all but identify the clusters"):
        result = data.rankcorr.icc("x", cluster="cluster", covariates={"cluster": "category"})
    assert np.isnan(result.estimate[0])


def test_an_empty_group_spares_the_others_in_adjusted_three_level_data(data):
    frame = data.assign(
        arm=data.cluster % 2, site=data.cluster // 6, y=data.y[data.cluster % 2 == 0]
    )
    with pytest.warns(RankCorrWarning, match="no complete rows"):
        result = adjusted(frame, {"z": "spline"}, by="arm", nested_in="site")
    assert result.estimate[3:].isna().tolist() == [False] + [True] * 4


def test_means_that_differ_by_rounding_alone_are_not_adjusted_for():
    data = simulate(40, 5, rng=1).sample(frac=1, random_state=1)
    whole, tenths = (data.assign(t=(data.index % 5 - 2) * step) for step in (1, 0.1))
    assert_frame_equal(*(adjusted(rows, "t", between="pairs") for rows in (whole, tenths)))


@pytest.mark.parametrize(
    "change",
    [np.exp, lambda z: z.mask(z == z.max(), np.inf), lambda z: pd.Categorical(z, ordered=True)],
)
@pytest.mark.parametrize("decimals", [0, 9])
def test_a_spline_does_not_depend_on_the_scale(data, change, decimals):
    frame, forms = data.round({"z": decimals}), {"z": "spline"}
    changed = frame.assign(z=change(frame.z))
    assert_frame_equal(*(adjusted(rows, forms, between="all") for rows in (frame, changed)))
    assert_frame_equal(
        *(rows.rankcorr.icc(cluster="cluster", covariates=forms) for rows in (frame, changed))
    )


def test_the_spline_is_the_natural_cubic_in_normal_scores(data):
    scores = stats.norm.ppf((data.z.rank() - 0.5) / len(data))
    knots = np.quantile(scores, [0.05, 0.35, 0.65, 0.95])
    curves, inside = (
        CubicSpline(knots, np.eye(4)[:, 1:], bc_type="natural"),
        scores.clip(*knots[[0, -1]]),
    )
    basis = pd.DataFrame(curves(inside) + curves(inside, 1) * (scores - inside)[:, None])
    assert_allclose(
        adjusted(data, {"z": "spline"})[NUMBERS], adjusted(data.join(basis), [0, 1, 2])[NUMBERS]
    )


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_spline_of_few_values_is_their_indicators(data, count):
    frame = data.assign(z=data.index % count)
    assert_frame_equal(adjusted(frame, {"z": "spline"}), adjusted(frame, {"z": "category"}))
    assert_frame_equal(adjusted(frame, {"z": "linear"}), adjusted(frame, "z"))


def test_a_skewed_linear_covariate_is_named(data):
    frame, advice = data.assign(z=np.exp(data.z), rare=data.index % 20 == 0), """'z': "spline\""""
    assert adjusted(frame, "z").note.str.contains(advice).all()
    assert advice in frame.rankcorr.icc("x", cluster="cluster", covariates="z").note[0]
    for method in (frame.rankcorr.residuals, frame.rankcorr.corr):
        with pytest.warns(RankCorrWarning, match=advice):
            method(["x", "y"], cluster="cluster", covariates="z")
    assert not adjusted(frame, {"z": "spline", "rare": "linear"}).note.str.contains("skewed").any()


def test_forms_that_do_not_fit(data):
    with pytest.raises(ValueError, match=r"covariates\['z'\] must be one of 'linear'"):
        adjusted(data, {"z": "cubic"})
    with pytest.raises(TypeError, match=r"'z' has ordered categories.*spline"):
        adjusted(data.assign(z=pd.cut(data.z, 3)), {"z": "linear"})
    with pytest.raises(TypeError, match="'z' is not orderable"):
        adjusted(data.assign(z="high"), {"z": "spline"})


def test_level_computes_only_what_is_asked_for(monkeypatch):
    data = simulate(300, 5, rng=1)  # so that nothing suggests holding `pairs` against `median`
    expected = adjusted(data, None, between="pairs")[:2]
    monkeypatch.setattr(ClusteredOrderedModel, "fit", None)
    assert_frame_equal(adjusted(data, None, between="pairs", level=["total", "between"]), expected)


def test_covariates_that_cannot_be_meant():
    data = simulate(60, 5, rng=1)
    with pytest.raises(ValueError, match=r"limit of 200.*'visit'.*identifier"):
        adjusted(data.assign(visit="v" + data.index.astype(str)), "visit")
    with pytest.raises(ValueError, match="'z' has infinite"):
        adjusted(data.assign(z=np.inf), "z")
    with pytest.warns(RankCorrWarning, match="'dose' is text.*decimal="):
        adjusted(data.assign(dose=np.resize(["0,5", "1,5", "2"], 300)), "dose")


@pytest.mark.parametrize("levels", [None, 2])
def test_partial_given_the_cluster_is_the_within_correlation(levels):
    data = simulate(40, (2, 6), levels=levels, rng=1).astype({"cluster": "category"})
    partial = data.rankcorr.partial("x", "y", "cluster", cluster="cluster")
    within = data.rankcorr.clustered("x", "y", "cluster")
    assert_allclose(partial.loc[0, NUMBERS].tolist(), within.loc[2, NUMBERS].tolist())


def test_partial_is_the_adjusted_total_and_cluster_changes_only_its_error(data):
    robust, naive = (data.rankcorr.partial("x", "y", "z", cluster=key) for key in ("cluster", None))
    assert_allclose(robust[NUMBERS], adjusted(data, "z")[NUMBERS][:1])
    assert naive.estimate[0] == pytest.approx(robust.estimate[0])
    assert naive.std_error[0] < robust.std_error[0]
    assert naive.n_clusters[0] == len(data)


def test_inner_labels_that_repeat_are_different_clusters(data):
    frame = data.assign(school=data.cluster // 4, room=data.cluster % 4)
    repeated, unique = (
        frame.rankcorr.icc("x", cluster=key, nested_in="school") for key in ("room", "cluster")
    )
    assert repeated.cluster.tolist() == ["room", "school"]
    assert_frame_equal(repeated.drop(columns="cluster"), unique.drop(columns="cluster"))
    assert repeated.estimate[0] == pytest.approx(
        data.rankcorr.icc("x", cluster="cluster").estimate[0]
    )
    with pytest.raises(ValueError, match="nested_in"):
        frame.rankcorr.icc("x", cluster="cluster", weights="outer")
