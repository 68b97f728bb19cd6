"""From influence values to errors, intervals and tests."""
