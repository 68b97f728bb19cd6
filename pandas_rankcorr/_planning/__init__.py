"""Studies that are yet to be run: simulated data, their true values, and power."""
