"""The error of the claims development result, year by year (Merz and Wüthrich 2008 and 2014).

Each year takes some steps and sharpens the factors. The variance of its result is the fall in Mack's MSEP
that this brings, so the years add up to Mack's MSEP.
"""

from __future__ import annotations

import numpy as np

from .arrays import Floats, Ints, ratio
from .fit import Fit, projection
from .mack import growth_after, terms


def yearly_variances(fit: Fit, year_of_step: Ints, years: int, *, total: bool) -> list[Floats]:
    """For volume averages. ``year_of_step`` is the future year in which each origin takes each step."""
    amounts, growth = projection(fit)[..., :-1], growth_after(fit.factors)
    remaining = [terms(fit, amounts, growth, fit.se2, total=total).sum(axis=-1)]
    for year in range(1, years + 1):
        taken = year_of_step <= year
        # The volume S_t grows by the amounts that took the step, and se² = σ² / S_t shrinks with it.
        more = np.nansum(np.abs(amounts) * taken, axis=1)
        se2 = ratio(fit.sigma2 * fit.se2, fit.sigma2 + more * fit.se2)
        remaining.append(terms(fit, np.where(taken, 0.0, amounts), growth, se2, total=total).sum(axis=-1))
    return list(np.maximum(-np.diff(remaining, axis=0), 0.0) + 0.0)
