"""The methods of ``DataFrame.rankcorr`` that are called on a result, and not on data."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, Literal

import pandas as pd

from . import files
from .look import Look
from .summary import Summary, summarise


class ResultMethods:
    _frame: pd.DataFrame

    def summary(
        self, *, digits: int | None = None, labels: Mapping[Any, str | None] | None = None
    ) -> Summary:
        """This result, laid out for reading, with its notes in full.

        Call it on any result, also after selecting or sorting. Columns that are the same on every
        row go into the heading, and the standard error gives way to the interval. A long result
        is shortened as pandas does it, by ``display.max_rows`` and ``display.max_columns``.

        Parameters
        ----------
        digits : int, optional
            The decimals of estimates, which are two by default. P-values keep three.
        labels : dict, optional
            The text to show for variables, groups and headers, as ``{"bili": "Bilirubin"}``.
            A blank or None keeps the name, and two names with one label get the name in brackets.

        Returns
        -------
        object
            It prints as text within 80 columns, and a notebook shows it as HTML.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> data = simulate(60, 25, between=0.8, within=-0.7, rng=1)
        >>> data.rankcorr.clustered("x", "y", "cluster", between="pairs").rankcorr.summary()
        Spearman correlations of x and y, clustered by cluster
        Rows: 1,500; Clusters: 60
        <BLANKLINE>
        Level            Estimate          95% CI        p
        Total               -0.12   -0.29 to 0.05    0.148
        Between (pairs)      0.83    0.72 to 0.93  < 0.001
        Within              -0.71  -0.74 to -0.69  < 0.001
        """
        return summarise(self._frame, labels, Look(digits, for_analyst=True))

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        caption: str | None = None,
        labels: Mapping[Any, str | None] | None = None,
        digits: int | None = None,
        style: Literal["apa"] | None = None,
        standalone: bool = True,
        methods: bool = True,
        label: str | None = None,
    ) -> None:
        """Write this result as a table for a journal, with its legend, footnotes and methods.

        Call it on a `table` or on any other result, also after selecting rows or columns. A note
        becomes a footnote, without its advice to the analyst. Except in Excel, columns that are
        the same on every row go into the legend. Labels stay text. A table too wide for the page
        is turned, then split.

        Parameters
        ----------
        path : str or Path
            Its suffix chooses the format: ``.xlsx`` or ``.docx`` (extra ``export``), ``.tex``,
            ``.md`` or ``.html``. An existing file is replaced only if the export succeeds.
        caption : str, optional
            Plain text to stand above the table.
        labels : dict, optional
            The text to show for variables, groups and headers, as ``{"bili": "Bilirubin"}``.
            A blank or None keeps the name, and two names with one label get the name in brackets.
        digits : int, optional
            The decimals of estimates, which are two by default. P-values keep three. A result
            that you have rounded gets no more than it has, and `table` takes its own `digits`.
        style : {"apa"}, optional
            Drop the leading zero of what cannot exceed 1, such as correlations and p-values. Set
            the number that starts the caption in bold, and its title and *p* in italics.
        standalone : bool, default True
            If False, write ``.tex`` for ``\\input``, or ``.html`` as a part of a page.
        methods : bool, default True
            If False, leave out the methods paragraph.
        label : str, optional
            A key for cross-references: the ``\\label`` in ``.tex``, or the ``id`` in ``.html``.

        Warns
        -----
        RankCorrWarning
            If the frame has lost its ``note`` column or the ``attrs`` that describe it, or if the
            cells of a `table` have moved.

        Examples
        --------
        >>> from pandas_rankcorr import simulate
        >>> table = simulate(60, 25, rng=1).rankcorr.table(["x", "y"], cluster="cluster")
        >>> table.rankcorr.export("table.docx", caption="Table 1", style="apa")  # doctest: +SKIP
        """
        files.export(
            self._frame,
            path,
            Look(digits, style),
            labels=labels,
            caption=caption,
            standalone=standalone,
            methods=methods,
            label=label,
        )
