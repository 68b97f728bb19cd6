"""Rows that are ordered in time: lags, and what lasts."""
