"""The cumulative probability model g(P(X <= c | cluster i)) = alpha_c - beta_i."""
