"""Numbers, names and methods that could be printed falsely."""

import pytest
from read_back import read

from pandas_rankcorr import RankCorrWarning, simulate

pytestmark = pytest.mark.filterwarnings("ignore::pandas_rankcorr.RankCorrWarning")
PAIR = {"x": "x", "y": "y", "cluster": "cluster"}


def exported(result, tmp_path, suffix=".html", **options):
    result.rankcorr.export(tmp_path / f"t{suffix}", **options)
    return str(read(tmp_path / f"t{suffix}"))


def test_a_rounded_p_value_gets_no_false_bound(tmp_path):
    result = simulate(40, 8, within=0.19, rng=0).rankcorr.clustered(**PAIR, level="within")
    assert 0.001 < result.p_value.item() < 0.005
    with pytest.warns(RankCorrWarning, match="p-values are 0"):
        assert "< 0.001" not in exported(result.round({"p_value": 2}), tmp_path)


@pytest.mark.parametrize(("low", "text"), [(-0.00412, "-0.004"), (0.000312, "0.0003"), (0, "0.00")])
def test_a_limit_shows_its_side_of_zero(low, text):
    result = simulate(30, 4, rng=0).rankcorr.clustered(**PAIR)
    result.loc[0, "conf_low"] = low
    assert f" {text} to" in str(result.rankcorr.summary())
    assert (" -0.00 to" in str(result.round(2).rankcorr.summary())) == (low < 0)


@pytest.mark.parametrize("suffix", [".html", ".md", ".docx", ".xlsx"])
def test_raw_bytes_print(tmp_path, suffix):
    data = simulate(20, 4, rng=0)
    data["site"] = ["Montréal".encode("latin-1") if n % 2 else b"Paris" for n in data.cluster]
    for result in (
        data.rankcorr.clustered(**PAIR, by="site"),
        data.rankcorr.difference(**PAIR, by="site", of="groups"),
        data.rankcorr.table(["x", "y"], cluster="cluster", by="site"),
        data.rankcorr.corr(["x", "y"], cluster="cluster", by="site"),
    ):
        text = exported(result, tmp_path, suffix, labels={b"Paris": "Capital"})
        assert all(name in text for name in ("Montréal", "Capital", "Spearman"))
        assert "Montréal" in str(result.rankcorr.summary())


def test_labels_reach_a_footnote_but_not_its_advice(tmp_path):
    data = simulate(20, 4, rng=0).assign(dose=lambda d: 1.5 ** (d.index**2 % 31))
    result = data.rankcorr.clustered(**PAIR, covariates="dose", level="total")
    table = data.rankcorr.table(["x", "y"], cluster="cluster", covariates="dose")
    for frame in (result, table):
        assert "dose" not in exported(frame, tmp_path, labels={"dose": "Drug"})
    summary = " ".join(str(result.rankcorr.summary(labels={"dose": "Drug"})).split())
    assert (
        "'Drug' is strongly skewed and enters linearly [advice: consider covariates={'dose'"
        in summary
    )


@pytest.mark.parametrize("count", [19, 20, 24, 25])
def test_a_safeguard_is_left_out_if_the_counts_rule_it_out(count, tmp_path):
    result = simulate(count, 4, rng=0).rankcorr.clustered(**PAIR, between="pairs")
    text = exported(result, tmp_path)
    assert ("under 20" in text, "under 25" in text) == (count < 20, count < 25)
    assert "under 20" in exported(result.drop(columns="n_clusters"), tmp_path)


def test_the_recommended_call_has_a_short_methods_paragraph(tmp_path):
    design = {"occasion": "time", "time": "time", "between": "mixed"}
    result = simulate(60, 4, autocorrelation=0, rng=0).rankcorr.clustered(**PAIR, **design)
    result.rankcorr.export(tmp_path / "t.md")
    methods = (tmp_path / "t.md").read_text(encoding="utf-8").partition("*Methods.*")[2]
    assert 100 < len(methods.partition("References")[0].split()) <= 160


def test_a_safeguard_stays_if_the_counts_are_not_of_its_units(tmp_path):
    data = simulate(30, 4, rng=0).assign(arm=lambda d: d.cluster % 2, site=lambda d: d.cluster // 3)
    assert "under 20" in exported(data.rankcorr.difference(**PAIR, of="groups", by="arm"), tmp_path)
    nested = data.rankcorr.clustered(**PAIR, nested_in="site", level="within")
    assert "under 20" in exported(nested, tmp_path)


def test_centres_say_what_they_are_not_adjusted_for():
    data = simulate(20, 6, autocorrelation=0, rng=0).assign(age=lambda d: d.cluster % 7)
    found = data.rankcorr.centroids("x", cluster="cluster", covariates=["age", "time"])
    without = data.rankcorr.centroids("x", cluster="cluster", covariates="time")
    assert found.effect.to_numpy() == pytest.approx(without.effect.to_numpy())
    assert found.note.str.contains("constant within clusters: 'age' [", regex=False).all()
    assert (without.note == "").all()
