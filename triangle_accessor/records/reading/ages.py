"""What a column of numeric ages counts, and where it starts."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from ...errors import TriangleError, undecided
from ...frame.calendar import GRAIN_NAMES, GRAINS
from ...frame.times import span_in_words
from ...kernels.arrays import Ints, distinct
from ..decisions import Decisions
from ..request import Request
from ..spelling.names import plain

OLDEST_PLAUSIBLE = 1200  # months
SPARE_PERIODS = 3  # by which the ages of a square may outnumber its origins
LATE_START = 2  # periods
FEWEST_FOR_A_LONE_ZERO = 4  # origins
_PASS_UNIT = "Pass unit='year', 'half', 'quarter' or 'month'"


def usual_gap(values: Ints, alone: int) -> int:
    """The commonest distance between sorted distinct ``values``: the longest of a tie, or ``alone``."""
    gaps, counts = np.unique(np.diff(values), return_counts=True)
    return int(gaps[counts == counts.max()][-1]) if len(gaps) else alone


def months_apart(ages: Ints) -> int:
    """12, 6 or 3 if sorted distinct ``ages`` run like 12, 24, 36 or 9, 21, 33 or 3, 6, 9. Otherwise 1."""
    step = int(np.gcd.reduce(np.diff(ages))) if len(ages) > 1 else int(ages[0])
    if step and step % 12 == 0:
        return 12
    starts_in_step = len(ages) > 1 and ages[0] in (0, step)
    return step if step in (3, 6) and (len(ages) > 3 or starts_in_step) else 1


class Staircase(NamedTuple):
    """The outline of a table of ages. In the right unit, the origins' last ages lie on one diagonal."""

    ages: Ints  # distinct
    origins: Ints  # their first months
    oldest: Ints  # each origin's last age
    span: int  # the months in an origin

    @classmethod
    def of(cls, ages: Ints, starts: Ints, span: int) -> Staircase:
        first = starts.min()
        oldest = np.full(starts.max() - first + 1, np.iinfo(np.int64).min)
        np.maximum.at(oldest, starts - first, ages)
        occur = np.flatnonzero(oldest >= ages.min())
        return cls(distinct(ages), occur + first, oldest[occur], span)

    def in_line(self, unit: int) -> int:
        """The most origins that end on one diagonal."""
        return int(np.unique(self.origins + unit * self.oldest, return_counts=True)[1].max())

    def is_shown(self, unit: int) -> bool:
        """Whether the diagonal leaves no doubt."""
        return self.in_line(unit) == len(self.origins) > 2

    def is_square(self) -> bool:
        return bool(2 * np.unique(self.oldest, return_counts=True)[1].max() > len(self.origins))

    def bears_out(self, unit: int) -> bool:
        """Whether the origins that are still developing reach the last diagonal. The older ones may be finished."""
        ends = self.origins + unit * self.oldest
        developing = ends.max() - self.origins <= unit * np.sort(self.oldest)[len(ends) // 2]
        if developing.sum() > 1:
            return bool(2 * (ends == ends.max())[developing].sum() > developing.sum())
        periods = np.ptp(self.origins) // self.span + 1
        return bool(self.oldest.max() * unit <= (periods + SPARE_PERIODS) * self.span)


def length_of_origins(shape: Staircase, suffix: int, name: Any, request: Request) -> int:
    """The stated unit of the ages, if the diagonal shows that each origin is one such unit long. Otherwise 0."""
    unit = GRAINS.get(request.unit or "", 0) or suffix or span_in_words(name)
    return unit if unit and shape.in_line(shape.span) > shape.in_line(unit) else 0


def decide_unit(
    shape: Staircase, suffix: int, name: Any, request: Request, decisions: Decisions, *, complete: bool
) -> int:
    """The months in one unit of the ages.

    ``suffix`` is the unit written after the values. ``complete`` says that no cell is missing merely because
    nothing was paid, so that two origins are evidence enough.
    """
    given, named = GRAINS.get(request.unit or "", 0), span_in_words(name)
    if given and suffix and given != suffix:
        raise TriangleError(f"unit={request.unit!r} contradicts the unit written in {name!r}. Leave unit out.")
    if suffix:
        decisions.prove("unit", GRAIN_NAMES[suffix], "The ages are written with their unit.")
        return suffix
    if not (given or named):
        return _unit_by_shape(shape, name, decisions, complete=complete)
    unit = given or named
    rivals = [] if 2 * shape.in_line(unit) > len(shape.origins) else [u for u in GRAIN_NAMES if shape.is_shown(u)]
    if not rivals:
        decisions.prove("unit", GRAIN_NAMES[unit], f"The name {name!r} says so.")
        return unit
    rival = GRAIN_NAMES[rivals[0]]
    shown = f"The last ages in {name!r} lie on one diagonal only if they count by {rival}"
    if given:
        decisions.contradict("unit", f"{shown}. Check unit={request.unit!r}.")
        return given
    decisions.assume("unit", rival, f"{shown}, so they are read that way, whatever the name says. {_PASS_UNIT}.")
    return rivals[0]


def _unit_by_shape(shape: Staircase, name: Any, decisions: Decisions, *, complete: bool) -> int:
    """Ages count origin periods, or months if they run like 12, 24, 36, unless the diagonal shows another unit."""
    like_months = months_apart(shape.ages) > 1
    usual, origins = 1 if like_months else shape.span, len(shape.origins)
    aligned, typical = shape.in_line(usual), np.sort(shape.oldest)[(origins - 1) // 2] * usual
    plausible = typical <= OLDEST_PLAUSIBLE
    on_diagonal = f"In that unit the last ages in {name!r} lie on one diagonal."
    if aligned == origins > 1 and plausible:
        decisions.prove("unit", GRAIN_NAMES[usual], on_diagonal)
        return usual

    def is_better(unit: int) -> bool:
        # Half-years fit by chance too easily: a row that stops one year early is enough.
        most = shape.is_shown(unit) if unit == 6 else 2 * shape.in_line(unit) > origins
        return unit <= shape.span and shape.in_line(unit) > aligned and most

    better = next(filter(is_better, (12, 3, 1, 6)), None)
    if better and (complete or shape.in_line(better) > 2):
        decisions.prove("unit", GRAIN_NAMES[better], on_diagonal)
        return better
    not_too_old = typical <= 2 * (np.ptp(shape.origins) + shape.span) + 36
    if better or not (plausible and (shape.is_square() or 2 * aligned > origins or not_too_old)):
        raise undecided(
            "unit",
            f"The ages in {name!r} run to {shape.ages[-1]:,} for {origins:,} origins, and do not show what they count. "
            f"{_PASS_UNIT}. If the column holds something other than ages, such as claim numbers, name the right "
            "column with development=. If the ages count days, add them to the origin date, and pass the resulting "
            "dates as development.",
            "ambiguous_unit",
            [GRAIN_NAMES[better]] if better else [],
        )
    # "year" in a name says little alone: a column development_year often holds 12, 24, 36.
    named_year = usual == 12 and bool(re.search("year|yr|^dy$", plain(name)))
    if like_months or named_year or 2 * aligned > max(origins, 2) or shape.bears_out(usual):
        decisions.prove("unit", GRAIN_NAMES[usual], f"The ages in {name!r} fit this unit, and suggest no other.")
    else:
        doubt = f"The ages in {name!r} are read by {GRAIN_NAMES[usual]}, but the last diagonal does not bear that out."
        decisions.assume("unit", GRAIN_NAMES[usual], f"{doubt} {_PASS_UNIT}.")
    return usual


def decide_shift(
    shape: Staircase, unit: int, at_zero: tuple[int, bool], name: Any, request: Request, decisions: Decisions
) -> int:
    """What to add to the ages so that the first period ends at its age: one step for lags from 0.

    ``at_zero`` has the number of origins with an age 0, and whether anything is booked there.
    """
    step, youngest = months_apart(shape.ages) if unit == 1 else 1, shape.ages[0]
    origins, booked = at_zero
    if request.first_age is not None:
        return 0 if request.first_age else step
    if origins == 1 and len(shape.origins) >= FEWEST_FOR_A_LONE_ZERO:
        raise undecided(
            "first_age",
            f"Only one origin has a 0 in {name!r}. Pass first_age=0 if it holds lags from 0, or first_age=1 if "
            "the 0 is a mistake.",
            "ambiguous_unit",
            [0],
        )
    if origins and not booked:
        doubt = (
            f"{name!r} is read as lags from 0, but nothing is booked at 0. If 0 means the moment at which an origin "
            "period begins, leave those rows out. Otherwise pass first_age=0."
        )
        decisions.assume("first_age", 0, doubt)
    elif youngest * unit > LATE_START * max(shape.span, unit * step):
        doubt = (
            f"The ages in {name!r} start at {youngest}. Pass first_age=1 if the younger ones are missing. If the "
            "values are two-digit years, write them with four digits. If they are not development ages, name the "
            "right column with development=."
        )
        decisions.assume("first_age", 1, doubt)
    else:
        decisions.prove("first_age", int(not origins), f"The ages in {name!r} start at {youngest}.")
    return step if origins else 0
