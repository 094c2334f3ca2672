"""Each record's origin and development as months on the calendar."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..errors import TriangleError
from ..frame.calendar import FIRST_YEAR, GRAINS, Calendar, first_day, month_of_day
from ..frame.times import Times
from ..kernels.arrays import Bools, Floats, Ints, distinct
from . import ages
from .extract import Records, claim_number
from .request import Request
from .strays import far_off


class Placed(NamedTuple):
    """Months by record, with NaN for what could not be read."""

    start: Floats
    end: Floats
    calendar: Calendar
    own_span: int  # the months that one record's origin covers
    own_step: int  # the months that one record's development covers
    step: int | None  # the triangle's step, or None to follow the spacing of the snapshots
    in_months: bool  # the ages came in months, and keep their labels
    stray_origin: Bools


def place(records: Records, request: Request) -> Placed:
    origin, development, name = records.origin, records.development, request.development[0]
    year_end = origin.year_end if origin.year_end and request.year_end == 12 else request.year_end
    years = Calendar(12, year_end)
    start = years.start_of_year(origin.value) if origin.kind == "number" else origin.value
    own_span = 12 if origin.kind == "number" else origin.span
    default = 12 if origin.kind == "date" else own_span
    calendar = Calendar(GRAINS[request.grain] if request.grain else default, year_end)
    stray = far_off(start, records.weight)
    good = np.isfinite(start + development.value) & ~stray
    if origin.kind == "number" and (origin.value[good] >= 10_000).any():
        raise claim_number("origin", request.origin, "holds numbers that are no years or dates. It ")
    if not good.any():
        return Placed(start, start + development.value, calendar, own_span, 1, None, False, stray)

    by_age = development.kind == "number" and not _is_calendar(development.value[good], origin, good, request)
    if not by_age and (start[good].max() < 12 * FIRST_YEAR) != (development.value[good].max() < FIRST_YEAR):
        raise TriangleError(
            f"{request.origin[0]!r} and {name!r} are not on one calendar. Write both with four-digit years, or "
            "give development as ages."
        )
    if request.unit not in (None, "calendar") and not by_age:
        raise TriangleError(f"unit={request.unit!r} is for numeric ages, and {name!r} holds dates. Leave it out.")

    in_months = False
    if by_age:
        if origin.kind == "date":
            _refuse_unnamed_grain(origin, good, request)
            start, own_span = calendar.start(start), calendar.span
        usable = good & (development.value >= 0)
        usable = usable if usable.any() else good
        known, starts = development.value[usable].astype(np.int64), start[usable].astype(np.int64)
        unit = ages.stated_unit(request.unit, development.span, name) or ages.infer_unit(known, starts, own_span, name)
        end = start + unit * (development.value + ages.lag_shift(known, starts, unit, request.first_age, name))
        in_months, own_step = unit == 1, unit
        if in_months and own_span > 1:  # 12, 24, 36 are steps of a year, and 12, 24, 30 are not half-years.
            ends = distinct(end[usable].astype(np.int64))
            gap = np.gcd.reduce(np.diff(ends)) if request.development_grain else ages.usual_gap(ends, own_span)
            own_step = int(np.gcd(gap, own_span)) if gap % 3 == 0 else 1
    elif development.kind == "number":
        end, own_step = years.start_of_year(development.value + 1), 12
    else:
        end, own_step = development.value + development.span, development.span

    if request.development_grain:
        step: int | None = GRAINS[request.development_grain]
    elif development.kind == "date" or (origin.kind != "date" and calendar.span > own_span):
        step = calendar.span
    else:
        step = None
    return Placed(start, end, calendar, own_span, own_step, step, in_months and step is None, stray)


def _is_calendar(values: Floats, origin: Times, good: Bools, request: Request) -> bool:
    """Whether numeric development is calendar years, and not ages."""
    if request.unit is not None:
        return request.unit == "calendar"
    if origin.kind != "number" or origin.value[good].max() >= FIRST_YEAR:
        return bool(np.count_nonzero((values >= 1800) & (values < 2300)) * 2 > len(values))
    origins = origin.value[good]
    if np.ptp(origins) > 1 and (values >= origins).all() and (values == origins)[origins > origins.min()].any():
        raise TriangleError(
            f"No value of {request.development[0]!r} is below its origin, so it may hold calendar periods or ages. "
            "Pass unit='calendar' or unit='year'.",
            code="ambiguous_unit",
        )
    return bool(values.min() >= FIRST_YEAR)


def month_edges(day: Floats | None) -> tuple[bool, bool]:
    """Whether all ``day`` open their month, and whether all close it (a weekend before the end included)."""
    if day is None:
        return True, True
    days = distinct(day.astype(np.int64))
    month = month_of_day(days.astype(float))
    return bool((days == first_day(month)).all()), bool((first_day(month + 1) - days <= 4).all())


def names_periods(times: Times, good: Any) -> bool:
    """Whether dates stand for periods, as 2021-04-01 or 2021-06-30 stands for a quarter."""
    return any(month_edges(None if times.day is None else times.day[good]))


def _refuse_unnamed_grain(origin: Times, good: Bools, request: Request) -> None:
    if request.grain is None and names_periods(origin, good):
        months: Ints = distinct(origin.value[good].astype(np.int64))
        gap = ages.usual_gap(months, 12)
        if gap in (1, 3, 6) and len(months) > 2 and not (np.diff(months) % gap).any():
            raise TriangleError(
                f"The dates in {request.origin[0]!r} are {gap} months apart, so the ages may count from each of them "
                "or from the start of its year. Pass grain='year', 'half', 'quarter' or 'month'.",
                code="ambiguous_unit",
            )
