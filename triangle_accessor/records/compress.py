"""A long pandas table as far fewer groups, each standing for the payments of one cell.

This is only for speed and memory. A chunk with anything unusual keeps its rows, so that bad ones can be named.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..frame.calendar import Calendar, month_of_day
from ..frame.labels import floats
from ..frame.times import Valuation, local_datetimes
from ..kernels.arrays import Floats, Ints
from ..kernels.blocks import in_threads
from .extract import Extract
from .request import Request

FEWEST_ROWS = 100_000
CHUNK_ROWS = 500_000
_WIDEST = 40_000  # days, or distinct integers


class _Groups(NamedTuple):
    rows: Ints  # one row of each group
    weight: Ints
    sums: Floats


class _Unusual(Exception):
    """A missing or stray value, a payment before its accident, or a key that does not compress."""


def compress(table: pd.DataFrame, request: Request) -> Extract | None:
    """The groups of a large table of payments with typed columns, or None."""
    times = [*request.origin, *request.development]
    if len(table) < FEWEST_ROWS or request.cumulative or request.claim or len(times) > 2:
        return None
    if any(table[name].dtype.kind not in "iM" for name in times):
        return None
    if any(table[name].dtype.kind not in "iuf" or name in (*times, *request.by) for name in request.amount):
        return None
    columns = {name: table[name] for name in request.columns}
    cut = request.cut()

    def group(first: int) -> _Groups:
        chunk = {name: column.iloc[first : first + CHUNK_ROWS] for name, column in columns.items()}
        try:
            groups = _group(chunk, request, cut)
        except _Unusual:
            size = min(CHUNK_ROWS, len(table) - first)
            amounts = np.array([floats(chunk[name]) for name in request.amount]).reshape(-1, size)
            groups = _Groups(np.arange(size), np.ones(size, dtype=np.intp), amounts)
        return groups._replace(rows=groups.rows + first)

    parts = list(in_threads(group, range(0, len(table), CHUNK_ROWS)))
    if sum(len(part.rows) for part in parts) >= len(table):
        return None
    rows, weight, sums = (np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))
    groups = pd.DataFrame({name: column.array.take(rows) for name, column in columns.items()}, table.index[rows])
    for name, total in zip(request.amount, sums, strict=True):
        groups[name] = total
    return Extract(groups, weight)


def _group(chunk: dict[Any, pd.Series[Any]], request: Request, cut: Valuation | None) -> _Groups:
    origin, origin_is_date = _whole_numbers(chunk[request.origin[0]])
    development, development_is_date = _whole_numbers(chunk[request.development[0]])
    both_dates = origin_is_date and development_is_date
    if both_dates and (development < origin).any():
        raise _Unusual
    last = development.argmax()
    origins, periods = request.date_periods(cut) if both_dates else (Calendar(1), Calendar(1))

    key, size = _codes(origin, origins if origin_is_date else None, None)
    parts = [_codes(development, periods if development_is_date else None, cut)]
    for code, radix in [*parts, *(_label_codes(chunk[name]) for name in request.by)]:
        size *= radix
        key = key.astype(np.int32 if size < 2**31 else np.int64, copy=False)
        key *= radix
        key += code
        if size > CHUNK_ROWS:
            key, distinct_keys = pd.factorize(key)
            size = len(distinct_keys)
    if size == len(key) > 1000:
        raise _Unusual

    key = key.astype(np.intp)
    weight = np.bincount(key, minlength=size)
    example = np.empty(size, dtype=np.int32)
    example[key] = np.arange(len(key), dtype=np.int32)
    occurs = np.flatnonzero(weight)
    # Rows of weight 0 show the last date, and how the dates are spread over their periods.
    shown = np.append(np.arange(0, len(key), len(key) // 100 + 1), last)
    sums = np.zeros((len(request.amount), len(occurs) + len(shown)))
    for row, name in zip(sums, request.amount, strict=True):
        row[: len(occurs)] = np.bincount(key, floats(chunk[name]), size)[occurs]
    if not np.isfinite(sums).all():
        raise _Unusual
    return _Groups(np.append(example[occurs], shown), np.append(weight[occurs], np.zeros_like(shown)), sums)


def _label_codes(column: pd.Series[Any]) -> tuple[Ints, int]:
    if isinstance(column.dtype, pd.StringDtype) and column.dtype.storage != "python":
        import pyarrow as pa
        import pyarrow.compute as pc

        # Looking up the few labels of the first rows is much faster than collecting labels.
        values = pa.array(column)
        labels = values[:2000].unique()
        found = pc.index_in(values, labels)
        if not found.null_count:
            return found.to_numpy(), len(labels)
    code, distinct = pd.factorize(column)
    return code + 1, len(distinct) + 1


def _whole_numbers(column: pd.Series[Any]) -> tuple[Ints, bool]:
    """Integers as they are, or dates as a new array of days."""
    stamps = local_datetimes(column)
    if stamps is None:
        if column.hasnans:
            raise _Unusual
        return column.to_numpy(dtype=np.int64), False
    per_day = np.timedelta64(1, "D") // np.timedelta64(1, np.datetime_data(stamps.dtype)[0])  # type: ignore[call-overload,unused-ignore]
    return stamps.view(np.int64) // int(per_day), True


def _codes(values: Ints, calendar: Calendar | None, cut: Valuation | None) -> tuple[Ints, int]:
    """Small codes for integers, or for the periods of days, with the days after ``cut`` kept apart."""
    low, high = int(values.min()), int(values.max())
    if high - low > _WIDEST or abs(low) > 1e8:
        raise _Unusual
    if calendar is None:
        if abs(low) >= 10_000:  # Dates written as numbers need the day-by-day rules.
            raise _Unusual
        return values - low, high - low + 1
    days = np.arange(low, high + 1.0)
    periods = calendar.start(month_of_day(days))
    table = ((periods - periods[0]) // calendar.span + (days > (cut.day if cut else np.inf))).astype(np.int32)
    values -= low
    return table.take(values, mode="clip"), int(table[-1]) + 1
