"""``validate`` and ``check``."""

from __future__ import annotations

from typing import Any, cast

import pandas as pd

from ..errors import TriangleError, collected, public
from ..frame import findings
from ..frame.batch import read
from ..records.build import as_triangle, is_laid_out, request_of
from ..records.report import error_rows, report_on
from . import diagnosis
from .fitted import fit_batch
from .selection import Selection

_ABOUT_RECORDS = ["column", "count", "amount", "rows"]


@public
def validate(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame itself if it is a triangle frame, or records that ``build`` accepts. Otherwise ``TriangleError``."""
    from ..records.rules import schemas

    triangles = as_triangle(frame)
    batch = read(triangles)
    if batch.padded.any():
        padded = [diagnosis.padding(batch)]
        raise TriangleError(findings.summary(batch, padded), findings.table(batch, padded))
    schemas.triangle.validate(triangles, inplace=True)
    return frame


@public
def check(frame: pd.DataFrame, /, *columns: Any, **options: Any) -> pd.DataFrame:
    """Every finding as a row. Bad data never raises here.

    The columns are the segments, ``origin``, ``age``, ``code``, ``severity`` and ``message``. An "error" costs a
    result or a record, a "warning" deserves a look, and "info" says which rule was applied. It takes the
    selection keywords.

    On records it also takes ``build``'s arguments, and is the data-quality report: it adds ``column``, ``count``,
    ``amount`` and ``rows``, and reconciles ``amount_in``, ``amount_left_out`` and ``amount_in_triangle``.

    >>> ta.datasets.raa().triangle.build().triangle.check()[["age", "code", "severity"]]
       age           code severity
    0    9  sigma_by_rule     info
    """
    selection = cast(Selection, {name: options.pop(name) for name in Selection.__annotations__ if name in options})
    parts, triangles = [], cast("pd.DataFrame | None", frame)
    if is_laid_out(frame) and (columns or options):
        raise TypeError(f"check() on a triangle takes only the selection keywords, not {[*columns, *options]}.")
    with collected() as notices:
        if not is_laid_out(frame):
            report, triangles = report_on(frame, request_of(*columns, **options))
            parts.append(report)
        try:
            batch = None if triangles is None else read(triangles, allow_padding=True)
        except TriangleError as error:
            batch = None
            parts.append(error_rows(error))
    if notices:
        parts.append(pd.DataFrame({"code": "cells_left_out", "severity": "warning", "message": notices}))

    order: list[Any] = ["origin", "age", "code", "severity", "message"]
    if batch is not None:
        fitted = fit_batch(batch, selection)
        table = findings.table(fitted.batch, diagnosis.everything(*fitted))
        if not parts:
            return table
        parts.append(table)
        order = table.columns.tolist()
    report = pd.concat([part.dropna(axis="columns", how="all") for part in parts if len(part)], ignore_index=True)
    if is_laid_out(frame):
        return report.reindex(columns=order)
    return report.reindex(columns=[*order, *_ABOUT_RECORDS]).astype({"count": "Int64"})
