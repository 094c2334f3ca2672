"""A keyword's value for each segment and age, matched by label."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import TriangleError, some
from ..frame import labels
from ..frame.batch import Batch


def is_labelled(value: Any) -> bool:
    return isinstance(value, Mapping | pd.Series)


def as_series(values: Any, name: str) -> pd.Series[Any]:
    if isinstance(values, pd.Series):
        return values
    if len({len(key) if isinstance(key, tuple) else 1 for key in values}) > 1:
        raise TriangleError(f"The keys of {name} must all have the same labels, and are {some(values)}.")
    return pd.Series(dict(values), dtype=None if values else float)


def segment_levels(batch: Batch) -> dict[Hashable, pd.Index[Any]]:
    segments = batch.segments
    return {} if segments is None else dict(zip(segments.names, labels.level_values(segments), strict=True))


def name_levels(index: pd.Index[Any], levels: Mapping[Hashable, pd.Index[Any]], name: str) -> list[Hashable]:
    """The one of ``levels`` that each level of ``index`` stands for: by its name, or else by its labels."""
    names: list[Hashable] = []
    for given, values in zip(index.names, labels.level_values(index), strict=True):
        free = [level for level in levels if level not in names]
        if given is not None:
            fitting = [given] if given in free else []
        else:
            fitting = [level for level in free if values.isin(levels[level]).all()]
            # A stale segment label must not turn the others into ages.
            if fitting in ([], ["age"]):
                fitting = [level for level in free if values.isin(levels[level]).any()]
            fitting = fitting[:1] if index.nlevels == len(levels) else fitting
        if len(fitting) != 1:
            what = f"level {given!r}" if given is not None else f"labels {some(values.unique())}"
            cause = f"could be any of {fitting}" if fitting else f"must be one of {list(levels)}, and is none"
            raise TriangleError(f"{name} has the {what}, whose level {cause}. Give a Series with a named index.")
        names.append(fitting[0])
    return names


def setting(batch: Batch, name: str, value: Any, check: Callable[[Any], Any], default: Any, *, by_age: bool) -> Any:
    """One checked value, or an array of them: (triangles, 1), or (triangles, steps) if ``by_age`` is allowed.

    A label that is left out keeps the default. One that matches nothing is an error.
    """
    if not is_labelled(value):
        return value if value is default else check(value)
    series, levels = as_series(value, name), segment_levels(batch)
    steps = len(batch.ages) - 1 if by_age else 1
    if by_age:
        levels = {level: values.repeat(steps) for level, values in levels.items()}
        levels["age"] = pd.Index(np.tile(batch.ages[:-1], len(batch)))
    if series.empty:
        return default
    if series.index.has_duplicates:
        raise TriangleError(
            f"{name} has several values for {some(series.index[series.index.duplicated()])}. Give one each."
        )
    names = name_levels(series.index, levels, name)
    row = labels.match(labels.level_values(series.index), [levels[level] for level in names])
    if len(unmatched := np.setdiff1d(np.arange(len(series)), row)):
        known = "; ".join(f"{level}: {some(levels[level].unique(), 8)}" for level in names)
        raise TriangleError(
            f"{name} has {some(series.index[unmatched])}, which matches nothing. The labels are {known}."
        )
    values = [default if item is None or item is pd.NA or item != item else check(item) for item in series.tolist()]
    values = [np.nan if item is None else item for item in [*values, default]]
    table = np.array(values, dtype=object if any(isinstance(item, str) for item in values) else None)
    return table[row].reshape(len(batch), steps)
