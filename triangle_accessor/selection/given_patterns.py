"""The keywords ``factors`` and ``cdf``: a pattern typed by the user, or lent by another triangle."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from ..errors import TriangleError, some, warn
from ..frame import labels
from ..frame.batch import Batch
from ..frame.calendar import UNITS
from ..kernels.arrays import Bools, Floats, Ints
from ..kernels.pairs import GivenFactors
from ..kernels.pattern import developed, interpolated
from . import pattern_checks as lending
from .matching import as_series, name_levels, segment_levels

SMALLEST_USUAL = {"factors": 0.1, "cdf": 0.5}


class _Pattern(NamedTuple):
    """The values by (triangles, the ages given), with NaN where a triangle has none."""

    months: Floats
    values: Floats
    sigma: Floats
    se: Floats


def unit_axis_name(batch: Batch) -> str:
    """The column axis of ``development_factors`` says what its ages count, so that a borrower can check."""
    return f"by {batch.unit}"


def read_given(
    batch: Batch, factors: Any, cdf: Any, interpolate: Bools
) -> tuple[Batch, GivenFactors | None, Floats | None]:
    """The batch, with more ages if a pattern goes on beyond its last, and ``factors`` and ``cdf`` as arrays."""
    given = {name: value for name, value in {"factors": factors, "cdf": cdf}.items() if value is not None}
    if np.any(interpolate) and not given:
        raise TriangleError("interpolate is for a pattern in factors or cdf. Pass one, or leave it out.")
    between = np.broadcast_to(interpolate, (len(batch), 1))[:, 0]
    patterns = {name: _read(batch, name, value, exact=not between.any()) for name, value in given.items()}
    for pattern in patterns.values():
        batch = _extended(batch, pattern.months[np.isfinite(pattern.values[~between]).any(axis=0)])
    found = {name: _at_own_ages(batch, name, pattern, between) for name, pattern in patterns.items()}
    return batch, found.get("factors"), found["cdf"].factors if "cdf" in found else None


def _read(batch: Batch, name: str, given: Any, *, exact: bool) -> _Pattern:
    column = "factor" if name == "factors" else "cdf"
    if isinstance(given, Mapping) and len({isinstance(key, tuple) for key in given}) > 1:
        given = _with_segments(batch, given)
    table = _table(name, column, _age_last(batch, name, given))
    is_lent = isinstance(given, pd.DataFrame) or getattr(given, "name", None) == column
    lent_unit = str(table.columns.name).removeprefix("by ")
    months = table.index.get_level_values(-1).to_numpy(dtype=float) * UNITS.get(lent_unit, UNITS[batch.unit])
    ages, age = np.unique(months, return_inverse=True)
    lenders, lender, borrower = _lenders(batch, name, table.index, is_lent=is_lent)
    if len(np.unique(lender * len(ages) + age)) < len(age):
        raise TriangleError(f"{name} has an age twice for one triangle. Give one factor for each.")

    def by_lender(other: str) -> Floats:
        values = np.full((lenders + 1, len(ages)), np.nan)  # The last row is for triangles without a pattern.
        if other in table:
            values[lender, age] = labels.floats(table[other].where(table[column].notna()))
        return values

    values = by_lender(column)
    if lent_unit in UNITS:
        lending.check_grains(batch, name, ages, UNITS[lent_unit], by_lender("n"), exact=exact)
    else:
        steps = values if name == "factors" else values[:, :-1] / values[:, 1:]
        lending.check_unit(batch, name, ages[: steps.shape[1]], steps, is_lent=is_lent, exact=exact)
    if "cdf" in table and "factor" in table:
        lending.check_added_rows(name, table)
        lending.check_edits(batch, name, ages, by_lender("factor"), by_lender("cdf"))
    return _Pattern(ages, values[borrower], by_lender("sigma")[borrower], by_lender("se")[borrower])


def _age_last(batch: Batch, name: str, given: Any) -> Any:
    if not isinstance(given, pd.Series | pd.DataFrame):
        return given
    names = list(given.index.names)
    if "age" in names[:-1]:
        return given.reorder_levels([k for k in range(len(names)) if names[k] != "age"] + [names.index("age")])
    if names[-1] not in (None, "age") and names[-1] in segment_levels(batch):
        raise TriangleError(f"{name} is indexed by {names}, and needs ages. Add them as the last level.")
    return given


def _with_segments(batch: Batch, given: Mapping[Any, Any]) -> dict[Any, Any]:
    """An age alone stands for every segment, and gives way to a key with a segment's labels."""
    segments = [] if batch.segments is None else batch.segments.to_frame().to_numpy().tolist()
    for_all = {
        (*segment, key): value for key, value in given.items() if not isinstance(key, tuple) for segment in segments
    }
    return for_all | {key: value for key, value in given.items() if isinstance(key, tuple)}


def _table(name: str, column: str, given: Any) -> pd.DataFrame:
    typed = isinstance(given, Mapping)
    table = as_series(given, name) if typed else given
    if isinstance(table, pd.Series):
        if {table.name, column} == {"factor", "cdf"}:
            warn(
                f"{name} is given a column called {table.name!r}. If it is that, pass it as "
                f"{'cdf' if name == 'factors' else 'factors'}=."
            )
        table = table.to_frame(column)
    if not isinstance(table, pd.DataFrame) or column not in table:
        raise TriangleError(f"{name} must be {{age: factor}}, or another triangle's development_factors().")
    if len(table) and (
        table[column].dtype.kind not in "iuf" or table.index.get_level_values(-1).dtype.kind not in "iuf"
    ):
        raise TriangleError(f"{name} must map numeric ages to numeric factors.")
    values = labels.floats(table[column])
    if (bad := (values <= 0) | np.isinf(values) | (np.isnan(values) & typed)).any():
        raise TriangleError(f"{name} must be finite and positive, and is not at age {some(table.index[bad])}.")
    if not isinstance(given, pd.DataFrame) and (small := values < SMALLEST_USUAL[name]).any():
        warn(
            f"{name} is only {values[small][0]:g} at age {some(table.index[small])}. Growth of 5% is a factor of 1.05."
        )
    return table


def _lenders(batch: Batch, name: str, index: pd.Index[Any], *, is_lent: bool) -> tuple[int, Ints, Ints]:
    """How many patterns there are, the pattern of each row, and the pattern for each triangle or -1.

    A lent table may hold one pattern for all, or more patterns than are needed. Typed labels must all match.
    """
    if index.nlevels == 1:
        return 1, np.zeros(len(index), dtype=np.intp), np.zeros(len(batch), dtype=np.intp)
    keys, levels = cast("pd.MultiIndex", index).droplevel(-1), segment_levels(batch)
    lender, example = labels.group([values.factorize()[0] for values in labels.level_values(keys)])
    lenders = keys[example]
    if is_lent and len(lenders) == 1:
        own = [levels[level] for level in lenders.names if level in levels]
        if (
            len(batch) > 1
            and len(own) == lenders.nlevels
            and (labels.match(labels.level_values(lenders), own) >= 0).any()
        ):
            warn(
                f"{name} has only the pattern of {labels.describe(lenders, 0)}, which is lent to every segment. To "
                "confirm that, drop its label with .loc. For that segment alone, pass the column's .to_dict()."
            )
        return 1, lender, np.zeros(len(batch), dtype=np.intp)
    if batch.segments is not None and list(lenders.names) == list(batch.segments.names):  # They may have no names.
        targets = labels.level_values(batch.segments)
    elif not levels or any(level is not None and level not in levels for level in lenders.names):
        raise TriangleError(
            f"{name} has {len(lenders)} patterns for {some(lenders)}, and the triangle has no such segments. Select "
            "the one to lend with .loc, or give ages alone."
        )
    else:
        targets = [levels[level] for level in name_levels(lenders, levels, name)]
    borrower = labels.match(labels.level_values(lenders), targets)
    if is_lent and (borrower < 0).any():
        missing = some(batch.name(k) for k in np.flatnonzero(borrower < 0).tolist())
        raise TriangleError(f"{name} has no pattern for {missing}. Add one, or lend a single one.")
    if not is_lent and len(unmatched := np.setdiff1d(np.arange(len(lenders)), borrower)):
        raise TriangleError(f"{name} has {some(lenders[unmatched])}, which matches no segment. Check its spelling.")
    return len(lenders), lender, borrower


def _extended(batch: Batch, months: Floats) -> Batch:
    if not len(months) or months.max() <= batch.months[-1]:
        return batch
    beyond = months[months >= batch.months[-1]] / UNITS[batch.unit]
    longer = batch.ages[-1] + batch.step() // UNITS[batch.unit] * np.arange(len(beyond) + 1)
    return batch.with_ages(np.append(batch.ages[:-1], longer)) if (beyond == longer[:-1]).all() else batch


def _at_own_ages(batch: Batch, name: str, pattern: _Pattern, between: Bools) -> GivenFactors:
    column = pd.Index(batch.months.astype(float)).get_indexer(pd.Index(pattern.months))
    known = np.isfinite(pattern.values)
    if (strange := (column < 0) & known[~between].any(axis=0)).any():
        raise TriangleError(
            f"{name} has age {some(f'{age:g}' for age in pattern.months[strange] / UNITS[batch.unit])}, and the "
            f"triangle's ages are {some(batch.ages, 12)}. Label each factor with the age that it starts from, or pass "
            "interpolate=True."
        )
    values, sigma, se = np.full((3, len(batch), len(batch.ages)), np.nan)
    for own, lent in zip((values, sigma, se), pattern[1:], strict=True):
        own[:, column[column >= 0]] = lent[:, column >= 0]
    beyond = np.ones((len(batch), 1))
    # Patterns that are given at the same ages are interpolated together.
    for ages in np.unique(known[between & known.any(axis=1)], axis=0):
        months = pattern.months[ages]
        if name == "factors" and np.array_equal(months, batch.months[batch.months >= months[0]][: len(months)]):
            continue
        rows = between & (known == ages).all(axis=1)
        values[rows], beyond[rows] = _interpolate(batch, name, months, pattern.values[rows][:, ages])
        sigma[rows] = se[rows] = np.nan
    return GivenFactors(values, sigma**2, se**2, beyond)


def _interpolate(batch: Batch, name: str, months: Floats, values: Floats) -> tuple[Floats, Floats | float]:
    """The values at the batch's ages up to the pattern's end, and for factors their product after the last age."""
    steps, span = np.diff(months), batch.calendar.span
    if len(months) < 2 or months[0] > max(span, steps.min()) or (name == "factors" and np.ptp(steps)):
        raise TriangleError(
            f"interpolate needs a whole pattern in {name}: several ages from the first period on"
            f"{', evenly spaced' * (name == 'factors')}. It has the months {some((f'{age:g}' for age in months), 12)}."
        )
    if name == "cdf":
        return np.where(
            batch.months <= months[-1], 1 / interpolated(months, 1 / values, batch.months, span), np.nan
        ), 1.0
    months = np.append(months, months[-1] + steps[0])
    shares = interpolated(months, developed(values), batch.months, span)
    factors = np.where(batch.months[:-1] < months[-1], shares[:, 1:] / shares[:, :-1], np.nan)
    return np.pad(factors, [(0, 0), (0, 1)], constant_values=np.nan), 1 / shares[:, -1:]
