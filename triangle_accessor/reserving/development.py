"""How claims develop: link ratios, factors, the pattern q̃ and the completed triangle."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import TriangleError, probability, public
from ..frame.batch import read
from ..frame.findings import with_gaps
from ..kernels import pattern
from ..kernels import selection as choosing
from ..kernels.arrays import Floats, increments
from ..kernels.fit import projection
from ..kernels.mack import sigma_dof
from .chosen import unit_axis_name
from .diagnosis import zero_factors
from .fitted import Fitted, fit_frame
from .selection import Selection, resolve


@public
def link_ratios(frame: pd.DataFrame, *, reasons: bool = False, **selection: Unpack[Selection]) -> pd.DataFrame:
    """The ratios from each age to the next, under the age that they start from.

    A ratio is NaN where it starts at 0 or the selection leaves it out. ``reasons=True`` gives text in place of
    the ratios: "used", "from_zero", or the keyword that leaves the ratio out.

    >>> ta.datasets.raa().triangle.link_ratios(drop_high=1, periods=8, reasons=True)[1].head(3).tolist()
    ['periods', 'drop_high', 'used']
    """
    batch, choices = resolve(read(frame), selection)
    used, left_out = choosing.select(batch.values, choices)
    if reasons:
        values = np.full(used.shape, None, dtype=object)
        for reason, mask in {
            "used": used,
            "from_zero": used & (batch.values[..., :-1] == 0),
            **left_out,
        }.items():
            values[mask] = reason
    else:
        values = np.where(used, choosing.link_ratios(batch.values), np.nan)
    return batch.wide(values, "link ratios")


@public
def development_factors(
    frame: pd.DataFrame, *, confidence: float | None = None, **selection: Unpack[Selection]
) -> pd.DataFrame:
    """By age: ``factor`` (to the next age), ``cdf`` (to ultimate), ``sigma``, ``se`` and ``n``, the pairs used.

    The last age has a row only if there is a tail. ``confidence`` adds ``sigma_low`` and ``sigma_high``, from
    ν σ̂² / σ² being chi-squared (Engler and Lindskog, Theorem 1). A σ from an extrapolation has no interval.

    >>> ta.datasets.taylor_ashe().triangle.development_factors().head(2).round(3)
    by year  factor     cdf   sigma     se  n
    age
    1         3.491  14.447  400.35  0.219  9
    2         1.747   4.139  194.26  0.061  8
    """
    fitted = fit_frame(frame, selection)
    batch, _, fit = fitted
    columns = {
        "factor": fit.factors,
        "cdf": pattern.to_ultimate(fit.factors)[:, :-1],
        "sigma": np.sqrt(fit.sigma2),
        "se": np.sqrt(fit.se2),
        "n": np.pad(fit.data.pairs, [(0, 0), (0, 1)]),
    }
    fitted.explain(with_gaps(columns), errors=True, every_age=True)
    if confidence is not None:
        columns |= _sigma_interval(fitted, probability("confidence", confidence))
    steps = len(batch.ages) - (not fitted.has_tail)
    table = batch.by_label(pd.Index(batch.ages[:steps], name="age"), {k: v[:, :steps] for k, v in columns.items()})
    return table.rename_axis(columns=unit_axis_name(batch))


def _sigma_interval(fitted: Fitted, confidence: float) -> dict[str, Floats]:
    from scipy.special import chdtri

    _, choices, fit = fitted
    dof = sigma_dof(fit, choices.sigma)
    if choices.sigma == "compound_poisson":  # The σ that it fills in has the degrees of freedom of φ̂.
        dof[:, :-1] = np.where(fit.data.dof > 0, dof[:, :-1], sigma_dof(fit, "pooled")[:, :-1])
    elif choices.sigma != "pooled":
        dof[:, :-1][fit.data.dof == 0] = np.nan
    dof[:, -1] = np.nan
    sides = {"sigma_low": (1 - confidence) / 2, "sigma_high": (1 + confidence) / 2}
    return {name: np.sqrt(fit.sigma2 * dof / chdtri(dof, above)) for name, above in sides.items()}


@public
def development_pattern(frame: pd.DataFrame, **selection: Unpack[Selection]) -> pd.DataFrame:
    """By age: ``q``, the share of the ultimate that falls there (the paper's q̃), and ``developed``, its sum.

    With a tail, ``developed`` ends at 1 / tail.

    >>> ta.datasets.taylor_ashe().triangle.development_pattern()["q"].round(4).tolist()
    [0.0692, 0.1724, 0.1806, 0.1931, 0.107, 0.075, 0.0688, 0.0467, 0.0699, 0.0174]
    """
    fitted = fit_frame(frame, selection)
    developed = pattern.developed(fitted.fit.factors)[:, :-1]
    columns = {"q": increments(developed), "developed": developed}
    fitted.explain(with_gaps(columns), every_age=True, more=[zero_factors(fitted.fit)])
    return fitted.batch.by_label(pd.Index(fitted.batch.ages, name="age"), columns)


@public
def project(frame: pd.DataFrame, **selection: Unpack[Selection]) -> pd.DataFrame:
    """The cumulative triangle with its future filled in, up to the last age. A tail lies beyond that."""
    fitted = fit_frame(frame, selection)
    batch, _, fit = fitted
    future = np.arange(len(batch.ages)) > fit.last[..., None]
    amounts = projection(fit)[..., :-1]
    fitted.explain(fitted.gaps({"last": amounts[..., -1]}, total=False))
    return batch.wide(np.where(future, amounts, batch.values))


def _finite(name: str, values: ArrayLike, least: int) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim == 0 or array.shape[-1] < least or not np.isfinite(array).all():
        raise TriangleError(f"{name} must be a sequence of finite numbers, one for each age.")
    if isinstance(values, pd.Series) and values.index.nlevels > 1 and len({key[:-1] for key in values.index}) > 1:
        raise TriangleError(f"{name} holds several segments. Select one, or pass {name}.unstack() for a row each.")
    return array


def _defined(result: Floats, fault: str) -> np.ndarray[Any, np.dtype[np.float64]]:
    if not np.isfinite(result).all():
        raise TriangleError(fault)
    return result


@public
def factors_to_pattern(f: ArrayLike) -> np.ndarray[Any, np.dtype[np.float64]]:
    """The pattern q̃ of T - 1 factors: T shares that sum to 1 (Engler and Lindskog, Remark 4).

    >>> ta.factors_to_pattern([2.0, 1.25]).round(6).tolist()
    [0.4, 0.4, 0.2]
    """
    return _defined(pattern.pattern(_finite("f", f, 0)), "f has a factor of 0, so it has no pattern.")


@public
def pattern_to_factors(q: ArrayLike) -> np.ndarray[Any, np.dtype[np.float64]]:
    """The T - 1 factors of a pattern of T shares. The shares need not sum to 1.

    >>> ta.pattern_to_factors([0.4, 0.4, 0.2]).tolist()
    [2.0, 1.25]
    """
    return _defined(pattern.factors_of(_finite("q", q, 1)), "q grows from a running sum of 0, so a factor is infinite.")
