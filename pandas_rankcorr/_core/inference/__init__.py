"""Standard errors, intervals and tests, computed from the clusters' influence values."""
