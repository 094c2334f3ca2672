"""Methods whose increments follow a volume other than the running total: premium, or the case reserves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from . import sigma
from .arrays import Bools, Floats, Ints, increments, times
from .factors import regression


class Additive(NamedTuple):
    """An increment has the mean P m and the variance P σ². By (triangles, ages)."""

    ratios: Floats  # m
    sigma2: Floats
    se2: Floats


def additive(cumulative: Floats, premium: Floats) -> Additive:
    added = increments(cumulative)
    data = regression(np.broadcast_to(premium[..., None], added.shape), added, ~np.isnan(added), power=1)
    ratios = np.where(data.leverage > 0, data.factors, np.nan)
    data = data._replace(sigma2=np.where(np.isnan(ratios), np.nan, data.sigma2))
    sigma2 = sigma.complete(data, ratios, "mack")
    return Additive(ratios, sigma2, sigma2 * data.leverage)


def additive_reserves(fit: Additive, premium: Floats, future: Bools, *, total: bool) -> tuple[Floats, Floats, Floats]:
    """The reserves by origin, and their process and estimation errors."""
    exposed = np.where(future, premium[..., None], 0.0)
    reserve, size = times(exposed, fit.ratios[:, None]).sum(axis=-1), np.abs(exposed)
    if total:
        exposed, size = exposed.sum(axis=1, keepdims=True), size.sum(axis=1, keepdims=True)
    return reserve, times(size, fit.sigma2[:, None]).sum(axis=-1), times(exposed**2, fit.se2[:, None]).sum(axis=-1)


class RunOff(NamedTuple):
    reserve: Floats  # what is paid by the last age: (triangles, origins)
    case: Floats  # what is then still reserved
    assumed: (
        Bools  # the steps at which case reserves, for want of earlier ones, are paid in full: (triangles, ages - 1)
    )


def case_outstanding(paid: Floats, case: Floats, last: Ints, power: int) -> RunOff:
    """A step's payment and its remaining case reserve are mean shares of the case reserve before it."""
    before, payments = case[..., :-1], np.diff(paid)
    seen = np.isfinite(before + case[..., 1:] + payments)
    of_paid, of_case = (
        regression(before, after, seen & (before != 0), power).factors for after in (payments, case[..., 1:])
    )
    unseen = np.isnan(of_paid) & seen.any(axis=1)
    of_paid, of_case = np.where(unseen, 1.0, of_paid), np.where(unseen, 0.0, of_case)
    reserve, left = np.zeros(last.shape), np.zeros(last.shape)
    assumed = np.zeros(unseen.shape, dtype=bool)
    for age in range(unseen.shape[1]):
        left = np.where(last == age, np.nan_to_num(case[..., age]), left)
        assumed[:, age] = unseen[:, age] & (np.abs(left) > 0).any(axis=1)
        reserve, left = reserve + times(left, of_paid[:, age, None]), times(left, of_case[:, age, None])
    return RunOff(reserve, np.where(last == unseen.shape[1], case[..., -1], left), assumed)
