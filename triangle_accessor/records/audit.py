"""The data-quality report on records: what ``build`` would refuse, warn of or leave out, with amounts."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..errors import TriangleError, some
from ..frame.calendar import last_date
from ..frame.cells import on_diagonal
from ..kernels.arrays import Floats, latest_cells
from .assembly import Assembly, Screened, assemble, fault_notes, screen_source
from .notes import Note
from .request import Request


def error_rows(error: TriangleError) -> pd.DataFrame:
    """A refusal as a finding."""
    problems = error.problems
    row: dict[str, Any] = {"code": problems["code"].iloc[0], "severity": "error", "message": str(error)}
    if list(problems.columns).count("row") == 1:
        row |= {"count": len(problems), "rows": problems["row"].tolist()}
    return pd.DataFrame([row])


def audit(table: pd.DataFrame, request: Request) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The findings on the records, and the triangle of the good ones if there is one."""
    try:
        screened = screen_source(table, request, each_record=True)
    except TriangleError as error:
        return error_rows(error), None
    notes = [*fault_notes(screened), *_duplicates(screened)]
    try:
        assembly = assemble(screened) if screened.good.any() else None
    except TriangleError as error:
        return pd.concat([_rows(screened, notes), error_rows(error)], ignore_index=True), None
    if assembly is None:
        return _rows(screened, notes), None
    late = np.flatnonzero(screened.good)[~assembly.gridded.counted]
    notes += [*assembly.notes, *_gaps(screened, assembly)]
    if len(late):
        notes.append(
            Note(
                "after_valuation",
                "info",
                "The records are dated after the valuation, and are left out.",
                late,
            )
        )
    return pd.concat([_rows(screened, notes), _reconciliation(screened, assembly)], ignore_index=True), assembly.frame


def _rows(screened: Screened, notes: list[Note]) -> pd.DataFrame:
    """A row for each note, and for each amount column if the note is about records."""
    rows: list[dict[str, Any]] = []
    amounts = screened.records.readable_amounts()
    for code, severity, message, positions in notes:
        row = {"code": code, "severity": severity, "message": message}
        if positions is None:
            rows.append(row)
            continue
        labels = screened.extract.table.index[positions].tolist()
        for name, amount in zip(screened.request.measures, amounts[:, positions].sum(axis=1), strict=True):
            rows.append({**row, "column": name, "count": len(positions), "amount": amount, "rows": labels})
    return pd.DataFrame(rows)


def _duplicates(screened: Screened) -> list[Note]:
    table = screened.extract.table
    try:
        again = table.duplicated().to_numpy()
    except TypeError:  # A column of lists cannot be hashed.
        again = table.duplicated(screened.request.columns).to_numpy()
    message = "The records repeat an earlier one in every column. Payments are summed all the same: drop any copies."
    return [Note("duplicate_record", "warning", message, np.flatnonzero(again))] if again.any() else []


def _gaps(screened: Screened, assembly: Assembly) -> list[Note]:
    gridded, calendar = assembly.gridded, screened.placed.calendar
    dated = gridded.dated.where(gridded.counted)
    starts, ends = calendar.start(dated.start), on_diagonal(dated.end, gridded.valuation, gridded.step)
    no_origin = np.setdiff1d(np.arange(starts.min(), gridded.grid.starts[-1] + 1, calendar.span), starts)
    no_period = np.setdiff1d(np.arange(ends.min(), gridded.valuation + 1, gridded.step), ends)
    notes = []
    if len(no_origin):
        message = f"No record has origin {some(calendar.labels(no_origin), 6)}. Is the extract complete?"
        notes.append(Note("origin_gap", "warning", message))
    if len(no_period):
        message = f"No record is in the period to {some(map(last_date, no_period), 6)}. Is the extract complete?"
        notes.append(Note("calendar_gap", "warning", message))
    if segments := screened.request.by:
        blank = screened.extract.table[list(segments)].isna().any(axis=1).to_numpy()
        if blank.any():
            notes.append(
                Note(
                    "missing_segment",
                    "info",
                    "The records lack a segment label, and form a segment of their own.",
                    np.flatnonzero(blank),
                )
            )
    return notes


def _reconciliation(screened: Screened, assembly: Assembly) -> pd.DataFrame:
    """The amount in equals the amount left out, the amount superseded and the amount in the triangle."""
    amounts, request = screened.records.readable_amounts(), screened.request
    kept = screened.good.copy()
    kept[kept] = assembly.gridded.counted
    values = assembly.gridded.grid.values
    in_triangle = latest_cells(values.reshape(len(values), -1, values.shape[-1]))[0].sum(axis=1)
    lines: dict[str, tuple[str, Any, Floats]] = {
        "amount_in": ("All records.", len(kept), amounts.sum(axis=1)),
        "amount_left_out": (
            "The bad records, and those after the valuation.",
            (~kept).sum(),
            amounts[:, ~kept].sum(axis=1),
        ),
    }
    if request.cumulative or (request.count and request.claim):
        message = "Running totals that a later one replaces, and repeats of a counted claim."
        lines["amount_superseded"] = (message, None, amounts[:, kept].sum(axis=1) - in_triangle)
    lines["amount_in_triangle"] = ("The sum of the latest diagonal.", kept.sum(), in_triangle)
    return pd.DataFrame(
        {
            "code": code,
            "severity": "info",
            "message": message,
            "column": name,
            "count": count,
            "amount": amount,
        }
        for code, (message, count, sums) in lines.items()
        for name, amount in zip(request.measures, sums, strict=True)
    )
