"""What every estimator is built from: variables, their scores, and estimates with influences."""
