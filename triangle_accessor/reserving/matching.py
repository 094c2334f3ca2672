"""Users' labelled values, matched to a batch by label and never by position."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import TriangleError, some
from ..frame import labels
from ..frame.batch import Batch
from ..frame.times import read_times
from ..kernels.arrays import Floats, Ints


def origin_positions(batch: Batch, origins: pd.Index[Any]) -> Ints:
    """Where each label stands among the batch's origins, or -1. Labels may be written as the origins print."""
    printed = pd.Index(batch.origins.astype(str)).get_indexer(pd.Index(origins.astype(str)))
    times = read_times(pd.Series(origins.array, name="origin"), year_end=batch.calendar.year_end)
    if times.kind == "date":
        starts = batch.calendar.start(times.value)
    elif times.kind == "number":
        starts = batch.calendar.start_of_year(times.value) if batch.calendar.span == 12 else times.value * np.nan
    else:
        starts = times.value if times.span == batch.calendar.span else times.value * np.nan
    found = pd.Index(batch.starts.astype(float)).get_indexer(pd.Index(starts))
    # Periods of another calendar can print alike, so only text is matched by its print.
    return np.asarray(found if isinstance(origins, pd.PeriodIndex) else np.where(printed >= 0, printed, found))


def by_origin(batch: Batch, values: Any, name: str) -> Floats:
    """A Series by origin, by segment, or by both, as (triangles, origins). Every row must find a value."""
    series = pd.Series(values) if isinstance(values, Mapping) else values
    if not isinstance(series, pd.Series) or series.infer_objects().dtype.kind not in "iuf":
        raise TriangleError(f"{name} must be a numeric Series, indexed by origin or by segment and origin.")
    segments = [] if batch.segments is None else list(batch.segments.names)
    names = list(series.index.names)
    if all(level is None for level in names):
        names = [*segments, "origin"][-len(names) :]
    unknown = [level for level in names if level not in segments]
    if len(unknown) > 1 or len(names) != series.index.nlevels:
        raise TriangleError(
            f"{name} is indexed by {list(series.index.names)}, and the triangle by {[*segments, 'origin']}."
        )

    keys = {level: series.index.get_level_values(k) for k, level in enumerate(names)}
    keep = np.ones(len(series), dtype=bool)
    if unknown:  # The one level that is no segment holds the origins, whatever it is called.
        position = origin_positions(batch, keys.pop(unknown[0]))
        keys["origin"], keep = pd.Index(position), position >= 0
    source = pd.MultiIndex.from_arrays(list(keys.values()), names=list(keys))[keep]
    if source.has_duplicates:
        raise TriangleError(
            f"{name} has several values for {some(series.index[keep][source.duplicated()])}. Give one each."
        )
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
