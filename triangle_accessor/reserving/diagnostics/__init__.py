"""Whether the data and the method suit each other: backtests, residuals, tests and ``check``."""
