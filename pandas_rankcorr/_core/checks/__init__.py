"""The checks, which look for signs that an estimate misleads. They add notes, and change no number.

`checked_plan.py` runs them, and `../registry.py` says which estimator has which.
"""
