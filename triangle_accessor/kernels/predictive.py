"""Predictive draws of the reserve: resample the past, refit, and draw the future.

The over-dispersed Poisson bootstrap (England and Verrall 2002) and the compound Poisson method share this
scheme. They differ only in how a cell is drawn around its mean.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from .arrays import Floats, Ints, at_age, increments, ratio, times
from .compound import of_cells, running_totals
from .factors import estimate
from .fit import Fit, own_weights
from .pairs import observed_pairs
from .pattern import to_ultimate

# Draws around means of shape (cells, triangles, n), for the triangles of a slice.
Sampler = Callable[[Floats, slice, Generator], Floats]


class Centre(NamedTuple):
    """What the draws scatter around."""

    past: Floats  # the fitted increments up to each latest age, 0 after it: (triangles, origins, ages)
    fitted: Floats  # the factors that gave them: (triangles, steps)
    fit: Fit  # the selection, whose factors the future is centred on
    tail_sigma: Floats | None  # where it is not NaN, the tail's process error is Mack's: (triangles, 1)


def centre(cumulative: Floats, fit: Fit, tail_sigma: Any = None) -> Centre:
    """Fit the past backwards from the latest diagonal, with the volume average of all pairs."""
    own = estimate(cumulative, observed_pairs(cumulative), power=1)
    inner = np.where(np.isnan(own.factors), fit.factors[:, :-1], own.factors)
    fitted = np.concatenate([inner, fit.factors[:, -1:]], axis=-1)
    backwards = np.where(np.pad(own.infinite, [(0, 0), (0, 1)]) & np.isnan(fitted), np.inf, fitted)
    before = np.arange(cumulative.shape[-1]) < fit.last[..., None]
    growth = to_ultimate(np.where(before, backwards[:, None], 1.0))[..., :-1]
    totals = times(np.nan_to_num(fit.latest)[..., None], 1 / growth)
    stated = None if tail_sigma is None else np.broadcast_to(tail_sigma, (len(fitted), 1))
    return Centre(increments(totals), fitted, fit, stated)


class Pearson(NamedTuple):
    pool: Floats  # the adjusted residuals of each triangle, first in its row: (triangles, cells)
    size: Ints  # how many they are
    scale: Floats  # φ


def pearson(cumulative: Floats, past: Floats) -> Pearson:
    """Residuals (X - m) / √|m|, and φ = Σ r² / (N - p). Cells fitted as exactly 0 have none, and cost no p."""
    residuals = (increments(cumulative) - past) / np.sqrt(np.abs(past))
    known = np.isfinite(residuals)
    size = known.sum(axis=(1, 2))
    freedom = size - (known.any(axis=2).sum(axis=1) + known.any(axis=1).sum(axis=1) - 1.0)
    freedom[freedom < 1] = np.nan
    scale = np.where(known, residuals**2, 0.0).sum(axis=(1, 2)) / freedom
    pool = np.sort(np.where(known, residuals, np.nan).reshape(len(known), -1), axis=1)
    return Pearson(np.nan_to_num(pool * np.sqrt(size / freedom)[:, None]), size, scale)


def bootstrap_samplers(residuals: Pearson) -> tuple[Sampler, Sampler]:
    """The past from resampled residuals, and the future from a gamma with variance φ times its mean."""

    def past(mean: Floats, triangles: slice, rng: Generator) -> Floats:
        pool = residuals.pool[triangles]
        drawn = rng.random(mean.shape)
        drawn *= residuals.size[triangles, None]
        drawn += np.arange(len(pool))[:, None] * pool.shape[1]
        pool.take(drawn.astype(np.intp), mode="clip", out=drawn)
        drawn *= np.sqrt(np.abs(mean[..., :1]))
        drawn += mean[..., :1]
        return drawn

    def future(mean: Floats, triangles: slice, rng: Generator) -> Floats:
        scale = np.nan_to_num(residuals.scale[triangles, None])
        drawn = scale * rng.standard_gamma(mean * np.where(scale > 0, 1 / scale, 0.0))
        return drawn if scale.all() else np.where(scale > 0, drawn, mean)

    return past, future


def draw_reserves(
    around: Centre, past: Sampler, future: Sampler, triangles: slice, n: int, rng: Generator
) -> tuple[Floats, Ints]:
    """``n`` reserves by (triangles, n, origins), and for each triangle the draws in which a factor failed."""
    fit = around.fit

    def each_draw(values: Floats) -> Floats:
        return np.asarray(np.repeat(values[triangles].T, n, axis=-1).T)

    means = around.past[triangles]
    cells = (means != 0).any(axis=0)
    cells[0, 0] = True
    totals = running_totals(past(of_cells(means, cells, n), triangles, rng), cells)
    last = each_draw(fit.last)
    latest = at_age(totals, last)

    used, chosen = fit.used[triangles] * 1.0, each_draw(fit.factors)
    by_triangle = totals.T.reshape(*totals.T.shape[:2], -1, n)
    start, end = (
        np.einsum("aotn,toa->atn", side, used).reshape(len(side), len(totals)).T
        for side in (by_triangle[:-1], by_triangle[1:])
    )
    refitted = np.full_like(chosen, np.nan)
    refitted[:, :-1] = ratio(end, start, empty=np.nan)
    factors = refitted * each_draw(fit.factors / around.fitted)
    # A factor that its own pairs do not settle, such as the tail, varies by the standard error of Mack's method.
    no_pairs = np.append(fit.data.pairs == 0, np.ones((len(fit.last), 1), dtype=bool), axis=-1)
    if fit.credible is not None:
        no_pairs |= own_weights(fit) < 1
        factors[each_draw(no_pairs)] = np.nan
    spread = np.sqrt(np.nan_to_num(fit.se2)) * no_pairs
    missing = ~np.isfinite(factors)
    failed = (missing & each_draw(~no_pairs & (around.fitted != 1) & ~np.isnan(fit.factors))).any(axis=-1)
    if spread[triangles].any():
        chosen = chosen + each_draw(spread) * rng.standard_normal(chosen.shape)
    factors = np.where(missing, chosen, factors)
    tails: Floats | float = 0.0
    if around.tail_sigma is not None:
        tails = _draw_tails(latest, last, factors, each_draw(fit.end), each_draw(around.tail_sigma), rng)

    # Cells with one scale add up, so each origin needs one draw for its positive means and one for its negative.
    net, gross = np.zeros((2, factors.shape[1] + 1, len(factors)))
    for step, f in reversed(list(enumerate(factors.T))):
        net[step] = (f - 1) + f * net[step + 1]
        gross[step] = np.abs(f - 1) + np.abs(f) * gross[step + 1]
    net, gross = times(latest, at_age(net.T, last)), times(np.abs(latest), at_age(gross.T, last))
    sides = np.fmax(np.concatenate([(gross + net).T, (gross - net).T]) / 2, 0.0)
    up, down = future(sides.reshape(len(sides), -1, n), triangles, rng).reshape(2, -1, len(means), n)
    reserves = np.where(np.isnan(net).reshape(len(means), n, -1), np.nan, np.moveaxis(up - down, 0, -1))
    if around.tail_sigma is not None:
        reserves += np.reshape(tails, reserves.shape)
    return reserves, failed.reshape(-1, n).sum(axis=1)


def _draw_tails(latest: Floats, last: Ints, factors: Floats, end: Ints, sigma: Floats, rng: Generator) -> Floats:
    """Normal tails with variance σ² |C|, where ``sigma`` is given. Those tails are set to 1 in ``factors``."""
    stated = ~np.isnan(sigma)
    excess = np.where(stated, at_age(factors, end) - 1, 0.0)
    factors -= excess * (np.arange(factors.shape[1]) == end)
    at_last_age = times(latest, at_age(to_ultimate(factors), last))
    noise = np.nan_to_num(sigma) * np.sqrt(np.abs(at_last_age)) * rng.standard_normal(at_last_age.shape)
    return np.asarray(at_last_age * excess + noise)
