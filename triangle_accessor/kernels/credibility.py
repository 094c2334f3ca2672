"""Factors that lean on those of peers, after Gisler and Wüthrich (2008). All of it is in logarithms.

With x a triangle's own factor and v its squared standard error, and over the peers:

    μ  = median x        τ² = MAD² - median v        z = τ² / (τ² + v)        factor = z x + (1 - z) μ

Medians keep the wild factors of tiny peers out.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from . import sigma
from .arrays import Bools, Floats, Ints
from .factors import Estimate, estimate
from .pairs import Peers, observed_pairs

FEWEST_PEERS = 3
MAD_TO_SD = 1.4826  # for a normal distribution
LEAST_REAL_SPREAD = 0.09  # of MAD², which the noise may seem to explain in full
LONGEST_MOVE = 3.0  # standard errors: a factor further from μ than chance allows is not like its peers'


class Credible(NamedTuple):
    """By (triangles, ages - 1)."""

    factors: Floats
    se2: Floats
    sigma2: Floats  # the data's. A triangle that borrows a factor completes them along the peers' shape
    z: Floats
    too_few: Bools  # peers, so that the factor is the triangle's own


def known_to_each(cumulative: Floats, peers: Peers) -> Iterator[tuple[Bools, Floats]]:
    """The triangles of each valuation, with the peers' cells up to it."""
    valuations = np.where(np.isnan(cumulative), 0, peers.own_ends).max(axis=(1, 2))
    for valuation in np.unique(valuations):
        yield valuations == valuation, np.where(peers.ends <= valuation, peers.values, np.nan)


def group_sums(values: Floats, peers: Peers) -> Floats:
    """The sums of (peers, columns) by group. The last row is for the triangles without a group."""
    sums = np.zeros((peers.group.max() + 2, values.shape[1]))
    np.add.at(sums, peers.group, values)
    return sums


def group_medians(values: Floats, peers: Peers) -> Floats:
    order = values.argsort(axis=0)  # NaN sorts last
    order = np.take_along_axis(order, peers.group[order].argsort(axis=0, kind="stable"), axis=0)
    ordered = np.take_along_axis(values, order, axis=0)
    count = group_sums(~np.isnan(values) * 1.0, peers).astype(np.intp)
    first: Ints = np.searchsorted(np.sort(peers.group), np.arange(len(count)))[:, None]
    low, high = (
        np.take_along_axis(ordered, np.clip(first + middle, 0, len(values) - 1), axis=0)
        for middle in ((count - 1) // 2, count // 2)
    )
    return np.where(count > 0, (low + high) / 2, np.nan)


def _in_logarithms(data: Estimate, sigma2: Floats) -> tuple[Floats, Floats]:
    """x and v. A factor from 0 / 0, or one that is not positive, says nothing of the pattern."""
    factors = np.where((data.factors > 0) & (data.leverage > 0), data.factors, np.nan)
    return np.log(factors), sigma2 * data.leverage / factors**2


def _portfolio(cells: Floats, peers: Peers) -> Floats:
    """The peers with a factor, μ, τ², the usual v, the variance of μ, and the shape of σ²: (6, groups, ages - 1)."""
    data = estimate(cells, observed_pairs(cells), power=1)
    sigma2 = sigma.complete(data, data.factors, "mack")
    x, v = _in_logarithms(data, sigma2)
    shape = group_medians(sigma2 / np.nansum(sigma2, axis=1, keepdims=True), peers)
    count, mu, noise = group_sums(np.isfinite(x) * 1.0, peers), group_medians(x, peers), group_medians(v, peers)
    spread = (MAD_TO_SD * group_medians(np.abs(x - mu[peers.group]), peers)) ** 2
    tau2 = np.fmax(spread - noise, LEAST_REAL_SPREAD * spread)
    return np.stack([count, mu, tau2, noise, np.pi / 2 * spread / count, shape])


def credible(cumulative: Floats, data: Estimate, sigma2: Floats, peers: Peers) -> Credible:
    found = np.empty((6, *data.factors.shape))
    for mine, cells in known_to_each(cumulative, peers):
        found[:, mine] = _portfolio(cells, peers)[:, peers.own_group[mine]]
    count, mu, tau2, noise, of_mu, shape = found
    x, v = _in_logarithms(data, sigma2)
    v = np.where(np.isnan(v), noise, v)
    z = np.fmax(np.where(v > 0, tau2 / (tau2 + v), 1.0), 1 - LONGEST_MOVE * np.sqrt(v) / np.abs(x - mu))
    z, too_few = np.where(np.isnan(x), 0.0, z), count < FEWEST_PEERS
    factors = np.exp(z * np.nan_to_num(x) + (1 - z) * mu)
    se2 = factors**2 * (np.where(z > 0, z**2 * v, 0.0) + (1 - z) ** 2 * (tau2 + of_mu))
    z = np.where(too_few, 1.0, z)
    own = np.where(z == 0, np.nan, data.sigma2)
    level = np.nansum(own, axis=1, keepdims=True) / np.nansum(np.where(np.isnan(own), 0, shape), axis=1, keepdims=True)
    borrows = np.isnan(own) & (z == 0).any(axis=1, keepdims=True) & np.isfinite(level)
    return Credible(np.where(z == 1, data.factors, factors), se2, np.where(borrows, level * shape, own), z, too_few)
