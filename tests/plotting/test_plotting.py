import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from numpy.testing import assert_allclose

from pandas_rankcorr import RankCorrWarning, simulate

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def render(axes):
    np.ravel(axes)[0].figure.figure.savefig(io.BytesIO(), format="png", dpi=30)


def small_print(panel):
    return " ".join(" ".join(t.get_text().split()) for t in panel.texts if t.get_gid() == "caption")


def written(panel):
    """The number in each (row, column) of a heatmap, followed by its stars."""
    cells = {}
    for text in panel.texts:
        if text.get_gid() != "caption":
            at = tuple(round(place) for place in text.get_position()[::-1])
            cells[at] = cells.get(at, "") + text.get_text().replace("\N{MINUS SIGN}", "-")
    return cells


def ticks(panel):
    return [label.get_text() for label in panel.get_yticklabels()]


def beside(panel):
    """What a forest prints, from the top."""
    (axis,) = panel.child_axes
    rows = sorted(zip(axis.get_yticks(), ticks(axis), strict=True))
    return [text.strip().replace("\N{MINUS SIGN}", "-") for _, text in rows]


@pytest.fixture
def nested():
    """Forty clusters in ten sites, which differ."""
    frame = simulate(40, 5, between=0.6, within=-0.4, rng=1)
    site, shifts = frame.cluster % 10, np.random.default_rng(1).normal(0, 2, (2, 10))
    return frame.assign(site=site, x=frame.x + shifts[0, site], y=frame.y + shifts[1, site])


def test_levels_draws_what_it_estimates(gappy):
    _, given = plt.subplots(1, 3)
    axes = gappy.rankcorr.plot.levels("x", "y", "cluster", ax=given, link="logit")
    result = gappy.rankcorr.clustered("x", "y", "cluster", link="logit")
    assert list(axes) == list(given)
    for panel, row in zip(axes, result.itertuples(), strict=True):
        assert f"{row.estimate:.2f}\n95% CI {row.conf_low:.2f} to " in panel.get_title()
    rows, centres, residuals = (panel.collections[0].get_offsets() for panel in axes)
    assert_allclose(rows, gappy[["x", "y"]].dropna())
    assert len(centres) == len(axes[0].collections[1].get_offsets()) == result.n_clusters[1]
    assert np.corrcoef(residuals.T)[0, 1] == pytest.approx(result.estimate[2])


@pytest.mark.parametrize(
    ("change", "remark"),
    [
        (lambda x: pd.cut(x, 3, labels=["$low", r"$\mid$x", r"$\oops$"]), "jittered"),
        (lambda x: np.exp(3 * x), "log scale"),
        (lambda x: x.mask(x > 3, np.inf), "in rank order"),
        (lambda x: pd.to_datetime(x * 1e17), "in rank order"),
    ],
)
def test_levels_says_how_it_laid_out_an_axis(data, change, remark):
    axes = data.assign(x=change(data.x)).rankcorr.plot.levels("x", "y", "cluster")
    render(axes)
    assert axes[0].get_xlabel() == f"x ({remark})"


def test_levels_is_quiet_on_single_precision(data):
    axes = data.astype({"x": "float32"}).rankcorr.plot.levels("x", "y", "cluster")
    assert axes[0].get_xlabel() == "x"


@pytest.mark.filterwarnings("ignore:.*may be biased")
def test_heatmap_has_a_fixed_scale(gappy):
    matrix = gappy.rankcorr.corr(cluster="cluster")
    axes = gappy.rankcorr.plot.heatmap(cluster="cluster")
    for panel, level in zip(axes, ["total", "between", "within"], strict=True):
        expected = matrix.loc[level].mask(np.eye(4, dtype=bool))
        assert_allclose(panel.images[0].get_array().filled(np.nan), expected)
        assert panel.images[0].get_clim() == (-1, 1)
    _, given = plt.subplots()
    assert gappy.rankcorr.plot.heatmap(cluster="cluster", level="within", ax=given) is given


def test_forest_draws_any_result(gappy):
    methods = gappy.rankcorr
    pair, icc = methods.clustered("x", "y", "cluster"), methods.icc(cluster="cluster")
    for result, lines in (
        (pair, 3),
        (icc, 4),
        (methods.pairwise(cluster="cluster", by="arm"), 12),
        (methods.compare("x", "y", "cluster"), 12),
        (methods.partial("x", "y", "z"), 1),
        (pd.concat([pair, pair, icc]), 10),
    ):
        panel = result.rankcorr.plot.forest()
        drawn = np.concatenate([line.get_xdata() for line in panel.lines[:-1]])
        assert_allclose(np.sort(drawn), np.sort(result.estimate))
        assert len(panel.get_yticks()) == lines
    assert methods.decompose("x", "y", "cluster").rankcorr.plot.forest().get_title() == "x vs y"


def test_dollar_signs_stay_text_and_undefined_results_are_drawn(data):
    cost = r"$\oops$"
    frame = data.assign(**{cost: 1, "arm": cost})
    for draw in (
        lambda: frame.rankcorr.plot.levels(cost, "y", "cluster"),
        lambda: frame.rankcorr.plot.heatmap([cost, "y"], cluster="cluster"),
        lambda: frame.rankcorr.pairwise(cluster="cluster", by="arm").rankcorr.plot.forest(),
        lambda: frame.rankcorr.clustered(cost, "y", "cluster").rankcorr.plot.forest(),
    ):
        with pytest.warns(RankCorrWarning) as caught:
            axes = draw()
        render(axes)  # raises if the label is parsed as maths
        assert len(caught) == 1


def test_misuse_is_explained(data):
    plot = data.rankcorr.plot
    with pytest.raises(ValueError, match="result frame"):
        plot.forest()
    with pytest.raises(ValueError, match="one x"):
        plot.levels(["x", "z"], "y", "cluster")
    with pytest.raises(ValueError, match="one between"):
        plot.levels("x", "y", "cluster", between=("median", "pairs"))
    with pytest.raises(ValueError, match="one group"):
        plot.heatmap(cluster="cluster", by="z")
    with pytest.raises(ValueError, match="3 matplotlib Axes"):
        plot.levels("x", "y", "cluster", ax=plt.gca())
    with pytest.raises(TypeError, match="needs cluster="):
        plot.heatmap()
    with pytest.raises(ValueError, match="layout"):
        plot.heatmap(cluster="cluster", layout="both")
    with pytest.raises(ValueError, match="two levels"):
        plot.heatmap(cluster="cluster", layout="combined", level="within")
    result = data.rankcorr.pairwise(cluster="cluster", level="within")
    with pytest.raises(ValueError, match="one group"):
        pd.concat([result, result]).rankcorr.plot.heatmap()
    with pytest.raises(TypeError, match="pass p_adjust= to pairwise"):
        result.rankcorr.plot.heatmap(p_adjust="holm")
    with pytest.raises(ValueError, match="one between and one within"):
        result.rankcorr.plot.heatmap(layout="combined")
    with pytest.raises(KeyError, match="'w' is not in the result"):
        result.rankcorr.plot.heatmap(["x", "w"])


def test_levels_shows_tied_rows_by_area():
    frame = simulate(40, 50, rng=1)
    frame[["x", "y"]] = (frame[["x", "y"]] - frame[["x", "y"]].mean()).round().clip(-2, 2)
    total, _, within = frame.rankcorr.plot.levels("x", "y", "cluster")
    counts = frame.groupby(["x", "y"]).size()
    areas = total.collections[0].get_sizes()
    assert_allclose(total.collections[0].get_offsets(), counts.index.to_frame() + 2)
    assert_allclose(areas, np.maximum(counts * areas.max() / counts.max(), 2))
    assert (
        f"2,000 rows in 40 clusters Discs: rows, by area (largest {counts.max()})"
        in small_print(total)
    )
    assert "Discs: rows" in small_print(within)
    ranks = frame.y.rank()
    trend = np.interp(ranks.groupby(frame.x).mean(), np.unique(ranks), range(5))
    assert_allclose(total.lines[0].get_ydata(), trend)


def test_levels_trend_has_the_slope_of_the_residuals(data):
    panel = data.rankcorr.plot.levels("x", "y", "cluster", level="within", covariates="z")
    fitted = np.polyfit(*panel.collections[0].get_offsets().T, 1)
    assert_allclose(np.polyfit(*panel.lines[0].get_data(), 1), fitted, atol=1e-10)
    assert "Adjusted for z" in small_print(panel)


@pytest.mark.parametrize("days", [5, 60])
@pytest.mark.parametrize("dtype", [int, float])
def test_dates_typed_as_numbers_stay_apart(data, days, dtype):
    dates = pd.date_range("2020-01-01", periods=days).strftime("%Y%m%d")
    frame = data.assign(y=np.resize(dates.astype(dtype), len(data)))
    shown = ticks(frame.rankcorr.plot.levels("x", "y", "cluster", level="total"))
    assert len(set(shown)) == 5
    assert set(shown) <= set(dates)


def test_levels_of_triples_are_ranks_in_the_cluster():
    data = simulate(12, (1, 40), rng=1)
    panel = data.rankcorr.plot.levels("x", "y", "cluster", within="triples")[2]
    groups = data[data.groupby("cluster").x.transform("size") > 2].groupby("cluster")
    expected = (2 * groups[["x", "y"]].rank() - 1).div(groups.x.transform("size"), axis=0) - 1
    assert panel.get_title().startswith("Within (triples)")
    assert_allclose(panel.collections[0].get_offsets(), expected, atol=1e-12)


def test_three_levels(nested):
    design = {"cluster": "cluster", "nested_in": "site"}
    result = nested.rankcorr.clustered("x", "y", **design)
    axes = nested.rankcorr.plot.levels("x", "y", **design)
    names = ["Total", "Outer", "Between (pairs)", "Within"]
    for panel, name, estimate in zip(axes, names, result.estimate, strict=True):
        assert panel.get_title().startswith(f"{name}: {estimate:.2f}")
    ranks = nested[["x", "y"]].rank()
    scores = (ranks - ranks.mean()) / ranks.std(ddof=0)
    sites = scores.groupby(nested.site)
    assert_allclose(axes[1].collections[0].get_offsets(), sites.mean())
    inside = (scores - sites.transform("mean")).groupby([nested.site, nested.cluster]).mean()
    assert_allclose(np.sort(axes[2].collections[0].get_offsets(), 0), np.sort(inside, 0))
    assert "in 10 outer units" in small_print(axes[1])
    assert [panel.get_title() for panel in nested.rankcorr.plot.heatmap(**design)] == names


@pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
def test_combined_heatmap_reads_as_the_table(gappy):
    options = {"cluster": "cluster", "p_adjust": "bonferroni"}
    table = gappy.rankcorr.table(**options).iloc[:, 4:].to_numpy()
    expected = {at: text.replace("0.", ".") for at, text in np.ndenumerate(table)}
    drawn = written(gappy.rankcorr.plot.heatmap(layout="combined", stars=True, **options))
    assert {at: text.replace("†", "") for at, text in drawn.items()} == expected
    given = plt.figure(figsize=(10, 5), layout="constrained").subfigures(1, 2)[1].subplots()
    result = gappy.rankcorr.pairwise(**options)
    assert result.rankcorr.plot.heatmap(layout="combined", stars=True, ax=given) is given
    assert written(given) == {at: text for at, text in drawn.items() if at[0] != at[1]}
    render(given)


def test_heatmap_of_eighteen_items_has_legible_numbers():
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(60, 18))).assign(
        id=np.arange(60) // 6
    )
    panel = frame.rankcorr.plot.heatmap(cluster="id", level="total")
    assert len(written(panel)) == 18 * 17
    assert min(text.get_fontsize() for text in panel.texts) >= 8


@pytest.mark.parametrize(
    ("xs", "ys"), [([0], range(1, 42)), (range(1, 42), [0]), ([0, 1], range(1, 6))]
)
def test_heatmap_of_some_columns_against_others_is_a_rectangle_with_its_numbers(xs, ys):
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(60, 42)))
    frame["id"] = frame.index // 6
    result = frame.rankcorr.clustered(list(xs), list(ys), "id", level=["total", "within"])
    panel = result.rankcorr.plot.heatmap()[0]
    expected = frame.corr("spearman").loc[xs, ys].mask(np.equal.outer(xs, ys))
    assert_allclose(panel.images[0].get_array().filled(np.nan), expected)
    assert len(written(panel)) == expected.count().sum()
    assert min(text.get_fontsize() for text in panel.texts) >= 8
    assert [label.get_text() for label in panel.get_xticklabels()] == list(map(str, ys))


def test_heatmap_takes_columnwise(gappy):
    options = {"cluster": "cluster", "level": "within", "missing": "columnwise"}
    drawn = gappy.rankcorr.plot.heatmap(["x", "y", "z"], **options).images[0].get_array()
    expected = gappy.rankcorr.corr(["x", "y", "z"], **options).mask(np.eye(3, dtype=bool))
    assert_allclose(drawn.filled(np.nan), expected)


def test_noted_estimates_are_marked_and_explained():
    methods = simulate(100, 20, between=0.7, within=-0.4, icc=0.1, rng=1).rankcorr
    result = methods.clustered("x", "y", "cluster")
    with pytest.warns(RankCorrWarning, match="may be biased"):
        axes = methods.plot.heatmap(cluster="cluster")
    assert [written(panel)[0, 1] for panel in axes] == ["-.33", ".36†", "-.43"]
    forest, levels = result.rankcorr.plot.forest(), methods.plot.levels("x", "y", "cluster")
    assert ["†" in text for text in beside(forest)] == [False, True, False]
    assert ["†" in panel.get_title() for panel in levels] == [False, True, False]
    for panel in (axes[1], forest, levels[1]):
        assert small_print(panel).endswith(f"† {result.note[1].partition(' [advice')[0]}")
        panel.figure.draw_without_rendering()
        assert min(text.get_window_extent().y0 for text in panel.texts) >= 0


def test_forest_keeps_a_levels_style(nested):
    result = nested.rankcorr.clustered("x", "y", "cluster", nested_in="site")

    def styles(rows):
        lines = rows.rankcorr.plot.forest().lines[:-1]
        return {line.get_label(): (line.get_color(), line.get_marker()) for line in lines}

    whole = styles(result)
    assert [len(set(side)) for side in zip(*whole.values(), strict=True)] == [4, 4]
    for rows in (result[::-1], result[1:2], result[2:]):
        assert styles(rows).items() <= whole.items()


def test_forest_sets_groups_together_and_prints_their_numbers(gappy):
    options = {"x": "x", "y": ["y", "z"], "cluster": "cluster", "level": "total"}
    result = gappy.rankcorr.clustered(by="arm", **options)
    panel = result.rankcorr.plot.forest()
    assert panel.get_title() == "total"
    assert ticks(panel) == [f"x vs {y}, arm = {arm}" for y in "yz" for arm in "ab"]
    rows = result.sort_values(["y", "arm"]).itertuples()
    assert beside(panel) == [
        f"{r.estimate:.2f} [{r.conf_low:.2f}, {r.conf_high:.2f}]" for r in rows
    ]
    order = np.argsort(panel.lines[0].get_ydata())
    assert_allclose(panel.lines[0].get_xdata()[order], result.sort_values(["y", "arm"]).estimate)
    applied = gappy.groupby("arm")[["cluster", "x", "y", "z"]].apply(
        lambda rows: rows.rankcorr.clustered(**options)
    )
    assert ticks(applied.rankcorr.plot.forest()) == ticks(panel)


def test_forest_tells_rows_apart(data):
    row = data.rankcorr.clustered("x", "y", "cluster", level="within")
    long = [f"{'a' * 30}{middle}{'b' * 30}" for middle in "12"]
    lagged = pd.concat([row, row])
    lagged.insert(2, "lag", [0.5, 1.0])
    for result, labels in (
        (pd.concat({"crude": row, "adjusted": row}), ["crude", "adjusted"]),
        (pd.concat({2020: row, 2021: row}), ["2020", "2021"]),
        (pd.concat(dict.fromkeys(long, row)), long),
        (lagged, ["lag = 0.5", "lag = 1.0"]),
        (pd.concat([row.assign(dose=0.5), row.assign(dose=2.5)]), ["dose = 0.5", "dose = 2.5"]),
    ):
        panel = result.rankcorr.plot.forest()
        assert (panel.get_title(), ticks(panel)) == ("x vs y, within", labels)


def test_forest_axis_fits_iccs_and_differences(data):
    icc = data.rankcorr.icc(["x", "y"], cluster="cluster").rankcorr.plot.forest()
    assert icc.get_xlabel() == "Rank ICC (agreement)"
    assert icc.get_xlim() == pytest.approx((0, 1), abs=0.05)
    frame = simulate(60, 20, between=0.8, within=-0.8, rng=1)
    result = frame.rankcorr.difference("x", "y", cluster="cluster", of="levels")
    panel = result.rankcorr.plot.forest()
    assert panel.get_xlabel() == "Difference in correlation"
    assert ticks(panel) == ["x vs y, between \N{MINUS SIGN} within"]
    assert -0.2 < panel.get_xlim()[0] < 0 < 1 < result.conf_high[0] < panel.get_xlim()[1]


@pytest.fixture
def visits():
    frame = simulate(60, 8, between=0.7, within=-0.4, autocorrelation=0.4, rng=1)
    return frame.assign(elapsed=pd.to_timedelta(frame.time * 100, "ms"))


def lag_plot(frame, **options):
    return frame.rankcorr.plot.lags("x", "y", cluster="cluster", time="time", **options)


def test_the_dashed_line_is_not_taken_for_the_between_correlation():
    frame = simulate(1000, 12, between=0.7, within=-0.4, autocorrelation=0.3, rng=1)
    panel = lag_plot(frame, lags=[(6, 11)], level="total")
    curve, dashed, _ = panel.lines
    assert dashed.get_label().startswith("total at long lags")
    assert dashed.get_ydata()[0] == pytest.approx(curve.get_ydata()[0], abs=0.02)
    assert "not the between correlation" in small_print(panel)


def test_curves_say_what_they_are_adjusted_for(visits):
    along = visits.rankcorr.plot.conditional
    for covariates in (None, "time"):
        for panel in (
            lag_plot(visits, covariates=covariates),
            along("x", "y", "cluster", on="time", covariates=covariates),
        ):
            assert ("Adjusted for time" in small_print(panel)) == bool(covariates)


@pytest.mark.parametrize(
    ("bandwidth", "text"),
    [("250ms", "250 milliseconds"), ("36h", "1.5 days"), (np.inf, "infinite")],
)
def test_the_caption_gives_any_bandwidth(visits, bandwidth, text):
    panel = visits.rankcorr.plot.conditional("x", "y", "cluster", on="elapsed", bandwidth=bandwidth)
    assert f"The bandwidth is {text}." in small_print(panel)
    assert panel.get_xlabel() == "elapsed (milliseconds)"


def test_long_names_on_a_curve_stay_distinct(visits):
    names = [f"the_long_follow_up_visit_{n}_of_the_first_study_arm" for n in range(8)]
    frame = visits.assign(time=pd.Categorical.from_codes(visits.time, names, ordered=True))
    labels = frame.rankcorr.plot.conditional("x", "y", "cluster", on="time").get_xticklabels()
    assert [label.get_text() for label in labels] == names
    assert labels[0].get_rotation() > 0
    methods = frame.rename(columns={"x": names[0], "y": names[1]}).rankcorr
    panel = methods.plot.lags(*names[:2], cluster="cluster", time="time")
    assert panel.get_title() == f"{names[0]} vs {names[1]}"
    assert panel.get_xlabel().startswith("Lag in steps of time")


def test_a_forest_names_lags_by_their_bands(visits):
    def labels(time, lags):
        result = visits.rankcorr.lagged("x", cluster="cluster", time=time, lags=lags)
        return ticks(result.rankcorr.plot.forest())

    assert labels("time", [1, (2, 4), (5, np.inf)]) == [
        "lag = 1",
        "lag = 2 to 4",
        "lag = 5 or more",
    ]
    assert labels("elapsed", ["100ms", ("0.2s", np.inf)]) == [
        "lag = 100 milliseconds",
        "lag = 200 milliseconds or more",
    ]


@pytest.mark.parametrize("style", ["default", "dark_background"])
def test_text_and_lines_stand_out_from_the_background(visits, style):
    def contrast(colour):
        return abs(np.mean(to_rgb(colour)) - np.mean(to_rgb(plt.rcParams["axes.facecolor"])))

    with plt.style.context(style):
        methods = visits.rankcorr
        forest = methods.lagged("x", cluster="cluster", time="time").rankcorr.plot.forest()
        curves = lag_plot(visits), methods.plot.conditional("x", "y", "cluster", on="time")
        for panel in (forest, *curves):
            marks = [*panel.lines, *(text for text in panel.findobj(Text) if text.get_text())]
            assert min(contrast(mark.get_color()) for mark in marks) > 0.35
        assert max(contrast(band.get_facecolor()) for band in forest.patches) < 0.1
        heatmap = methods.plot.heatmap(
            ["x", "y"], cluster="cluster", layout="combined", between="pairs"
        )
        iccs = [text for text in heatmap.texts if text.get_fontweight() == "bold"]
        assert min(contrast(text.get_color()) for text in iccs) > 0.9
        assert max(contrast(cell.get_facecolor()) for cell in heatmap.patches) == 0


def test_every_plot_says_what_it_is_adjusted_for(data):
    data, options = data.assign(t=data.index % 5), {"cluster": "cluster", "covariates": "z"}
    result = data.rankcorr.pairwise(["x", "y"], **options, level="within")
    for panel in (
        result.query("estimate < 2").rankcorr.plot.forest(),
        result.rankcorr.plot.heatmap(level="within"),
        data.rankcorr.plot.heatmap(["x", "y"], **options, level="within"),
        data.rankcorr.plot.levels("x", "y", **options, level="within"),
        data.rankcorr.plot.conditional("x", "y", **options, on="t", level="total"),
    ):
        assert any("Adjusted for z" in text.get_text() for text in panel.texts)
    panel = data.rankcorr.plot.heatmap(
        ["x", "y", "z"], cluster="cluster", level="within", partial=True
    )
    assert any("Adjusted for the other columns" in text.get_text() for text in panel.texts)
    with pytest.raises(TypeError, match="partial"):
        data.rankcorr.plot.levels("x", "y", "cluster", partial=True)


def test_a_forest_of_checks_has_a_line_each_and_marks_what_matters():
    result = simulate(100, 3, within=-0.7, rng=1).rankcorr.sensitivity("x", "y", "cluster")
    panel = result.rankcorr.plot.forest()
    labels = panel.get_yticklabels()
    assert [label.get_fontweight() == "bold" for label in labels] == result.matters.tolist()
    assert all(v in label.get_text() for v, label in zip(result.variant, labels, strict=True))
    assert result.matters.any()


def test_few_clusters_are_told_apart():
    data = simulate(5, 8, rng=1)
    data["cluster"] = data.cluster.map(dict(enumerate(["_a", "$b$", "c", "d", "e"], 1)))
    axes = data.rankcorr.plot.levels("x", "y", "cluster")
    legend = axes[-1].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == sorted(set(data.cluster))
    for panel in (axes[0], axes[2]):
        colours = pd.factorize(pd.Series(map(tuple, panel.collections[0].get_facecolor())))[0]
        assert colours.tolist() == pd.factorize(data.cluster)[0].tolist()
    assert simulate(30, 4, rng=1).rankcorr.plot.levels("x", "y", "cluster")[-1].get_legend() is None


def test_a_forest_draws_the_range_and_verdict_of_a_brief_sensitivity():
    result = simulate(100, 3, within=-0.7, rng=1).rankcorr.sensitivity(
        "x", "y", "cluster", brief=True
    )
    panel = result.rankcorr.plot.forest()
    bars = [item.get_segments()[0][:, 0] for item in panel.collections if item.get_gid() == "range"]
    assert_allclose(bars, result[["lowest", "highest"]])
    assert all(map(str.endswith, beside(panel), result.verdict))
    assert "Shaded bars run from the lowest" in small_print(panel)


def test_a_forest_claims_only_what_the_record_supports(data):
    methods = data.assign(weight=data.cluster % 2).rankcorr
    plain = methods.clustered("x", "y", "cluster", by="weight", level="total", conf_level=0.9)
    panel = plain.rankcorr.plot.forest()
    assert (panel.get_xlabel(), ticks(panel)) == ("Correlation", ["weight = 0", "weight = 1"])
    assert "90% confidence" in small_print(panel)
    spread = simulate(30, 12, rng=1).rankcorr.heterogeneity("x", "y", "cluster")
    assert spread[["estimate", "note"]].rankcorr.plot.forest().get_xlabel().startswith("Standard")
    joined = pd.concat([plain, spread]).rankcorr.plot.forest()
    assert (joined.get_xlabel(), "%" in small_print(joined)) == ("Estimate", False)
    with pytest.warns(RankCorrWarning, match='column "note"'):
        plain.drop(columns="note").rankcorr.plot.forest()


def test_a_large_heatmap_stamps_its_marks():
    x, y = np.triu_indices(70, 1)
    columns = {"x": x, "y": y, "level": "within", "method": "cpm", "estimate": 0.1}
    result = pd.DataFrame(columns | {"note": np.where(y % 2, "a note", "")})
    panel = result.rankcorr.plot.heatmap(level="within")
    (marks,) = panel.lines
    assert len(panel.texts) == 1  # the caption
    noted = {*zip(x[y % 2 == 1], y[y % 2 == 1], strict=True)}
    assert {*zip(*marks.get_data(), strict=True)} == noted | {pair[::-1] for pair in noted}


@pytest.mark.parametrize("level", ["within", None])
@pytest.mark.parametrize("count", [2, 5, 20])
def test_a_strip_fits_its_figure(count, level):
    data = simulate(30, 4, rng=1).assign(visit=lambda d: d.index % 4)
    columns = {f"y{at}": data.y + np.cos(at * data.index) for at in range(count)}
    methods = data.assign(**columns).rankcorr
    result = methods.clustered("x", list(columns), "cluster", occasion="visit", level=level)
    figure = np.ravel(result.rankcorr.plot.heatmap())[0].figure
    figure.draw_without_rendering()  # matplotlib warns if the layout collapses
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all()
    assert (drawn.max <= figure.get_size_inches()).all()
