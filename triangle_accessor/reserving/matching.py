"""Users' labelled values, matched to a batch by label and never by position."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import TriangleError, some, warn
from ..frame import labels
from ..frame.batch import Batch
from ..frame.times import read_times
from ..kernels.arrays import Floats, Ints
from .by_segment import as_series, name_levels, segment_levels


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
    triangle = np.zeros(len(premium), dtype=np.intp)
    if batch.segments is not None and segments:
        triangle = labels.match(labels.level_values(batch.segments, list(segments)), list(segments.values()))
    present = batch.present[triangle] if segments else batch.present.any(axis=0, keepdims=True)[triangle]
    has_row = (position >= 0) & present[np.arange(len(premium)), position]
    begun = (starts > batch.starts[present.argmax(axis=1)]) & (starts < batch.valuations.max())
    if (lost := (triangle >= 0) & begun & ~has_row & (premium.to_numpy(dtype=float, na_value=0.0) != 0)).any():
        warn(
            f"The premium of {some(premium.index[lost])} gets no reserve, because the triangle has no row for it. If "
            "nothing has developed there, add a record of 0 and build again. Otherwise leave that premium out."
        )


def by_origin(batch: Batch, values: Any, name: str) -> Floats:
    """A Series by origin, by segment, or by both, as (triangles, origins). Every row must find a value."""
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
    found = np.append(series.to_numpy(dtype=float, na_value=np.nan)[keep], np.nan)[
        labels.match(labels.level_values(source), labels.level_values(target, list(keys)))
    ]
    if not np.isfinite(found).all():
        missing = batch.index[~np.isfinite(found)]
        raise TriangleError(
            f"{name} is missing for {len(missing):,} origins ({some(missing)}; see error.problems). Add them, or leave "
            "those origins out of the triangle.",
            missing.to_frame(index=False).assign(code=f"missing_{name}", message=f"No finite {name}."),
        )
    table = np.zeros(batch.values.shape[:2])
    table[batch.rows] = found
    return table
