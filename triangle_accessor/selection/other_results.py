"""Users' labelled values, matched to a batch by label and never by position."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import TriangleError, some, warn
from ..frame import labels
from ..frame.batch import Batch, kind_and_unit, read
from ..frame.calendar import last_date
from ..frame.findings import Finding, warn_of
from ..frame.times import read_times
from ..kernels.arrays import Bools, Floats, Ints, latest_cells
from .matching import as_series, name_levels, segment_levels


def _starts(batch: Batch, origins: pd.Index[Any]) -> Floats:
    """The first month of each label, or NaN if it is no origin of the batch's grain."""
    times = read_times(pd.Series(origins.array, name="origin"), year_end=batch.calendar.year_end)
    if times.orders is not None:
        by_day, by_month = (batch.calendar.start(times.in_order(dayfirst=first).value) for first in (True, False))
        if np.nanmax(np.abs(by_day - by_month), initial=0) > 0 and np.isfinite(by_day + by_month).all():
            raise TriangleError(f"Origins such as {origins[0]!r} may be day/month or month/day. Write the year first.")
        times = times.in_order(dayfirst=bool(np.isnan(by_day).sum() <= np.isnan(by_month).sum()))
    if times.kind == "date":
        starts = batch.calendar.start(times.value)
    elif times.kind == "number":
        starts = batch.calendar.start_of_year(times.value) if batch.calendar.span == 12 else times.value * np.nan
    else:
        starts = times.value if times.span == batch.calendar.span else times.value * np.nan
    return np.asarray(starts)


def origin_positions(batch: Batch, origins: pd.Index[Any]) -> Ints:
    """Where each label stands among the batch's origins, or -1. Labels may be written as the origins print."""
    if origins.dtype == batch.origins.dtype:
        return np.asarray(batch.origins.get_indexer(origins))
    printed = pd.Index(batch.origins.astype(str)).get_indexer(pd.Index(origins.astype(str)))
    found = pd.Index(batch.starts.astype(float)).get_indexer(pd.Index(_starts(batch, origins)))
    # Periods of another calendar can print alike, so only text is matched by its print.
    return np.asarray(found if isinstance(origins, pd.PeriodIndex) else np.where(printed >= 0, printed, found))


def _unnamed_levels(batch: Batch, index: pd.Index[Any], name: str) -> list[Any]:
    """The last level holds the origins, unless its labels are those of segments."""
    levels, last = segment_levels(batch), index.get_level_values(-1)
    of_segments = any(last.isin(values).any() for values in levels.values())
    if of_segments and (origin_positions(batch, last) < 0).all():
        return name_levels(index, levels, name)
    return [*levels, "origin"][-index.nlevels :]


def _note_premium_without_a_row(
    batch: Batch, premium: pd.Series[Any], keys: dict[Any, pd.Index[Any]], origins: pd.Index[Any]
) -> None:
    """An origin that has begun but has no record yet is where premium methods matter most."""
    position = keys["origin"].to_numpy()
    if (position >= 0).all() and batch.present.all():
        return
    starts = np.where(position >= 0, batch.starts[position], _starts(batch, origins))
    segments = {level: values for level, values in keys.items() if level != "origin"}
    if batch.segments is not None and segments:
        row = np.arange(len(premium))
        triangle = labels.match(labels.level_values(batch.segments, list(segments)), list(segments.values()))
    else:
        triangle, row = np.indices((len(batch), len(premium))).reshape(2, -1)
    has_row = (position[row] >= 0) & batch.present[triangle, position[row]]
    begun = (starts[row] > batch.starts[batch.present.argmax(axis=1)][triangle]) & (
        starts[row] < batch.valuations.max()
    )
    has_premium = premium.to_numpy(dtype=float, na_value=0.0)[row] != 0
    if len(lost := np.unique(row[(triangle >= 0) & begun & ~has_row & has_premium])):
        warn(
            f"The premium of {some(premium.index[lost])} gets no reserve where a triangle has no row for it. If "
            "nothing has developed there, add a record of 0 and build again. Otherwise leave that premium out."
        )


def by_origin(batch: Batch, values: Any, name: str) -> Floats:
    """A Series by origin, by segment, or by both, as (triangles, origins). Every row must find a value."""
    table = look_up(batch, values, name)
    refuse_rows(
        batch,
        ~np.isfinite(table),
        f"{name} is missing",
        "Add them, or leave those origins out of the triangle.",
        f"missing_{name}",
    )
    return table


def refuse_rows(batch: Batch, wrong: Bools, fault: str, remedy: str, code: str) -> None:
    """Name the rows of (triangles, origins) that are ``wrong``, if there are any."""
    if len(rows := batch.index[wrong[batch.rows]]):
        raise TriangleError(
            f"{fault} for {len(rows):,} origins ({some(rows)}; see error.problems). {remedy}",
            rows.to_frame(index=False).assign(code=code, message=f"{fault}."),
        )


def look_up(batch: Batch, values: Any, name: str, *, each_row: bool = False, strict: bool = False) -> Floats:
    """The same with NaN for a row without a value, and 0 where a triangle has no such row.

    With ``each_row`` one value cannot serve several rows. With ``strict`` every label must match a row.
    """
    series = as_series(values, name) if isinstance(values, Mapping) else values
    if not isinstance(series, pd.Series) or series.infer_objects().dtype.kind not in "iuf":
        raise TriangleError(f"{name} must be a numeric Series, indexed by origin or by segment and origin.")
    segments = [] if batch.segments is None else list(batch.segments.names)
    names = list(series.index.names)
    if all(level is None for level in names):
        names = _unnamed_levels(batch, series.index, name)
    unknown = [level for level in names if level not in segments]
    if len(unknown) > 1 or len(names) != series.index.nlevels:
        raise TriangleError(
            f"{name} is indexed by {list(series.index.names)}, and the triangle by {[*segments, 'origin']}."
        )

    if each_row and (not unknown or (len(batch) > 1 and len(names) <= len(segments))):
        raise TriangleError(
            f"{name} is indexed by {list(series.index.names)}, and needs a value for each of {[*segments, 'origin']}. "
            "Give a result of the same triangles, without total=True."
        )

    keys = {level: series.index.get_level_values(k) for k, level in enumerate(names)}
    keep = np.ones(len(series), dtype=bool)
    if unknown:  # The one level that is no segment holds the origins, whatever it is called.
        origins = keys.pop(unknown[0])
        position = origin_positions(batch, origins)
        keys["origin"], keep = pd.Index(position), position >= 0
    source = pd.MultiIndex.from_arrays(list(keys.values()), names=list(keys))[keep]
    if source.has_duplicates:
        raise TriangleError(
            f"{name} has several values for {some(series.index[keep][source.duplicated()])}. Give one each."
        )
    if name == "premium" and unknown:
        _note_premium_without_a_row(batch, series, keys, origins)
    triangle, origin = batch.rows
    target = labels.stack((batch.segments, triangle), (pd.RangeIndex(len(batch.origins), name="origin"), origin))
    row = labels.match(labels.level_values(source), labels.level_values(target, list(keys)))
    if strict and len(unmatched := np.setdiff1d(np.arange(len(series)), np.flatnonzero(keep)[row[row >= 0]])):
        raise TriangleError(f"{name} has {some(series.index[unmatched])}, which matches no row of the triangle.")
    found = np.append(series.to_numpy(dtype=float, na_value=np.nan)[keep], np.nan)[row]
    table = np.zeros(batch.values.shape[:2])
    table[batch.rows] = found
    return table


def same_cells(batch: Batch, frame: Any, name: str) -> Floats:
    """Another triangle frame's running totals on this batch's grid. Each origin must end at the same valuation."""
    if not isinstance(frame, pd.DataFrame) or not kind_and_unit(frame):
        raise TriangleError(f"{name} must be a triangle frame with the same labels. Use build() first.")
    other = read(frame)
    if other.calendar != batch.calendar:
        raise TriangleError(f"{name} has origins of another grain or fiscal year. Build both triangles alike.")
    cells = other.values
    if not (other.index.names == batch.index.names and other.index.equals(batch.index)):
        row = look_up(batch, pd.Series(np.arange(len(frame)), other.index), name, each_row=True)
        refuse_rows(batch, np.isnan(row), f"{name} is missing", "Give both triangles the same rows.", f"missing_{name}")
        cells = other.values[other.rows][row.astype(np.intp)]
        cells[~batch.present] = np.nan
    ends = [
        np.where(np.isnan(values), 0, one.ends[0] - one.starts[0]).max(axis=-1)
        for values, one in [(batch.values, batch), (cells, other)]
    ]
    if (differ := ends[0] != ends[1]).any():
        own, theirs = (last_date(int((end + batch.starts)[differ][0])) for end in ends)
        fault = f"{name} has another valuation (the first at {theirs}, and this triangle at {own})"
        refuse_rows(batch, differ, fault, "Bring both to one valuation with as_of().", "other_valuation")
    return other.at_months(cells, batch.months)


def incurred_cells(batch: Batch, frame: Any) -> Floats:
    """``same_cells`` for the argument ``incurred`` of a verb on the paid triangle."""
    cells = same_cells(batch, frame, "incurred")
    paid, incurred = (latest_cells(values)[0].sum(axis=1) for values in (batch.values, cells))
    message = "Incurred is below paid in total. Call this on the paid triangle, and give paid plus case reserves."
    warn_of(batch, [Finding("negative_case", "warning", message, (incurred < paid) & (paid > 0), "triangle")])
    return cells


def ultimates_of(
    batch: Batch, result: Any, name: str, triangles: Sequence[Floats], valued: Ints | None = None
) -> Floats:
    """A method's result, or a Series of ultimates, with NaN where it has none.

    It must be as of ``valued``, by default the latest cells. A column ``latest`` shows that, among the ``triangles``.
    """
    if isinstance(result, pd.DataFrame) and "ultimate" not in result:
        raise TriangleError(f"{name} has no column 'ultimate'. Give a method's result, or a Series of ultimates.")
    is_table = isinstance(result, pd.DataFrame)
    found = look_up(batch, result["ultimate"] if is_table else result, name, each_row=True)
    valued = batch.valuations if valued is None else valued
    diagonals = [latest_cells(np.where(batch.ends <= valued[:, None, None], one, np.nan))[0] for one in triangles]
    paid = np.where(np.isnan(found), 0.0, diagonals[0]).sum(axis=1)
    message = f"{name} is under half of what has been paid. It must hold ultimates, in the triangle's units."
    doubts = [
        Finding("low_ultimate", "warning", message, (paid > 0) & (2 * np.nansum(found, axis=1) < paid), "triangle")
    ]
    if is_table and "latest" in result:
        stated = look_up(batch, result["latest"], name, each_row=True)
        _refuse_another_diagonal(batch, stated, name, zip(triangles, diagonals, strict=True), int(valued.max()))
        matches = np.any(
            [(np.isclose(one, stated, rtol=1e-6) | np.isnan(stated)).all(axis=1) for one in diagonals], axis=0
        )
        strange = ~matches & (len(triangles) > 1 or ~_may_be_incurred(stated, diagonals[0]))
        message = (
            f"{name} has other latest amounts than the triangle has at {last_date(int(valued.max()))}. Check its "
            "valuation, labels, units and price level. If it is right, pass its column 'ultimate' alone."
        )
        doubts.append(Finding("other_latest", "warning", message, strange, "triangle"))
    warn_of(batch, doubts)
    return np.where(np.isinf(found), np.nan, found)


def _may_be_incurred(stated: Floats, paid: Floats) -> Bools:
    """Case reserves add most to the young origins. A restatement to today's prices adds most to the old."""
    known = ~np.isnan(stated) & (paid != 0)
    is_young = 2 * known.cumsum(axis=1) > known.sum(axis=1, keepdims=True)
    old, young = (
        np.divide(*np.where(known & half, [stated, paid], 0.0).sum(axis=-1)) for half in (~is_young, is_young)
    )
    return (np.nansum(stated - paid, axis=1) >= 0) & ~(old > young * (1 + 1e-6))


def _refuse_another_diagonal(
    batch: Batch, stated: Floats, name: str, triangles: Iterable[tuple[Floats, Floats]], valued: int
) -> None:
    """``triangles`` has the cells of each, and its diagonal at ``valued``."""
    for values, expected in triangles:
        same = np.isclose(values, stated[..., None], rtol=1e-9, atol=0) & (values != 0)
        elsewhere = same.any(axis=-1) & ~np.isclose(expected, stated, rtol=1e-9, atol=0)
        # Paid and incurred may well be equal in old origins, but not at another age in most.
        wrong = elsewhere & (2 * elsewhere.sum(axis=1) > (np.isfinite(stated) & batch.present).sum(axis=1))[:, None]
        remedy = f"Its latest amounts are those of another diagonal than {last_date(valued)}."
        refuse_rows(batch, wrong, f"{name} has another valuation", remedy, "other_valuation")
