"""Reserves that lean on premium where little has developed."""

from __future__ import annotations

import numbers
from typing import Unpack

import numpy as np
import pandas as pd

from ..errors import TriangleError, number, public, whole
from ..frame.findings import Finding
from ..kernels import premium as kernel
from ..kernels.arrays import Floats, at_age, ratio
from ..kernels.pattern import developed
from .diagnosis import zero_factors
from .fitted import Fitted, fit_frame
from .matching import by_origin
from .selection import Selection


def _developed(fitted: Fitted) -> Floats:
    return at_age(developed(fitted.fit.factors), fitted.fit.last)


@public
def bornhuetter_ferguson(
    frame: pd.DataFrame,
    premium: pd.Series[float],
    loss_ratio: float | pd.Series[float],
    *,
    iterations: int = 1,
    total: bool = False,
    **selection: Unpack[Selection],
) -> pd.DataFrame:
    """``chain_ladder``'s columns with reserve = (1 - 1 / cdf) · premium · loss_ratio.

    ``premium`` is a Series by origin, or by segment and origin, matched by label. ``loss_ratio`` is a number or
    such a Series, or one by segment. Two ``iterations`` are Benktander's method.

    >>> premium = pd.Series(30_000, index=range(1981, 1991))
    >>> ta.datasets.raa().triangle.bornhuetter_ferguson(premium, 0.7, total=True).round()
             latest  ultimate  reserve
    total  160987.0  217389.0  56402.0
    """
    fitted = fit_frame(frame, selection)
    prior = by_origin(fitted.batch, premium, "premium")
    if isinstance(loss_ratio, numbers.Real):
        prior *= number("loss_ratio", loss_ratio, least=0)
    else:
        prior *= by_origin(fitted.batch, loss_ratio, "loss_ratio")
    ultimate = kernel.bornhuetter_ferguson(
        fitted.fit.latest, _developed(fitted), prior, whole("iterations", iterations, 1)
    )
    return fitted.by_origin(fitted.reserves(ultimate, total), total, every_age=True, more=[zero_factors(fitted.fit)])


@public
def cape_cod(
    frame: pd.DataFrame,
    premium: pd.Series[float],
    *,
    trend: float = 0.0,
    decay: float = 1.0,
    total: bool = False,
    **selection: Unpack[Selection],
) -> pd.DataFrame:
    """Bornhuetter-Ferguson with the ``loss_ratio`` taken from the triangle: losses over used-up premium.

    ``trend`` is the yearly growth of the loss ratio, and ``decay`` the weight of an origin one year away. The
    column ``loss_ratio`` is at each origin's own level. In total it is the mean weighted by premium.
    """
    trend = number("trend", trend, above=-1)
    if number("decay", decay, least=0) > 1:
        raise TriangleError(f"decay must be between 0 and 1, not {decay!r}.")
    fitted = fit_frame(frame, selection)
    batch, _, fit = fitted
    volume, share = by_origin(batch, premium, "premium"), _developed(fitted)
    ratios = kernel.cape_cod_ratios(fit.latest, share, volume, batch.present, batch.starts / 12, trend, float(decay))
    columns = fitted.reserves(kernel.bornhuetter_ferguson(fit.latest, share, volume * ratios, 1), total)
    columns["loss_ratio"] = ratio(fitted.summed(volume * ratios), fitted.summed(volume)) if total else ratios
    no_premium = np.isnan(columns["loss_ratio"]).any(axis=1) & ~np.isnan(fitted.summed(share + fit.latest)[:, 0])
    message = "There are losses but no used-up premium, so there is no loss ratio. Correct the premium."
    more = [zero_factors(fit), Finding("no_premium", "error", message, no_premium, "triangle")]
    return fitted.by_origin(columns, total, every_age=True, more=more)
