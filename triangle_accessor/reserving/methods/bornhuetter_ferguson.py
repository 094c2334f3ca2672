"""Reserves that lean on premium where little has developed."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ...errors import TriangleError, number, warn, whole
from ...frame.findings import Finding, warn_of
from ...kernels import premium as kernel
from ...kernels.arrays import Floats, at_age, ratio
from ...kernels.fit import shares_developed
from ...selection.other_results import by_origin
from ...selection.resolve import RESERVES, ByLabel, Selection
from ..findings import PERCENT_SLIP, no_pattern, zero_factors
from ..fitted import Fitted, fit_frame

STEEP_TREND = 0.5


def yearly_rate(name: str, value: Any) -> float:
    rate = number(name, value, above=-1)
    if abs(rate) > STEEP_TREND:
        warn(f"{name}={rate:g} is {rate:.0%} a year. Write 5% as 0.05.")
    return rate


def _developed(fitted: Fitted) -> Floats:
    return at_age(shares_developed(fitted.fit), fitted.fit.last)


def odd_premium(volume: Floats) -> Finding:
    """For premium, or premium times a loss ratio."""
    others = np.sort(volume, axis=1)[:, :-1]
    stands_out = (volume > PERCENT_SLIP * others.max(axis=1, initial=0)[:, None]) & ((others > 0).sum(axis=1) > 2)[
        :, None
    ]
    message = f"Its premium or loss ratio is over {PERCENT_SLIP} times that of any other origin. Check the unit."
    return Finding("odd_premium", "warning", message, stands_out, "origin")


def prior_of(fitted: Fitted, premium: Any, loss_ratio: Any) -> Floats:
    """Premium times loss ratio. The ratio may be a cost per unit of exposure, so only the product can be judged."""
    prior = by_origin(fitted.batch, premium, "premium")
    if isinstance(loss_ratio, numbers.Real):
        prior *= number("loss_ratio", loss_ratio, least=0)
    else:
        prior *= by_origin(fitted.batch, loss_ratio, "loss_ratio")
    expected, latest = prior * _developed(fitted), fitted.fit.latest
    expected, latest = (np.where(np.isfinite(expected + latest), part, 0.0).sum(axis=1) for part in (expected, latest))
    is_percent = np.max(list(loss_ratio.values()) if isinstance(loss_ratio, Mapping) else loss_ratio) > PERCENT_SLIP / 4
    is_shared = (prior == prior[:1]).all()  # One premium for all segments may be that of their sum.
    off = np.array([expected.sum() / latest.sum(), *(expected / latest if is_percent or is_shared else ())])
    if (far := (off > PERCENT_SLIP) | ((off > 0) & (off < 1 / PERCENT_SLIP))).any() and (is_percent or latest.any()):
        warn(
            f"Premium times loss_ratio implies {off[far][0]:.3g} times the losses so far. Write 70% as 0.7, and give "
            "each segment its own premium, in the triangle's units."
        )
    return prior


def expected_loss(
    frame: pd.DataFrame, premium: ByLabel, loss_ratio: float | ByLabel, *, total: bool = False
) -> pd.DataFrame:
    """The ultimate as premium · loss_ratio, whatever has developed.

    Returns
    -------
    DataFrame
        ``latest``, ``ultimate`` and ``reserve``.

    See Also
    --------
    bornhuetter_ferguson : The same for only the part that is still to develop.

    Examples
    --------
    >>> premium = pd.Series(30_000, index=range(1981, 1991))
    >>> ta.datasets.raa().triangle.expected_loss(premium, 0.7, total=True)
             latest  ultimate  reserve
    total  160987.0  210000.0  49013.0
    """
    fitted = fit_frame(frame, {}, ())
    return fitted.by_origin(fitted.reserves(prior_of(fitted, premium, loss_ratio), total), total)


def bornhuetter_ferguson(
    frame: pd.DataFrame,
    premium: ByLabel,
    loss_ratio: float | ByLabel,
    *,
    iterations: int = 1,
    total: bool = False,
    **selection: Unpack[Selection],
) -> pd.DataFrame:
    """The reserve as (1 - 1 / cdf) · premium · loss_ratio.

    At an age before which the older origins show no development, it is premium · loss_ratio.

    Parameters
    ----------
    iterations : int, default 1
        Each further one takes the ultimate as the prior. Two are Benktander's method.

    Returns
    -------
    DataFrame
        ``latest``, ``ultimate`` and ``reserve``.

    See Also
    --------
    cape_cod : The same with the loss ratio taken from the triangle.

    Examples
    --------
    >>> premium = pd.Series(30_000, index=range(1981, 1991))
    >>> ta.datasets.raa().triangle.bornhuetter_ferguson(premium, 0.7, total=True).round()
             latest  ultimate  reserve
    total  160987.0  217389.0  56402.0
    """
    fitted = fit_frame(frame, selection, RESERVES)
    prior = prior_of(fitted, premium, loss_ratio)
    warn_of(fitted.batch, [odd_premium(prior), no_pattern(fitted.fit, prior)])
    ultimate = kernel.bornhuetter_ferguson(
        fitted.fit.latest, _developed(fitted), prior, whole("iterations", iterations, 1)
    )
    return fitted.by_origin(fitted.reserves(ultimate, total), total, every_age=True, more=[zero_factors(fitted.fit)])


def cape_cod(
    frame: pd.DataFrame,
    premium: ByLabel,
    *,
    trend: float = 0.0,
    decay: float = 1.0,
    total: bool = False,
    **selection: Unpack[Selection],
) -> pd.DataFrame:
    """Bornhuetter-Ferguson with the loss ratio taken from the triangle: losses over used-up premium.

    Parameters
    ----------
    trend : float, default 0.0
        The yearly growth of the loss ratio, such as 0.05.
    decay : float, default 1.0
        The weight of an origin one year away, from 0 to 1.

    Returns
    -------
    DataFrame
        ``latest``, ``ultimate``, ``reserve``, and ``loss_ratio`` at each origin's own level. In total it is the
        mean weighted by premium.

    See Also
    --------
    bornhuetter_ferguson : The same with a loss ratio of your own.

    Examples
    --------
    >>> premium = pd.Series(30_000, index=range(1981, 1991))
    >>> ta.datasets.raa().triangle.cape_cod(premium, total=True)["loss_ratio"].round(2).tolist()
    [0.73]
    """
    trend = yearly_rate("trend", trend)
    if number("decay", decay, least=0) > 1:
        raise TriangleError(f"decay must be between 0 and 1, not {decay!r}.")
    fitted = fit_frame(frame, selection, RESERVES)
    batch, _, fit = fitted
    volume, share = by_origin(batch, premium, "premium"), _developed(fitted)
    warn_of(batch, [odd_premium(volume), no_pattern(fit, volume)])
    ratios = kernel.cape_cod_ratios(fit.latest, share, volume, batch.present, batch.starts / 12, trend, float(decay))
    columns = fitted.reserves(kernel.bornhuetter_ferguson(fit.latest, share, volume * ratios, 1), total)
    columns["loss_ratio"] = ratio(fitted.summed(volume * ratios), fitted.summed(volume)) if total else ratios
    no_premium = np.isnan(columns["loss_ratio"]).any(axis=1) & ~np.isnan(fitted.summed(share + fit.latest)[:, 0])
    message = "There are losses but no used-up premium, so there is no loss ratio. Correct the premium."
    more = [zero_factors(fit), Finding("no_premium", "error", message, no_premium, "triangle")]
    return fitted.by_origin(columns, total, every_age=True, more=more)
