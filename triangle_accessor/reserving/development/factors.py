"""How claims develop: link ratios, factors, the pattern q̃ and the completed triangle."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...docstrings import documented
from ...errors import TriangleError, probability, public
from ...frame.batch import read
from ...frame.findings import with_gaps
from ...kernels import pairs, pattern
from ...kernels.arrays import Floats, increments
from ...kernels.fit import projection, shares_developed
from ...kernels.mack import sigma_dof
from ...kernels.pairs import is_any
from ...kernels.sigma import MODEL_RULES
from ...selection.given_patterns import unit_axis_name
from ...selection.resolve import RATIOS, RESERVES, Selection, resolve
from ..findings import zero_factors
from ..fitted import Fitted, fit_chain_ladder, fit_frame


def link_ratios(frame: pd.DataFrame, *, reasons: bool = False, **selection: Unpack[Selection]) -> pd.DataFrame:
    """The ratios from each age to the next.

    Parameters
    ----------
    reasons : bool, default False
        Give text in place of the ratios: "used", "from_zero", or the keyword that leaves the ratio out.

    Returns
    -------
    DataFrame
        Each ratio under the age that it starts from. It is NaN where it starts at 0 or the selection leaves it out.

    See Also
    --------
    development_factors : Their averages.

    Examples
    --------
    >>> ta.datasets.raa().triangle.link_ratios(drop_high=1, periods=8, reasons=True)[1].head(3).tolist()
    ['periods', 'drop_high', 'used']
    """
    batch, settings = resolve(read(frame), selection, RATIOS)
    used, left_out = pairs.select(batch.values, settings)
    if reasons:
        values = np.full(used.shape, None, dtype=object)
        for reason, mask in {
            "used": used,
            "from_zero": used & (batch.values[..., :-1] == 0),
            **left_out,
        }.items():
            values[mask] = reason
    else:
        values = np.where(used, pairs.link_ratios(batch.values), np.nan)
    return batch.wide(values, "link ratios")


def development_factors(
    frame: pd.DataFrame, *, confidence: float | None = None, **selection: Unpack[Selection]
) -> pd.DataFrame:
    """The factors from each age to the next and to ultimate, with their errors.

    Parameters
    ----------
    confidence : float, optional
        Adds ``sigma_low`` and ``sigma_high``, from ν σ̂² / σ² being chi-squared (Engler and Lindskog, Theorem 1). A
        σ from an extrapolation has no interval.

    Returns
    -------
    DataFrame
        By segment and ``age``: ``factor``, ``cdf``, ``sigma``, ``se`` and ``n``, the pairs used. ``credibility``
        adds ``z``, the weight of the triangle's own ratios, which is NaN for a given factor. The last age has a row
        only if there is a tail. Another triangle takes the table as ``factors`` or ``cdf``.

    See Also
    --------
    development_pattern : The same as shares of the ultimate.

    Examples
    --------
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
    if fit.credible is not None:
        columns["z"] = np.pad(fit.credible.z, [(0, 0), (0, 1)], constant_values=np.nan)
    if confidence is not None:
        columns |= _sigma_interval(fitted, probability("confidence", confidence))
    steps = len(batch.ages) - (not fitted.has_tail)
    table = batch.by_label(pd.Index(batch.ages[:steps], name="age"), {k: v[:, :steps] for k, v in columns.items()})
    return table.rename_axis(columns=unit_axis_name(batch))


def _sigma_interval(fitted: Fitted, confidence: float) -> dict[str, Floats]:
    from scipy.special import chdtri

    _, settings, fit = fitted
    dof = sigma_dof(fit, settings.sigma)
    # The σ that "compound_poisson" fills in has the degrees of freedom of φ̂.
    filled_in = np.where(is_any(settings.sigma, MODEL_RULES), sigma_dof(fit, "pooled")[:, :-1], np.nan)
    dof[:, :-1] = np.where(fit.data.dof > 0, dof[:, :-1], filled_in)
    dof[:, -1] = np.nan
    sides = {"sigma_low": (1 - confidence) / 2, "sigma_high": (1 + confidence) / 2}
    return {name: np.sqrt(fit.sigma2 * dof / chdtri(dof, above)) for name, above in sides.items()}


def development_pattern(frame: pd.DataFrame, **selection: Unpack[Selection]) -> pd.DataFrame:
    """The share of the ultimate that falls in each age.

    Returns
    -------
    DataFrame
        By segment and ``age``: ``q``, which is the q̃ of Engler and Lindskog, and ``developed``, its running sum.
        With a tail, ``developed`` ends at 1 / tail.

    See Also
    --------
    development_factors : The same as factors.

    Examples
    --------
    >>> ta.datasets.taylor_ashe().triangle.development_pattern()["q"].round(4).tolist()
    [0.0692, 0.1724, 0.1806, 0.1931, 0.107, 0.075, 0.0688, 0.0467, 0.0699, 0.0174]
    """
    fitted = fit_frame(frame, selection, RESERVES)
    return fitted.batch.by_label(pd.Index(fitted.batch.ages, name="age"), pattern_of(fitted))


def pattern_of(fitted: Fitted) -> dict[str, Floats]:
    developed = shares_developed(fitted.fit)[:, :-1]
    columns = {"q": increments(developed), "developed": developed}
    fitted.explain(with_gaps(columns), every_age=True, more=[zero_factors(fitted.fit)])
    return columns


def project(frame: pd.DataFrame, **selection: Unpack[Selection]) -> pd.DataFrame:
    """The triangle with its future filled in by the chain ladder.

    Returns
    -------
    DataFrame
        The cumulative triangle frame, up to the last age. A tail lies beyond that.

    See Also
    --------
    cash_flows : The future by calendar period.

    Examples
    --------
    >>> ta.datasets.raa().triangle.project().loc[1990, [1, 10]].round().tolist()
    [2063.0, 18402.0]
    """
    fitted = fit_chain_ladder(frame, selection, RESERVES - {"tail"})
    return fitted.batch.wide(square_of(fitted))


def square_of(fitted: Fitted) -> Floats:
    batch, _, fit = fitted
    future = np.arange(len(batch.ages)) > fit.last[..., None]
    amounts = projection(fit)[..., :-1]
    fitted.explain(fitted.gaps({"last": amounts[..., -1]}, total=False))
    return np.where(future, amounts, batch.values)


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
@documented
def factors_to_pattern(f: ArrayLike) -> np.ndarray[Any, np.dtype[np.float64]]:
    """The pattern q̃ of some factors (Engler and Lindskog, Remark 4).

    Parameters
    ----------
    f : array-like
        T - 1 factors, or a row of them for each pattern.

    Returns
    -------
    ndarray
        T shares that sum to 1.

    See Also
    --------
    pattern_to_factors : The reverse.

    Examples
    --------
    >>> ta.factors_to_pattern([2.0, 1.25]).round(6).tolist()
    [0.4, 0.4, 0.2]
    """
    return _defined(pattern.pattern(_finite("f", f, 0)), "f has a factor of 0, so it has no pattern.")


@public
@documented
def pattern_to_factors(q: ArrayLike) -> np.ndarray[Any, np.dtype[np.float64]]:
    """The factors of a pattern q̃.

    Parameters
    ----------
    q : array-like
        T shares, or a row of them for each pattern. They need not sum to 1.

    Returns
    -------
    ndarray
        T - 1 factors.

    See Also
    --------
    factors_to_pattern : The reverse.

    Examples
    --------
    >>> ta.pattern_to_factors([0.4, 0.4, 0.2]).tolist()
    [2.0, 1.25]
    """
    return _defined(pattern.factors_of(_finite("q", q, 1)), "q grows from a running sum of 0, so a factor is infinite.")
