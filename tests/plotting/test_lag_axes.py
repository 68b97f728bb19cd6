"""The lags of a diary span several powers of ten, and their plot must stay readable."""

from itertools import pairwise

import matplotlib.pyplot as plt
import pytest

from pandas_rankcorr import simulate


@pytest.mark.parametrize("jump", [100, 1000, 10**5])
@pytest.mark.parametrize("width", [4, 7.5])
def test_no_ticks_collide_and_the_legend_hides_nothing(jump, width):
    diary = simulate(20, 56, autocorrelation=0.4, rng=1)
    diary["time"] = jump * (diary.time // 4) + diary.time % 4
    figure, panel = plt.subplots(figsize=(width, 5), layout="constrained")
    diary.rankcorr.plot.lags("x", "y", cluster="cluster", time="time", within="cpm", ax=panel)
    figure.canvas.draw()
    labels = [label.get_window_extent() for label in panel.get_xticklabels()]
    legend, title = panel.get_legend().get_window_extent(), panel.title.get_window_extent()
    plt.close(figure)
    assert len(labels) >= 3
    assert all(left.x1 < right.x0 for left, right in pairwise(labels))
    assert panel.bbox.y1 - 1 <= legend.y0 < legend.y1 <= title.y0
