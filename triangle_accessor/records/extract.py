"""A table of records, and its columns read as numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import TriangleError
from ..frame import labels
from ..frame.times import MOST_DISTINCT, Times, check_distinct, read_pair, read_times
from ..kernels.arrays import Floats, Ints
from .columns import CLAIM_NUMBERS, plain
from .numbers import read_amounts
from .request import Names, Request

MOST_SEGMENTS = 250_000
PROBED_ROWS = MOST_SEGMENTS + 50_000  # enough first rows for a claim number in by= to pass the limit


class Movements(NamedTuple):
    """How the amounts of claims change from one record to their next."""

    rises: int
    falls: int


class Extract(NamedTuple):
    """Records, or groups of records that fall in the same cell and break the same rules.

    A group of weight 0 has no amount. It shows one more date that occurs among the records.
    """

    table: pd.DataFrame
    weight: Ints | None = None  # the records in each group
    counts: Floats | None = None  # the claims first seen in each group, where an engine followed claims
    movements: Movements | None = None  # set where an engine followed claims
    sample: Callable[[Ints], pd.DataFrame] | None = None  # fetches some real records of the given groups


class Records(NamedTuple):
    """An extract as arrays, with NaN for what could not be read."""

    segments: pd.Index[Any] | None
    segment: Ints
    origin: Times
    development: Times
    amounts: Floats  # (measures, rows)
    weight: Ints

    def readable_amounts(self) -> Floats:
        """The amounts for totals that include bad records: 0 where one is missing or infinite."""
        return np.where(np.isfinite(self.amounts), self.amounts, 0.0)


def refuse_claim_numbers(table: pd.DataFrame, request: Request) -> None:
    """In a long table the first rows show a claim number, before any whole column is hashed."""
    if len(table) < 2 * MOST_SEGMENTS:
        return
    development = table[request.development[0]].iloc[: 2 * MOST_DISTINCT]
    # Text with times of day may well be all different.
    if development.dtype.kind in "iuO" and not any(":" in str(value) for value in development.iloc[:1000]):
        check_distinct(development.name, development.nunique())
    # Few segments repeat within the first thousand rows, and need no closer look.
    if request.by and len(table.iloc[:1000][list(request.by)].drop_duplicates()) > 50:
        check_segments(len(table.iloc[:PROBED_ROWS][list(request.by)].drop_duplicates()), request)


def parse(extract: Extract, request: Request) -> Records:
    table = extract.table
    if table.empty:
        raise TriangleError("There are no records. Check the file, or the filter before this call.", code="empty")
    weight = np.ones(len(table), dtype=np.int64) if extract.weight is None else extract.weight
    if plain(request.development[0]) in CLAIM_NUMBERS:
        raise claim_number("development", request.development)
    segments, segment = None, np.zeros(len(table), dtype=np.intp)
    if request.by:
        segments, segment = labels.of_columns([table[name] for name in request.by])
        check_segments(len(segments), request)

    rows = [*read_amounts([table[name] for name in request.amount], request.decimal)] if request.amount else []
    if request.count:
        rows.append(weight.astype(float) if extract.counts is None else extract.counts)
    origin, development = (_times(table, names, request) for names in (request.origin, request.development))
    _refuse_serial_numbers(table, development, request)
    return Records(segments, segment, origin, development, np.stack(rows), weight)


def _times(table: pd.DataFrame, names: Names, request: Request) -> Times:
    if len(names) == 2:
        return read_pair(table[names[0]], table[names[1]])
    return read_times(table[names[0]], dayfirst=request.dayfirst, year_end=request.year_end)


def _refuse_serial_numbers(table: pd.DataFrame, development: Times, request: Request) -> None:
    """Claim numbers can pass for Excel's day numbers. But not beside true dates, and not if no two are alike."""
    origins, column = table[request.origin[0]], table[request.development[0]]
    numbered = development.day is not None and column.dtype.kind in "iuf" and origins.dtype.kind not in "iuf"
    if numbered and len(column) >= 1000 and column.max() < 100_000 and column.is_unique:
        raise claim_number("development", request.development, "is different in every record. It ")


def as_problems(rows: pd.DataFrame, code: str, message: str, *, labelled: bool) -> pd.DataFrame:
    """Bad records as rows of ``TriangleError.problems``. An engine's records are not ``labelled`` by their index."""
    problems = rows.rename(columns=lambda name: f"{name}_value" if name in ("row", "code", "message") else name)
    if labelled:
        problems.insert(0, "row", rows.index.to_flat_index())
    return problems.assign(code=code, message=message).reset_index(drop=True)


def check_segments(count: int, request: Request) -> None:
    if count > MOST_SEGMENTS:
        raise claim_number("by", request.by, f"gives over {MOST_SEGMENTS:,} segments, the limit. It ")


def claim_number(role: str, names: Names, cause: str = "") -> TriangleError:
    need = {"by": "a few segments, such as lines of business", "origin": "a year, a period or a date"}.get(
        role, "an age, a calendar year or a date"
    )
    return TriangleError(
        f"{role}={', '.join(map(repr, names))} {cause}looks like a claim number. Give {need} there. "
        "A claim number goes in claim=.",
        code="too_large",
    )
