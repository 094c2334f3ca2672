"""A refit on earlier data, against the development since."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints, at_age, latest_cells
from .fit import Fit, fit, projection
from .mack import terms
from .pairs import GivenFactors, Settings
from .pattern import to_ultimate


class Backtest(NamedTuple):
    """By (triangles, origins), or (triangles, 1) in total. NaN where nothing can be tested."""

    expected: Floats  # the development that the refit predicted
    actual: Floats
    se: Floats  # Mack's error of that prediction
    reached: Floats  # the predicted running total
    tested: Bools
    refit: Fit


def fit_earlier(cumulative: Floats, known: Bools, settings: Settings) -> tuple[Fit, Ints]:
    """The fit on the cells ``known``, and the position of the oldest age that its factors reach: (triangles, 1)."""
    if settings.cdf is not None:  # The refit lacks the later factors, so it gets the steps that the cdf sets today.
        steps = np.where(np.isnan(settings.cdf), np.nan, fit(cumulative, settings._replace(earned=None)).factors)
        given = settings.factors or GivenFactors(*np.full((3, *steps.shape), np.nan))
        settings = settings._replace(factors=given._replace(factors=np.fmax(given.factors, steps)), cdf=None)
    refit = fit(np.where(known, cumulative, np.nan), settings)
    reach = refit.last.max(axis=1, keepdims=True)
    if settings.factors is not None:
        lent = np.isfinite(settings.factors.factors[:, :-1]) * np.arange(1, cumulative.shape[-1])
        reach = np.maximum(reach, lent.max(axis=-1, keepdims=True, initial=0))
    return refit, reach


def backtest(cumulative: Floats, known: Bools, settings: Settings, *, total: bool) -> Backtest:
    """Fit on the cells ``known``. Each origin is followed to its latest age, or the oldest that the refit has."""
    earlier, ages = np.where(known, cumulative, np.nan), np.arange(cumulative.shape[-1])
    tail = 1.0 if settings.cdf is None and settings.cdf_floor is None else settings.tail
    refit, reach = fit_earlier(
        cumulative, known, settings._replace(tail_se=None, tail_sigma=None, earned=None, tail=tail)
    )
    outcome, target = latest_cells(np.where(ages <= reach[..., None], cumulative, np.nan))
    tested: Bools = ~np.isnan(earlier).all(axis=-1) & (target > refit.last)

    ahead = tested[..., None] & (ages < target[..., None])
    amounts = projection(refit)
    growth = to_ultimate(np.where(ahead, refit.factors[:, None], 1.0))[..., 1:]
    se = np.sqrt(terms(refit, np.where(ahead, amounts[..., :-1], 0.0), growth, refit.se2, total=total).sum(axis=-1))
    reached = at_age(amounts, target)
    columns = [reached - refit.latest, outcome - refit.latest, reached]
    if total:
        columns = [np.where(tested, column, 0.0).sum(axis=1, keepdims=True) for column in columns]
        tested = tested.any(axis=1, keepdims=True)
    expected, actual, reached, se = (np.where(tested, column, np.nan) for column in [*columns, se])
    return Backtest(expected, actual, se, reached, tested, refit)
