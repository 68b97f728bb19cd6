"""``DataFrame.rankcorr.plot``."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd

from .._analyses import conditional, lagged
from .._reading.labels import Labels, as_list
from .._reading.options import LevelName, check_choice, check_flag
from .._reading.request import Request
from .canvas import pyplot
from .curves import draw_conditional, draw_lags
from .forest import draw_forest
from .grids import estimated_grids, result_grids
from .heatmap import draw_heatmaps
from .levels import draw_levels
from .per_cluster import draw_per_cluster
from .wording import Wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Layout = Literal["panels", "combined"]
PlotLabels = Mapping[Any, str | None] | None


class PlotMethods:
    """Plots of clustered rank correlations. They need the ``plot`` extra."""

    def __init__(self, frame: pd.DataFrame, analyses: Any) -> None:
        self._frame, self._analyses = frame, analyses

    def levels(
        self,
        x: Labels,
        y: Labels,
        cluster: Labels,
        *,
        labels: PlotLabels = None,
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """A scatter plot for each level: all rows, the cluster centres, and the residuals.

        Each has its estimate and interval, a trend, and its counts. Points that pile up are
        merged, with the area showing how many they are. ``nested_in`` adds the outer units.
        Up to twelve clusters are told apart by colour and marker.

        Unless it is adjusted, the total panel shows the raw rows, with the clusters' fitted medians
        and the mean ranks in bands of x. A discrete variable may be jittered, a very skewed one
        gets a log axis, and dates are set out in rank order. The other panels show the scores that
        are correlated, with their least-squares line. ``"mixed"`` and ``"pairs"`` remove the noise
        that a cluster's point still holds, so their estimate can differ from how the points look.

        Parameters
        ----------
        x, y : label
            The two variables.
        cluster : label or list of labels
            Names each row's cluster.
        labels : dict, optional
            The text to show for variables, clusters and levels, as ``{"bili": "Bilirubin"}``.
        ax : Axes or sequence of Axes, optional
            One for each level. By default, a new figure.
        **options
            Those of ``clustered``, except ``by``; one estimator a level.

        Returns
        -------
        ndarray of Axes
            One Axes if ``level`` is one name.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> axes = simulate(30, 10, rng=1).rankcorr.plot.levels("x", "y", "cluster")
        >>> len(axes)
        3
        """
        taken = _check("levels", self._analyses.clustered, options)
        request = Request(self._frame, cluster, x, y, taken=taken, **options)
        levels = [estimator.level for estimator in request.plan().estimators]
        if len(as_list(x, "x")) * len(as_list(y, "y")) != 1 or len(set(levels)) < len(levels):
            raise ValueError("levels draws one x, one y, one between and one within estimator")
        axes = draw_levels(request, Wording.of(labels, request), ax)
        return axes[0] if isinstance(request.level, str) else axes

    def heatmap(
        self,
        columns: Labels | None = None,
        *,
        cluster: Labels | None = None,
        level: LevelName | list[LevelName] | None = None,
        layout: Layout = "panels",
        stars: bool = False,
        labels: PlotLabels = None,
        ax: Any = None,
        **options: Any,
    ) -> Axes | np.ndarray:
        """Correlation matrices, on a fixed scale from -1 to 1.

        Undefined cells are grey, and a dagger marks an estimate that has a note. A new figure
        prints the numbers for up to 30 variables. It warns as ``corr`` does. A result of some
        variables against others is drawn as a rectangle, x by y, with numbers for up to 70.

        Parameters
        ----------
        columns : label or list of labels, optional
            By default, every orderable column but the keys and covariates.
        cluster : label or list of labels, optional
            Names each row's cluster. Leave it out to draw a result frame of ``pairwise``, from
            which `columns` and `level` then select. Its stars follow ``p_adjusted`` if it is there.
        level : {"total", "outer", "between", "within"} or list, optional
            By default, all that the data have.
        layout : {"panels", "combined"}, default "panels"
            A panel for each level, or one as in ``table``: within below the diagonal, between
            above it, and rank ICCs on it. `level` may name two other levels.
        stars : bool, default False
            Mark p below 0.05, 0.01 and 0.001, after ``p_adjust``.
        labels : dict, optional
            The text to show for variables, clusters and levels, as ``{"bili": "Bilirubin"}``.
        ax : Axes or sequence of Axes, optional
            One for each panel. By default, a new figure.
        **options
            Those of ``pairwise``, except ``by``; one estimator a level.

        Returns
        -------
        Axes or ndarray of Axes
            One Axes if `level` is one name, or the layout is combined.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> axes = simulate(30, 10, rng=1).rankcorr.plot.heatmap(cluster="cluster")
        >>> [panel.get_title() for panel in axes]
        ['Total', 'Between (median)', 'Within']
        """
        taken = _check("heatmap", self._analyses.pairwise, options, has_missing=True)
        combine = check_choice("layout", layout, get_args(Layout)) == "combined"
        stars = bool(check_flag("stars", stars))
        if cluster is None:
            grids = result_grids(
                self._frame, columns, level, options, labels, combine=combine, stars=stars
            )
        else:
            options.setdefault("missing", "pairwise")
            request = Request(
                self._frame, cluster, columns=columns, level=level, taken=taken, **options
            )
            grids = estimated_grids(
                request, Wording.of(labels, request), combine=combine, stars=stars
            )
        axes = draw_heatmaps(grids, ax)
        return axes[0] if len(axes) == 1 and (combine or isinstance(level, str)) else axes

    def forest(self, *, labels: PlotLabels = None, ax: Axes | None = None) -> Axes:
        """Estimates and intervals of the result frame that this is called on.

        Text that all rows share becomes the title, the numbers are printed beside the rows, and
        a dagger marks an estimate that has a note. Rows are labelled by their identifying columns
        and their index, so the keys of ``pd.concat`` show. In a result of ``sensitivity``, the
        changes that matter are bold. With ``brief=True``, a shaded bar runs from ``lowest`` to
        ``highest``, and the verdict follows the numbers. In a result of ``lagged``, an arrow
        points from the earlier variable to the later. In a result of ``combine``, each model has
        its own mark.

        Parameters
        ----------
        labels : dict, optional
            The text to show for variables, groups and levels, as in ``summary``.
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
        return draw_forest(self._frame, labels, ax)

    def lags(
        self,
        x: Labels,
        y: Labels | None = None,
        *,
        cluster: Labels,
        time: Hashable,
        lags: Any = None,
        labels: PlotLabels = None,
        ax: Axes | None = None,
        **options: Any,
    ) -> Axes:
        """The curves of ``lagged``, with intervals and the total that is left at long lags.

        It takes the arguments of ``lagged`` but ``by``, for one x and at most one y.
        `labels` and `ax` are as in the other plots.
        The dashed line is not the between correlation, and an adjusted plot has none.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(50, 10, autocorrelation=0.4, rng=1)
        >>> data.rankcorr.plot.lags("x", cluster="cluster", time="time").get_title()
        'Autocorrelation of x'
        """
        taken = _check("lags", self._analyses.lagged, options, x, y)
        request = Request(self._frame, cluster, x, y, time=time, taken=taken, **options)
        result = lagged.lagged(request, lags)
        # The long-run level is adjusted level by level and the total as a whole, so an adjusted
        # curve need not approach it.
        drawn = "total" in set(result.level) and not (request.partial or request.source.adjusted)
        long_run = lagged.long_run(request) if drawn else (np.nan, False)
        return draw_lags(result, long_run, request, Wording.of(labels, request), ax)

    def conditional(
        self,
        x: Labels,
        y: Labels,
        cluster: Labels,
        *,
        on: Hashable,
        at: Any = None,
        bandwidth: Any = None,
        labels: PlotLabels = None,
        ax: Axes | None = None,
        **options: Any,
    ) -> Axes:
        """The curves of ``conditional``, with pointwise intervals.

        It takes the arguments of ``conditional`` but ``by``, for one x and one y.
        `labels` and `ax` are as in the other plots.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(50, 20, autocorrelation=0, rng=1)
        >>> data.rankcorr.plot.conditional("x", "y", "cluster", on="time").get_xlabel()
        'time'
        """
        taken = _check("conditional", self._analyses.conditional, options, x, y)
        request = Request(self._frame, cluster, x, y, time=on, taken=taken, **options)
        result, width = conditional.conditional(request, at, bandwidth)
        return draw_conditional(result, width, request, Wording.of(labels, request), ax)

    def per_cluster(
        self,
        x: Labels,
        y: Labels,
        cluster: Labels,
        *,
        labels: PlotLabels = None,
        ax: Axes | None = None,
        **options: Any,
    ) -> Axes:
        """The clusters' own correlations in order, with intervals, observed values and the mean.

        The title gives the result of ``heterogeneity``. The clusters are named when the names
        fit, which in a new figure is up to 80.

        Parameters
        ----------
        x, y : label
            The two variables.
        cluster : label or list of labels
            Names each row's cluster.
        labels : dict, optional
            The text to show for variables, clusters and levels, as ``{"bili": "Bilirubin"}``.
        ax : Axes, optional
            Where to draw. By default, a new figure as tall as the names need.
        **options
            Those of ``per_cluster``, except ``by``.

        Returns
        -------
        Axes

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> panel = simulate(30, 20, rng=1).rankcorr.plot.per_cluster("x", "y", "cluster")
        >>> len(panel.get_yticklabels())
        30
        """
        taken = _check("per_cluster", self._analyses.per_cluster, options, x, y)
        request = Request(self._frame, cluster, x, y, taken=taken, **options)
        return draw_per_cluster(request, Wording.of(labels, request), ax)


def _check(
    plot: str, analysis: Any, options: dict[str, Any], *variables: Any, has_missing: bool = False
) -> set[str]:
    """The options of its `analysis` that a `plot` takes. It raises if `options` has others."""
    pyplot()
    if not has_missing and options.pop("missing", "pairwise") != "pairwise":
        raise ValueError(
            "this plot shows the rows that have both variables, so it takes no missing="
        )
    known = set(inspect.signature(analysis).parameters)
    usable = known - {"by", *([] if has_missing else ["missing"])}
    if unknown := [name for name in options if name not in (*known, "optimizer")]:
        name = unknown[0]
        nearest = difflib.get_close_matches(name, [*sorted(usable), "labels", "ax"], 1, 0.75)
        hint = (
            f"did you mean {nearest[0]}=?"
            if nearest
            else f"it takes the options of {analysis.__name__}"
        )
        if name == "seed" and "rng" in known:
            hint = "the bootstrap's seed is rng="
        elif name == "partial":
            hint = "to adjust one pair, use covariates="
        raise TypeError(f"plot.{plot} takes no {name}=; {hint}")
    if any(len(as_list(labels, "x")) > 1 for labels in variables):
        raise ValueError("this plot draws one x and one y")
    if options.get("by") is not None:
        raise ValueError("a plot shows one group; select it first, or draw by= results with forest")
    return usable
