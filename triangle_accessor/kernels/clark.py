"""Clark's growth curves (Clark 2003). An increment y has the mean μ = U ΔG and the variance σ² μ.

G is a function of s = a + ω ln x, where x is the mean time since the accidents and a = -ω ln θ. Newton's method
maximises Σ (y ln μ - μ) over (a, ω), with U profiled out. U is free for each origin, or premium times one ratio.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints, at_age, earlier_cells, latest_cells, ratio

CURVES = ("loglogistic", "weibull")
MOST_STEPS, MOST_HALVINGS, CONVERGED = 100, 30, 1e-9
FAR_OUT = 20.0  # an s beyond this at the first and the last age: the curve has run off


class Clock(NamedTuple):
    """The ages, after a first one at which nothing has developed."""

    log_time: Floats  # ln x
    exposed: Floats  # the share of the origin


def growth(curve: str, parameters: Floats, clock: Clock) -> Floats:
    """The share still to develop, and its two derivatives in s: (3, triangles, ages + 1)."""
    s = np.clip(parameters[:, :1] + parameters[:, 1:] * clock.log_time, -200, 200)
    power = np.exp(s)
    if curve == "weibull":
        left = np.exp(-power)
        slope = -power * left
        bend = slope * (1 - power)
    else:
        left = 1 / (1 + power)
        slope = -power * left**2
        bend = slope * (2 * left - 1)
    return np.stack([1 - clock.exposed + clock.exposed * left, clock.exposed * slope, clock.exposed * bend])


def _shares(curve: str, parameters: Floats, clock: Clock, order: int) -> Floats:
    """The share still to develop, then its gradient in (a, ω), then its Hessian: (1 or 6, triangles, ages + 1)."""
    left, slope, bend = growth(curve, parameters, clock)
    x = clock.log_time
    return left[None] if order == 0 else np.stack([left, slope, slope * x, bend, bend * x, bend * x**2])


def _log_sum(weights: Floats, terms: Floats) -> Floats:
    """Σ w ln d from d and its derivatives, in the same layout: (1 or 6, triangles)."""
    d = np.where(weights == 0, 1.0, terms[0])
    value: Floats = (weights * np.log(d)).sum(axis=-1)[None]
    if len(terms) == 1:
        return value
    first, second = terms[1:3] / d, terms[3:] / d
    second -= first[[0, 0, 1]] * first[[0, 1, 1]]
    return np.concatenate([value, (weights * first).sum(axis=-1), (weights * second).sum(axis=-1)])


class Sums(NamedTuple):
    """All that the likelihood needs of the data."""

    start: Ints  # the ages of each interval
    end: Ints
    amounts: Floats  # (triangles, intervals)
    latest: Floats  # by latest age: (triangles, ages + 1)
    premium: Floats | None  # the same

    def of(self, rows: Ints) -> Sums:
        premium = None if self.premium is None else self.premium[rows]
        return self._replace(amounts=self.amounts[rows], latest=self.latest[rows], premium=premium)

    def likelihood(self, shares: Floats) -> Floats:
        developed, weights = shares[..., :1] - shares, self.latest
        if self.premium is not None:
            developed = (self.premium * developed).sum(axis=-1, keepdims=True)
            weights = weights.sum(axis=-1, keepdims=True)
        return _log_sum(self.amounts, shares[..., self.start] - shares[..., self.end]) - _log_sum(weights, developed)


def _maximise(curve: str, sums: Sums, clock: Clock, parameters: Floats, active: Ints) -> Floats:
    """The parameters of each triangle that converges, and NaN for the others."""
    found, parameters = np.full(parameters.shape, np.nan), parameters[active]
    for _ in range(MOST_STEPS):
        if not len(active):
            break
        own = sums.of(active)
        value, *gradient, aa, ab, bb = own.likelihood(_shares(curve, parameters, clock, 2))
        lowest = -(aa + bb) / 2 - np.hypot((aa - bb) / 2, ab)  # the least eigenvalue of the information
        aa, bb = (part + 2 * np.minimum(lowest, 0) for part in (aa, bb))
        step = np.stack([ab * gradient[1] - bb * gradient[0], ab * gradient[0] - aa * gradient[1]], axis=1)
        step /= (aa * bb - ab**2)[:, None]
        size = np.abs(step).max(axis=1)
        step /= np.maximum(size, 1)[:, None]
        trying = np.flatnonzero(size > CONVERGED**0.5)  # A smaller step's gain is lost in rounding.
        for _ in range(MOST_HALVINGS):
            if not len(trying):
                break
            trial = parameters[trying] + step[trying]
            better = own.of(trying).likelihood(_shares(curve, trial, clock, 0))[0] >= value[trying]
            trying = trying[~(better & (trial[:, 1] > 0))]
            step[trying] /= 2
        step[trying] = np.nan
        parameters = parameters + step
        first, last = (parameters[:, 0] + parameters[:, 1] * clock.log_time[age] for age in (1, -1))
        in_range = (first < FAR_OUT) & (last > -FAR_OUT) & (parameters[:, 1] < FAR_OUT)
        done = in_range & (size < CONVERGED) & (lowest > CONVERGED * np.abs(aa + bb))
        found[active[done]] = parameters[done]
        active, parameters = active[in_range & ~done], parameters[in_range & ~done]
    return found


class Clark(NamedTuple):
    curve: str
    parameters: Floats  # a and ω: (triangles, 2)
    scale: Floats  # U: (triangles, origins)
    volume: Floats  # the amount behind each U: (triangles, origins or 1)
    dispersion: Floats  # σ²: (triangles, 1)
    dof: Floats
    information: Floats  # its entries aa, aω and ωω: (3, triangles)
    of_scale: Floats  # the gradient of ln U: (2, triangles, origins or 1)
    last: Ints  # on the clock
    impossible: Bools  # a U would be negative, or there are no amounts: (triangles,)


def clark(curve: str, cumulative: Floats, clock: Clock, premium: Floats | None) -> Clark:
    """An increment across a hole is one observation."""
    triangles, _, ages = cumulative.shape
    latest, last = latest_cells(cumulative)
    last = np.where(np.isnan(cumulative).all(axis=-1), 0, last + 1)
    before, position = earlier_cells(cumulative)
    triangle, origin, age = cell = np.nonzero(~np.isnan(cumulative))
    y, start = (cumulative - before)[cell], position[cell] + 1
    intervals, interval = np.unique(start * (ages + 1) + age + 1, return_inverse=True)

    def add(rows: Ints, columns: Ints, values: Floats, width: int) -> Floats:
        return np.bincount((rows * width + columns).ravel(), values.ravel(), triangles * width).reshape(
            triangles, width
        )

    rows = np.arange(triangles)[:, None]
    by_last = [None if one is None else add(rows, last, one, ages + 1) for one in (latest, premium)]
    assert by_last[0] is not None
    sums = Sums(*np.divmod(intervals, ages + 1), add(triangle, interval, y, len(intervals)), by_last[0], by_last[1])
    volume = latest if premium is None else latest.sum(axis=1, keepdims=True)
    impossible = (volume < 0).any(axis=1) | ~volume.any(axis=1)
    guess = np.tile([-clock.log_time[1 + ages // 4], 1.0], (triangles, 1))
    parameters = _maximise(curve, sums, clock, guess, np.flatnonzero(~impossible))

    shares = _shares(curve, parameters, clock, 2)
    developed = np.stack([at_age(part[:, :1] - part, last) for part in shares[:3]])
    if premium is not None:
        developed = (premium * developed).sum(axis=-1, keepdims=True)
    scale = ratio(volume, developed[0]) * (1 if premium is None else premium)
    mean = scale[triangle, origin] * (shares[0][triangle, start] - shares[0][triangle, age + 1])
    counted = scale[triangle, origin] != 0
    dof = np.bincount(triangle, counted, triangles)[:, None] - np.count_nonzero(volume, axis=1, keepdims=True) - 2
    squares = np.bincount(triangle, np.where(counted & (y != mean), (y - mean) ** 2 / mean, 0.0), triangles)[:, None]
    dispersion = np.where((dof > 0) & np.isfinite(squares), squares / dof, np.nan)
    of_scale = -ratio(developed[1:], developed[0])
    return Clark(
        curve, parameters, scale, volume, dispersion, dof, -sums.likelihood(shares)[3:], of_scale, last, impossible
    )


def reserves(fit: Clark, clock: Clock, end: Clock | None, *, total: bool) -> tuple[Floats, Floats, Floats]:
    """The reserves by origin up to the age ``end``, and their process and estimation errors."""
    left = np.stack([at_age(part, fit.last) for part in _shares(fit.curve, fit.parameters, clock, 2)[:3]])
    if end is not None:
        left = left - _shares(fit.curve, fit.parameters, end, 2)[:3]
    by_origin = reserve = fit.scale * left[0]
    gradient = fit.scale * left[1:] + reserve * fit.of_scale
    from_scale = ratio(reserve**2, fit.volume)
    if total:
        reserve, gradient = reserve.sum(axis=1, keepdims=True), gradient.sum(axis=-1, keepdims=True)
        from_scale = (
            ratio(reserve**2, fit.volume) if fit.volume.shape[1] == 1 else from_scale.sum(axis=1, keepdims=True)
        )
    (a, b), (aa, ab, bb) = gradient, fit.information[..., None]
    from_curve = (bb * a**2 - 2 * ab * a * b + aa * b**2) / (aa * bb - ab**2)
    return by_origin, fit.dispersion * reserve, fit.dispersion * (from_scale + from_curve)
