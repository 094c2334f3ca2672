"""The one path from amounts and a selection to factors, σ and projections."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from . import sigma, tail
from .arrays import ROUNDING, Bools, Floats, Ints, at_age, latest_cells, times
from .credibility import Credible, credible
from .factors import WITHOUT_MODEL, Estimate, average, powers
from .pairs import Settings, is_any, kinds, select
from .pattern import developed, to_ultimate, with_cdf, with_floor


class Fit(NamedTuple):
    """A fitted chain ladder. The last step is the tail."""

    latest: Floats  # C_{i,k}: (triangles, origins)
    last: Ints  # the position of k, the latest age: (triangles, origins)
    factors: Floats  # (triangles, steps)
    sigma2: Floats  # (triangles, steps)
    se2: Floats  # the squared standard error of each factor: (triangles, steps)
    power: Any  # the variance of a step is σ² |C|^power: a number, or (triangles, steps)
    used: Bools  # the pairs behind the factors: (triangles, origins, steps - 1)
    data: Estimate  # before the rule for σ, the given factors and the tail
    credible: Credible | None = None  # its z is NaN for a given factor


def fit(cumulative: Floats, settings: Settings) -> Fit:
    """Select the pairs, average them, lean on the peers, apply the given factors, add the tail, and complete σ."""
    used, _ = select(cumulative, settings)
    data, given = average(cumulative, used, settings.average), settings.factors
    inner, leaning = data.factors, None
    if settings.peers is not None:
        leaning = credible(cumulative, data, sigma.complete(data, inner, settings.sigma), settings.peers)
        inner, data = leaning.factors, data._replace(sigma2=leaning.sigma2)
    if given is not None:
        inner = _first_known(given.factors[:, :-1], inner)
    factors = np.concatenate([inner, _tail(inner, settings)], axis=-1)
    if settings.cdf is not None:
        factors = with_cdf(factors, settings.cdf)
    if settings.cdf_floor is not None:
        factors = with_floor(factors, settings.cdf_floor)
    if leaning is not None:
        is_kept = np.isclose(factors[:, :-1], leaning.factors, rtol=ROUNDING, atol=0, equal_nan=True)
        leaning = leaning._replace(z=np.where(is_kept, leaning.z, np.nan), too_few=leaning.too_few & is_kept)
    sigma2, se2 = _variances(data, factors, settings, leaning)
    if settings.earned is not None:
        factors, sigma2, se2 = factors * settings.earned, sigma2 * settings.earned**2, se2 * settings.earned**2
    return Fit(*latest_cells(cumulative), factors, sigma2, se2, powers(settings.average), used, data, leaning)


def _first_known(first: Any, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, first)


def _tail(factors: Floats, settings: Settings) -> Floats:
    factor = np.full((len(factors), 1), settings.tail, dtype=object if kinds(settings.tail) else float)
    for curve, where in kinds(settings.tail).items():
        factor = np.where(where, tail.fitted_tail(factors, curve, settings.steps_per_year), factor)
    given, factor = settings.factors, factor.astype(float, copy=False)
    return factor if given is None else _first_known(given.factors[:, -1:], factor * given.beyond)


def _variances(data: Estimate, factors: Floats, settings: Settings, leaning: Credible | None) -> tuple[Floats, Floats]:
    """σ² and se² of every step. Given factors keep the data's, unless they come with their own."""
    inner, given = factors[:, :-1], settings.factors
    sigma2 = sigma.complete(data, inner, settings.sigma)
    if given is not None:
        sigma2 = np.where(np.isnan(data.factors), _first_known(given.sigma2[:, :-1], sigma2), sigma2)
    if (no_model := is_any(settings.average, WITHOUT_MODEL)).any():
        sigma2 = np.where(no_model, np.nan, sigma2)
    se2 = times(sigma2, data.leverage)
    if leaning is not None:
        se2 = np.where(leaning.z < 1, leaning.se2, se2)
    if given is not None:
        se2 = _first_known(given.se2[:, :-1], se2)

    def with_tail(earlier: Floats, lent: Floats | None, stated: Any) -> Floats:
        variance = tail.read_off(earlier, inner, factors[:, -1:])
        variance = variance if lent is None else _first_known(lent[:, -1:], variance)
        return np.concatenate([earlier, variance if stated is None else _first_known(stated**2, variance)], axis=-1)

    return (
        with_tail(sigma2, None if given is None else given.sigma2, settings.tail_sigma),
        with_tail(se2, None if given is None else given.se2, settings.tail_se),
    )


def step_power(fit: Fit) -> Any:
    """The power of the variance for the pairs, which broadcasts to (triangles, origins, steps - 1)."""
    return fit.power if isinstance(fit.power, int) else fit.power[:, None, :-1]


def own_weights(fit: Fit) -> Floats:
    """The credibility z of each step's own ratios, which is 1 without peers: (triangles, steps)."""
    z = np.ones(fit.factors.shape)
    if fit.credible is not None:
        z[:, :-1] = np.nan_to_num(fit.credible.z, nan=1.0)
    return z


def infinite_steps(fit: Fit) -> Bools:
    """The steps whose factor is unknown because the amounts grow from a total of 0: (triangles, steps)."""
    return np.pad(fit.data.infinite, [(0, 0), (0, 1)]) & np.isnan(fit.factors)


def shares_developed(fit: Fit) -> Floats:
    """1 / cdf at each age, and then 1. Before an infinite factor, nothing has developed."""
    shares = developed(fit.factors)
    if fit.data.infinite.any():
        infinite = infinite_steps(fit)
        before = np.logical_or.accumulate(infinite[:, ::-1], axis=-1)[:, ::-1]
        shares[:, :-1][before & (to_ultimate(np.nan_to_num(fit.factors, nan=1.0))[:, :-1] != 0)] = 0.0
    return shares


def ultimates(fit: Fit) -> Floats:
    """Ĉ_{i,T} = C_{i,k} f_k ⋯ f_{T-1}, tail included: (triangles, origins)."""
    return times(fit.latest, at_age(to_ultimate(fit.factors), fit.last))


def projection(fit: Fit) -> Floats:
    """Ĉ_{i,t} from the latest age on, and 0 before it: (triangles, origins, steps + 1).

    So entry t is the amount that has yet to take step t, and the last entry is the ultimate.
    """
    steps = fit.factors.shape[-1]
    amounts = np.zeros((*fit.latest.shape, steps + 1), order="F")
    np.put_along_axis(amounts, fit.last[..., None], fit.latest[..., None], axis=-1)
    for step in range(steps):
        amounts[..., step + 1] += times(amounts[..., step], fit.factors[:, step, None])
    return amounts
