"""``DataFrame.rankcorr.plot``."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._frames.labels import Labels, as_list
from .._frames.options import LevelName, between_methods
from .._frames.source import Source
from .canvas import pyplot
from .forest import draw_forest
from .heatmap import draw_heatmaps
from .levels import draw_levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..accessor import RankCorrAccessor


class PlotMethods:
    """Plots of clustered rank correlations. They need the ``plot`` extra."""

    def __init__(self, accessor: "RankCorrAccessor") -> None:
        self._accessor = accessor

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
        between = between_methods(options.get("between", "median"), adjusted=False)
        if any(len(items) != 1 for items in (as_list(x, "x"), as_list(y, "y"), between)):
            raise ValueError("levels draws one x, one y and one between estimator")
        table = self._accessor.clustered(x, y, cluster, **options)
        model = {key: options[key] for key in ("weights", "covariates", "link") if key in options}
        source = Source(self._accessor._frame, cluster, **model)
        (pair,) = source.cross(x, y, 3)
        return draw_levels(source, pair, table, options.get("conf_level", 0.95), ax)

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
        levels = [level] if isinstance(level, str) else level
        stacked = self._accessor.corr(columns, cluster=cluster, level=levels, **options)
        (between,) = between_methods(options.get("between", "median"), adjusted=False)
        titles = {"total": "Total", "between": f"Between ({between})", "within": "Within"}
        matrices = {titles[name]: stacked.loc[name] for name in stacked.index.unique("level")}
        axes = draw_heatmaps(matrices, ax)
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
        return draw_forest(self._accessor._frame, ax)


def _check(options: dict[str, Any]) -> None:
    """Fail before any fitting."""
    pyplot()
    if options.get("by") is not None:
        raise ValueError("a plot shows one group; select it first, or draw by= results with forest")
