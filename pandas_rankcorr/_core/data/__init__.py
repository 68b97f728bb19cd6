"""The rows of an analysis as arrays: ranks, groups, weights and covariate designs."""
