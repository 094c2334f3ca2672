"""The table inside a grid of cells: its header, its numbers, and the totals that are no part of it."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..errors import TriangleError, some, warn
from ..frame import spellings
from .columns import TOTAL, USUAL_NAMES, candidates, plain
from .numbers import Readings, decimal_mark, read_both_ways
from .wide import is_age

_HEADER_WITHIN = 50
_CODE_NAME = re.compile(r".*(code|segment|class|lob|version)|line|claim|.*(claim|policy)(id|no|nr|number)|id")
_TOTAL_LABEL = rf"(?:{TOTAL.pattern})|(?:grand |sub-? ?)?total\b.*|.* totals?"


def is_wide_header(names: list[Any]) -> bool:
    """Whether these could head a triangle: a label or blank for the origins, and then rising ages."""
    ages = [spellings.read(str(name)).value for name in names if is_age(name)]
    steps = np.diff(ages)
    # The corner of a wide table may say "age", but then nothing says "amount".
    is_long = candidates("development", names if candidates("amount", names) else names[1:])
    return len(ages) > 1 and bool((steps > 0).all() or (steps < 0).all()) and not is_long


def _has_usual_names(cells: list[Any]) -> bool:
    return sum(bool(candidates(role, cells)) for role in USUAL_NAMES) > 1


def _has_even_ages(cells: list[Any]) -> bool:
    """Labels or blanks, and then ages in equal steps. A row of data may rise too, but not like that."""
    names = [cell for cell in cells if not pd.isna(cell)]
    if not is_wide_header(names) or (not pd.isna(cells[0]) and is_age(cells[0]) and is_age(cells[-1])):
        return False
    first = next(k for k, name in enumerate(names) if is_age(name))
    readings = [spellings.read(str(name)) for name in names if is_age(name)]
    steps = np.abs(np.diff([reading.value for reading in readings]))
    longest = 366 if readings[0].kind == "date" else 12
    amounts = any(re.search(r"\d", str(name)) and not is_age(name) for name in names[first:])
    return not amounts and steps.max() <= min(longest, 1.11 * steps.min())


def find_header(grid: pd.DataFrame) -> tuple[int, bool] | None:
    """The position of the header row among the top rows, and whether it is of a known kind."""
    top = grid.head(_HEADER_WITHIN)
    if top.empty:
        return None
    filled = top.notna().sum(axis=1).to_numpy()
    usual = int(np.median(filled[len(filled) // 2 :]))
    rows = top.to_numpy(dtype=object).tolist()
    wide = [count >= usual - 2 and _has_even_ages(row) for row, count in zip(rows, filled, strict=True)]
    named = [_has_usual_names(row) for row in rows]
    for position, row in enumerate(rows):
        # "Accident year" and "Development" may stand above the row of ages.
        above_ages = any(wide[position + 1 : position + 2]) and filled[position + 1] > filled[position]
        if (wide[position] or named[position]) and not above_ages:
            return position, True
        words = sum(isinstance(cell, str) and not re.match(r"[-(]?\d", cell) for cell in row)
        full = filled[position] >= max(usual, 2) and filled[position] in (words, filled.max())
        below = slice(position + 1, position + 9)
        if full and 2 * words > filled[position] and not any(wide[below] + named[below]):
            return position, False
    widest = int(filled.argmax())  # A wide table whose ages are uneven.
    return (widest, False) if filled[widest] > 1 and is_age(rows[widest][-1]) and not is_age(rows[widest][0]) else None


def table_of(grid: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows below the header, under its names. The index is the row's number in the file."""
    grid = grid.dropna(how="all").dropna(axis="columns", how="all")
    found = find_header(grid)
    if found is None:
        cause = (
            "is empty"
            if grid.empty
            else f"has no row of column names. Its first row is {some(grid.iloc[0].dropna(), 6)}"
        )
        raise TriangleError(
            f"{name} {cause}. Give a table with a header, separated by commas, semicolons or tabs.",
            code="bad_file",
        )
    grid = grid.iloc[found[0] :].dropna(axis="columns", how="all")
    header, body = grid.iloc[0], grid.iloc[1:]
    beyond = body.iloc[:, np.flatnonzero(header.notna())[-1] + 1 :].notna().any(axis=1)
    if beyond.any():
        raise TriangleError(
            f"Row {some(body.index[beyond])} of {name} has more fields than the header has names. Name the column, or "
            'put quotes around values that hold the separator, such as "1,234.50".',
            code="bad_file",
        )
    names = [f"Unnamed: {k}" if pd.isna(cell) else " ".join(str(cell).split()) for k, cell in enumerate(header)]
    return body.set_axis(names, axis="columns").rename_axis("row")


def _share_readable(column: pd.Series[Any]) -> float:
    """The share of a column's first values that are numbers or dates."""
    sample = column.dropna().head(100)
    both = read_both_ways(sample)
    return (
        float(np.mean(np.isfinite(np.fmax(both.point, both.comma)) | [is_age(value) for value in sample]))
        if len(sample)
        else 0.0
    )


def without_totals(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Leave out rows labelled as totals. A record that merely says "Total loss" stays."""
    total = np.zeros(len(table), dtype=bool)
    for _, column in table.items():
        codes, distinct = pd.factorize(column)
        matches = np.asarray(distinct.astype(str).str.fullmatch(_TOTAL_LABEL, case=False), dtype=bool)
        labelled = np.append(matches, False)[codes]
        if not labelled.any() or labelled.all():
            continue
        rest, rows = table[~labelled], table[labelled]
        if _share_readable(column[~labelled]) > 0.8 or _repeat_the_rest(rows, rest):
            total |= labelled
        else:  # A total lacks the origin or date that every record has.
            dated = [
                bool(candidates("origin", [c]) or candidates("development", [c]) or "date" in plain(c)) for c in table
            ]
            always = rest.notna().all().to_numpy() & (np.array(dated) if any(dated) else True)
            total[labelled] |= rows.iloc[:, always].isna().any(axis=1).to_numpy()
    if total.any():
        warn(f"Left out {total.sum():,} rows of totals in {name} (row {some(table.index[total])}).")
    return table[~total]


def _repeat_the_rest(rows: pd.DataFrame, rest: pd.DataFrame) -> bool:
    """Whether a column of varied amounts has the same sum in ``rows`` as in the ``rest``."""
    for k in range(rows.shape[1]):
        if (
            _share_readable(rest.iloc[:, k]) > 0.8
            and len(rows) < len(rest)
            and not candidates("development", [rows.columns[k]])
        ):
            inside, outside = (read_both_ways(part.iloc[:, k]) for part in (rows, rest))
            for decimal in ".,":
                whole = np.nansum(outside.by(decimal))
                if whole and np.isclose(np.nansum(inside.by(decimal)), whole, rtol=1e-6, atol=0):
                    return True
    return False


def with_numbers(
    table: pd.DataFrame, decimal: str | None, comma_separated: bool, codes: Collection[Hashable]
) -> tuple[pd.DataFrame, str | None]:
    """Make numbers of the columns that are all numbers, and give the decimal mark that the file shows.

    Columns named in ``codes``, and any that a number would spell differently, stay as written.
    """
    columns = [column.infer_objects() for _, column in table.items()]
    kept = {plain(name) for name in codes}
    readings: dict[int, Readings] = {}
    for k, column in enumerate(columns):
        if column.dtype.kind != "O" or _share_readable(column) < 0.5:
            continue
        texts = pd.Index(column.dropna().unique()).astype(str)
        if texts.str.fullmatch(r"0|-?[1-9][0-9]{0,14}").all() and column.notna().all():
            columns[k] = column.astype("int64")
        elif not (
            plain(column.name) in kept
            or _CODE_NAME.fullmatch(plain(column.name))
            or texts.str.match(r"0\d|\d{16}").any()
        ):
            readings[k] = read_both_ways(column)
    decimal = decimal or decimal_mark(readings.values())
    # Between commas a point is a decimal point. A quoted "1,234" could still be either.
    if (
        decimal is None
        and comma_separated
        and not any((r.ambiguous & (abs(r.point) > abs(r.comma))).any() for r in readings.values())
    ):
        decimal = "."
    for k, both in readings.items():
        numbers, column = both.by(decimal), columns[k]
        settled = decimal is not None or np.array_equal(both.point, both.comma, equal_nan=True)
        if settled and len(both.currencies) < 2 and (np.isfinite(numbers) == column.notna()).all():
            typed = pd.Series(numbers, column.index, name=column.name)
            if candidates("amount", [column.name]) or typed.nunique() == column.nunique():  # Not 1.1 and 1.10.
                columns[k] = typed
    return pd.concat(columns, axis="columns"), decimal
