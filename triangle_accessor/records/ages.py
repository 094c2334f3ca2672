"""What a column of numeric ages counts, and where it starts."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import TriangleError
from ..frame.calendar import UNITS
from ..kernels.arrays import Ints, distinct
from .columns import plain

_OLDEST_PLAUSIBLE = 1200  # months


def usual_gap(values: Ints, alone: int) -> int:
    """The commonest distance between sorted distinct ``values``: the longest of a tie, or ``alone``."""
    gaps, counts = np.unique(np.diff(values), return_counts=True)
    return int(gaps[counts == counts.max()][-1]) if len(gaps) else alone


def months_apart(ages: Ints) -> int:
    """12, 6 or 3 if sorted distinct ``ages`` run like 12, 24, 36 or 9, 21, 33 or 3, 6, 9. Otherwise 1."""
    step = int(np.gcd.reduce(np.diff(ages))) if len(ages) > 1 else int(ages[0])
    if step and step % 12 == 0:
        return 12
    return step if step in (3, 6) and (len(ages) > 3 or (len(ages) > 1 and ages[0] in (0, step))) else 1


def stated_unit(unit: str | None, suffix: int, name: Any) -> int:
    """The months in one unit as the argument, the values or the column's name say it, or 0."""
    if unit in UNITS and suffix and UNITS[unit] != suffix:
        raise TriangleError(f"unit={unit!r} contradicts the unit written in {name!r}. Leave unit out.")
    # "year" in a name says little: a column development_year often holds 12, 24, 36.
    named = 1 if "month" in plain(name) else 3 if "quarter" in plain(name) else 0
    return UNITS.get(unit or "", 0) or suffix or named


def infer_unit(ages: Ints, starts: Ints, span: int, name: Any, *, complete: bool = False) -> int:
    """The months in one unit of ``ages``, for origins of ``span`` months that begin in ``starts``.

    Ages count origin periods, or months if they run like 12, 24, 36. But the origins' last ages lie on one
    diagonal, and if they do so only in another unit, that is the unit. ``complete`` says that no cell is
    missing merely because nothing was paid, so that two origins are evidence enough.
    """
    usual = 1 if months_apart(distinct(ages)) > 1 else span
    origins = distinct(starts)
    oldest = np.zeros(origins[-1] - origins[0] + 1, dtype=np.int64)
    np.maximum.at(oldest, starts - origins[0], ages)
    oldest = oldest[origins - origins[0]]

    def in_line(unit: int) -> int:
        return int(np.unique(origins + unit * oldest, return_counts=True)[1].max())

    aligned = in_line(usual)
    if aligned == len(origins) and np.median(oldest) * usual <= _OLDEST_PLAUSIBLE:
        return usual
    for unit in (12, 3, 1, 6):
        score = in_line(unit) if unit <= span else 0
        # Half-years fit by chance too easily: a row that stops one year early is enough.
        if score > aligned and (score == len(origins) > 2 if unit == 6 else 2 * score > len(origins)):
            if score > 2 or complete:
                return unit
            break
    else:
        square = np.unique(oldest, return_counts=True)[1].max() * 2 > len(origins)
        typical = np.median(oldest) * usual
        if typical <= _OLDEST_PLAUSIBLE and (
            square or 2 * aligned > len(origins) or typical <= 2 * (np.ptp(origins) + span) + 36
        ):
            return usual
    raise TriangleError(
        f"The ages in {name!r} run to {ages.max():,} for {len(origins):,} origins, and do not show what they count. "
        "Pass unit='year', 'quarter' or 'month', or check that the column is not a claim number.",
        code="ambiguous_unit",
    )


def lag_shift(ages: Ints, starts: Ints, unit: int, first_age: int | None, name: Any) -> int:
    """What to add to ``ages`` so that the first period ends at its age: one step for lags from 0."""
    if first_age is None:
        zero = ages == 0
        first_age = 0 if zero.any() else 1
        if zero.any() and len(distinct(starts[zero])) == 1 and len(distinct(starts)) > 3:
            raise TriangleError(
                f"Only one origin has a 0 in {name!r}. Pass first_age=0 if it holds lags from 0, or first_age=1 if "
                "the 0 is a mistake.",
                code="ambiguous_unit",
            )
    return 0 if first_age else months_apart(distinct(ages)) if unit == 1 else 1
