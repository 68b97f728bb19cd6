"""Files as people save them give the clean file's result, or a message that names the cause."""

import io

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from pandas_rankcorr import RankCorrWarning


@pytest.fixture
def clean(data):
    visit = pd.Timestamp("2024-01-01") + pd.to_timedelta(data.index % 40, unit="D")
    return data.round(2).assign(cluster="p" + data.cluster.astype(str), visit=visit)


@pytest.fixture(params=["csv", "xlsx"])
def reread(request, tmp_path):
    def through_file(frame):
        path = tmp_path / f"labs.{request.param}"
        (frame.to_csv if request.param == "csv" else frame.to_excel)(path, index=False)
        return (pd.read_csv if request.param == "csv" else pd.read_excel)(path)

    return through_file


def analyse(frame, **options):
    return frame.rankcorr.clustered("x", "y", "cluster", **options)


def test_blank_rows_change_nothing(clean, reread):
    spaced = clean.reindex([*range(10), -1, -2, *range(10, len(clean))])
    assert_frame_equal(analyse(reread(spaced)), analyse(clean))


def test_a_detection_limit_is_named(clean, reread):
    censored = clean.assign(x=clean.x.astype(object).mask(clean.x < 0, "<0"))
    with pytest.raises(TypeError, match=r"'x'.*'<0'.*detection limit"):
        analyse(reread(censored))


@pytest.mark.parametrize("retype", [str.upper, "{} ".format, "{}\xa0".format])
def test_retyped_cluster_labels_are_named(clean, reread, retype):
    labels = clean.cluster.mask(clean.index == 1, retype(clean.cluster[1]))
    with pytest.warns(RankCorrWarning, match="differ only in case, outer spaces"):
        analyse(reread(clean.assign(cluster=labels)))


def test_a_blank_cluster_label_is_named(clean, reread):
    with pytest.warns(RankCorrWarning, match="blank label"):
        analyse(reread(clean.assign(cluster=clean.cluster.mask(clean.index % 9 == 0, " "))))


def test_a_summary_row_is_named(clean, reread):
    totals = pd.DataFrame({"cluster": ["Total"], "x": clean.x.sum(), "y": clean.y.sum()})
    with pytest.warns(RankCorrWarning, match="'Total'.*summary row"):
        analyse(reread(pd.concat([clean.drop(columns="visit"), totals])))


def test_dates_as_text_are_named(clean, reread):
    frame = reread(clean.assign(visit=clean.visit.dt.strftime("%d/%m/%Y")))
    with pytest.raises(TypeError, match=r"'visit'.*to_datetime"):
        frame.rankcorr.icc("visit", cluster="cluster")
    with pytest.warns(RankCorrWarning, match="'visit' is text.*to_datetime"):
        frame.rankcorr.partial("x", "y", "visit")


def test_decimal_commas_and_semicolons_are_named(clean):
    text = clean.to_csv(sep=";", decimal=",", index=False)
    assert_frame_equal(
        analyse(pd.read_csv(io.StringIO(text), sep=";", decimal=",")), analyse(clean)
    )
    with pytest.raises(TypeError, match=r"'x'.*decimal="):
        analyse(pd.read_csv(io.StringIO(text), sep=";"))
    with pytest.raises(KeyError, match="sep="):
        analyse(pd.read_csv(io.StringIO(clean.to_csv(sep=";"))))


def test_a_padded_header_is_suggested(clean):
    with pytest.raises(KeyError, match="did you mean ' x'"):
        analyse(clean.rename(columns={"x": " x"}))
