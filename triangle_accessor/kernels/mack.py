"""Mack's mean squared error of prediction (Mack 1993 and 1999), as a sum over the steps still to come."""

from __future__ import annotations

import numpy as np

from .arrays import Floats, at_age, times
from .fit import Fit, projection
from .pattern import to_ultimate
from .sigma import dispersions


def _size(amounts: Floats, power: int) -> Floats:
    """|C|^power. An amount of 0 has no variance, whatever the power."""
    return np.asarray(np.abs(np.sign(amounts)) if power == 0 else np.abs(amounts) ** power)


def growth_after(factors: Floats) -> Floats:
    """f_{t+1} ⋯ f_last: what an error made in step t is multiplied by. (triangles, 1, steps)."""
    return to_ultimate(factors)[:, None, 1:]


def terms(fit: Fit, amounts: Floats, growth: Floats, se2: Floats, *, total: bool) -> Floats:
    """m_t, each step's part of the MSEP, for the ``amounts`` that have yet to take it: (triangles, origins, steps).

    It is the sum of two errors, carried on by ``growth``:

        process     σ²_t |Ĉ_{i,t}|^power · growth²
        estimation  se(f̂_t)² (Ĉ_{i,t} · growth)²

    All origins share the error of f̂_t, so the total adds their amounts before it squares them. That is
    Mack's covariance term.
    """
    process, carried = times(_size(amounts, fit.power), fit.sigma2[:, None] * growth**2), times(amounts, growth)
    if total:
        process, carried = process.sum(axis=1, keepdims=True), carried.sum(axis=1, keepdims=True)
    return np.asarray(process + times(carried**2, se2[:, None]))


def per_unit(fit: Fit) -> tuple[Floats, Floats]:
    """The sums of ``terms`` for a latest amount of 1 at each age, by Mack's recursion: (triangles, steps + 1)."""
    growth = to_ultimate(fit.factors)
    process, estimation = np.zeros_like(growth), np.zeros_like(growth)
    for t in reversed(range(fit.factors.shape[-1])):
        f, carried = fit.factors[:, t], growth[:, t + 1] ** 2
        process[:, t] = fit.sigma2[:, t] * carried + np.abs(f) ** fit.power * process[:, t + 1]
        estimation[:, t] = fit.se2[:, t] * carried + f**2 * estimation[:, t + 1]
    return process, estimation


def shared_errors(fit: Fit) -> tuple[Floats, Floats]:
    """The total amount that has yet to take each step, and that step's estimation error: (triangles, steps)."""
    triangles, steps = fit.factors.shape
    cell = fit.last * triangles + np.arange(triangles)[:, None]
    waiting = np.bincount(cell.T.ravel(), fit.latest.T.ravel(), triangles * steps).reshape(steps, -1).T
    for t in range(1, steps):
        waiting[:, t] += times(waiting[:, t - 1], fit.factors[:, t - 1])
    return waiting, times(waiting**2, fit.se2 * growth_after(fit.factors)[:, 0] ** 2)


def mack(fit: Fit, *, total: bool) -> tuple[Floats, Floats]:
    """The process and estimation errors of the ultimates, without an array for every cell."""
    process, estimation = per_unit(fit)
    process = times(_size(fit.latest, fit.power), at_age(process, fit.last))
    if total:
        return process.sum(axis=1, keepdims=True), shared_errors(fit)[1].sum(axis=1, keepdims=True)
    return process, times(fit.latest**2, at_age(estimation, fit.last))


def mack_terms(fit: Fit, *, total: bool) -> Floats:
    """The same, step by step."""
    return terms(fit, projection(fit)[..., :-1], growth_after(fit.factors), fit.se2, total=total)


def sigma_dof(fit: Fit, rule: str) -> Floats:
    """The degrees of freedom behind each step's σ: (triangles, steps). An extrapolated σ counts 1."""
    dof = np.ones_like(fit.factors)
    if rule == "pooled":
        dof[:, :-1] = dispersions(fit.data)[1].sum(axis=-1, keepdims=True)
    else:
        dof[:, :-1] = fit.data.dof
    return np.maximum(dof, 1)


def t_errors(fit: Fit, parts: Floats, rule: str, q: Floats) -> Floats:
    """The quantiles ``q`` of the prediction error by Student's t, in a new last axis.

    Its degrees of freedom are Satterthwaite's (Σ m_t)² / Σ (m_t² / ν_t), where m_t is step t's part of the MSEP.
    """
    from scipy.special import stdtrit

    shares, dof = parts, sigma_dof(fit, rule)[:, None]
    if rule == "pooled":  # All ages but the tail rest on the one φ̂.
        shares = np.stack([shares[..., :-1].sum(axis=-1), shares[..., -1]], axis=-1)
        dof = dof[..., [0, -1]]
    effective = shares.sum(axis=-1) ** 2 / (shares**2 / dof).sum(axis=-1)
    return np.asarray(np.sqrt(parts.sum(axis=-1))[..., None] * stdtrit(np.nan_to_num(effective, nan=1.0)[..., None], q))
