"""Development after the last age. Factors are (triangles, ages - 1); results are (triangles, 1)."""

from __future__ import annotations

import numpy as np

from .arrays import Floats, fit_line

CURVES = ("exponential", "inverse_power")
HORIZON_YEARS = 100


def fitted_tail(factors: Floats, curve: str, steps_per_year: float) -> Floats:
    """Extend a line through log(f_t - 1), against t or log t, and multiply its factors up to the horizon.

    NaN where the curve has fewer than two points or its product has no limit.
    """
    known = factors.shape[-1]
    t = np.arange(1.0, known + round(HORIZON_YEARS * steps_per_year) + 1)
    x, steep_enough = (t, -1e-12) if curve == "exponential" else (np.log(t), -1.0)
    intercept, slope = fit_line(x[:known], np.log(factors - 1))
    tail = np.prod(1 + np.exp(intercept + slope * x[known:]), axis=-1, keepdims=True)
    return np.where((slope < steep_enough) & np.isfinite(tail), tail, np.nan)


def read_off(values: Floats, factors: Floats, tail: Floats) -> Floats:
    """A variance for the tail: that of the age at which an ordinary factor would be as large (Mack 1999).

    Both the age and the variance come from log-linear fits. A tail of 1 has variance 0.
    """
    if (tail == 1).all():
        return np.zeros_like(tail)
    t = np.arange(factors.shape[-1])
    level, decay = fit_line(t, np.log(factors - 1))
    intercept, slope = fit_line(t, np.log(values))
    variance = np.exp(intercept + slope * (np.log(tail - 1) - level) / decay)
    return np.where(tail == 1, 0.0, np.where((decay < 0) & np.isfinite(variance), variance, np.nan))
