"""The between correlation from a two-variable mixed model of the ranks. It is ours.

For row j of cluster i, with each term a vector of two, one entry for x and one for y,

    scores_ij = mean of its occasion + u_i [+ (b + s_i) t_ij] + e_ij,
    (u_i, s_i) ~ N(0, G),  e_ij ~ N(0, R).

`modelled_scores.py` and `clock.py` give the scores and t.
`reduction.py` reduces a cluster's rows to two or four numbers, `covariances.py` has the equations
for G and R, `igls.py` solves and differentiates them, and `correlation.py` is the estimator.

P pairs of variables are fitted at once. An array's last two axes are the pair, and the row, cluster
or cell. The pair's axis has length 1 if all the pairs share the array.
"""
