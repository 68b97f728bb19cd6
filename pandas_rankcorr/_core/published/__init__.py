"""The estimators of Tu, Li and Shepherd (2025), "the paper", and the rank ICC that they use.

    gamma_t       total.py             equation 3, estimated in section 5
    gamma_w       within.py            equation 4, estimated by equation 8
    gamma_bM      median.py            equation 5, estimated in section 5
    gamma_bA      approx.py            equations 6 and 7, solved in section 5
    gamma_I       rank_icc.py          section 4
    S_1, S_2      decomposition.py     section 4
    variances     standard_errors.py   section 6
    comparators   comparators.py       sections 2, 5 and 7

The notation is the paper's, without hats. Row j of cluster i is (x_ij, y_ij). There are n clusters,
of k_i rows each and N in all. The rows' weights w_ij sum to 1, and w_i. is their sum in cluster i.
By default w_ij = 1 / N, and weights="clusters" gives 1 / (n k_i). The ridit of x is its mid-rank on
a scale from 0 to 1:

    F*_X(x) = sum_ij w_ij (I(x_ij < x) + I(x_ij <= x)) / 2.

To standardise is to subtract the weighted mean and divide by the weighted standard deviation. The
weighted Pearson correlation of a and b, with means m_a and m_b, is

    corr_w(a, b) = sum w (a - m_a)(b - m_b) / sqrt(sum w (a - m_a)^2 * sum w (b - m_b)^2).

In the code, `xy` holds the two variables, and `xy.correlation(f)` is corr_w(f(x), f(y)): `f`
returns standardised values with their weights, and `engine.scores.correlation` sums the weighted
products. An estimator returns an `Estimate`, which is the value and each cluster's influence on it.
The `Estimator` at the foot of a file declares it to the rest of the package.
"""
