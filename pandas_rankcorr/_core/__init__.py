"""The statistics, on NumPy arrays: data, the ordinal model, estimators and inference.

Docstrings give shapes in brackets, for N rows, n clusters, K distinct values of a variable and P
pairs of variables. "Scores" are standardised ridits or residuals, "units" are the independent
groups of rows (clusters, or the outer units of three-level data), and a "note" is a message for the
result's note column. `published/__init__.py` has the paper's notation.
"""
