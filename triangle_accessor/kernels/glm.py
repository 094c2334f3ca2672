"""The Tweedie GLM of the increments: ln μ = origin effect + age effect, with the variance φ μ^p.

Fisher scoring has the weights W = μ^(2 - p). The origins' block of XᵀWX is diagonal, so only the ages' Schur
complement is solved. An origin or age whose increments are all 0 has μ = 0, and no parameter.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, ratio, times, without_residue

MOST_STEPS, CONVERGED = 300, 1e-10
FIRST_SWEEPS = 3
FAR_OUT = 25.0  # a move of the effects: they have run off
_RIDGE, _SINGULAR = 1e-13, 1e-10


class Glm(NamedTuple):
    mean: Floats  # μ: (triangles, origins, ages)
    weights: Floats  # W, and 0 outside the data
    dispersion: Floats  # φ: (triangles, 1)
    dof: Floats
    impossible: Bools  # the increments of an origin or an age are not all 0, and sum to 0 or less: (triangles,)
    failed: Bools  # no convergence, or effects that the cells do not settle: (triangles,)


def _inverse(values: Floats) -> Floats:
    return np.where(values > 0, 1 / values, 0.0)


def _schur(weights: Floats) -> tuple[Floats, Floats, Floats]:
    """W over its row sums; the ages' matrix, scaled to a unit diagonal and with the free level fixed; the scale."""
    by_age = weights.sum(axis=1)
    shares, scale = weights * _inverse(weights.sum(axis=2, keepdims=True)), np.sqrt(_inverse(by_age))
    level = np.sqrt(by_age * _inverse(by_age.sum(axis=1, keepdims=True)))
    overlap = (weights.transpose(0, 2, 1) @ shares) * scale[:, :, None] * scale[:, None]
    return shares, (1 + _RIDGE) * np.eye(by_age.shape[1]) - overlap + level[:, :, None] * level[:, None], scale


def glm(increments: Floats, power: float) -> Glm:
    seen = np.ascontiguousarray(~np.isnan(increments))
    y = np.where(seen, np.ascontiguousarray(increments), 0.0)
    sizes = [np.abs(y).sum(axis=axis, keepdims=True) for axis in (2, 1)]
    rows, columns = (
        without_residue(y.sum(axis=axis, keepdims=True), size) for axis, size in zip((2, 1), sizes, strict=True)
    )
    has_row, has_column = (size > 0 for size in sizes)
    impossible = (has_row & (rows <= 0)).any(axis=(1, 2)) | (has_column & (columns <= 0)).any(axis=(1, 2))
    used, by_age = seen & has_row & has_column, has_column * 1.0
    for _ in range(FIRST_SWEEPS):  # Matching the margins in turn gives a start.
        by_origin = ratio(rows, (used * by_age).sum(axis=2, keepdims=True))
        by_age = ratio(columns, (used * by_origin).sum(axis=1, keepdims=True))

    mean, active = np.full(y.shape, np.nan), np.flatnonzero(~impossible)
    mu, moved = (by_origin * by_age)[active], np.zeros((len(active), y.shape[2]))
    for _ in range(MOST_STEPS):
        if not len(active):
            break
        inverse_variance = np.where(used[active], mu ** (1 - power), 0.0)
        weights, scores = inverse_variance * mu, inverse_variance * (y[active] - mu)
        shares, matrix, scale = _schur(weights)
        row_scores = scores.sum(axis=2, keepdims=True)
        target = scale * (scores - shares * row_scores).sum(axis=1)
        of_ages = scale * np.linalg.solve(matrix, target[..., None])[..., 0]
        of_origins = row_scores * _inverse(weights.sum(axis=2, keepdims=True)) - shares @ of_ages[..., None]
        step = of_origins + of_ages[:, None]
        size = np.abs(step).max(axis=(1, 2), keepdims=True)
        mu, moved = mu * np.exp(step / np.maximum(size, 1)), moved + of_ages / np.maximum(size[:, 0], 1)
        done = size.ravel() < CONVERGED
        mean[active[done]] = mu[done]
        going = ~done & (np.ptp(moved, axis=1) < FAR_OUT) & ((mu > 0) | ~used[active]).all(axis=(1, 2))
        active, mu, moved = active[going], mu[going], moved[going]

    weights = np.where(used & np.isfinite(mean), mean ** (2 - power), 0.0)
    unsettled = np.linalg.eigvalsh(_schur(weights)[1])[:, 0] < _SINGULAR
    mean[unsettled], weights[unsettled] = np.nan, 0.0
    failed = np.isnan(mean).any(axis=(1, 2)) & ~impossible
    dof = (used.sum(axis=(1, 2)) - has_row.sum(axis=(1, 2)) - has_column.sum(axis=(1, 2)) + 1.0)[:, None]
    squares = np.where(used, (y - mean) ** 2 / mean**power, 0.0).sum(axis=(1, 2))[:, None]
    # An effect without any cell is unknown, unless the other one is 0.
    no_row, no_column = ~seen.any(axis=2, keepdims=True), ~seen.any(axis=1, keepdims=True)
    mean = np.where((no_row & (has_column | no_column)) | (no_column & has_row), np.nan, mean)
    return Glm(mean, weights, np.where(dof > 0, squares / dof, np.nan), dof, impossible, failed)


def reserves(fit: Glm, future: Bools, power: float, *, total: bool) -> tuple[Floats, Floats, Floats]:
    """The reserves by origin, φ Σ μ^p, and φ dᵀ (XᵀWX)⁻¹ d for the sum d of μ x over the future."""
    mean = np.where(future, fit.mean, 0.0)
    reserve = mean.sum(axis=2)
    shares, matrix, scale = _schur(fit.weights)
    process = np.where(mean == 0, 0.0, mean**power + 0 * mean).sum(axis=2)
    of_origins = reserve**2 * _inverse(fit.weights.sum(axis=2))
    d = (mean - shares * reserve[..., None]) * scale[:, None]
    if total:
        process, of_origins, d = (part.sum(axis=1, keepdims=True) for part in (process, of_origins, d))
    of_ages = (d * np.linalg.solve(matrix, np.nan_to_num(d).transpose(0, 2, 1)).transpose(0, 2, 1)).sum(axis=2)
    return reserve, times(process, fit.dispersion), times(of_origins + of_ages, fit.dispersion)
