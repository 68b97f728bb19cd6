"""``DataFrame.rankcorr.plot``."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._reading.labels import Labels, as_list
from .._reading.options import LevelName
from .._reading.request import Request
from .._reporting.matrices import reported_matrices
from .canvas import pyplot
from .forest import draw_forest
from .heatmap import draw_heatmaps
from .levels import draw_levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PlotMethods:
    """Plots of clustered rank correlations. They need the ``plot`` extra."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    def levels(
        self, x: Labels, y: Labels, cluster: Labels, *, ax: Any = None, **options: Any
    ) -> np.ndarray:
        """Three scatter plots: all rows, the cluster centres, and the residuals.

        Each is titled with its estimate and interval. Variables with few values are jittered,
        and very skewed ones get a log axis; the axis label says so.

        Parameters
        ----------
        x, y : label
            The two variables.
        cluster : label or list of labels
            Names each row's cluster.
        ax : sequence of three Axes, optional
            Where to draw. By default, a new figure.
        **options
            Those of ``clustered``, except ``by``; one ``between`` estimator.

        Returns
        -------
        ndarray of three Axes

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> axes = simulate(30, 10, rng=1).rankcorr.plot.levels("x", "y", "cluster")
        >>> len(axes)
        3
        """
        _check(options)
        request = Request(self._frame, cluster, x, y, **options)
        if len(as_list(x, "x")) * len(as_list(y, "y")) != 1 or len(request.plan().estimators) != 3:
            raise ValueError("levels draws one x, one y and one between estimator")
        return draw_levels(request, ax)

    def heatmap(
        self,
        columns: Labels | None = None,
        *,
        cluster: Labels,
        level: LevelName | list[LevelName] | None = None,
        ax: Any = None,
        **options: Any,
    ) -> "Axes | np.ndarray":
        """The matrices of ``corr``, on a fixed scale from -1 to 1. Undefined cells are grey.

        Parameters
        ----------
        columns : label or list of labels, optional
            By default, every orderable column but the keys and covariates.
        cluster : label or list of labels
            Names each row's cluster.
        level : {"total", "between", "within"} or list, optional
            By default, all three.
        ax : Axes or sequence of Axes, optional
            One for each level. By default, a new figure.
        **options
            Those of ``corr``, except ``by``.

        Returns
        -------
        Axes or ndarray of Axes
            One Axes if `level` is one name.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> axes = simulate(30, 10, rng=1).rankcorr.plot.heatmap(cluster="cluster")
        >>> [panel.get_title() for panel in axes]
        ['Total', 'Between (median)', 'Within']
        """
        _check(options)
        request = Request(self._frame, cluster, columns=columns, level=level, **options)
        axes = draw_heatmaps(reported_matrices(request, tests=False), ax)
        return axes[0] if isinstance(level, str) else axes

    def forest(self, *, ax: "Axes | None" = None) -> "Axes":
        """Estimates and intervals of the result frame that this is called on.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, a new figure as tall as the rows need.

        Returns
        -------
        Axes

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> result = simulate(30, 10, rng=1).rankcorr.clustered("x", "y", "cluster")
        >>> result.rankcorr.plot.forest().get_title()
        'x vs y'
        """
        pyplot()
        return draw_forest(self._frame, ax)


def _check(options: dict[str, Any]) -> None:
    """Fail before any fitting."""
    pyplot()
    if options.get("by") is not None:
        raise ValueError("a plot shows one group; select it first, or draw by= results with forest")
