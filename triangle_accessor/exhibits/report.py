"""The review workbook: its sheets, and writing it safely."""

from __future__ import annotations

import io
import os
import re
import shutil
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..errors import TriangleError, require
from ..frame import findings
from ..reserving import chain_ladder, fit_findings
from ..reserving.fitted import fit_chain_ladder
from ..reserving.selection import DEFAULTS, Selection

MOST_SHEETS = 1_000


def report(frame: pd.DataFrame, path: str | os.PathLike[str], **selection: Unpack[Selection]) -> None:
    """Write an Excel workbook with a sheet for each segment.

    It needs the extra ``excel``. The factors, ultimates, reserves and errors are formulas, so a reviewer can type
    over a chosen factor. If the write fails, an existing file stays whole.

    Parameters
    ----------
    path : str or path
        The file, ending in .xlsx.

    Returns
    -------
    None
        The result is the file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ta.datasets.raa().triangle.report(pathlib.Path(folder, "review.xlsx"))
    """
    xlsxwriter = require("xlsxwriter", "excel")
    from .sheet import Cells, formats_of, write_segment

    target = Path(path).expanduser().resolve()
    if target.suffix.lower() != ".xlsx":
        raise TriangleError(f"The report is an Excel workbook, so {target.name!r} must end in .xlsx.")
    fitted = fit_chain_ladder(frame, selection)
    batch = fitted.batch
    if len(batch) > MOST_SHEETS:
        raise TriangleError(
            f"{len(batch):,} triangles are over the limit of {MOST_SHEETS:,} sheets. Select some with .loc."
        )
    by_origin, totals = (chain_ladder.mack_table(fitted, total) for total in (False, True))
    kinds = list(fit_findings.everything(*fitted))

    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    formats, taken = formats_of(book), {"history", "summary"}
    summary = Cells(book.add_worksheet("Summary"), formats) if len(batch) > 1 else None
    for triangle in range(len(batch)):
        name = _sheet_name(batch.name(triangle), taken)
        mine = np.flatnonzero(batch.rows[0] == triangle)
        table = pd.concat(
            [
                by_origin.iloc[mine[np.argsort(batch.rows[1][mine])]].reset_index(drop=True),
                totals.iloc[[triangle]].reset_index(drop=True),
            ]
        )
        alone = np.arange(len(batch)) == triangle
        found = findings.table(batch, [kind.among(alone) for kind in kinds if kind.mask[triangle].any()])
        cells = Cells(book.add_worksheet(name), formats)
        total_cells = write_segment(book, cells, fitted, triangle, table, found, _described(selection))
        if summary is not None:
            summary.text(triangle + 1, 0, batch.name(triangle))
            for column, (heading, cell) in enumerate(total_cells.items(), 1):
                summary.text(0, column, heading, "heading")
                quoted = name.replace("'", "''")
                summary.formula(
                    triangle + 1,
                    column,
                    f"'{quoted}'!{cell}",
                    totals[heading].iloc[triangle],
                    "ratio" if heading == "cv" else "amount",
                )
    if summary is not None:
        summary.text(0, 0, "segment", "side")
        summary.sheet.set_column(0, 0, 32)
        summary.sheet.set_column(1, 8, 16)
    book.close()
    _replace(target, content.getvalue())


def _described(selection: Selection) -> dict[str, str]:
    """Every keyword as text, with the defaults too."""

    def text(value: Any) -> str:
        if isinstance(value, pd.DataFrame):
            return "lent by another table: see the chosen factors"
        return "none" if value is None else str(value.to_dict() if isinstance(value, pd.Series) else value)

    return {name: text(value) for name, value in {**DEFAULTS, **selection}.items()}


def _sheet_name(label: str, taken: set[str]) -> str:
    """A name that Excel accepts and no other sheet has. The label itself stands in the sheet's first cell."""
    base = re.sub(r"[\[\]:*?/\\\x00-\x1f\U00010000-\U0010ffff]", "_", label)
    name, number = base[:31].strip("' ") or "Triangle", 1
    while name.lower() in taken:
        number += 1
        name = f"{base[:24].strip(chr(39) + ' ') or 'Triangle'} ({number})"
    taken.add(name.lower())
    return name


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
