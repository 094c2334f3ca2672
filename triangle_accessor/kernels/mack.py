"""Mack's mean squared error of prediction (Mack 1993 and 1999), as a sum over the steps still to come."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Floats, sum_of_products, times
from .fit import Fit, projection
from .pattern import to_ultimate
from .sigma import dispersions


class Terms(NamedTuple):
    """The two errors as amounts times rates, step by step: (triangles, origins, steps), or one origin in total."""

    size: Floats
    process_rate: Floats
    square: Floats
    estimation_rate: Floats

    def process(self) -> Floats:
        return sum_of_products(self.size, self.process_rate)

    def estimation(self) -> Floats:
        return sum_of_products(self.square, self.estimation_rate)

    def msep(self) -> Floats:
        return np.asarray(self.process() + self.estimation())

    def by_step(self) -> Floats:
        """m_t, each step's part of the MSEP."""
        return np.asarray(times(self.size, self.process_rate) + times(self.square, self.estimation_rate))


def growth_after(factors: Floats) -> Floats:
    """f_{t+1} ⋯ f_last: what an error made in step t is multiplied by. (triangles, 1, steps)."""
    return to_ultimate(factors)[:, None, 1:]


def terms(fit: Fit, amounts: Floats, growth: Floats, se2: Floats, *, total: bool) -> Terms:
    """The two errors of ``amounts`` that have yet to take each step, carried on by ``growth``.

        process     σ²_t |Ĉ_{i,t}|^power · growth²
        estimation  se(f̂_t)² (Ĉ_{i,t} · growth)²

    All origins share the error of f̂_t, so the total adds their amounts before it squares them. That is
    Mack's covariance term.
    """
    size = np.abs(amounts)
    if fit.power != 1:
        size = np.where(size == 0, 0.0, size**fit.power)
    if not total:
        return Terms(size, fit.sigma2[:, None] * growth**2, amounts**2, se2[:, None] * growth**2)
    sizes, carried = (times(part, by).sum(axis=1, keepdims=True) for part, by in [(size, growth**2), (amounts, growth)])
    return Terms(sizes, fit.sigma2[:, None], carried**2, se2[:, None])


def mack(fit: Fit, *, total: bool) -> Terms:
    """The error of the ultimate."""
    return terms(fit, projection(fit)[..., :-1], growth_after(fit.factors), fit.se2, total=total)


def sigma_dof(fit: Fit, rule: str) -> Floats:
    """The degrees of freedom behind each step's σ: (triangles, steps). An extrapolated σ counts 1."""
    dof = np.ones_like(fit.factors)
    if rule == "pooled":
        dof[:, :-1] = dispersions(fit.data)[1].sum(axis=-1, keepdims=True)
    else:
        dof[:, :-1] = fit.data.dof
    return np.maximum(dof, 1)


def t_errors(fit: Fit, parts: Terms, rule: str, q: Floats) -> Floats:
    """The quantiles ``q`` of the prediction error by Student's t, in a new last axis.

    Its degrees of freedom are Satterthwaite's (Σ m_t)² / Σ (m_t² / ν_t), where m_t is step t's part of the MSEP.
    """
    from scipy.special import stdtrit

    shares, dof = parts.by_step(), sigma_dof(fit, rule)[:, None]
    if rule == "pooled":  # All ages but the tail rest on the one φ̂.
        shares = np.stack([shares[..., :-1].sum(axis=-1), shares[..., -1]], axis=-1)
        dof = dof[..., [0, -1]]
    effective = shares.sum(axis=-1) ** 2 / (shares**2 / dof).sum(axis=-1)
    return np.asarray(np.sqrt(parts.msep())[..., None] * stdtrit(np.nan_to_num(effective, nan=1.0)[..., None], q))
