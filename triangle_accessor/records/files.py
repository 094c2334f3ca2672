"""``read_claims``: a CSV, Excel or parquet file as a table."""

from __future__ import annotations

import os
from collections.abc import Collection, Hashable
from pathlib import Path

import pandas as pd

from ..errors import TriangleError, public, require
from .request import check_choices

_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"\x80\x04": "a pickle, which can run code. If you trust it, open it with pandas.read_pickle",
    b"\x80\x05": "a pickle, which can run code. If you trust it, open it with pandas.read_pickle",
    b"%PDF": "a PDF. Export the table as CSV",
}


def format_of(path: Path) -> str:
    """ "parquet", "excel" or "text", by the file's first bytes. A folder holds parquet files."""
    if path.is_dir():
        return "parquet"
    with path.open("rb") as file:
        head = file.read(4)
    for mark, fault in _NOT_READ.items():
        if head.startswith(mark):
            raise TriangleError(f"{path.name} is {fault}.", code="bad_file")
    return {b"PAR1": "parquet", b"PK\x03\x04": "excel"}.get(head, "text")


@public
def read_claims(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """A CSV, Excel or parquet file, long or wide, as a DataFrame for ``build`` or ``from_wide``.

    The encoding, the separator, the header row and the decimal mark are found from the file; the arguments
    overrule that. ``sheet`` is a name or a position, needed only if several sheets hold a table. Titles and
    empty rows are skipped, and rows of totals are left out with a warning. Columns of numbers become
    numbers. Codes such as 007 and NA, dates written as text, and anything ambiguous stay as written.
    """
    check_choices({"decimal": decimal})
    path = Path(path).expanduser()
    if format_of(path) == "parquet":
        require("pyarrow", "parquet")
        return pd.read_parquet(path)
    return read_table(path, decimal, sheet=sheet, encoding=encoding, sep=sep)[0].reset_index(drop=True)


def read_table(
    path: Path,
    decimal: str | None,
    codes: Collection[Hashable] = (),
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
) -> tuple[pd.DataFrame, str | None]:
    """The table of a text file or workbook, indexed by its rows' numbers there, and its decimal mark."""
    from . import layout
    from .delimited import read_delimited
    from .workbook import read_sheets

    if format_of(path) == "excel":
        sheets = read_sheets(path, sheet)
        headers = {name: layout.find_header(grid.dropna(how="all")) for name, grid in sheets.items()}
        tables = [name for name, header in headers.items() if header]
        tables = [name for name, header in headers.items() if header and header[1]] or tables or list(sheets)[:1]
        if len(tables) > 1:
            raise TriangleError(
                f"{path.name} has tables on the sheets {tables}. Choose one with read_claims(path, sheet=...).",
                code="bad_file",
            )
        grid = sheets[tables[0]]
    elif sheet is not None:
        raise TriangleError(f"{path.name} is no workbook, so it has no sheet {sheet!r}. Leave sheet out.")
    else:
        grid, sep = read_delimited(path, encoding, sep)
    table = layout.without_totals(layout.table_of(grid, path.name), path.name)
    return layout.with_numbers(table, decimal, sep == ",", codes)
