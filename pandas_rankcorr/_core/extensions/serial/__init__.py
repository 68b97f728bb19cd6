"""Rows that are ordered in time: lags, what lasts, and trends."""
