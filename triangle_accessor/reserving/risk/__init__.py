"""The range around a reserve: one-year risk, quantiles, simulations and portfolios."""
