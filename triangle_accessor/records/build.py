"""``build``: from a table, a file or an engine's frame to a triangle frame."""

from __future__ import annotations

import inspect
import os
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import pandas as pd

from ..errors import TriangleError, public
from ..frame.batch import kind_and_unit
from .assembly import assemble_or_refuse, screen_source
from .request import Request

Columns: TypeAlias = Hashable | Sequence[Hashable]


@public
def build(
    source: Any,
    origin: Columns | None = None,
    development: Columns | None = None,
    amount: Columns | None = None,
    *,
    by: Columns | None = None,
    cumulative: bool | None = None,
    claim: Columns | None = None,
    count: bool = False,
    unit: str | None = None,
    first_age: int | None = None,
    grain: str | None = None,
    development_grain: str | None = None,
    year_end: int = 12,
    valuation: Any = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    errors: str = "raise",
) -> pd.DataFrame:
    """The validated cumulative triangle of long records.

    As ``ta.build``, the source is a path, or a pandas, Polars, PyArrow, DuckDB, Dask or PySpark frame.

    Parameters
    ----------
    origin
        The column of years, dates, periods or labels such as 2021Q3, or a pair of columns (year, quarter).
        Columns left unnamed are found by their usual names, whatever the case and spacing.
    development
        The column of ages, lags from 0, calendar years, periods or dates.
    amount
        The column of amounts. Several add a first index level, ``measure``.
    by
        The columns that tell segments apart.
    cumulative
        False: the records are payments, and are summed. True: they are running totals, and an absent cell is
        unknown. None: payments, but an error if they look like running totals.
    claim
        The claim number. With ``cumulative=True``, a claim that stops appearing keeps its last amount.
    count
        Count the records, or with ``claim`` the distinct claims at their first record. With an ``amount`` too,
        the counts are the measure "count".
    unit, first_age
        What numeric development counts ("year", "quarter", "month" or "calendar"), and whether it starts at 0
        or 1. Needed only where the data leaves it open.
    grain, development_grain
        "year", "half", "quarter" or "month". Dates default to years, and development to ``grain``. Labelled
        periods and numeric ages keep their own.
    year_end
        The last month of the fiscal year.
    valuation
        A year, period or date, inclusive. Later records are left out. The default is the last snapshot, or
        the end of the period that holds the last payment.
    dayfirst, decimal
        Settle dates such as 03/04/2021 and amounts such as "1,234".
    errors
        "drop" leaves bad records out, with a warning that gives their number and amount.

    Examples
    --------
    >>> ta.datasets.raa().triangle.build(valuation=1983)
    cumulative by year       1       2        3
    origin
    1981                5012.0  8269.0  10907.0
    1982                 106.0  4285.0      NaN
    1983                3410.0     NaN      NaN
    """
    request = Request.of({name: value for name, value in locals().items() if name != "source"})
    if isinstance(source, str | os.PathLike):
        from .paths import build_from_path

        return build_from_path(source, request)
    if isinstance(source, pd.DataFrame) and kind_and_unit(source):
        raise TriangleError(
            "This is a triangle already. Use as_of(), regrain() or combine() to change it, or from_wide() to repair it."
        )
    return assemble_or_refuse(screen_source(source, request)).frame


def request_of(*columns: Any, **options: Any) -> Request:
    """The request that ``build`` would make of these arguments."""
    bound = inspect.signature(build).bind(None, *columns, **options)
    bound.apply_defaults()
    return Request.of({name: value for name, value in bound.arguments.items() if name != "source"})


def is_laid_out(frame: pd.DataFrame) -> bool:
    """Whether the frame is a triangle frame, or one that lost its axis name. ``read`` has advice for those."""
    return bool(kind_and_unit(frame)) or ("origin" in frame.index.names and frame.columns.dtype.kind == "i")


def as_triangle(frame: pd.DataFrame) -> pd.DataFrame:
    """A triangle frame as it is, or long records built with the defaults."""
    return frame if is_laid_out(frame) else build(frame)
