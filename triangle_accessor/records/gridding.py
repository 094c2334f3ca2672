"""Good records into cells: the valuation, the step, and the rules for payments and for snapshots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import TriangleError, some
from ..frame import labels
from ..frame.calendar import first_day, last_date
from ..frame.cells import Dated, Grid, check_grains, check_snapshots, sum_payments, take_snapshots
from ..frame.padding import zero_padding
from ..frame.times import Valuation
from ..kernels.arrays import Bools, Floats, Ints, distinct
from . import ages, notes
from .claims import follow
from .extract import Extract, Records, as_problems
from .notes import Note
from .placing import Placed, month_edges, names_periods
from .request import Request
from .running_totals import refuse_running_totals


class Gridded(NamedTuple):
    """The grid, and what went into it. The arrays and the notes' rows are by good record."""

    grid: Grid
    step: int
    valuation: int
    dated: Dated  # snapshots of claims have become changes
    claim: Ints | None
    counted: Bools  # not after the valuation
    notes: list[Note]


def to_grid(extract: Extract, records: Records, placed: Placed, good: Bools, request: Request) -> Gridded:
    keep = slice(None) if good.all() else good
    calendar, weight = placed.calendar, records.weight[keep]
    start, end = placed.start[keep].astype(np.int64), placed.end[keep].astype(np.int64)
    day = None if records.development.day is None else records.development.day[keep]
    dated = Dated(records.segment[keep], start, end, records.amounts[:, keep])
    origin = calendar.start(start)
    segments = 1 if records.segments is None else len(records.segments)
    found = (
        []
        if records.segments is None
        else notes.odd_segments(records.segments, dated.segment, origin, dated.amounts[0], request)
    )

    regular = _are_regular(end, day, weight)
    snapshots = bool(request.cumulative) and (regular or not request.claim)
    own_step = placed.own_step
    if snapshots and records.development.kind != "number" and own_step == 1:
        dated, day, own_step = _named_periods(dated, day, placed)
    stamp = dated.end if day is None else day.astype(np.int64)
    cut = request.cut(calendar.year_end)
    counted = _up_to(cut, dated.end, day)
    if not counted.any():
        raise TriangleError(f"No record is dated by valuation={request.valuation!r}. Use a later one.", code="empty")
    found += notes.long_gaps(origin, dated.end, weight, fixed_valuation=cut is not None)

    step = placed.step or own_step
    if snapshots and placed.step is None and records.development.kind == "period":
        step = max(int(np.gcd(ages.usual_gap(distinct(dated.end[counted]), step), calendar.span)), own_step)
    check_grains(calendar, step, placed.own_span, own_step, start)

    claim, movements = None, extract.movements
    if request.claim and movements is None:
        amounts, claim, movements = follow(dated, extract.table.loc[good, request.columns], origin, stamp, request)
        dated = dated._replace(amounts=amounts)

    if request.cumulative and not request.claim:
        own_span = placed.own_span
        if records.origin.kind == "date" and not names_periods(records.origin, keep):
            dated, own_span = dated._replace(start=origin), calendar.span
        last = _last_in_month(dated, stamp, counted, extract, good, request)
        grid = take_snapshots(dated.where(last), segments, calendar, step, own_span)
        return Gridded(grid, step, int(dated.end[counted].max()), dated, None, counted, found)

    if snapshots:
        ends = distinct(dated.end[counted])
        valuation = int(ends[-1])
        check_snapshots(ends, valuation, step)
    elif cut is None:
        valuation = _last_period(dated.end, step, own_step, calendar.year_end)
        found += notes.unfinished(dated.end, day, weight, valuation, step)
    else:
        valuation = _chosen_valuation(cut, dated.end, counted, own_step)
        found += _part_month(cut, day) + notes.idle_years(int(dated.end.max()), valuation)
    grid, increments = sum_payments(dated, counted, segments, calendar, step, valuation)
    if snapshots:
        grid.values[..., ~np.isin(grid.starts[:, None] + grid.months, ends)] = np.nan
    elif cut is None:
        _refuse_padding(grid, increments)
    if request.cumulative is None:

        def counts() -> Floats:
            return sum_payments(dated._replace(amounts=weight[None]), counted, segments, calendar, step, valuation)[1]

        refuse_running_totals(increments if regular else None, counts, movements, extract, request)
    return Gridded(grid, step, valuation, dated, claim, counted, found)


def _are_regular(end: Ints, day: Floats | None, weight: Ints) -> bool:
    """Whether the development dates could be those of snapshots: month-ends, or one shared day a month."""
    if day is None or any(month_edges(day)):
        return True
    days = len(distinct(day.astype(np.int64)))
    shared = days == len(distinct(end)) and weight.sum() >= 1.5 * days
    return bool(shared and np.ptp(day - first_day(end - 1)) <= 7)


def _named_periods(dated: Dated, day: Floats | None, placed: Placed) -> tuple[Dated, Floats | None, int]:
    """Snapshots labelled 1995-01, 1995-04, ... or dated the first of those months stand for whole quarters.

    They do not if origins start inside those quarters. If no origin has a snapshot in its first period, first
    days mean the start of that day instead.
    """
    months = distinct(dated.end) - 1
    gap = ages.usual_gap(months, 1)
    if month_edges(day)[0] and gap in (3, 6, 12) and not ((months - placed.calendar.year_end) % gap).any():
        if (dated.end - 1 - dated.start < 1).any():
            if ((dated.start - placed.calendar.year_end) % gap).any():
                return dated, day, 1
            return dated._replace(end=dated.end - 1 + gap), None, int(np.gcd(gap, placed.calendar.span))
        if day is not None:
            return dated._replace(end=dated.end - 1), day - 1, 1
    return dated, day, 1


def _up_to(cut: Valuation | None, end: Ints, day: Floats | None) -> Bools:
    if cut is None:
        return np.ones(len(end), dtype=bool)
    return end <= cut.whole_months if day is None else day <= cut.day


def _last_period(end: Ints, step: int, own_step: int, year_end: int) -> int:
    """The end of the period that holds the last payment."""
    last = int(end.max())
    check_snapshots(end, last, own_step)
    return last + (year_end - last) % step if step > own_step else last


def _refuse_padding(grid: Grid, increments: Floats) -> None:
    """Payments of 0 in every future cell would make a square with nothing to reserve."""
    if np.isnan(grid.values[..., -1, -1]).any():
        return
    ends = grid.starts[:, None] + grid.months
    padding = zero_padding(np.abs(increments).sum(axis=(0, 1))[None], ends, "incremental")[0]
    if padding.any():
        raise TriangleError(
            f"All payments after {last_date(int(ends[~padding].max()))} are 0, as if zeros stood for the future. Pass "
            "valuation= with the true date of the data.",
            code="zero_padding",
        )


def _chosen_valuation(cut: Valuation, end: Ints, counted: Bools, own_step: int) -> int:
    """The user's valuation, for payments that come summed over periods of ``own_step`` months."""
    if own_step == 1:
        return cut.end
    last = int(end[counted].max())
    check_snapshots(end[counted], last, own_step)
    whole = cut.whole_months - (cut.whole_months - last) % own_step
    if (whole < cut.end) and (end == whole + own_step).any():
        raise TriangleError(
            f"The records are summed over {own_step} months, and the valuation falls inside such a period. Pass "
            f"valuation='{last_date(whole)}', or give the development as dates or as ages in months.",
            code="bad_valuation",
        )
    return whole


def _part_month(cut: Valuation, day: Floats | None) -> list[Note]:
    if cut.whole_months == cut.end:
        return []
    left_out = "" if day is not None else " The records have no day, so that month's are left out."
    message = (
        f"The valuation is before the end of its month, {last_date(cut.end)}. Ages are whole months, so the last "
        f"diagonal is short by those days.{left_out} A month-end valuation avoids this."
    )
    return [Note("unfinished_period", "warning", message)]


def _last_in_month(dated: Dated, stamp: Ints, counted: Bools, extract: Extract, good: Bools, request: Request) -> Bools:
    """Each origin's last counted snapshot in every month. Two on the same date are an error."""
    weight = None if extract.weight is None else extract.weight[good]
    real = counted if weight is None else counted & (weight > 0)
    rows = np.flatnonzero(real)
    place = dated.where(real)
    if labels.all_different(place[:3]) and (weight is None or weight[rows].max() == 1):
        return real
    cell, example = labels.group(place[:3])
    snapshot, _ = labels.group([cell, stamp[rows]])
    twice = np.bincount(snapshot, None if weight is None else weight[rows])[snapshot] > 1
    if twice.any():
        raise _duplicates(extract.table.loc[good, request.columns].iloc[rows[twice]], extract, request)
    newest = np.full(len(example), stamp.min())
    np.maximum.at(newest, cell, stamp[rows])
    last = np.zeros(len(real), dtype=bool)
    last[rows] = stamp[rows] == newest[cell]
    return last


def _duplicates(rows: pd.DataFrame, extract: Extract, request: Request) -> TriangleError:
    names = (*request.by, *request.origin, *request.development)
    cell = ", ".join(f"{name}={rows[name].iloc[0]}" for name in names)
    where = "" if extract.sample else f"rows {some(rows.index)}; "
    return TriangleError(
        f"Several running totals are given for one cell, such as {cell} ({where}see error.problems). Name the column "
        "that tells them apart with by= or claim=, or remove the duplicates.",
        as_problems(rows, "duplicate_cell", "One of several running totals for a cell.", labelled=not extract.sample),
    )
