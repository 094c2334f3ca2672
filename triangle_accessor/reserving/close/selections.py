"""From the table's rows to the fitted chain ladder of paid or of incurred claims."""

from __future__ import annotations

from itertools import groupby
from typing import Any

import numpy as np

from ...frame.batch import Batch
from ...frame.findings import Finding, warn_of
from ...kernels import spans
from ...kernels.arrays import Floats, latest_cells
from ...kernels.fit import numeric_tail
from ...kernels.pattern import exposed
from ...kernels.selection import GivenPattern, Selection, is_any
from ...kernels.tail import CURVES, left_of
from ...selection.options import METHODS
from ...selection.peers import read_peers
from ...selection.resolve import note_unused, refuse_conflicts
from ..fitted import Fitted, fit_selection, refuse_without_peers
from .table import Row, Rows

GAP = "The tail starts after the last age, and nothing develops until then. Add a factor for the ages between."
_BY_STEP = ("average", "periods", "drop_high", "drop_low")
_BY_SEGMENT = ("cdf_floor", "tail", "tail_years", "tail_se", "tail_sigma", "sigma")


def credibility_of(rows: Rows, part: str) -> Any:
    return [None, *(row.value for row in rows.of("credibility", part))][-1]


def fit_part(batch: Batch, rows: Rows, part: str) -> Fitted:
    months, found = batch.months, dict[str, Any]()
    for name in (*_BY_STEP, *_BY_SEGMENT):
        if own := rows.of(name, part):
            default = Selection._field_defaults[name]
            at = months[:-1] if name in _BY_STEP else None
            if not own[-1].has_span and len(own[-1].triangles) == len(batch):
                found[name] = own[-1].value
            else:
                found[name] = rows.values(name, part, np.nan if default is None else default, at)
    for name in ("exclude", "used", "exclude_valuations"):
        if own := rows.of(name, part):
            found[name] = cells = np.full(batch.values[..., 1:].shape, np.nan if name == "used" else False)
            for row in own:
                inside = (months[:-1] < row.end) & (months[1:] > row.start)
                if name == "exclude_valuations":
                    cells[row.triangles] |= (batch.ends[:, 1:] > row.value.start) & (batch.ends[:, 1:] <= row.value.end)
                else:
                    cells[row.triangles, row.origins] = np.where(inside, row.value, cells[row.triangles, row.origins])
    for name in ("tail_fit", "tail_from"):
        if own := rows.of(name, part):
            found[name] = np.full((len(batch), len(months)), name == "tail_fit")
            for row in own:
                found[name][row.triangles] = (months >= row.start) & (months < row.end)
    if credibility := credibility_of(rows, part):
        found["peers"] = read_peers(batch, credibility, batch)
    if (earned := rows.values("earned", default=0)).any():
        found["earned"] = np.where(earned, exposed(months, batch.calendar.span), 1.0)
    selection = Selection(**found)
    if (is_curve := is_any(selection.tail, CURVES)).any():
        years = None if selection.tail_years is None else np.where(is_curve, np.nan, selection.tail_years)
        selection = selection._replace(steps_per_year=12 / batch.step(), tail_years=years)
    else:
        note_unused(found.keys() & {"tail_fit", "tail_from"})
    refuse_conflicts(selection, {}, METHODS["report"])
    fitted = fit_selection(batch, _with_spans(batch, selection, rows, part))
    refuse_without_peers(fitted.fit)
    return fitted


def _with_spans(batch: Batch, selection: Selection, rows: Rows, part: str) -> Selection:
    """The rows ``factor`` and ``cdf``, and a tail that does not start at the last age, as a given pattern."""
    end = latest_cells(batch.values)[1].max(axis=1, keepdims=True)
    last_age, step = batch.months[end], batch.last_step()
    stated = np.zeros(end.shape)
    for row in rows.of("tail", part):
        stated[row.triangles] = row.start
    starts = np.where(stated > 0, stated, last_age)
    factors, pins = rows.of("factor", part), rows.of("cdf", part)
    is_curve, is_moved = is_any(selection.tail, CURVES) | np.zeros(end.shape, dtype=bool), starts != last_age
    if not (factors or pins or is_moved.any()):
        return selection
    base = fit_selection(batch, selection._replace(cdf_floor=None, earned=None)).fit
    for row in pins:  # A factor to ultimate needs the size of the tail.
        is_moved[row.triangles] = True
    tail = np.where(is_curve, base.tail, numeric_tail(selection.tail))
    is_curve &= ~is_moved
    length = np.maximum(12 * np.array(selection.tail_years, dtype=float), step)
    is_timed = ~np.isnan(length) & ~is_curve

    edges = np.array([[row.start, row.end] for row in factors + pins]).ravel()
    reach = max(edges.max(initial=0), starts.max(), batch.months[-1]) + np.nan_to_num(length).max()
    months = np.append(batch.months, np.arange(batch.months[-1], reach + 2 * step, step)[1:])
    grid = np.unique(np.concatenate([months, edges, starts[:, 0]]))
    lengths, inner = np.diff(grid), np.where(base.before_tail, base.whole, np.nan)[:, :-1]
    found = spans.of_data(batch.months, inner, batch.calendar.span, grid)
    rank = np.full(found.shape, -1)

    def groups(own: list[Row]) -> list[tuple[int, float, float, Any, Floats]]:
        result = []
        for key, group in groupby(own, lambda row: (row.rank, row.start, row.end)):
            target = np.full(end.shape, np.nan)
            for row in group:
                target[row.triangles] = np.log(row.value)
            result.append((*key, (grid[:-1] >= key[1]) & (grid[:-1] < key[2]), target))
        return result

    for own_rank, _, _, inside, target in groups(sorted(factors, key=lambda row: (row.rank, row.start, row.end))):
        found = spans.rescaled(found, inside, lengths, target)
        rank[inside & ~np.isnan(target)] = own_rank

    # The tail takes in all development from its start. What is left of it falls where nothing else is known.
    in_tail, is_later = (grid[:-1] >= starts) & ~is_curve, grid[:-1] >= last_age
    known_to = np.where(rank >= 0, grid[1:], 0).max(axis=1, keepdims=True)
    starts = np.where(stated > 0, starts, np.maximum(starts, known_to))
    in_tail &= grid[:-1] >= starts
    is_gap = is_later & (grid[1:] <= starts) & np.isnan(found) & is_moved
    warn_of(batch, [Finding("gap_before_tail", "warning", GAP, is_gap.any(axis=1), "triangle")])
    is_rest = grid[:-1] == np.maximum(np.maximum(starts, known_to), last_age)
    found = np.where((is_later | in_tail) & ~(is_rest & in_tail), np.nan_to_num(found), found)
    found = spans.rescaled(found, in_tail, lengths * (is_rest | ~is_later), np.log(tail))
    level = tail - (tail - 1) * left_of(np.clip((grid - starts) / length, 0, 1))
    found = np.where(in_tail & is_timed, np.diff(np.log(level)), found)

    is_chosen = (rank >= 0) | in_tail
    for own_rank, _, stop, inside, target in groups(sorted(pins, key=lambda row: (-row.start, row.rank, row.end))):
        later = np.where(grid[:-1] >= stop, found, 0.0).sum(axis=1, keepdims=True)
        found = np.where(rank > own_rank, found, spans.rescaled(found, inside, lengths, target - later))
        is_chosen |= inside & ~np.isnan(target)
    is_chosen |= is_later & (grid[:-1] < known_to)

    first = np.searchsorted(grid, months[:-1])
    chosen = np.where(np.add.reduceat(is_chosen, first, axis=1), np.exp(np.add.reduceat(found, first, axis=1)), np.nan)
    chosen[(np.arange(len(first)) >= end) & np.isnan(chosen) & ~is_curve] = 1.0
    nothing = np.full(chosen.shape, np.nan)
    curve_from = np.where(is_curve & (known_to > last_age), np.searchsorted(months, known_to), 0)
    return selection._replace(
        given=GivenPattern(chosen, nothing, nothing, nothing, end, curve_from),
        tail=np.where(is_curve, np.asarray(selection.tail, dtype=object), 1.0) if is_curve.any() else 1.0,
        tail_years=None,
    )
