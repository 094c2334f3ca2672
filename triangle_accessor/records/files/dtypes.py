"""A file's columns of text as numbers, where that loses nothing."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd

from ...errors import TriangleError
from ..decisions import Decisions
from ..reading.numbers import Written, decide_decimal, is_numbers
from ..request import Request
from ..spelling.names import candidates, is_age, is_wide_header, plain

_CODE_NAME = re.compile(r".*(code|segment|class|lob|version)|line|claim|.*(claim|policy)(id|no|nr|number)|id")


def _texts(column: pd.Series[Any]) -> Any:
    return pd.Index(column.unique().tolist()).dropna().astype(str)


def as_written(column: pd.Series[Any]) -> pd.Series[Any]:
    """Whole numbers as integers, and anything else as it stands. Codes such as 007 are no whole numbers."""
    if column.dtype.kind != "O" or not len(column):
        return column
    whole = (_texts(part).str.fullmatch(r"0|-?[1-9][0-9]{0,14}").all() for part in (column.head(100), column))
    if all(whole) and column.notna().all():
        return column.astype(object).astype("int64")
    return column


def with_numbers(
    table: pd.DataFrame, request: Request, decisions: Decisions, skip: Collection[Hashable] = ()
) -> pd.DataFrame:
    """Make numbers of the columns that are all numbers. Codes, and columns whose mark is in doubt, stay as written."""
    columns = [column if name in skip else as_written(column) for name, column in table.items()]
    columns = [column.astype(object).infer_objects() if column.dtype.kind == "O" else column for column in columns]
    written = {
        k: Written.of(column)
        for k, column in enumerate(columns)
        if column.dtype.kind == "O" and column.name not in skip and _may_be_numbers(column)
    }
    # The cells of a wide table are one amount, and settle its mark together.
    ages = [k for k in written if is_age(columns[k].name)] if is_wide_header(table.columns.tolist()) else []
    for group in [ages, *([k] for k in written if k not in ages)]:
        try:
            decimal = decide_decimal([written[k] for k in group], written.values, request, decisions)
        except TriangleError:
            continue
        for k in group:
            column, numbers = columns[k], written[k].both.by(decimal)
            typed = pd.Series(numbers, column.index, name=column.name)
            same_values = (
                candidates("amount", [column.name]) or k in ages or typed.nunique() == column.nunique()
            )  # Not 1.1 and 1.10.
            if same_values and (np.isfinite(numbers) == column.notna()).all():
                columns[k] = typed
    return pd.concat(columns, axis="columns")


def _may_be_numbers(column: pd.Series[Any]) -> bool:
    if _CODE_NAME.fullmatch(plain(column.name)) or not is_numbers(Written.of(column.dropna().head(100))):
        return False
    return not _texts(column).str.match(r"0\d|\d{16}").any()
