"""Development that is written as ages, placed on the calendar."""

from __future__ import annotations

import re

import numpy as np

from ...errors import undecided
from ...frame.calendar import GRAIN_NAMES, Calendar
from ...frame.labels import all_different
from ...frame.times import span_in_words
from ...kernels.arrays import Bools, Floats, distinct
from ..decisions import Decisions
from ..grouping.source import Plan, Records
from ..request import Names
from ..rules.screening import Placed
from ..spelling.names import candidates, names_days, plain
from . import ages
from .grains import decide_grain, doubt_numbers, triangle_step
from .times import MISTAKES, NEARLY_ALL

FEWEST_ON_A_DIAGONAL, EARLIER = 50, 1.0  # records, and months


def by_age(plan: Plan, records: Records, placed: Placed, sound: Bools, unused: Names, decisions: Decisions) -> Placed:
    request, calendar, name, age = plan.request, plan.calendar, plan.development.name, records.development
    dated = plan.origin.times.kind == "date"
    decide_grain(plan, 1, decisions, beside_ages=True)
    start, span = (calendar.start(placed.start), calendar.span) if dated else (placed.start, placed.own_span)
    sound = sound & (age >= 0) if (sound & (age >= 0)).any() else sound
    keep = slice(None) if sound.all() else sound
    shape = ages.Staircase.of(age[keep].astype(np.int64), start[keep].astype(np.int64), span)
    _doubt_columns(plan, shape, unused, decisions)
    if names_days(name) and request.unit is None:
        raise undecided(
            "unit",
            f"{name!r} counts days, judging by its name. Add the days to the origin date, and pass the resulting dates "
            "as development.",
            "ambiguous_unit",
        )
    doubt_numbers(plan.origin, ages.length_of_origins(shape, plan.development.times.span, name, request), decisions)
    unit = ages.decide_unit(shape, plan.development.times.span, name, request, decisions, complete=False)
    zero = sound & (age == 0)
    at_zero = (len(np.unique(start[zero])), bool(records.amounts[:, zero].any())) if zero.any() else (0, False)
    months = unit * (age + ages.decide_shift(shape, unit, at_zero, name, request, decisions))

    # Ages count from the start of the origin period, unless many records would then come before their own date.
    too_early = (start + months <= placed.start) & sound if dated and unit < span else np.zeros(0, dtype=bool)
    if too_early.any() and records.weight[too_early].sum() > max(
        (1 - NEARLY_ALL) * records.weight[sound].sum(), MISTAKES
    ):
        span = max(unit, placed.own_span)
        start = Calendar(span, calendar.year_end).start(placed.start)
        decisions.prove("unit", GRAIN_NAMES[unit], f"The ages count from each record's own {GRAIN_NAMES[span]}.")
    elif plan.origin.times.kind == "number" and unit < 12 and (parts := [n for n in unused if _names_a_part(n)]):
        doubt = (
            f"The ages count from the start of the year in {plan.origin.name!r}, but {parts[0]!r} may be a part of the "
            f"origin. Pass origin={(plan.origin.name, parts[0])!r} or origin={plan.origin.name!r}."
        )
        decisions.assume("origin", request.origin, doubt)
    _doubt_lags(plan, records, placed.start - start, start + months, sound, unit, unused, decisions)

    end, own_step, step = start + months, unit, triangle_step(plan, calendar.span > span)
    if unit == 1 and span > 1:  # 12, 24, 36 are steps of a year, and 12, 24, 30 are not half-years.
        ends = distinct(end[keep].astype(np.int64))
        gap = np.gcd.reduce(np.diff(ends)) if request.development_grain else ages.usual_gap(ends, span)
        own_step = int(np.gcd(gap, span)) if gap % 3 == 0 else 1
    decisions.prove(
        "development_grain",
        GRAIN_NAMES.get(step or 0),
        "" if step else "Numeric ages keep the spacing that they have in the data.",
    )
    return Placed(start, end, None, calendar, span, own_step, step, unit == 1 and step is None)


def _doubt_lags(
    plan: Plan,
    records: Records,
    into_origin: Floats,
    end: Floats,
    sound: Bools,
    unit: int,
    unused: Names,
    decisions: Decisions,
) -> None:
    """Lags may count the time since each accident, and then put payments on too early a diagonal."""
    name, weight = plan.development.name, records.weight
    if plan.origin.times.kind == "number" and unit < 12 and re.search("lag|delay", plain(name)):
        start = records.origin[sound].astype(np.int64)
        cells = [records.segment[sound], start, records.development[sound].astype(np.int64)]
        of_claims = weight[sound].max() > 1 or not all_different(cells)
        if of_claims or candidates("origin", unused):
            doubt = (
                f"{name!r} is counted from the start of the year in {plan.origin.name!r}. If it counts from the "
                f"accident, pass the accident date as origin. Otherwise pass unit={GRAIN_NAMES[unit]!r}."
            )
            decisions.assume("unit", GRAIN_NAMES[unit], doubt)
    elif plan.origin.times.kind == "date" and unit == plan.calendar.span == 12 and not plan.request.cumulative:
        # On a true diagonal, the accidents late in their year have had as long as the others to be paid.
        later = sound & (records.development > records.development[sound].min())
        last = later & (end == end[sound].max())
        if min(weight[last].sum(), weight[later & ~last].sum()) >= FEWEST_ON_A_DIAGONAL:
            usual, on_last = (np.average(into_origin[rows], weights=weight[rows]) for rows in (later & ~last, last))
            if on_last < usual - EARLIER:
                doubt = (
                    f"{name!r} is read as the number of calendar years after the accident year, but seems to count "
                    "whole years since the accident date. That leaves the last diagonal incomplete. Give dates as "
                    "development, or pass unit='year'."
                )
                decisions.assume("unit", "year", doubt)


def _names_a_part(name: object) -> bool:
    return bool(span_in_words(name)) and bool(re.fullmatch("(acc|loss|uw)?(quarter|qtr|month|mth|half)", plain(name)))


def _doubt_columns(plan: Plan, shape: ages.Staircase, unused: Names, decisions: Decisions) -> None:
    """A column called "age" may be the claimant's. Those ages are as high for new origins as for old."""
    name, oldest = plan.development.name, shape.oldest
    no_staircase = len(oldest) > 2 and 2 * oldest[-1] > oldest.max() + 1
    if unused and plain(name) in ("age", "delay", "lag") and no_staircase:
        doubt = f"{name!r} is taken for the development, but is about as high for new origins as for old."
        decisions.assume("development", plan.request.development, f"{doubt} Name the column with development=.")
