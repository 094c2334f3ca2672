"""The options ``factors`` and ``cdf``, placed on the triangle's own ages and the steps beyond them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import TriangleError, some, warn
from ..frame.batch import Batch
from ..frame.calendar import UNITS
from ..kernels import tail
from ..kernels.arrays import Bools, Floats, Ints, at_age, first_known, latest_cells, ratio
from ..kernels.fit import numeric_tail, own_ends
from ..kernels.pattern import Pattern, interpolated, to_ultimate
from ..kernels.selection import GivenPattern
from . import tails
from .pattern_checks import own_factors
from .pattern_tables import Table, read_table

SAME_YEARS = 0.02  # as after rounding the table
ROUNDED, NOTABLE_DEVELOPMENT = 1e-6, 0.003  # of the ultimate


class Given(NamedTuple):
    """The arrays are (triangles, 1)."""

    batch: Batch  # with more ages, if a pattern goes on beyond its last
    pattern: GivenPattern
    tail: Floats  # the pattern's own, or NaN
    source: Any  # the curve that gave it, tails.NUMBER if its table marks it as a tail, or else ""
    is_timed: Bools  # that tail is laid out step by step
    is_passed: Bools  # an origin is past the age at which it starts
    is_earned: Bools  # the table is for the earned part of these same ages


class _Tail(NamedTuple):
    """The tail row of a table: (triangles, 1), and NaN where there is none."""

    factor: Floats
    starts: Floats  # in months
    ends: Floats
    is_timed: Bools
    source: Any


def read_given(batch: Batch, keywords: Mapping[str, Any], interpolate: Any, its_tail: Any, years: Any) -> Given:
    between = np.broadcast_to(interpolate, (len(batch), 1))[:, 0]
    tables = {name: read_table(batch, name, value, exact=not between.any()) for name, value in keywords.items()}
    for name, table in tables.items():
        batch = _extended(batch, table.months[np.isfinite(table.values[~between]).any(axis=0)])
        _refuse_other_ages(batch, name, table, between)
        if name == "factors":
            _note_repeated_tail(table, its_tail)
    last = latest_cells(batch.values)[1]
    oldest = last.max(axis=1, keepdims=True)
    found = {name: _with_tail_in_steps(batch, name, table, years, oldest) for name, table in tables.items()}
    reach = max(table.months.max(initial=0) + np.diff(table.months[-2:]).sum() for table, _ in found.values())
    months = np.append(batch.months, np.arange(batch.months[-1], reach + batch.last_step(), batch.last_step())[1:])

    nothing = np.full((len(batch), len(months)), np.nan)
    pattern = GivenPattern(nothing, nothing, nothing, nothing, np.full(oldest.shape, len(months)), 0 * oldest)
    held, is_timed, is_passed = nothing[:, :1], np.zeros(oldest.shape, dtype=bool), np.zeros(oldest.shape, dtype=bool)
    for name, (table, own) in found.items():
        pattern = _placed(batch, name, table, own, months, between, oldest, pattern)
        passed = own.starts < batch.months[oldest]
        is_sudden = ~own.is_timed & np.isnan(np.array(years, dtype=float))
        _note_tail_in_use(batch, name, own, passed & (is_sudden | (own.ends <= batch.months[oldest])))
        _note_early_end(batch, name, tables[name], np.isnan(own.factor), between, tails.is_set(its_tail))
        held, is_timed, is_passed = first_known(held, own.factor), is_timed | own.is_timed, is_passed | passed
    if (both := np.isfinite(pattern.factors + pattern.cdf)[:, : len(batch.ages)]).any():
        raise TriangleError(
            f"factors and cdf both set age {some(batch.ages[both.any(axis=0)])}. Give one of them there."
        )

    pattern = pattern._replace(tail_at=_tail_at(pattern, oldest, tails.is_set(its_tail)))
    end = own_ends(last, nothing[:, : len(batch.ages) - 1], pattern)
    if "factors" in tables:
        pattern = _with_error_of_tail(pattern, tables["factors"], found["factors"][1], batch.months[end], end)
    at_end = first_known(at_age(pattern.cdf, end), np.where(pattern.ends_at > 0, np.nan, at_age(pattern.factors, end)))
    held, source = first_known(held, at_end), np.maximum.reduce([own.source for _, own in found.values()])
    _note_second_tail(pattern, end, np.isnan(held) & tails.is_set(its_tail))
    is_earned = np.logical_or.reduce([table.is_earned for table in tables.values()]) & ~between[:, None]
    return Given(batch, pattern, held, source, is_timed, is_passed, is_earned)


def _tail_at(pattern: GivenPattern, oldest: Ints, has_tail: Bools) -> Ints:
    """Beyond the data, the last cdf is the tail. So is a lone factor at the last age, unless another tail follows."""
    last = pattern.reached(oldest).sum(axis=1, keepdims=True) - 1
    is_tail = (last >= oldest) & (~np.isnan(at_age(pattern.cdf, np.maximum(last, 0))) | ((last == oldest) & ~has_tail))
    return np.asarray(np.maximum(np.where(is_tail, np.minimum(pattern.tail_at, last), pattern.tail_at), oldest))


def _extended(batch: Batch, months: Floats) -> Batch:
    if not len(months) or months.max() <= batch.months[-1]:
        return batch
    beyond = months[months >= batch.months[-1]] / UNITS[batch.unit]
    longer = batch.ages[-1] + batch.step() // UNITS[batch.unit] * np.arange(len(beyond) + 1)
    return batch.with_ages(np.append(batch.ages[:-1], longer)) if (beyond == longer[:-1]).all() else batch


def _is_whole(batch: Batch, name: str, months: Floats, first: float) -> bool:
    """The table begins at the age ``first``. A segment's factors may begin later, where nothing is paid at first."""
    steps = np.diff(months)
    return (
        len(months) > 1 and first <= max(batch.calendar.span, steps.min()) and not (name == "factors" and np.ptp(steps))
    )


def _refuse_other_ages(batch: Batch, name: str, table: Table, between: Bools) -> None:
    known = np.isfinite(table.values)
    if (strange := ~np.isin(table.months, batch.months) & known[~between].any(axis=0)).any():
        could_interpolate = (
            _is_whole(batch, name, table.months, table.months[0]) and table.months[0] <= batch.calendar.span
        )
        raise TriangleError(
            f"{name} has age {some(f'{age:g}' for age in table.months[strange] / UNITS[batch.unit])}, and the "
            f"triangle's ages by {batch.unit} are {some(batch.ages, 12)}. Label each factor with the age that it "
            f"starts from{', or pass interpolate=True' * bool(could_interpolate)}. Ages in months go in a Series whose "
            "index is named 'months'."
        )
    for ages in np.unique(known[between & known.any(axis=1)], axis=0):
        months, whose = table.months[ages], batch.name(int((between & (known == ages).all(axis=1)).argmax()))
        if not (_is_whole(batch, name, months, table.months[0]) or _are_own_ages(batch, name, months)):
            raise TriangleError(
                f"interpolate needs a whole pattern in {name}: several ages from the first period "
                f"on{', evenly spaced' * (name == 'factors')}. It has values only at the months "
                f"{some((f'{age:g}' for age in months), 12)}{f' for {whose}' * bool(whose)}. Fill in the others."
            )


def _are_own_ages(batch: Batch, name: str, months: Floats) -> bool:
    return name == "factors" and np.array_equal(months, batch.months[batch.months >= months[0]][: len(months)])


def _with_tail_in_steps(batch: Batch, name: str, table: Table, years: Any, oldest: Ints) -> tuple[Table, _Tail]:
    """The table with each tail row laid out over the time that it takes, on the table's own step."""
    is_tail = table.tail_years > 0
    if not is_tail.any():
        none = np.full(oldest.shape, np.nan)
        return table, _Tail(
            none, none, none, np.zeros(oldest.shape, dtype=bool), np.full(oldest.shape, "", dtype=object)
        )
    step = np.diff(table.months).min() if len(table.months) > 1 else batch.last_step()
    column, has_one = is_tail.argmax(axis=1, keepdims=True), is_tail.any(axis=1, keepdims=True)
    factor, starts, own_years = (
        np.where(has_one, part, np.nan)
        for part in (at_age(table.values, column), table.months[column], at_age(table.tail_years, column))
    )
    stated = np.array(years, dtype=float)
    later = tail.instalments(np.nan_to_num(factor, nan=1.0), first_known(stated, own_years) * 12 / step)
    source = np.where(has_one, tails.NUMBER, "").astype(object)
    for curve in tail.CURVES:
        is_curve, fitted = _on_curve(table, curve, column, factor, step)
        source[is_curve] = curve
        if (is_curve := is_curve & np.isnan(stated)).any():
            later = np.where(is_curve, tail.widened(fitted, later.shape[1]), tail.widened(later, fitted.shape[1]))
    steps = np.maximum(tail.length(later), 1)
    # A cdf needs its closing 1 only if some origin is past the start of the tail.
    count = steps + (name == "cdf") * (starts < batch.months[oldest])
    later = to_ultimate(later) if name == "cdf" else later
    later[:, :1] = np.where((steps == 1) | (name == "cdf"), factor, later[:, :1])
    triangle, k = np.nonzero(has_one & (np.arange(later.shape[1]) < count))
    at = starts[triangle, 0] + step * k
    months = np.union1d(table.months, at)
    values, sigma, se = np.full((3, len(batch), len(months)), np.nan)
    # The error of a whole tail is not that of its first step.
    keeps_error = ~(is_tail & (steps > 1) & (starts < batch.months[oldest]))
    for new, old in [(values, table.values), (sigma, table.sigma), (se, table.se)]:
        new[:, np.searchsorted(months, table.months)] = np.where(keeps_error, old, np.nan)
    values[triangle, np.searchsorted(months, at)] = later[triangle, k]
    return table._replace(months=months, values=values, sigma=sigma, se=se), _Tail(
        factor, starts, starts + step * steps, steps > 1, source
    )


def _on_curve(table: Table, curve: str, column: Ints, factor: Floats, step: float) -> tuple[Bools, Floats]:
    """Where the tail in ``column`` is paid along this curve, and its factors step by step."""
    slope, years = at_age(table.slopes[curve], column), at_age(table.tail_years, column)
    if (is_curve := (slope < 0) & (factor > 1)).any():
        later = tail.along(curve, slope, factor, np.ceil(table.months[column] / step), 12 / step)
        later = tail.shortened(np.where(is_curve, later, 1.0))
        # If the user has typed other years over the curve's own, those count.
        return is_curve & np.isclose(tail.duration(later) * step / 12, years, rtol=SAME_YEARS), later
    # A table may lack the slope. A curve that gives the same tail from the earlier factors is the one that was fitted.
    points = np.where(np.arange(len(table.months)) < column, table.factors, np.nan)
    later = tail.from_step(tail.curve(points, curve, column, 12 / step), column)
    is_curve = np.isclose(later.prod(axis=1, keepdims=True), factor, rtol=1e-9)
    return is_curve, tail.shortened(np.where(is_curve, later, 1.0))


def _placed(
    batch: Batch, name: str, table: Table, own: _Tail, months: Floats, between: Bools, oldest: Ints, onto: GivenPattern
) -> GivenPattern:
    """``onto`` with this table at the ages ``months``."""
    column, known = pd.Index(months.astype(float)).get_indexer(pd.Index(table.months)), np.isfinite(table.values)
    values, sigma, se = np.full((3, len(batch), len(months)), np.nan)
    for placed, given in zip((values, sigma, se), (table.values, table.sigma, table.se), strict=True):
        placed[:, column[column >= 0]] = given[:, column >= 0]
    tail_at, ends_at = np.minimum(onto.tail_at, np.searchsorted(months, own.starts)), onto.ends_at.copy()
    # Patterns that are given at the same ages are interpolated together.
    for ages in np.unique(known[between & known.any(axis=1)], axis=0):
        at, rows = table.months[ages], between & (known == ages).all(axis=1)
        if _are_own_ages(batch, name, at[~(at > np.fmin.reduce(own.starts[rows], axis=None))]):
            continue
        values[rows], ends = _interpolated(name, at, table.values[rows][:, ages], months, batch.calendar.span)
        values[rows] = np.where((months < at[0]) & ~np.bool_(_is_whole(batch, name, at, at[0])), np.nan, values[rows])
        sigma[rows] = se[rows] = np.nan
        tail_at[rows], ends_at[rows] = oldest[rows], max(np.searchsorted(months, ends, side="right") - 1, 1)
    # A pattern with a tail is complete, so nothing develops after that.
    values = np.where(np.isnan(values) & (months >= own.ends) & (np.arange(len(months)) <= oldest), 1.0, values)
    found = onto._replace(tail_at=tail_at, ends_at=ends_at)
    return found._replace(cdf=values) if name == "cdf" else found._replace(factors=values, sigma2=sigma**2, se2=se**2)


def _interpolated(name: str, known: Floats, values: Floats, months: Floats, span: int) -> tuple[Floats, float]:
    """The values at the ages ``months`` up to the pattern's end, and that end."""
    if name == "cdf":
        return np.where(months <= known[-1], 1 / interpolated(known, 1 / values, months, span), np.nan), known[-1]
    end = 2 * known[-1] - known[-2]
    shares = Pattern(np.append(known, end), values, span).at(np.append(months, np.inf))
    return np.where(months < end, shares[:, 1:] / shares[:, :-1], np.nan), end


def _with_error_of_tail(pattern: GivenPattern, table: Table, own: _Tail, age: Floats, end: Ints) -> GivenPattern:
    """A saved tail keeps its error at another date or grain, for as much of it as lies beyond the last ``age``.

    That is one step for the fit, so it also takes the errors of the table's earlier steps beyond that age.
    """
    lacks_error = np.isnan(at_age(pattern.se2, end)) & np.isfinite(own.factor)
    if not lacks_error.any():
        return pattern
    is_later = np.arange(pattern.factors.shape[1]) >= end
    left = np.where(is_later, np.nan_to_num(pattern.factors, nan=1.0), 1.0).prod(axis=1, keepdims=True)
    lengths = np.diff(table.months, append=np.inf)
    of_tail = np.where(age <= own.starts, 1.0, np.clip(ratio(np.log(left), np.log(own.factor)), 0, 1))
    share = np.where(table.tail_years > 0, of_tail, np.clip(1 - (age - table.months) / lengths, 0, 1))
    counts = (share > 0) & np.isfinite(table.values)

    def beyond(placed: Floats, relative_variances: Floats) -> Floats:
        variance = left**2 * np.where(counts, relative_variances, 0.0).sum(axis=1, keepdims=True)
        return np.where(lacks_error & (np.arange(placed.shape[1]) == end), variance, placed)

    return pattern._replace(
        se2=beyond(pattern.se2, (share * table.se / table.values) ** 2),
        sigma2=beyond(pattern.sigma2, share * (table.sigma / table.values) ** 2),
    )


def _note_early_end(batch: Batch, name: str, table: Table, has_no_tail: Bools, between: Bools, has_tail: Bools) -> None:
    """A table of an earlier date may end before the triangle does, and then cut off development that it never saw."""
    if len(table.months) < 2:
        return
    (value, last), ages = latest_cells(table.values[:, None]), batch.months
    ends = table.months[last] + np.diff(table.months).min()
    beyond = np.clip((ages[1:] - ends) / np.diff(ages), 0, 1)
    if name == "cdf":  # A last cdf above its own factor holds the later development.
        is_cut = table.is_saved & (ends < ages[-1]) & ~(np.abs(value - at_age(table.factors, last)) > ROUNDED)
        effect = (
            "Its values are to ultimate, so the origins that they cover get none of the later development, and no "
            "tail=. Pass the table as factors= to include it."
        )
    else:
        is_cut, beyond, has_tail = between[:, None], np.where(beyond < 1, beyond, 0.0), False
        effect = (
            "The step that holds that age gets only the development up to it. Save the table with a tail, or build "
            "the triangle with development_grain='quarter'."
        )
    if not (is_cut := is_cut & has_no_tail).any():
        return
    lost = np.nansum(beyond * np.log(own_factors(batch)), axis=1, keepdims=True)
    if (is_cut := is_cut & ((np.abs(lost) > NOTABLE_DEVELOPMENT) | has_tail)).any():
        first = int(is_cut.argmax())
        warn(
            f"{name}{f' for {batch.name(first)}' * (len(batch) > 1)} ends at {ends[first, 0]:g} months, but the "
            f"triangle goes on developing. {effect}"
        )


def _note_tail_in_use(batch: Batch, name: str, own: _Tail, doubtful: Bools) -> None:
    if doubtful.any():
        first = int(doubtful.argmax())
        warn(
            f"The tail of {own.factor[first, 0]:.4g} in {name} starts at {own.starts[first, 0]:g} months and is paid "
            f"by {own.ends[first, 0]:g}, so origins that are older than its start get only part of the tail, or none. "
            "Pass tail_years= to pay it over a longer time. To start it at today's last age, drop its row and pass "
            "it as tail=."
        )


def _note_second_tail(pattern: GivenPattern, end: Ints, has_tail: Bools) -> None:
    """For the option ``tail`` beside a pattern that is not known to have one."""
    if (has_tail & (end > 0) & ~np.isnan(at_age(pattern.cdf, np.maximum(end - 1, 0)))).any():
        warn(
            "cdf is to ultimate, so tail changes only the origins at the last age. For a tail on all, use factors= in "
            "place of cdf=."
        )


def _note_repeated_tail(table: Table, its_tail: Any) -> None:
    """A bare column does not say whether its last factor is a tail."""
    if not table.months.size:
        return
    last, is_long = latest_cells(table.values[:, None])[0], np.isfinite(table.values).sum(axis=1, keepdims=True) > 2
    is_unmarked = np.isnan(table.factors + table.se).all(axis=1, keepdims=True)
    if (is_long & is_unmarked & tails.is_set(its_tail) & (np.abs(last - numeric_tail(its_tail)) < 1e-9)).any():
        warn(
            "The last value in factors equals tail, and both are applied. If that value is already the tail, do not "
            "pass tail= as well."
        )
