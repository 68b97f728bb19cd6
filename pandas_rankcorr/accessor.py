"""``DataFrame.rankcorr``: the public methods, their options and their documentation."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import pandas as pd

from ._analyses import (
    centroids,
    compare,
    conditional,
    correlations,
    decompose,
    difference,
    heterogeneity,
    icc,
    lagged,
    matrices,
    residuals,
    sensitivity,
    table,
)
from ._core.engine.variable import Optimizer
from ._docstrings import shared_parameters
from ._exporting.result_methods import ResultMethods
from ._planning import pilot_power
from ._plotting.plot_methods import PlotMethods
from ._reading.labels import Labels
from ._reading.options import (
    Between,
    BetweenName,
    Covariates,
    IccWeights,
    InferenceName,
    LaggedWithin,
    Levels,
    Links,
    Missing,
    Seed,
    Show,
    Weights,
    Within,
    WithinName,
)
from ._reading.request import Request

__all__ = ["RankCorrAccessor"]


@pd.api.extensions.register_dataframe_accessor("rankcorr")
class RankCorrAccessor(ResultMethods):
    """Rank correlation for clustered data, available as ``df.rankcorr``.

    Type checkers cannot see pandas accessors; ``RankCorrAccessor(df)`` is the typed spelling.

    Parameters
    ----------
    frame : DataFrame
        A row for each observation. It is never changed.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    def _request(self, arguments: dict[str, Any], *own: str) -> Request:
        """The checked options of a call, less the arguments that are the method's `own`."""
        shared = {name: value for name, value in arguments.items() if name not in ("self", *own)}
        return Request(self._frame, **shared, taken=frozenset(shared))

    @property
    def plot(self) -> PlotMethods:
        """``levels``, ``heatmap``, ``forest`` and the other plots (extra ``plot``)."""
        return PlotMethods(self._frame, self)

    @shared_parameters
    def clustered(
        self,
        x: Labels,
        y: Labels,
        cluster: Labels,
        *,
        level: Levels | None = None,
        occasion: Labels | None = None,
        nested_in: Labels | None = None,
        time: Hashable | None = None,
        by: Labels | None = None,
        weights: Weights = "obs",
        link: Links = "probit",
        between: Between | None = None,
        within: Within = "cpm",
        finite_clusters: bool | None = None,
        covariates: Covariates | None = None,
        missing: Missing = "pairwise",
        optimizer: Optimizer = "sparse",
        inference: InferenceName = "sandwich",
        conf_level: float = 0.95,
        fisher: bool = True,
        use_t: bool = True,
        p_adjust: str | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Total, between-cluster and within-cluster Spearman correlations.

        *Between* asks whether clusters high in x run high in y, and *within* whether x and y
        move together inside a cluster. *Total* mixes the two.

        Returns
        -------
        DataFrame
            Columns ``x, y, level, method, estimate, std_error, conf_low, conf_high, p_value,
            n_obs, n_clusters, note``. What the data cannot define is NaN, and ``note`` says why.
            ``method`` names the estimator. For outer it is ``"pairs"``, and for total always
            ``"ridit"``, which is a rank scaled to lie from 0 to 1.

        See Also
        --------
        DataFrame.rankcorr.pairwise : The same for every pair of columns.
        DataFrame.rankcorr.sensitivity : Whether the result holds under other choices.
        DataFrame.rankcorr.icc : How alike the rows of one cluster are.
        pandas_rankcorr.combine : Set crude beside adjusted results in one table.

        References
        ----------
        Tu S, Li C, Shepherd BE (2025). Between- and within-cluster Spearman rank correlations.
        *Statistics in Medicine*. https://doi.org/10.1002/sim.10326

        Liu Q, Li C, Wanga V, Shepherd BE (2018). Covariate-adjusted Spearman's rank correlation
        with probability-scale residuals. *Biometrics* 74, 595-605.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, between=0.6, within=0.3, rng=1)
        >>> result = data.rankcorr.clustered("x", "y", cluster="cluster")
        >>> result.rankcorr.summary()
        Spearman correlations of x and y, clustered by cluster
        Rows: 1,500; Clusters: 60
        <BLANKLINE>
        Level    Estimate        95% CI        p
        Total        0.39  0.30 to 0.47  < 0.001
        Between      0.60  0.39 to 0.74  < 0.001
        Within       0.26  0.22 to 0.31  < 0.001
        """
        return correlations.clustered(self._request(locals()))

    @shared_parameters
    def sensitivity(
        self,
        x: Labels,
        y: Labels,
        cluster: Labels,
        *,
        brief: bool = False,
        level: Levels | None = None,
        occasion: Labels | None = None,
        nested_in: Labels | None = None,
        time: Hashable | None = None,
        by: Labels | None = None,
        weights: Weights = "obs",
        link: Links = "probit",
        between: BetweenName | None = None,
        within: WithinName = "cpm",
        finite_clusters: bool | None = None,
        covariates: Covariates | None = None,
        missing: Missing = "pairwise",
        optimizer: Optimizer = "sparse",
        inference: InferenceName = "sandwich",
        conf_level: float = 0.95,
        fisher: bool = True,
        use_t: bool = True,
        p_adjust: str | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Whether a result holds: `clustered` again, with one choice changed at a time.

        The checks are the other estimators, the link that moves the estimate most, the other
        weights, leaving out the cluster that moves it most, splines for linear covariates, and
        with `time` a spline of that. A check that does not apply is left out. Up to ten clusters
        a level are shortlisted by their influence and refitted, and fewer in large data.

        Parameters
        ----------
        brief : bool, default False
            Give one row and one verdict for each level and unordered pair of different variables.

        Returns
        -------
        DataFrame
            Columns ``x, y, level, check, variant, estimate, std_error, conf_low, conf_high,
            p_value, n_obs, n_clusters, change, matters, note``. ``change`` is from the estimate as
            asked. It ``matters`` if it exceeds both 0.05 and a standard error (that of the estimate
            as asked or of the variant, whichever is smaller), or if there is no estimate without
            one cluster. ``plot.forest()`` draws the frame.

            With `brief`, columns ``x, y, level, method, estimate, conf_low, conf_high, lowest,
            highest, verdict, note``. The estimate is the one asked for, and the range is over the
            checks of the same question. The verdict is ``"holds"``, ``"size varies"``,
            ``"fragile"`` or ``"inconclusive"``, and ``note`` names the check that decides it.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(200, 3, between=0.8, within=-0.7, rng=1)
        >>> result = data.rankcorr.sensitivity("x", "y", "cluster", level="between", brief=True)
        >>> result.rankcorr.summary()
        Sensitivity of the Spearman correlations of x and y, clustered by cluster
        Level: Between
        <BLANKLINE>
        Estimate        95% CI  Lowest  Highest  Verdict
            0.32  0.18 to 0.45    0.32     0.76  size varies  a
        <BLANKLINE>
        a  The estimator check changes the size of the estimate [advice: between="pairs"
           gives 0.76].
        <BLANKLINE>
        Lowest: the least estimate in the checks of the same question. Highest: the
        greatest estimate in the checks of the same question. Verdict: fragile if a
        check changes the conclusion about zero, size varies if one moves the estimate
        by more than both 0.05 and the smaller of the two estimates' standard errors,
        inconclusive if the data say too little, and otherwise holds.
        """
        return sensitivity.sensitivity(self._request(locals(), "brief"), brief)

    @shared_parameters
    def icc(
        self,
        x: Labels | None = None,
        *,
        cluster: Labels,
        mean_of: int | Sequence[int] | None = None,
        occasion: Labels | None = None,
        nested_in: Labels | None = None,
        by: Labels | None = None,
        weights: IccWeights = "obs",
        covariates: Covariates | None = None,
        link: Links = "probit",
        inference: InferenceName = "sandwich",
        conf_level: float = 0.95,
        fisher: bool = True,
        use_t: bool = True,
        p_adjust: str | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Rank intraclass correlation: how alike two rows of one cluster are.

        By default it is an ICC of *agreement*, which a difference between raters or visits lowers.
        With `occasion` it is an ICC of *consistency*, from which those differences are removed.

        Parameters
        ----------
        x : label or list of labels, optional
            By default, every orderable column but the keys and covariates.
        mean_of : int or list of int, optional
            Give the reliability of the mean rank of k rows, such as k raters, in a row for each k.
            It is ``k * r / (1 + (k - 1) * r)`` for the ICC r, with limits and error to match. An
            ICC at or below ``-1 / (k - 1)`` gives NaN, and such a lower limit minus infinity. For
            an outer unit, the k rows are from different clusters.
        nested_in : label or list of labels, optional
            The outer unit of three-level data. Clusters are identified within it, and each
            variable gets a second row, for two rows of one outer unit but different clusters.
        weights : {"obs", "clusters", "ess", "combination", "outer"}, Series or callable
            Count rows equally (the default) or clusters equally, or go between the two as the
            ICC itself suggests (``"ess"``, ``"combination"``). ``"outer"`` counts outer units
            equally.

        Returns
        -------
        DataFrame
            Columns ``variable, cluster, estimate, std_error, conf_low, conf_high, p_value, n_obs,
            n_clusters, note``. Clusters of one row are left out. With `mean_of`, a column of that
            name follows ``cluster``.

        See Also
        --------
        DataFrame.rankcorr.difference : Compare the ICCs of groups.
        pandas_rankcorr.combine : Set agreement beside consistency in one table.

        References
        ----------
        Tu S, Li C, Zeng D, Shepherd BE (2023). Rank intraclass correlation for clustered data.
        *Statistics in Medicine* 42, 4333-4348.

        Shrout PE, Fleiss JL (1979). Intraclass correlations: uses in assessing rater reliability.
        *Psychological Bulletin* 86, 420-428.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, between=0.6, within=0.3, rng=1)
        >>> result = data.rankcorr.icc(["x", "y"], cluster="cluster")
        >>> result.rankcorr.summary()
        Rank intraclass correlations (agreement), clustered by cluster
        Rows: 1,500; Clusters: 60
        <BLANKLINE>
        Variable  Estimate        95% CI        p
        x             0.37  0.26 to 0.49  < 0.001
        y             0.38  0.29 to 0.48  < 0.001
        """
        return icc.icc(self._request(locals(), "mean_of"), mean_of)

    @shared_parameters
    def pairwise(
        self,
        columns: Labels | None = None,
        *,
        cluster: Labels,
        level: Levels | None = None,
        occasion: Labels | None = None,
        nested_in: Labels | None = None,
        time: Hashable | None = None,
        by: Labels | None = None,
        weights: Weights = "obs",
        link: Links = "probit",
        between: Between | None = None,
        within: Within = "cpm",
        finite_clusters: bool | None = None,
        covariates: Covariates | None = None,
        missing: Missing = "pairwise",
        partial: bool = False,
        inference: InferenceName = "sandwich",
        conf_level: float = 0.95,
        fisher: bool = True,
        use_t: bool = True,
        p_adjust: str | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """`clustered` for every unordered pair of columns.

        Returns
        -------
        DataFrame
            The columns of `clustered`.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, between=0.6, within=0.3, rng=1)
        >>> data["z"] = data["y"] + simulate(60, 25, rng=2)["x"]
        >>> result = data.rankcorr.pairwise(cluster="cluster", level="within")
        >>> result.rankcorr.summary()
        Spearman correlations, clustered by cluster
        Level: Within; Rows: 1,500; Clusters: 60
        <BLANKLINE>
        x  y  Estimate        95% CI        p
        x  y      0.26  0.22 to 0.31  < 0.001
        x  z      0.19  0.14 to 0.23  < 0.001
        y  z      0.67  0.64 to 0.70  < 0.001
        """
        return correlations.pairwise(self._request(locals()))

    @shared_parameters
    def corr(
        self,
        columns: Labels | None = None,
        *,
        cluster: Labels,
        level: Levels | None = None,
        occasion: Labels | None = None,
        nested_in: Labels | None = None,
        time: Hashable | None = None,
        by: Labels | None = None,
        weights: Weights = "obs",
        link: Links = "probit",
        between: BetweenName | None = None,
        within: WithinName = "cpm",
        finite_clusters: bool | None = None,
        covariates: Covariates | None = None,
        missing: Missing = "pairwise",
        partial: bool = False,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Matrices of estimates, like ``DataFrame.corr``.

        Returns
        -------
        DataFrame
            Square for one level; otherwise stacked on a ``(level, variable)`` index. Any ``by``
            keys lead the index.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, between=0.6, within=0.3, rng=1)
        >>> data["z"] = data["y"] + simulate(60, 25, rng=2)["x"]
        >>> result = data.rankcorr.corr(cluster="cluster", level="within")
        >>> result.rankcorr.summary()
        Spearman correlations, clustered by cluster
        Level: Within
        <BLANKLINE>
        Variable     x     y     z
        x         1.00  0.26  0.19
        y         0.26  1.00  0.67
        z         0.19  0.67  1.00
        """
        return matrices.corr(self._request(locals()))

    @shared_parameters
    def difference(
        self,
        x: Labels,
        y: Labels | None = None,
        *,
        cluster: Labels,
        of: Literal["levels", "pairs", "groups"],
        estimates: bool = False,
        level: Levels | None = None,
        occasion: Labels | None = None,
        nested_in: Labels | None = None,
        time: Hashable | None = None,
        by: Labels | None = None,
        weights: IccWeights = "obs",
        link: Links = "probit",
        between: Between | None = None,
        within: Within = "cpm",
        finite_clusters: bool | None = None,
        covariates: Covariates | None = None,
        missing: Missing = "pairwise",
        inference: InferenceName = "sandwich",
        conf_level: float = 0.95,
        fisher: bool = True,
        use_t: bool = True,
        p_adjust: str | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Differences between correlations, or between rank ICCs, with intervals and tests.

        Estimates that share rows or clusters are correlated, and the errors allow for that.

        Parameters
        ----------
        x, y : label or list of labels
            Lists give every x with every y. Without `y`, ``of="groups"`` compares the rank ICCs
            of `x`, and the others take every pair among `x`.
        of : {"levels", "pairs", "groups"}
            Between minus within (with `level` or `nested_in`, each two levels); each two pairs of
            variables; or each two `by` groups. A cluster label that occurs in two groups is one
            cluster, as in a before-and-after study. If labels only repeat, add the `by` column
            to `cluster`.
        estimates : bool, default False
            Add the two estimates that are compared, each with its own interval. `summary` and
            `export` then head them with the names of the two sides, if all rows share those.

        Returns
        -------
        DataFrame
            The identifying columns that the two estimates share, then ``first, second, estimate``
            (first minus second), and the rest as in `clustered`. The counts are of the rows and
            clusters that either uses, and ``note`` holds the notes of both. With `estimates`,
            ``first_estimate, first_conf_low, first_conf_high`` and the same for ``second`` come
            before ``estimate``.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, between=0.6, within=0.3, rng=1)
        >>> result = data.rankcorr.difference("x", "y", cluster="cluster", of="levels")
        >>> result.rankcorr.summary()
        Differences between Spearman correlations of x and y, clustered by cluster
        First: between; Second: within
        <BLANKLINE>
        Difference        95% CI      p   Rows  Clusters
              0.33  0.13 to 0.49  0.004  1,500        60
        <BLANKLINE>
        Difference: the first estimate minus the second.
        """
        return difference.difference(self._request(locals(), "of", "estimates"), of, estimates)

    @shared_parameters
    def table(
        self,
        columns: Labels | None = None,
        *,
        cluster: Labels,
        digits: int = 2,
        show: Show = "stars",
        level: Levels | None = None,
        occasion: Labels | None = None,
        nested_in: Labels | None = None,
        time: Hashable | None = None,
        by: Labels | None = None,
        weights: Weights = "obs",
        link: Links = "probit",
        between: BetweenName | None = None,
        within: WithinName = "cpm",
        finite_clusters: bool | None = None,
        covariates: Covariates | None = None,
        missing: Missing = "pairwise",
        partial: bool = False,
        inference: InferenceName = "sandwich",
        conf_level: float = 0.95,
        fisher: bool = True,
        use_t: bool = True,
        p_adjust: str | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """A table for a paper: within below the diagonal, between above it, rank ICCs on it.

        Parameters
        ----------
        digits : int, default 2
            Decimal places.
        show : {"stars", "ci", "estimate"}, default "stars"
            What follows an estimate: stars for p below 0.05, 0.01 and 0.001 (after `p_adjust`),
            its interval, or nothing.
        level : list of two levels, optional
            By default ``["between", "within"]``. The higher lies above the diagonal, and with
            ``"outer"`` the ICCs and reliabilities are those of the outer units.

        Returns
        -------
        DataFrame
            Text, a row for each variable. The first columns give its rows, clusters, median and
            quartiles (unweighted), and the reliability of a cluster's mean rank, which is
            ``k * ICC / (1 + (k - 1) * ICC)`` at the mean cluster size k. `export` writes it.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, between=0.6, within=0.3, rng=1)
        >>> result = data.rankcorr.table(["x", "y"], cluster="cluster")
        >>> result.rankcorr.summary()
        Spearman correlations and rank ICCs (agreement), clustered by cluster
        <BLANKLINE>
        Variable  Rows  Clusters       Median [Q1, Q3]  Reliability
        x         1500        60   0.91 [0.08, 1.82]           0.94
        y         1500        60  -1.06 [-1.91, -0.19]         0.94
        <BLANKLINE>
        Variable          x          y
        x         (0.37)      0.60***
        y          0.26***   (0.38)
        <BLANKLINE>
        Cells are Spearman correlations: the between-cluster correlation above the
        diagonal, and the within-cluster correlation below it. The diagonal holds the
        rank intraclass correlation (ICC) in a cluster, which measures agreement.
        P-values of the correlations: * < 0.05, ** < 0.01, *** < 0.001. Q1 and Q3 are
        quartiles, reliability is that of a cluster's mean rank, and n/a marks what the
        data do not define. ICCs are in parentheses. Medians and quartiles are over
        rows, not clusters.
        """
        return table.table(self._request(locals(), "digits", "show"), digits, show)

    @shared_parameters
    def lagged(
        self,
        x: Labels,
        y: Labels | None = None,
        *,
        cluster: Labels,
        time: Hashable,
        lags: Any = None,
        within: LaggedWithin | None = None,
        partial: bool | Literal["all"] = False,
        level: Levels | None = None,
        occasion: Labels | None = None,
        by: Labels | None = None,
        weights: Weights = "obs",
        link: Links = "probit",
        covariates: Covariates | None = None,
        inference: InferenceName = "sandwich",
        conf_level: float = 0.95,
        fisher: bool = True,
        use_t: bool = True,
        p_adjust: str | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Auto- and cross-correlation, by the real gaps in time. Not peer-reviewed.

        *Total* is the rank correlation of x on one row with y on a later row of the same cluster.
        *Within* is what remains of it beyond the differences between clusters.

        Parameters
        ----------
        x, y : label or list of labels
            A positive lag has x before y. Without `y`, the autocorrelation of each x.
        lags : list, optional
            Exact gaps or ``(low, high)`` bands, ends included, in the units of `time`: for dates a
            Timedelta or text such as ``"3h"``. By default, up to eight bands of growing width, in
            both directions if there is a `y`, and the same for all groups and pairs. A row is
            paired with itself only at the exact lag 0 of two variables.
        within : {"stable", "cpm"}, optional
            The default ``"stable"`` is for short series: it measures deviations from the centre
            that a cluster would have if it were observed for ever, which it extrapolates.
            ``"cpm"`` is the usual lag of diary studies: it measures them from the centre of the
            period observed, as `clustered` does.
        partial : bool or "all", default False
            True holds fixed the later variable's own value on the earlier row, and so asks whether
            x predicts later y. ``"all"`` holds fixed every variable of `x` and `y` on the earlier
            row but x itself, on the rows complete in all of them. That gives a temporal network
            with the autoregressions on its diagonal, and implies ``within="cpm"``.
        level : {"total", "within"} or list, optional
            By default, both.

        Returns
        -------
        DataFrame
            Columns ``x, y, level, lag, lag_low, lag_high, estimate, std_error, conf_low, conf_high,
            p_value, n_pairs, n_clusters, note``. ``lag`` is the band's mean gap.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(200, 10, autocorrelation=0.4, rng=1)
        >>> result = data.rankcorr.lagged("x", cluster="cluster", time="time", lags=[1])
        >>> result.rankcorr.summary()
        Lagged Spearman correlations of x, clustered by cluster
        Lag: 1; Pairs: 1,800; Clusters: 200
        <BLANKLINE>
        Level            Estimate        95% CI        p
        Total                0.65  0.60 to 0.69  < 0.001
        Within (stable)      0.43  0.37 to 0.48  < 0.001
        <BLANKLINE>
        Lag: the mean gap in time, positive if the first variable is the earlier.
        """
        return lagged.lagged(self._request(locals(), "lags"), lags)

    @shared_parameters
    def conditional(
        self,
        x: Labels,
        y: Labels,
        cluster: Labels,
        *,
        on: Hashable,
        at: Any = None,
        bandwidth: Any = None,
        level: Levels | None = None,
        occasion: Labels | None = None,
        by: Labels | None = None,
        weights: Weights = "obs",
        link: Links = "probit",
        covariates: Covariates | None = None,
        inference: InferenceName = "sandwich",
        conf_level: float = 0.95,
        fisher: bool = True,
        use_t: bool = True,
        p_adjust: str | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Total and within correlations as smooth functions of a moderator. Not peer-reviewed.

        Parameters
        ----------
        on : label
            Time, or any numeric moderator.
        at : list, optional
            Values of `on`. By default its distinct values if there are at most 20, or else 20
            points from its 5th to its 95th percentile.
        bandwidth : number or duration, optional
            How far from a point a row still has weight. By default Silverman's rule,
            ``2.34 * min(sd, IQR / 1.349) * N ** -0.2``, from all groups together.
        level : {"total", "within"} or list, optional
            By default, both.

        Returns
        -------
        DataFrame
            The point, named as `on` is, then the columns of `clustered`. Intervals are pointwise.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, autocorrelation=0, rng=1)
        >>> result = data.rankcorr.conditional("x", "y", "cluster", on="time", at=[5, 20])
        >>> result.rankcorr.summary()
        Local Spearman correlations of x and y, clustered by cluster
        Rows: 420; Clusters: 60
        <BLANKLINE>
        time  Level   Estimate        95% CI        p
           5  Total       0.71  0.64 to 0.77  < 0.001
              Within      0.63  0.56 to 0.69  < 0.001
          20  Total       0.73  0.65 to 0.79  < 0.001
              Within      0.69  0.63 to 0.74  < 0.001
        """
        request = self._request(locals() | {"time": on}, "on", "at", "bandwidth")
        return conditional.conditional(request, at, bandwidth)[0]

    @shared_parameters
    def partial(
        self,
        x: Labels,
        y: Labels,
        covariates: Covariates,
        *,
        cluster: Labels | None = None,
        occasion: Labels | None = None,
        by: Labels | None = None,
        weights: Weights = "obs",
        link: Links = "probit",
        inference: InferenceName = "sandwich",
        conf_level: float = 0.95,
        fisher: bool = True,
        use_t: bool = True,
        p_adjust: str | None = None,
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Covariate-adjusted Spearman correlation (Liu, Li, Wanga and Shepherd 2018).

        Parameters
        ----------
        cluster : label or list of labels, optional
            Makes the error cluster-robust. By default the rows are independent.

        Returns
        -------
        DataFrame
            The columns of `clustered`, with level ``"partial"`` and method ``"cpm"``.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, between=0.6, within=0.3, rng=1)
        >>> data["z"] = data["y"] + simulate(60, 25, rng=2)["x"]
        >>> result = data.rankcorr.partial("x", "y", ["z"], cluster="cluster")
        >>> result.rankcorr.summary()
        Partial Spearman correlations of x and y, clustered by cluster, adjusted for z
        Level: Partial
        <BLANKLINE>
        Estimate        95% CI        p   Rows  Clusters
            0.25  0.17 to 0.34  < 0.001  1,500        60
        """
        return correlations.partial(self._request(locals()))

    @shared_parameters
    def decompose(
        self,
        x: Labels,
        y: Labels,
        cluster: Labels,
        *,
        by: Labels | None = None,
        weights: Weights = "obs",
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Split the total correlation exactly into a between and a within part.

        Returns
        -------
        DataFrame
            Columns ``x, y, level, correlation, weight, contribution, n_obs, n_clusters, note``.
            ``correlation`` is that of the clusters' mean ranks, or of the deviations from them.
            Times ``weight`` it is ``contribution``, and the two contributions sum to the total.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, between=0.6, within=0.3, rng=1)
        >>> result = data.rankcorr.decompose("x", "y", cluster="cluster")
        >>> result.rankcorr.summary()
        Parts of the total Spearman correlation of x and y, clustered by cluster
        Rows: 1,500; Clusters: 60
        <BLANKLINE>
        Level    Correlation  Weight  Contribution
        Between         0.59    0.40          0.24
        Within          0.26    0.60          0.15
        <BLANKLINE>
        Correlation: that of the clusters' mean ranks, or of deviations from them.
        Contribution: correlation times weight; the two levels' sum is the total
        correlation.
        """
        return decompose.decompose(self._request(locals()))

    @shared_parameters
    def compare(
        self,
        x: Labels,
        y: Labels,
        cluster: Labels,
        *,
        by: Labels | None = None,
        weights: Weights = "obs",
        link: Links = "probit",
        finite_clusters: bool | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """This package's estimates beside naive, empirical, Pearson and centred ones.

        Returns
        -------
        DataFrame
            Columns ``x, y, level, method, estimate, n_obs, n_clusters, note``. ``centred`` is the
            repeated-measures correlation. It, ``naive`` and ``pearson`` depend on the data's scale.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, between=0.6, within=0.3, rng=1)
        >>> result = data.rankcorr.compare("x", "y", cluster="cluster")
        >>> result.query("level == 'within'").rankcorr.summary()
        Correlations of x and y by several estimators, clustered by cluster
        Rows: 1,500; Clusters: 60
        <BLANKLINE>
        Level               Estimate
        Within (cpm)            0.26
        Within (empirical)      0.25
        Within (naive)          0.26
        Within (pearson)        0.28
        Within (centred)        0.28
        """
        return compare.compare(self._request(locals()))

    @shared_parameters
    def residuals(
        self,
        columns: Labels | None = None,
        *,
        cluster: Labels,
        occasion: Labels | None = None,
        by: Labels | None = None,
        link: Links = "probit",
        covariates: Covariates | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Probability-scale residuals: where each row lies within its own cluster.

        A residual is ``P(X < x) - P(X > x)`` under the cluster's fitted distribution, from -1 to
        1. The within-cluster correlation is the Pearson correlation of two such columns over the
        clusters of two or more rows.

        Returns
        -------
        DataFrame
            A column for each variable, on the frame's own index; NaN where a row was left out.
            Each uses its own complete rows, and a cluster of one row has a residual near 0.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, between=0.6, within=0.3, rng=1)
        >>> data.rankcorr.residuals(["x", "y"], cluster="cluster").head(2).rankcorr.summary()
        Probability-scale residuals, clustered by cluster
        <BLANKLINE>
        Row       x       y
          0   0.917  -0.142
          1  -0.825  -0.371
        """
        return residuals.residuals(self._request(locals()))

    @shared_parameters
    def centroids(
        self,
        columns: Labels | None = None,
        *,
        cluster: Labels,
        occasion: Labels | None = None,
        by: Labels | None = None,
        weights: Weights = "obs",
        link: Links = "probit",
        covariates: Covariates | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Each cluster's centre: its effect in the model of the within-cluster correlation.

        The centres are adjusted for an occasion or covariate that varies within clusters. They are
        not adjusted for one that is constant within clusters, such as sex, and ``note`` names it.
        The between correlation removes such a covariate in a later step.

        Returns
        -------
        DataFrame
            A row for each cluster and variable: the cluster's key, then ``variable, size, effect,
            ridit, median, note``. ``effect`` is on the latent scale, ``ridit`` is its weighted rank
            from 0 to 1, and ``median`` is the fitted median on the variable's own scale, with
            covariates at their means. Effects are centred on the largest set of overlapping
            clusters, and are infinite for clusters separated from it. ``median`` has object dtype
            if the variables' kinds differ, so ask for those separately if you need parquet.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, between=0.6, within=0.3, rng=1)
        >>> data.rankcorr.centroids("x", cluster="cluster").head(2).rankcorr.summary()
        Cluster centres of x, clustered by cluster
        Rows: 25
        <BLANKLINE>
        cluster  Effect  Ridit  Median
              1    0.24   0.52    1.13
              2    0.84   0.89    1.78
        <BLANKLINE>
        Effect: the cluster's effect on the latent scale. Ridit: the weighted rank of
        the cluster's effect, from 0 to 1. Median: the cluster's fitted median, on the
        variable's own scale.
        """
        return centroids.centroids(self._request(locals()))

    @shared_parameters
    def heterogeneity(
        self,
        x: Labels,
        y: Labels,
        cluster: Labels,
        *,
        occasion: Labels | None = None,
        time: Hashable | None = None,
        by: Labels | None = None,
        link: Links = "probit",
        covariates: Covariates | None = None,
        conf_level: float = 0.95,
        p_adjust: str | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """How much the clusters' own Spearman correlations really differ. Not peer-reviewed.

        Observed correlations differ by chance too. Two halves of a cluster share its true
        correlation but no noise, so their covariance over clusters is the true variance.

        Parameters
        ----------
        time : label, optional
            When each row was observed. Give it for any series: serial correlation otherwise
            passes for differences between clusters. The halves are the earlier and the later rows.
        link : {"probit", "logit", "cloglog", "loglog", "cauchit"}, default "probit"
            The link of the models that adjust for `covariates`. A dict chooses by column, and a
            tuple for x and y.

        Returns
        -------
        DataFrame
            Columns ``x, y, mean, estimate, std_error, conf_low, conf_high, p_value, reliability,
            n_obs, n_clusters, note``. ``mean`` and ``estimate`` are the mean and the standard
            deviation of the true correlations, and ``p_value`` tests that they are all the same.
            ``reliability`` is the share of the observed correlations' variance that is real.
            Clusters that are constant or have under six rows are left out.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(200, 30, within=0.3, rng=1)
        >>> data["y"] *= (-1) ** data["cluster"]  # half at about 0.3, and half at -0.3
        >>> result = data.rankcorr.heterogeneity("x", "y", "cluster")
        >>> result.rankcorr.summary()
        Spread of the clusters' Spearman correlations of x and y, clustered by cluster
        <BLANKLINE>
        Mean    SD  95% CI of SD        p  Reliability   Rows  Clusters
        0.00  0.30  0.27 to 0.34  < 0.001         0.75  6,000       200
        <BLANKLINE>
        Mean: the mean of the clusters' true Spearman correlations. SD: the standard
        deviation of the clusters' true correlations. p: the p-value for one correlation
        that all clusters share. Reliability: the share of the observed correlations'
        variance that is real.
        """
        return heterogeneity.heterogeneity(self._request(locals()))

    @shared_parameters
    def per_cluster(
        self,
        x: Labels,
        y: Labels,
        cluster: Labels,
        *,
        occasion: Labels | None = None,
        time: Hashable | None = None,
        by: Labels | None = None,
        link: Links = "probit",
        covariates: Covariates | None = None,
        conf_level: float = 0.95,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Each cluster's own Spearman correlation, shrunk toward the mean. Not peer-reviewed.

        The less reliable a cluster's correlation is, the more it is shrunk. The intervals cover
        on average over clusters, and less often for a cluster that is truly far from the rest.

        Parameters
        ----------
        time : label, optional
            When each row was observed. Give it for any series: serial correlation otherwise
            passes for differences between clusters. The halves are the earlier and the later rows.
        link : {"probit", "logit", "cloglog", "loglog", "cauchit"}, default "probit"
            The link of the models that adjust for `covariates`. A dict chooses by column, and a
            tuple for x and y.

        Returns
        -------
        DataFrame
            A row for each pair and cluster: the cluster's key, then ``x, y, observed, estimate,
            std_error, conf_low, conf_high, n_obs, note``. ``observed`` is the plain correlation of
            the cluster's rows, or with `covariates` of their residuals. A cluster that is constant
            or has under six rows is NaN, and ``note`` says why.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(200, 30, within=0.3, rng=1)
        >>> data["y"] *= (-1) ** data["cluster"]  # half at about 0.3, and half at -0.3
        >>> data.rankcorr.per_cluster("x", "y", "cluster").head(2).rankcorr.summary()
        Each cluster's Spearman correlation of x and y, clustered by cluster
        Rows: 30
        <BLANKLINE>
        cluster  Observed  Estimate         95% CI
              1     -0.29     -0.21  -0.48 to 0.10
              2      0.37      0.28  -0.03 to 0.54
        <BLANKLINE>
        Observed: the cluster's own Spearman correlation. Estimate: the cluster's
        correlation, shrunk toward the mean.
        """
        return heterogeneity.per_cluster(self._request(locals()))[0]

    @shared_parameters
    def power(
        self,
        x: Labels,
        y: Labels,
        cluster: Labels,
        *,
        n_clusters: int | Sequence[int] | None = None,
        cluster_size: int | Sequence[int | None] | None = None,
        value: float | Sequence[float | None] | None = None,
        target: float = 0.8,
        level: Levels | None = None,
        occasion: Labels | None = None,
        nested_in: Labels | None = None,
        time: Hashable | None = None,
        by: Labels | None = None,
        weights: Weights = "obs",
        link: Links = "probit",
        between: Between | None = None,
        within: Within = "cpm",
        finite_clusters: bool | None = None,
        covariates: Covariates | None = None,
        inference: Literal["sandwich", "published"] = "sandwich",
        conf_level: float = 0.95,
        fisher: bool = True,
        use_t: bool = True,
        n_resamples: int = 400,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """The power of a new study, or the clusters it needs, from this pilot. Not peer-reviewed.

        Studies are drawn from the pilot's clusters with replacement, and analysed as `clustered`
        would. They keep its unequal sizes, ties, trends and differing correlations. The forecast
        assumes that the new clusters will be like the pilot's, and does not allow for the pilot's
        own sampling error. Lists of counts, sizes and values give every combination.

        Parameters
        ----------
        n_clusters : int or list of int, optional
            The number of clusters with a complete row, from 4; with `nested_in`, of outer units.
            If it is left out, each row gives the fewest whose power reaches `target`.
        cluster_size : int or list of int, optional
            Keep at most this many complete rows of a cluster: the first in `time`, or else
            random ones. No rows are added. By default all are kept.
        value : float or list of float, optional
            The Spearman correlation to detect, as the row's estimator measures it. By default it
            is the pilot's, with clusters of that size. That one is noisy, so give the smallest
            value that matters.
        target : float, default 0.8
            The power to reach, if `n_clusters` is left out.
        inference : {"sandwich", "published"}, default "sandwich"
            The source of each study's standard errors.
        conf_level : float, default 0.95
            The level of the intervals. The two-sided tests have size ``1 - conf_level``.
        n_resamples : int, default 400
            The studies behind each row. With 400, a power near 0.8 has an error of 0.02.
        rng : int or numpy.random.Generator, default 0
            Seeds the draws.

        Returns
        -------
        DataFrame
            Columns ``x, y, level, method, n_clusters, cluster_size, value, power, width, note``.
            ``cluster_size`` is the most rows that a cluster has, and ``width`` the median width
            of the intervals. A study with no interval detects nothing. A level that the pilot
            cannot estimate is NaN, and ``note`` says why. It also says when the pilot is small,
            and how far the noise of the default `value` moves the answer.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> pilot = simulate(60, 10, between=0.5, within=0.2, spread=0.2, rng=1)
        >>> plan = pilot.rankcorr.power("x", "y", "cluster", level="total", value=[0.2, 0.3])
        >>> plan.rankcorr.summary()
        Power to detect the rank correlations of x and y
        Level: Total; Cluster size: 10
        <BLANKLINE>
        Clusters  True value  Power  CI width
              60         0.2   0.81      0.27
              26         0.3   0.80      0.39
        <BLANKLINE>
        True value: the rank correlation that is to be detected. Power: the probability
        that the test rejects zero. CI width: the typical width of the confidence
        interval.
        """
        request = self._request(locals(), "n_clusters", "cluster_size", "value", "target")
        return pilot_power.power(request, n_clusters, cluster_size, value, target)
