"""The one path from amounts and choices to factors, σ and projections."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from . import sigma, tail
from .arrays import Bools, Floats, Ints, at_age, latest_cells, times
from .factors import POWERS, Estimate, estimate
from .pattern import to_ultimate
from .selection import Choices, select


class Fit(NamedTuple):
    """A fitted chain ladder. The last step is the tail."""

    latest: Floats  # C_{i,k}: (triangles, origins)
    last: Ints  # the position of k, the latest age: (triangles, origins)
    factors: Floats  # (triangles, steps)
    sigma2: Floats  # (triangles, steps)
    se2: Floats  # the squared standard error of each factor: (triangles, steps)
    power: int  # the variance of a step is σ² |C|^power
    used: Bools  # the pairs behind the factors: (triangles, origins, steps - 1)
    data: Estimate  # before the rule for σ, the chosen factors and the tail


def fit(cumulative: Floats, choices: Choices) -> Fit:
    """Select the pairs, average them, apply the chosen factors, complete σ and add the tail."""
    power = POWERS[choices.average]
    used, _ = select(cumulative, choices)
    data = estimate(cumulative, used, power)
    chosen = choices.factors

    factors = data.factors if chosen is None else _first_known(chosen.factors[:, :-1], data.factors)
    sigma2 = sigma.complete(data, factors, choices.sigma)
    if chosen is not None:
        sigma2 = np.where(np.isnan(data.factors), _first_known(chosen.sigma2[:, :-1], sigma2), sigma2)
    se2 = times(sigma2, data.leverage)
    if chosen is not None:
        se2 = _first_known(chosen.se2[:, :-1], se2)

    tail_factor, tail_sigma2, tail_se2 = _tail(factors, sigma2, se2, choices)
    return Fit(
        *latest_cells(cumulative),
        factors=np.concatenate([factors, tail_factor], axis=-1),
        sigma2=np.concatenate([sigma2, tail_sigma2], axis=-1),
        se2=np.concatenate([se2, tail_se2], axis=-1),
        power=power,
        used=used,
        data=data,
    )


def _first_known(first: Floats, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, first)


def _tail(factors: Floats, sigma2: Floats, se2: Floats, choices: Choices) -> tuple[Floats, Floats, Floats]:
    if isinstance(choices.tail, str):
        factor = tail.fitted_tail(factors, choices.tail, choices.steps_per_year)
    else:
        factor = np.full((len(factors), 1), choices.tail)
    chosen = choices.factors
    if chosen is not None:
        factor = _first_known(chosen.factors[:, -1:], factor)

    def variance(given: float | None, lent: Floats | None, earlier: Floats) -> Floats:
        if given is not None:
            return np.full_like(factor, given**2)
        own = tail.read_off(earlier, factors, factor)
        return own if lent is None else _first_known(lent[:, -1:], own)

    return (
        factor,
        variance(choices.tail_sigma, None if chosen is None else chosen.sigma2, sigma2),
        variance(choices.tail_se, None if chosen is None else chosen.se2, se2),
    )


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
