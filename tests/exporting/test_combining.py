"""`combine`: each model keeps its own numbers, notes and methods, however the frame is selected."""

import io
import pickle

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from read_back import MINUS, by_header, read

from pandas_rankcorr import RankCorrWarning, combine, simulate

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
PAIR = {"x": "x", "y": "y", "cluster": "cluster"}
OTHERS = {
    "sensitivity": PAIR | {"level": "total"},
    "difference": PAIR | {"of": "levels", "estimates": True},
    "lagged": PAIR | {"time": "time", "lags": [1]},
    "conditional": PAIR | {"on": "time", "at": [2, 4]},
    "heterogeneity": PAIR,
    "per_cluster": PAIR,
    "centroids": {"columns": "x", "cluster": "cluster"},
    "icc": {"x": ["x", "y"], "cluster": "cluster", "mean_of": [1, 3]},
}


@pytest.fixture(scope="module")
def visits():
    frame = simulate(30, 8, between=0.6, within=0.4, autocorrelation=0, rng=1)
    return frame.assign(age=frame.x + frame.index**2 % 7, arm=frame.cluster % 2)


@pytest.fixture(scope="module")
def models(visits):
    return {
        "Crude": visits.rankcorr.clustered(**PAIR).assign(note=""),
        "Full": visits.rankcorr.clustered(**PAIR, covariates="age").assign(note=["", "odd", ""]),
    }


@pytest.fixture
def export(tmp_path):
    def written(frame, suffix=".html", **options):
        frame.rankcorr.export(tmp_path / f"t{suffix}", **options)
        rows, paragraphs = read(tmp_path / f"t{suffix}")
        return rows, " ".join(paragraphs)

    return written


@pytest.mark.parametrize("suffix", [".docx", ".md", ".html"])
def test_models_stand_side_by_side_whatever_the_order_of_the_rows(models, export, suffix):
    rows, text = export(combine(models).sort_values("estimate"), suffix, labels={"age": "Age"})
    columns = by_header(rows)
    for name, result in models.items():
        for row in result.itertuples():
            cell = columns[name][columns["Level"].index(row.level.capitalize())]
            expected = f"{row.estimate:.2f} [{row.conf_low:.2f}, {row.conf_high:.2f}]"
            assert cell.replace(MINUS, "-") == expected + "a" * bool(row.note)
    assert "Crude: not adjusted. Full: adjusted for Age." in text
    assert "from ranks" not in text
    for shared in ("The within-cluster correlation is", "Rows were clustered", "References"):
        assert text.count(shared) == 1
    assert text.index("For Crude:") < text.index("No covariates") < text.index("For Full:")


def test_excel_keeps_numbers_and_latex_has_the_models(models, export, tmp_path):
    header, *rows = export(combine(models), ".xlsx")[0]
    from_end = header.index("Full") - len(header)  # a repeated label is left blank
    assert [float(row[from_end]) for row in rows] == models["Full"].estimate.round(2).tolist()
    combine(models).rankcorr.export(tmp_path / "t.tex")
    assert "Level & Crude & p (Crude) & Full" in (tmp_path / "t.tex").read_text(encoding="utf-8")


def test_a_stored_selection_speaks_of_its_own_model_alone(models, export):
    both = combine(models)
    assert both.model.tolist() == ["Crude"] * 3 + ["Full"] * 3
    for stored in (
        pd.read_parquet(io.BytesIO(both.to_parquet())),
        pickle.loads(pickle.dumps(both)),
    ):
        assert export(stored) == export(both)
        for name, result in models.items():
            rows, text = export(stored[stored.model == name])
            own_rows, own_text = export(result)
            assert (rows, text.replace(f"Model: {name}. ", "")) == (own_rows, own_text)


def test_rows_that_do_not_match_are_stacked(visits, models, export):
    columns = by_header(export(combine(models).iloc[1:])[0])
    assert columns["Model"] == ["Crude", "", "Full", "", ""]
    assert columns["Level"] == ["Between", "Within", "Total", "Between", "Within"]
    by_arm = combine({"All": models["Crude"], "Arms": visits.rankcorr.clustered(**PAIR, by="arm")})
    assert list(by_arm)[:3] == ["model", "arm", "x"]
    assert len(export(by_arm)[0]) == 10


def test_the_legend_names_estimators_and_options(visits, models, export):
    other = visits.rankcorr.clustered(**PAIR, between="pairs", link="logit", weights="clusters")
    rows, text = export(combine({"A": models["Crude"], "B": other}))
    assert by_header(rows)["Level"] == ["Total", "Between", "Within"]
    assert "A: between (median)" in text
    assert "B: logit link; clusters weighted equally; between (pairs)" in text


def test_lost_names_and_a_plain_concat_warn(models, export):
    both = combine(models)
    for lost in (both.drop(columns="model"), both.replace({"model": {"Full": "Other"}})):
        with pytest.warns(RankCorrWarning, match='column "model"'):
            export(lost)
    with pytest.warns(RankCorrWarning, match=r"pandas_rankcorr\.combine"):
        export(pd.concat(models))


def test_a_long_summary_keeps_its_lines_whole(visits):
    one = visits.rankcorr.per_cluster(**PAIR)[["cluster", "estimate", "note"]]
    both = combine({"A": one, "B": one.assign(estimate=one.estimate + 0.1)})
    with pd.option_context("display.max_rows", 4):
        lines = [line.split() for line in str(both.rankcorr.summary()).splitlines()]
    last = one.estimate.iloc[-1]
    (line,) = (line for line in lines if line[:1] == ["30"])
    assert [word for word in line if "." in word] == [f"{last:.2f}", f"{last + 0.1:.2f}"]


@pytest.mark.parametrize("name", OTHERS)
def test_other_kinds(visits, name, export):
    method = getattr(visits.rankcorr, name)
    both = combine({"A": method(**OTHERS[name]), "B": method(**OTHERS[name], covariates="age")})
    assert "B: adjusted for age." in export(both)[1]
    assert "B: adjusted for age." in " ".join(str(both.rankcorr.summary()).split())
    if "estimate" in both:
        panel = both.rankcorr.plot.forest()
        plt.close("all")
        marks = {line.get_label(): line for line in panel.lines}
        assert marks["A"].get_marker() != marks["B"].get_marker()
        assert marks["B"].get_xdata() == pytest.approx(
            both.estimate[both.model == "B"], nan_ok=True
        )


def test_what_cannot_be_combined(visits, models):
    crude = models["Crude"]
    for other, message in [
        (visits.rankcorr.icc("x", cluster="cluster"), "different kinds"),
        (visits.rankcorr.clustered(**PAIR, conf_level=0.9), "confidence levels"),
        (visits.rankcorr.corr(["x", "y"], cluster="cluster"), "pairwise"),
        (visits, "does not record"),
        (combine(models), "combined already"),
        (crude.assign(model=1), "rename it"),
    ]:
        with pytest.raises(ValueError, match=message):
            combine({"A": crude, "B": other})
    with pytest.raises(TypeError, match="dict of named results"):
        combine([crude])
