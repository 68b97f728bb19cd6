"""The real-data study, on a few small sets."""

import matplotlib.pyplot as plt
import real


def test_what_must_hold_of_any_data():
    plt.switch_backend("agg")
    rows, faults = real.study(["AER/Grunfeld", "datasets/co2"])
    assert faults == []
    assert len(rows) > 12
    assert [row for row in rows if not row[-1]] == []
