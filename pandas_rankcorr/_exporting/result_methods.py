"""The methods of ``DataFrame.rankcorr`` that are called on a result, and not on data."""

import os

import pandas as pd

from . import files


class ResultMethods:
    _frame: pd.DataFrame

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write this result as a table for a journal, with its legend, notes and methods.

        Call it on a `table` or on any other result, also after selecting rows or columns.
        Estimates get two decimals and p-values three; a result that you have rounded is shown
        as you rounded it. Labels stay text. A table too wide for the page is turned, then split.

        Parameters
        ----------
        path : str or Path
            Its suffix chooses the format: ``.xlsx`` or ``.docx`` (extra ``export``), ``.tex``,
            ``.md`` or ``.html``. An existing file is replaced only if the export succeeds.

        Warns
        -----
        RankCorrWarning
            If the frame has lost the ``attrs`` that describe it, as it does in a CSV file.

        Examples
        --------
        >>> from statsmodels.datasets import grunfeld
        >>> firms = grunfeld.load_pandas().data
        >>> table = firms.rankcorr.table(["invest", "value"], cluster="firm")
        >>> table.rankcorr.export("table.docx")  # doctest: +SKIP
        """
        files.export(self._frame, path)
