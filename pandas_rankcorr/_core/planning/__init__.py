"""Forecasts of the tests and intervals of a planned study."""
