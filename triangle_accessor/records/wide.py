"""Tables that are already laid out as triangles."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..errors import TriangleError, public, some, warn
from ..frame import labels, spellings
from ..frame.batch import age_axis, kind_and_unit, read
from ..frame.calendar import FIRST_YEAR, GRAIN_NAMES, GRAINS, UNITS, Calendar, age_labels
from ..frame.limits import check_size
from ..frame.padding import zero_padding
from ..frame.times import Times, read_times
from ..kernels.arrays import Bools, Floats, Ints
from . import ages
from .columns import TOTAL, candidates
from .numbers import read_amounts
from .placing import month_edges
from .request import check_choices
from .running_totals import look_cumulative
from .saved import labelled_span
from .strays import far_off

_NOT_YET = re.compile(r"[-–—.]*|#?n/?a|nan|null|none", re.IGNORECASE)
_PERIOD_NAME = re.compile("year|quarter|month|period", re.IGNORECASE)
_UNNAMED = re.compile(r"Unnamed: \d+|None|")


@public
def from_wide(
    frame: pd.DataFrame,
    *,
    cumulative: bool = True,
    unit: str | None = None,
    grain: str | None = None,
    year_end: int = 12,
    dayfirst: bool | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """The validated cumulative triangle of a table with a row per origin and a column per age.

    The origins are in the index, or in the last column before the ages. Any levels or columns before them
    are segments. The other columns are ages, lags or valuations. Blank cells are unobserved, and so are
    zeros that fill the whole future. "Total" rows and columns are left out. The last two bring a warning.

    ``grain`` says how long the origins are where their labels cannot: dates, or half-years. With
    ``year_end``, years and quarters are fiscal ones, as pandas prints them. See ``build`` for the rest.

    >>> table = pd.DataFrame({"year": [2022, 2023], "12m": [100, 110], "24m": [150, None]})
    >>> table.triangle.from_wide()
    cumulative by month     12     24
    origin
    2022                 100.0  150.0
    2023                 110.0    NaN
    """
    check_choices(dict(locals()))
    if described := kind_and_unit(frame):
        cumulative, unit = cumulative and described[0] == "cumulative", unit or described[1]
    keys, body = _keys_and_body(frame)
    origins = read_times(keys[-1], dayfirst=dayfirst, year_end=year_end)
    calendar, starts = _origins(origins, keys[-1], grain, year_end)
    cells = read_amounts([column for _, column in body.items()], decimal).T
    months, unit = _months(body.columns, cells, starts, calendar, unit, dayfirst)
    _check_cells(body, cells, starts[:, None] + months, keys[-1])

    observed = ~np.isnan(cells)
    if starts.max() < 12 * FIRST_YEAR <= months.max():
        raise TriangleError(
            "The columns are years and the rows are not. If the origins run across, transpose the table first.",
            code="bad_origin",
        )
    if (cells[observed & (months < 1)] != 0).any():
        raise TriangleError("Some amounts are valued before their origin begins. Correct them.", code="before_origin")
    observed &= months > 0
    columns = np.unique(months if (months == months[0]).all() else months[observed])
    check_size(1, len(np.unique(starts)), len(columns))
    values = np.full((len(cells), len(columns)), np.nan)
    values[np.nonzero(observed)[0], np.searchsorted(columns, months[observed])] = cells[observed]
    segments, segment = labels.of_columns(_fill_merged(keys[:-1], starts)) if keys[:-1] else (None, starts * 0)
    if segments is not None and len(np.unique(starts)) == len(starts) < 2 * len(segments) > 2:
        raise TriangleError(
            f"{some(map(repr, segments.names))} changes from origin to origin, so it is no segment. Drop it.",
            code="bad_column",
        )
    order = np.lexsort([starts, pd.factorize(segment)[0]])
    index = labels.stack((segments, segment[order]), (calendar.labels(starts), order))
    step = UNITS[unit] if unit in UNITS else ages.usual_gap(columns, calendar.span)
    numbers, unit = age_labels(columns, step)

    # Read as cumulative at first, so that padding can be taken out before any increments are summed.
    batch = read(pd.DataFrame(values[order], index, age_axis(numbers, "cumulative", unit)), allow_padding=True)
    padding = zero_padding(batch.values, batch.ends, "cumulative" if cumulative else "incremental")
    if padding.any():
        warn(f"{padding.sum():,} zeros after the latest diagonal are read as unobserved.")
    stored = np.where(padding, np.nan, batch.values)
    if not cumulative:
        return batch.wide(read(batch.wide(stored, "incremental"), allow_padding=True).values)
    if not described and look_cumulative(stored) is False:
        warn("The amounts die away with age, as increments do. If they are increments, pass cumulative=False.")
    return batch.wide(stored)


def is_age(name: Hashable) -> bool:
    """Whether a column's name is an age, a lag or a valuation."""
    return not _UNNAMED.fullmatch(str(name)) and bool(spellings.read(str(name)).kind)


def _is_total(value: Any) -> bool:
    return isinstance(value, str) and bool(TOTAL.fullmatch(value.strip()))


def _keys_and_body(frame: pd.DataFrame) -> tuple[list[pd.Series[Any]], pd.DataFrame]:
    """The segment columns followed by the origin, and the columns of amounts."""
    if frame.columns.nlevels > 1:
        if len({name[:-1] for name in frame.columns}) > 1:
            raise TriangleError("The columns have several levels. Select one amount, so that only the ages remain.")
        frame = frame.set_axis(frame.columns.get_level_values(-1), axis="columns")
    names = frame.columns.tolist()
    totals = np.array([_is_total(name) for name in names], dtype=bool)
    aged = np.array([is_age(name) for name in names], dtype=bool)
    if not aged.any() or frame.empty:
        raise TriangleError(
            f"The table needs rows, and columns named for ages. Its columns are {some(map(repr, names), 8)}. "
            "Use build() for long records."
        )
    keys = _keys(frame, ~aged & ~totals, int(aged.argmax()))
    origin, body = keys[-1], frame.iloc[:, np.flatnonzero(aged)]
    total_rows = np.zeros(len(frame), dtype=bool)
    for key in keys:
        if key.dtype.kind == "O":
            total_rows |= np.array([_is_total(value) for value in key]) & (key is origin or origin.isna().to_numpy())
    if total_rows.any() or totals.any():
        warn(f"Left out {total_rows.sum()} rows and {totals.sum()} columns of totals.")
    keep = ~total_rows & (origin.notna().to_numpy() | body.notna().any(axis=1).to_numpy())
    return [key[keep] for key in keys], body.loc[keep]


def _keys(frame: pd.DataFrame, labelled: Bools, first_age: int) -> list[pd.Series[Any]]:
    """The segments and then the origin, from the index and the ``labelled`` columns."""
    leading: list[pd.Series[Any]] = []
    trailing: list[pd.Series[Any]] = []
    for position, (name, column) in enumerate(frame.items()):
        # An unnamed column may be a blank margin, or the row numbers that to_csv writes before the origins.
        numbering = position == 0 and first_age > 1 and column.tolist() == list(range(len(frame)))
        if labelled[position] and not (_UNNAMED.fullmatch(str(name)) and (numbering or column.isna().all())):
            (leading if position < first_age else trailing).append(column)
    index = frame.index
    # Row numbers can stand for origins, but not if the origins are among the columns.
    unnamed_origins = index.equals(pd.RangeIndex(len(index))) and (bool(trailing) or _counts_up(frame.iloc[:, 0]))
    if index.nlevels > 1 or index.name is not None or not (leading or unnamed_origins):
        leading = [
            pd.Series(index.get_level_values(k), index, name=name) for k, name in enumerate(index.names)
        ] + leading
    keys = leading + trailing
    names = [key.name for key in keys]
    usual = candidates("origin", names) or [name for name in names if _PERIOD_NAME.search(str(name))]
    if not (usual or leading):
        raise TriangleError("No column is named for the origins. Name it 'origin', or make it the index.")
    position = names.index(usual[-1]) if usual else len(leading) - 1
    origin = keys.pop(position)
    if extra := [key.name for key in keys[position:] if key.dtype.kind in "iuf" or key.nunique() == len(key)]:
        raise TriangleError(
            f"Column {some(map(repr, extra))} is neither an age nor a segment before the origin. Rename or drop it.",
            code="bad_column",
        )
    return [*keys, origin]


def _counts_up(column: pd.Series[Any]) -> bool:
    return column.dtype.kind in "iuf" and len(column) > 1 and bool((column.diff().iloc[1:] == 1).all())


def _origins(times: Times, column: pd.Series[Any], grain: str | None, year_end: int) -> tuple[Calendar, Ints]:
    bad = np.isnan(times.value) | far_off(times.value * (12 if times.kind == "number" else 1), np.ones(len(column)))
    if bad.any():
        raise TriangleError(
            f"These origins are missing, unreadable or far from the others: {some(map(repr, column[bad]))}. "
            "Correct them, or remove their rows.",
            code="bad_origin",
        )
    starts = times.value.astype(np.int64)
    if times.kind == "date":
        span = GRAINS[grain] if grain else ages.usual_gap(np.unique(starts), 12)
        span = span if span in GRAIN_NAMES else 12
        opens, closes = month_edges(times.day)
        if year_end == 12 and (opens or closes) and len(set(starts % span)) == 1:
            year_end -= -int(starts[0] + (not opens)) % span
        calendar = Calendar(span, year_end)
        return calendar, calendar.start(starts)
    span = labelled_span(times, starts)
    if grain is not None and GRAINS[grain] != span:
        if times.span != 3 or grain not in ("half", "quarter"):
            raise TriangleError(f"The origins are by {GRAIN_NAMES[span]}, not by {grain}. Use regrain() afterwards.")
        span = GRAINS[grain]
    calendar = Calendar(span, times.year_end or year_end)
    if times.kind == "number":
        return calendar, calendar.start_of_year(starts)
    return calendar, calendar.start(starts if times.year_end or span == 1 else starts + year_end - 12)


def _months(
    header: pd.Index[Any],
    cells: Floats,
    starts: Ints,
    calendar: Calendar,
    unit: str | None,
    dayfirst: bool | None,
) -> tuple[Ints, str | None]:
    """The age of every cell in months, and the unit to label it in if the header has one."""
    times = read_times(pd.Series(header.tolist(), name="the header"), dayfirst=dayfirst, year_end=calendar.year_end)
    bad = np.isnan(times.value) | pd.Index(times.value).duplicated()
    if bad.any() or np.isnan(cells).all():
        cause = (
            f"These columns are not distinct whole ages: {some(header[bad])}"
            if bad.any()
            else "No cell holds an amount"
        )
        raise TriangleError(f"{cause}. Correct the table.", code="bad_age")
    numbers = times.value.astype(np.int64)
    if times.kind != "number":
        gap = ages.usual_gap(np.sort(numbers), calendar.span)
        named = times.span == 1 and month_edges(times.day)[0] and not ((numbers - calendar.year_end) % gap).any()
        return numbers + (gap if named else times.span) - starts[:, None], None
    if unit == "calendar" or (unit is None and numbers.min() >= FIRST_YEAR):
        return calendar.start_of_year(numbers + 1) - starts[:, None], None
    row, column = np.nonzero(~np.isnan(cells))
    # Zeros may be padding, so the diagonal is looked for among the amounts.
    filled = cells[row, column] != 0
    row, column = (row[filled], column[filled]) if filled.any() and len(row) == cells.size else (row, column)
    months = ages.stated_unit(unit, times.span, None) or ages.infer_unit(
        numbers[column], starts[row], calendar.span, "the header", complete=True
    )
    numbers = numbers + ages.lag_shift(numbers, numbers * 0, months, int(numbers.min() != 0), None)
    return np.broadcast_to(numbers * months, cells.shape), GRAIN_NAMES[months]


def _check_cells(body: pd.DataFrame, cells: Floats, ends: Ints, origins: pd.Series[Any]) -> None:
    """Refuse text that is no amount. A dash or "n/a" may stand for the future, but not for the past."""
    unread = ~np.isfinite(cells) & body.notna().to_numpy()
    if not unread.any():
        return
    valuation = ends[np.isfinite(cells)].max()
    texts = [str(value).strip() for value in body.to_numpy(dtype=object)[unread]]
    blank = [
        not text or (end > valuation and bool(_NOT_YET.fullmatch(text)))
        for text, end in zip(texts, ends[unread], strict=True)
    ]
    row, column = (axis[~np.array(blank)] for axis in np.nonzero(unread))
    if len(row):
        problems = pd.DataFrame({"origin": origins.iloc[row].array, "age": body.columns[column]})
        problems["value"] = body.to_numpy(dtype=object)[row, column]
        first = problems.astype(object).iloc[0]
        raise TriangleError(
            f"{len(row):,} cells are not finite amounts, such as {first['value']!r} at origin {first['origin']}, "
            f"column {first['age']} (see error.problems). Write the amount or 0, or leave an unknown cell blank.",
            problems.assign(code="bad_amount", message="Not a finite amount."),
        )


def _fill_merged(keys: list[pd.Series[Any]], starts: Ints) -> list[pd.Series[Any]]:
    """Workbooks name a segment only in its first row. Blanks that begin a new block are missing labels."""
    blank = np.array([key.isna().to_numpy() for key in keys])
    restart = np.append(True, np.diff(starts) <= 0)
    filled = []
    for level, key in enumerate(keys):
        if not blank[level].any() or (~blank[level] & ~restart)[1:][~blank[level][:-1]].any():
            filled.append(key)
            continue
        begins = ~blank[: level + 1].all(axis=0) | (restart & blank.all(axis=0))
        named = key.iloc[np.maximum.accumulate(np.where(begins, np.arange(len(key)), 0))]
        whole = named.dtype.kind == "f" and named.notna().all() and not (named % 1).any()
        filled.append(named.astype("int64") if whole else named)
    return filled
