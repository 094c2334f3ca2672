"""What the values of a time column are: the order of day, month and year, and whether they label periods."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...errors import undecided
from ...frame.calendar import GRAIN_NAMES, GRAINS, first_day, month_of_day
from ...frame.times import Times, check_distinct, read_pair, read_times, span_in_words
from ...kernels.arrays import Bools, Floats, Ints, distinct
from ..decisions import Decisions
from ..grouping.source import PROBED_ROWS, Labels, Source, Tally, TimeColumn, claim_number
from ..request import Request
from .ages import usual_gap

NEARLY_ALL = 0.9  # of the records, so that a few odd ones change no decision
MISTAKES = 2  # records that may break a pattern without showing another
DAILY = 8  # distinct days in one month
LAST_DAYS = 4  # A month's last working day is one of these.
CLEAR_LEAD = 0.2  # in the share of dates that are possible in one order and in the other
WIDE_YEARS, NARROWER = 20, 0.7  # Days taken for years spread over decades.
FEWEST_SERIALS = 1000


def tally_times(source: Source, request: Request) -> dict[str, Tally]:
    """The values of the origin and the development."""
    tallies = {}
    for role in ("origin", "development"):
        names = getattr(request, role)
        # A few rows can prove dates daily, whatever the others hold. That spares a pass over all of them.
        typed = len(names) == 1 and source.holds(names[0]) == "dates"
        for first in (2_000, PROBED_ROWS, None) if typed else (None,):
            tallies[role] = tally = source.tally(names, first)
            if first and _is_daily(read_times(tally.values[0])):
                break
        check_distinct(names[0], len(tally.counts))
    return tallies


def read_time_columns(tallies: Mapping[str, Tally], request: Request, decisions: Decisions) -> list[TimeColumn]:
    """The origin and the development, from their values."""
    spelled = {
        role: read_pair(*tally.values)
        if len(tally.values) == 2
        else read_times(tally.values[0], year_end=request.year_end, counts=tally.counts)
        for role, tally in tallies.items()
    }
    columns = []
    for role, times in _in_order(spelled, tallies, request, decisions).items():
        tally = tallies[role]
        times = _with_its_parts(times, tally, role, request, decisions) if times.bare else times
        daily = _is_daily(times)
        labels = None if daily or times.kind == "number" else _labels(times, tally.counts)
        columns.append(TimeColumn(tuple(values.name for values in tally.values), tally, times, daily, labels))
    _refuse_serial_numbers(*columns)
    return columns


def _share(which: Bools, counts: Ints) -> float:
    return float(counts[which].sum() / max(counts.sum(), 1))


def _in_order(
    spelled: dict[str, Times], tallies: Mapping[str, Tally], request: Request, decisions: Decisions
) -> dict[str, Times]:
    """Settle dates such as 03/04/21, column by column."""
    doubtful = {role: times.orders for role, times in spelled.items() if times.orders is not None}
    year_first = {
        role: _year_comes_first(orders, tallies[role], request, decisions) for role, orders in doubtful.items()
    }
    day_first = {
        role: _day_comes_first(orders, year_first[role], tallies[role], request, decisions)
        for role, orders in doubtful.items()
    }
    shown = {first for first in day_first.values() if isinstance(first, bool)}
    for role, example in day_first.items():
        if isinstance(example, str):
            name = tallies[role].values[0].name
            cause = f"Column {name!r} has dates such as {example!r}, which may be day/month or month/day."
            if not shown:
                likely = _is_likely_day_first(doubtful[role], example)
                message = f"{cause} Pass dayfirst=True or dayfirst=False."
                raise undecided("dayfirst", message, "ambiguous_dates", [likely, not likely])
            day_first[role] = first = min(shown)
            decisions.assume(
                "dayfirst",
                first,
                f"{cause} They are read in the same order as the dates of the other column. Pass dayfirst={first}.",
            )
    shown_of_years = {first for first in year_first.values() if first is not None}
    for argument, values in {"dayfirst": shown, "yearfirst": shown_of_years}.items():
        decisions.prove(argument, min(values) if len(values) == 1 else None, "" if values else "No date depends on it.")
    return {
        role: times.in_order(dayfirst=bool(day_first.get(role)), yearfirst=bool(year_first.get(role)))
        for role, times in spelled.items()
    }


def _is_likely_day_first(orders: Floats, example: str) -> bool:
    """The order in which the dates fall on fewer days of the month. Otherwise slashes are more often American."""
    by_day, by_month = (len(np.unique(days - first_day(np.nan_to_num(month_of_day(days))))) for days in orders[:2])
    return by_day < by_month if by_day != by_month else "/" not in example


def _day_comes_first(
    orders: Floats, year_first: bool | None, tally: Tally, request: Request, decisions: Decisions
) -> bool | str | None:
    """None if it makes no difference, or a date that could be either if nothing shows it."""
    differs = ~((orders[0] == orders[1]) | np.isnan(orders[:2]).all(axis=0))
    differs &= np.isinf(orders[2]) | (not year_first)
    if request.dayfirst is not None or not differs.any():
        return request.dayfirst
    values, (by_day, by_month) = tally.values[0], np.isfinite(orders[:2])
    day, month, either = (
        str(values.iloc[int(which.argmax())]) if which.any() else ""
        for which in (differs & ~by_month, differs & ~by_day, differs & by_day & by_month)
    )
    if day and month:
        message = f"Column {values.name!r} mixes dates such as {day!r} and {month!r}. Write them one way, or pass"
        raise undecided("dayfirst", f"{message} dayfirst=True or dayfirst=False.", "ambiguous_dates")
    if not (day or month):
        return either
    decisions.prove("dayfirst", bool(day), f"{values.name!r} has the date {day or month!r}.")
    return bool(day)


def _year_comes_first(orders: Floats, tally: Tally, request: Request, decisions: Decisions) -> bool | None:
    """None if no date has a year of two digits."""
    short = ~np.isinf(orders[2])
    if request.yearfirst is not None or not short.any():
        return request.yearfirst
    values, counts = tally.values[0], tally.counts[short]
    *last, first = orders[:, short]
    year_is_first, sure = _likelier_order(max(last, key=lambda days: _plausibility(days, counts)), first, counts)
    dates = f"The dates in {values.name!r}, such as {str(values.iloc[int(short.argmax())])!r},"
    if request.dayfirst is not None:
        if year_is_first:
            decisions.contradict("dayfirst", f"{dates} seem to begin with the year. Pass yearfirst=True or False.")
        return False
    where = "first" if year_is_first else "last"
    if sure:
        decisions.prove("yearfirst", year_is_first, f"{dates} make sense only with the year {where}.")
    else:
        doubt = (
            f"{dates} are read with the year {where}, but the year may be at the other end. Pass yearfirst=True or "
            "False."
        )
        decisions.assume("yearfirst", year_is_first, doubt)
    return year_is_first


def _plausibility(days: Floats, counts: Ints) -> tuple[float, bool]:
    """The share of the dates that exist, and whether they all open or all close their months."""
    return _share(np.isfinite(days), counts), any(_share(edge, counts) >= NEARLY_ALL for edge in month_edges(days))


def _likelier_order(last: Floats, first: Floats, counts: Ints) -> tuple[bool, bool]:
    """Whether the year is likelier ``first`` than ``last``, and whether that is sure."""
    (exist_last, edges_last), (exist_first, edges_first) = _plausibility(last, counts), _plausibility(first, counts)
    if abs(exist_first - exist_last) > CLEAR_LEAD or not exist_first:
        return exist_first > exist_last, True
    if edges_first != edges_last:
        return edges_first, edges_last
    years_last, years_first = ((np.nanmax(days) - np.nanmin(days)) / 365 for days in (last, first))
    if years_last >= WIDE_YEARS and years_first <= NARROWER * years_last:
        return True, False
    return False, bool(years_first >= WIDE_YEARS / 2 and years_last <= NARROWER * years_first)


def month_edges(days: Floats) -> tuple[Bools, Bools]:
    """Which ``days`` open their month, and which close it."""
    month = np.nan_to_num(month_of_day(days))
    return days == first_day(month), first_day(month + 1) - days <= LAST_DAYS


def _with_its_parts(times: Times, tally: Tally, role: str, request: Request, decisions: Decisions) -> Times:
    """2021-01, 2021-02, 2022-01 are half-years: as months they would leave most of every year out."""
    name = tally.values[-1].name
    year, part, named = times.value // 12, times.value % 12 // times.span, span_in_words(name)
    argument = "grain" if role == "origin" else "development_grain"
    asked = GRAINS.get(getattr(request, argument) or request.grain or "", 0)
    for span in (span for span in (6, 3) if span > times.span and named in (0, span) and not 0 < asked < span):
        fits = part < 12 // span
        if _share(fits, tally.counts) < NEARLY_ALL or part[fits].max() < 12 // span - 1 - (named == 3) * 2:
            continue
        starts = np.where(fits, 12 * year + span * part, np.nan)
        periods = distinct(starts[fits].astype(np.int64)) // span
        in_a_row = len(periods) > 1 and len(periods) >= NEARLY_ALL * (np.ptp(periods) + 1)
        wraps = len(periods) > 2 and np.ptp(year[fits]) > 0
        if not (in_a_row and (wraps or named)) or (np.ptp(year[fits]) == 0 and not fits[np.isfinite(part)].all()):
            continue
        if span not in (named, asked):
            grain, written = GRAIN_NAMES[span], GRAIN_NAMES[times.span]
            doubt = (
                f"The period numbers within each year in {name!r} run only to {12 // span}, and are read by {grain}. "
                f"They could also count {written}s. Pass {argument}={grain!r} or {argument}={written!r}."
            )
            decisions.assume(argument, grain, doubt)
        return Times("period", starts, span)
    return times


def _is_daily(times: Times) -> bool:
    if times.day is None or np.isnan(times.day).all():
        return False
    days = distinct(times.day[np.isfinite(times.day)].astype(np.int64))
    return bool(np.unique(month_of_day(days.astype(float)), return_counts=True)[1].max() >= DAILY)


def _labels(times: Times, counts: Ints) -> Labels | None:
    """The periods that the values may stand for, if those are longer than the values say themselves."""
    known = np.isfinite(times.value)
    months, counts, edge = times.value[known].astype(np.int64), counts[known], ""
    if times.day is not None and known.any():
        edges = dict(zip(("start", "end"), month_edges(times.day[known]), strict=True))
        edge = next((edge for edge, on in edges.items() if _share(on, counts) >= NEARLY_ALL), "inside")
        if edge != "inside":
            months = months[edges[edge]]
        elif np.ptp(times.day[known] - first_day(months)) or len(set(np.diff(distinct(months)))) > 1:
            return None
    months = distinct(months)
    if len(months) < (4 if edge == "inside" else 2):
        return None
    for span in (12, 6, 3, 1):
        on_beat = months[months % span == np.bincount(months % span).argmax()]
        if len(on_beat) >= NEARLY_ALL * len(months):
            break
    dense = usual_gap(months, 0) == span
    if times.kind == "period" and not (dense and span > times.span):
        return None
    return Labels(span, edge, int(on_beat[0]), dense)


def _refuse_serial_numbers(origin: TimeColumn, development: TimeColumn) -> None:
    """Claim numbers can pass for Excel's day numbers. But not beside true dates, and not if no two are alike."""
    values, counts = development.tally.values[0], development.tally.counts
    if development.times.day is None or len(counts) < FEWEST_SERIALS or counts.max() > 1:
        return
    numbered, beside_numbers = (str(v.iloc[0]).removesuffix(".0").isdecimal() for v in (values, origin.tally.values[0]))
    if numbered and not beside_numbers and float(values.iloc[0]) < 100_000:
        raise claim_number("development", development.names, "is different in every record. It ")
