"""The periods that the records stand for: the grains, the fiscal year, and each record's months on the calendar."""

from __future__ import annotations

import re

import numpy as np

from ...errors import TriangleError, undecided
from ...frame.calendar import FIRST_YEAR, GRAIN_NAMES, GRAINS, MONTH_NAMES, Calendar, first_day
from ...frame.times import span_in_words
from ...kernels.arrays import Bools, Floats, distinct
from ..grouping.source import Labels, Plan, Records, TimeColumn, claim_number
from ..ledger import Ledger
from ..request import Names, Request
from ..rules.screening import Placed
from ..rules.strays import far_off
from ..spelling.names import plain
from . import ages
from .times import NEARLY_ALL

FEWEST_LABELS = 3  # Two months can lie a quarter apart by chance.
_CALENDAR_YEARS = (1800, 2300)


def own_span(origin: TimeColumn) -> int:
    return 12 if origin.times.kind == "number" else origin.times.span


def choose_calendar(origin: TimeColumn, development: TimeColumn, request: Request) -> Calendar:
    """Dates default to years. Labelled periods keep their own, unless the ages beside them show longer ones."""
    stated = origin.times.year_end
    year_end = stated if stated and request.year_end == 12 else request.year_end
    default, labels = 12 if origin.times.kind == "date" else own_span(origin), sure_labels(origin)
    if labels and origin.times.kind == "period" and development.times.kind == "number":
        numbers = development.times.value[np.isfinite(development.times.value)].astype(np.int64)
        reach = np.nanmax(origin.times.value) - np.nanmin(origin.times.value)
        if len(numbers) and (ages.months_apart(distinct(numbers)) > 1 or numbers.max() * default < reach):
            default = labels.span
    return Calendar(GRAINS[request.grain] if request.grain else default, year_end)


def sure_labels(column: TimeColumn) -> Labels | None:
    """The labels, unless they are so few months that they may just be months."""
    few = column.times.kind == "period" and len(np.unique(column.times.value)) < FEWEST_LABELS
    return None if few else column.labels


def opens_periods(labels: Labels, year_end: int) -> bool:
    return labels.edge in ("start", "") and (labels.month - year_end) % labels.span == 0


def closes_periods(column: TimeColumn, labels: Labels, year_end: int) -> bool:
    return labels.edge in ("end", "") and (labels.month + column.times.span - year_end) % labels.span == 0


def place(plan: Plan, records: Records, unused: Names, ledger: Ledger) -> Placed:
    """Each record's origin and development as months on the calendar."""
    request, origin, development, calendar = plan.request, plan.origin, plan.development, plan.calendar
    start, span = _starts(plan, records.origin)
    sound = np.isfinite(start + records.development) & ~far_off(start, records.weight)
    if (sound & (booked := ~np.isnan(records.amounts).all(axis=0))).any():
        sound &= booked
    if not sound.any():
        return Placed(start, start + records.development, records.day, calendar, span, 1, None, False)
    if origin.times.kind == "number" and records.origin[sound].max() >= 10_000:
        raise claim_number("origin", request.origin, "holds numbers that are no years or dates. It ")

    placed = Placed(start, records.development, records.day, calendar, span, 1, None, False)
    if development.times.kind == "number" and not _is_calendar(plan, records, sound, ledger):
        placed = _by_age(plan, records, placed, sound, unused, ledger)
    else:
        placed = _by_date(plan, records, placed, sound, unused, ledger)
    if request.cumulative and not request.claim and origin.times.kind == "date" and not origin.labels:
        placed = placed._replace(start=calendar.start(placed.start), own_span=calendar.span)
    _decide_year_end(plan, ledger)
    return placed


def _starts(plan: Plan, values: Floats) -> tuple[Floats, int]:
    """The first month of each record's own origin, and the months in it."""
    origin, calendar = plan.origin, plan.calendar
    if origin.times.kind == "number":
        return Calendar(12, calendar.year_end).start_of_year(values), 12
    labels = sure_labels(origin)
    if labels and labels.span > 1 and calendar.span % labels.span == 0:
        return Calendar(labels.span, calendar.year_end).start(values), labels.span
    return plan.origins.start(values) if origin.times.kind == "date" else values, origin.times.span


def _step(plan: Plan, finer_origins: bool) -> int | None:
    """Development follows the grain where it is dates, or where origins are joined. Otherwise it keeps its own."""
    if plan.request.development_grain:
        return GRAINS[plan.request.development_grain]
    return plan.calendar.span if finer_origins or plan.development.times.kind == "date" else None


def _is_calendar(plan: Plan, records: Records, sound: Bools, ledger: Ledger) -> bool:
    """Whether numeric development is calendar years, and not ages."""
    request, name, values = plan.request, plan.development.name, records.development[sound]
    if request.unit is not None:
        return request.unit == "calendar"
    if plan.origin.times.kind != "number" or records.origin[sound].max() >= FIRST_YEAR:
        years = (values >= _CALENDAR_YEARS[0]) & (values < _CALENDAR_YEARS[1])
        is_calendar = years.any() and 2 * records.weight[sound][years].sum() > records.weight[sound].sum()
    else:
        origins = records.origin[sound]
        begin_at_origin = (values >= origins).all() and (values == origins)[origins > origins.min()].any()
        if np.ptp(origins) > 1 and begin_at_origin:
            message = f"No value of {name!r} is below its origin, so it may hold calendar periods or ages."
            raise undecided("unit", f"{message} Pass unit='calendar' or unit='year'.", "ambiguous_unit")
        is_calendar = values.min() >= FIRST_YEAR
    if is_calendar:
        ledger.prove("unit", "calendar", f"{name!r} holds calendar years.")
    return bool(is_calendar)


def _by_age(plan: Plan, records: Records, placed: Placed, sound: Bools, unused: Names, ledger: Ledger) -> Placed:
    request, calendar, name, age = plan.request, plan.calendar, plan.development.name, records.development
    dated = plan.origin.times.kind == "date"
    _decide_grain(plan, 1, ledger, beside_ages=True)
    start, span = (calendar.start(placed.start), calendar.span) if dated else (placed.start, placed.own_span)
    sound = sound & (age >= 0) if (sound & (age >= 0)).any() else sound
    keep = slice(None) if sound.all() else sound
    shape = ages.Staircase.of(age[keep].astype(np.int64), start[keep].astype(np.int64), span)
    _doubt_columns(plan, shape, unused, ledger)
    unit = ages.decide_unit(shape, plan.development.times.span, name, request, ledger, complete=False)
    zero = sound & (age == 0)
    at_zero = (len(np.unique(start[zero])), bool(records.amounts[:, zero].any())) if zero.any() else (0, False)
    months = unit * (age + ages.decide_shift(shape, unit, at_zero, name, request, ledger))

    # Ages count from the start of the origin period, unless many records would then come before their own date.
    too_early = (start + months <= placed.start) & sound if dated and unit < span else np.zeros(0, dtype=bool)
    if too_early.any() and records.weight[too_early].sum() > max((1 - NEARLY_ALL) * records.weight[sound].sum(), 2):
        span = max(unit, placed.own_span)
        start = Calendar(span, calendar.year_end).start(placed.start)
        ledger.prove("unit", GRAIN_NAMES[unit], f"The ages count from each record's own {GRAIN_NAMES[span]}.")
    elif plan.origin.times.kind == "number" and unit < 12 and (parts := [n for n in unused if _names_a_part(n)]):
        doubt = (
            f"The ages count from the start of the year in {plan.origin.name!r}, but {parts[0]!r} may be a part of the "
            f"origin. Pass origin={(plan.origin.name, parts[0])!r} or origin={plan.origin.name!r}."
        )
        ledger.assume("origin", request.origin, doubt)

    end, own_step, step = start + months, unit, _step(plan, calendar.span > span)
    if unit == 1 and span > 1:  # 12, 24, 36 are steps of a year, and 12, 24, 30 are not half-years.
        ends = distinct(end[keep].astype(np.int64))
        gap = np.gcd.reduce(np.diff(ends)) if request.development_grain else ages.usual_gap(ends, span)
        own_step = int(np.gcd(gap, span)) if gap % 3 == 0 else 1
    ledger.prove("development_grain", GRAIN_NAMES.get(step or 0), "" if step else "Ages keep their own steps.")
    return Placed(start, end, None, calendar, span, own_step, step, unit == 1 and step is None)


def _names_a_part(name: object) -> bool:
    return bool(span_in_words(name)) and bool(re.fullmatch("(acc|loss|uw)?(quarter|qtr|month|mth|half)", plain(name)))


def _doubt_columns(plan: Plan, shape: ages.Staircase, unused: Names, ledger: Ledger) -> None:
    """A column called "age" may be the claimant's. Those ages are as high for new origins as for old."""
    name, oldest = plan.development.name, shape.oldest
    no_staircase = len(oldest) > 2 and 2 * oldest[-1] > oldest.max() + 1
    if unused and plain(name) in ("age", "delay", "lag") and no_staircase:
        doubt = f"{name!r} is taken for the development, but is about as high for new origins as for old."
        ledger.assume("development", plan.request.development, f"{doubt} Name the column with development=.")


def _by_date(plan: Plan, records: Records, placed: Placed, sound: Bools, unused: Names, ledger: Ledger) -> Placed:
    request, calendar, development = plan.request, plan.calendar, plan.development
    times, name = development.times, development.name
    if (placed.start[sound].max() < 12 * FIRST_YEAR) != (records.development[sound].max() < FIRST_YEAR):
        raise TriangleError(
            f"{plan.origin.name!r} and {name!r} are not on one calendar. Write both with four-digit years, or "
            "give development as ages."
        )
    if request.unit not in (None, "calendar"):
        raise TriangleError(f"unit={request.unit!r} is for numeric ages, and {name!r} holds dates. Leave it out.")
    if request.first_age is not None:
        ledger.contradict("first_age", f"first_age has no effect, since {name!r} holds no ages. Leave it out.")
    if unused and len(development.tally.counts) == 1 and np.ptp(calendar.start(placed.start[sound])) > 0:
        doubt = f"{name!r} is taken for the development, but has one value only. Name the column with development=."
        ledger.assume("development", request.development, doubt)

    step = _step(plan, plan.origin.times.kind != "date" and calendar.span > placed.own_span)
    if times.kind == "number":
        placed = placed._replace(end=Calendar(12, calendar.year_end).start_of_year(placed.end + 1), own_step=12)
    elif plan.periods is not None:
        placed = placed._replace(end=plan.periods.start(placed.end) + plan.periods.span)
    else:
        placed = placed._replace(end=placed.end + times.span, own_step=times.span)
    placed = placed._replace(step=step)
    _decide_grain(plan, development.labels.span if development.labels else placed.own_step, ledger, beside_ages=False)
    _decide_development_grain(plan, placed, ledger)
    if development.labels is None or placed.own_step > 1:
        return placed
    if request.cumulative:
        return _snapshots_of_periods(placed, development.labels, plan, records.weight * sound, ledger)
    return _payments_of_periods(placed, development.labels, plan)


def _payments_of_periods(placed: Placed, labels: Labels, plan: Plan) -> Placed:
    """Payments dated the first day or month of a period are those of the whole period."""
    year_end, cut = plan.calendar.year_end, plan.cut
    span = labels.span if opens_periods(labels, year_end) else 1
    cut_inside = cut is not None and (cut.whole_months < cut.end or (cut.end - year_end) % span)
    if labels.edge not in ("start", "") or (placed.step or 1) % span or cut_inside:
        return placed
    end = Calendar(span, year_end).start(placed.end - 1) + span
    day = None if placed.day is None else np.where(np.isnan(end), np.nan, first_day(np.nan_to_num(end)) - 1)
    return placed._replace(end=end, day=day)


def _snapshots_of_periods(placed: Placed, labels: Labels, plan: Plan, weight: Floats, ledger: Ledger) -> Placed:
    """Snapshots labelled 1995-01, 1995-04, ... or dated the first of those months stand for whole quarters.

    They do not if origins start inside those quarters, and are valued only after that. If no origin has a
    snapshot in its first month, first days mean the start of that day instead.
    """
    calendar, name, grain = plan.calendar, plan.development.name, GRAIN_NAMES[labels.span]
    if labels.span == 1 or not opens_periods(labels, calendar.year_end):
        return placed
    sound, months = weight > 0, placed.end - placed.start
    many_before = weight[months < 1].sum() > (1 - NEARLY_ALL) / 2 * weight.sum()
    on_the_beat = not ((placed.start[sound] - calendar.year_end) % labels.span).any()
    if not (many_before or labels.dense):
        return placed
    if many_before or (on_the_beat and (months[sound] <= 1).any()):
        ledger.prove("valuation", None, f"Each value of {name!r} stands for the {grain} that it begins.")
        end = Calendar(labels.span, calendar.year_end).start(placed.end - 1) + labels.span
        return placed._replace(end=end, day=None, own_step=int(np.gcd(labels.span, calendar.span)))
    if placed.day is None or (months[sound] <= 1).any():
        return placed
    ledger.prove("valuation", None, f"Each date of {name!r} closes the {grain} before it.")
    opens = placed.day == first_day(np.nan_to_num(placed.end - 1))
    return placed._replace(end=placed.end - opens, day=placed.day - opens)


def _describe(column: TimeColumn, labels: Labels) -> str:
    what = {
        "start": "first days of months",
        "end": "last days of months",
        "inside": "one day of the month",
        "": "labels",
    }
    apart = "" if labels.span == 1 else f", {labels.span} months apart"
    return f"{column.name!r} holds only {'months' if (labels.edge, apart) == ('', '') else what[labels.edge]}{apart}"


def _decide_grain(plan: Plan, finest: int, ledger: Ledger, *, beside_ages: bool) -> None:
    """``finest`` is the shortest step that the development can give."""
    origin, grain, labels = plan.origin, GRAIN_NAMES[plan.calendar.span], sure_labels(plan.origin)
    rival = GRAIN_NAMES.get(max(labels.span, finest)) if labels else None
    if labels and rival and rival != grain and ledger.is_open("grain"):
        remedy = f"Pass grain={rival!r} or grain={grain!r}."
        evenly = labels.dense and labels.edge != "inside" and len(origin.tally.counts) >= FEWEST_LABELS
        if beside_ages and origin.times.kind == "date" and evenly:
            doubt = (
                f"{_describe(origin, labels)}, so the ages may count from each of them or from the start of its year."
            )
            raise undecided("grain", f"{doubt} {remedy}", "ambiguous_unit")
        ledger.assume("grain", grain, f"The origins are by {grain}, but {_describe(origin, labels)}. {remedy}")
    elif labels and origin.times.kind == "period" and plan.calendar.span > origin.times.span:
        written = GRAIN_NAMES[origin.times.span]
        doubt = f"The origins are by {grain}, since {_describe(origin, labels)}."
        ledger.assume("grain", grain, f"{doubt} Pass grain={grain!r} or grain={written!r}.")
    dated = origin.times.kind == "date" and not labels
    ledger.prove("grain", grain, "Dates are grouped by year." if dated else f"{origin.name!r} is by {rival or grain}.")


def _decide_development_grain(plan: Plan, placed: Placed, ledger: Ledger) -> None:
    development, labels = plan.development, sure_labels(plan.development)
    if placed.step is None and plan.request.cumulative and development.times.kind == "period":
        ledger.prove("development_grain", None, "It follows the spacing of the snapshots.")
        return
    step = placed.step or placed.own_step
    grain = GRAIN_NAMES[step]
    # Beside true dates of origin, month-ends are only the days on which the books close.
    beside_days = plan.origin.times.day is not None and plan.origin.labels is None
    origin_labels = sure_labels(plan.origin)
    grain_in_doubt = origin_labels is not None and origin_labels.span != plan.calendar.span
    follows_grain = grain_in_doubt or (placed.step is not None and not ledger.is_open("grain"))
    if labels and labels.dense and step != labels.span <= plan.calendar.span and not (beside_days or follows_grain):
        doubt = f"The development is by {grain}, but {_describe(development, labels)}."
        remedy = f"Pass development_grain={GRAIN_NAMES[labels.span]!r} or development_grain={grain!r}."
        ledger.assume("development_grain", grain, f"{doubt} {remedy}")
    elif (
        labels
        and labels.span > plan.calendar.span
        and len(development.tally.counts) >= FEWEST_LABELS
        and not grain_in_doubt
    ):
        doubt = f"The development is by {grain}, but {_describe(development, labels)}, so most steps are empty."
        ledger.assume("development_grain", grain, f"{doubt} Pass a coarser grain, or development_grain={grain!r}.")
    ledger.prove(
        "development_grain", grain, "It follows the grain." if placed.step else f"{development.name!r} is by {grain}."
    )


def _decide_year_end(plan: Plan, ledger: Ledger) -> None:
    origin, labels, year_end = plan.origin, sure_labels(plan.origin), plan.calendar.year_end
    on_edges = labels is not None and labels.edge != "inside" and plan.calendar.span >= labels.span
    if labels and on_edges and not (opens_periods(labels, year_end) or closes_periods(origin, labels, year_end)):
        last = (labels.month - (labels.edge == "start") + origin.times.span - 1) % 12
        doubt = (
            f"The years end in December, but {_describe(origin, labels)}, such as those of fiscal years to "
            f"{MONTH_NAMES[last].title()}. Pass year_end={last + 1} or year_end=12."
        )
        ledger.assume("year_end", year_end, doubt)
    ledger.prove(
        "year_end", year_end, "The periods say so." if origin.times.year_end else "Nothing shows a fiscal year."
    )
