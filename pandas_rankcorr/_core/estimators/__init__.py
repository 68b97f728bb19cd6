"""A file for each estimator; `registry` lists them, and `plan` runs those of one call."""
