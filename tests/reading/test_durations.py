"""Durations as text."""

import math

import pytest

from pandas_rankcorr._reading.durations import duration_seconds


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        *[("PT120M", 2), ("PT100H", 100), ("PT5400S", 1.5), ("P1W1DT1H", 193), ("-P1DT1H", -25)],
        *[("0d 01:00:00", 1), ("2 Days 00:30:00", 48.5), ("1 day, 1:00:00", 25), ("36:00:00", 36)],
        *[("-01:30:00", -1.5), ("-1 days +23:00:00", -1), ("-1 day, 22:00:00", -2)],
    ],
)
def test_clock_times_and_iso_durations(text, hours):
    assert duration_seconds(text) == 3600 * hours


@pytest.mark.parametrize("text", ["P1M", "P1Y", "PT", "1:30", "2-4h", "1w 01:00:00"])
def test_what_is_not_plainly_one_duration(text):
    assert math.isnan(duration_seconds(text))
