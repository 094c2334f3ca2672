"""The sheets of an Excel workbook as grids of values."""

from __future__ import annotations

import unicodedata
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import TriangleError, require

UNCALCULATED = "#formula without a saved value"


def _clean(value: Any) -> Any:
    return unicodedata.normalize("NFC", value).strip() or None if isinstance(value, str) else value


def _cells(path: Path, sheet: str | int | None, *, values: bool) -> dict[str, list[list[Any]]]:
    openpyxl = require("openpyxl", "excel")
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions, not about cells.
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=values)
        except (zipfile.BadZipFile, KeyError, OSError, ValueError) as error:
            raise TriangleError(
                f"{path.name} is no .xlsx workbook ({error}). Save it as one, or as CSV.", code="bad_file"
            ) from None
        with closing(book):
            sheets = [
                page
                for number, page in enumerate(book.worksheets)
                if (page.sheet_state == "visible" if sheet is None else sheet in (number, page.title))
            ]
            if not sheets:
                raise TriangleError(f"{path.name} has no sheet {sheet!r}. Its sheets are {book.sheetnames}.")
            for page in sheets:
                page.reset_dimensions()  # Some programs record too small a range, which would cut rows off.
            return {page.title: [[_value(cell, values) for cell in row] for row in page.iter_rows()] for page in sheets}


def _value(cell: Any, values: bool) -> Any:
    if not values:
        return cell.data_type == "f"
    # A formula whose result is the empty text has no value either, but does have the type of text.
    return "" if cell.value is None and cell.data_type in ("s", "str") else cell.value


def read_sheets(path: Path, sheet: str | int | None) -> dict[str, pd.DataFrame]:
    """The named sheet, or all visible ones, with rows numbered from 1 and blank cells missing."""
    sheets = _cells(path, sheet, values=True)
    if any(None in row for rows in sheets.values() for row in rows):
        for name, formulas in _cells(path, sheet, values=False).items():
            for row, flags in zip(sheets[name], formulas, strict=True):
                row[:] = [
                    UNCALCULATED if flag and value is None else value for value, flag in zip(row, flags, strict=True)
                ]
    return {name: _grid(rows) for name, rows in sheets.items()}


def _grid(rows: list[list[Any]]) -> pd.DataFrame:
    width = max(map(len, rows), default=0)
    cells = [[*map(_clean, row), *[None] * (width - len(row))] for row in rows]
    return pd.DataFrame(cells, range(1, len(rows) + 1), dtype=object)
