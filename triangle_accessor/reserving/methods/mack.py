"""The chain ladder with Mack's error."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ...kernels import mack as mack_kernel
from ...kernels.fit import ultimates
from ...selection.options import METHODS
from ..fitted import fit_chain_ladder
from .result import result


def mack(frame: pd.DataFrame, total: bool = False, **selection: Any) -> pd.DataFrame:
    """The chain ladder with its mean squared error of prediction (Mack 1993, Mack 1999).

        msep_i = Ĉ_{i,T}² Σ_{t ≥ k} (σ̂_t² / f̂_t²) (1 / Ĉ_{i,t} + 1 / S_t)

    Returns
    -------
    DataFrame
        ``latest``, ``ultimate``, ``reserve``, ``msep``, its root ``se``, the parts ``process_se`` and
        ``estimation_se``, and ``cv`` = se / abs(reserve). The total includes the covariance between origins.

    See Also
    --------
    reserve_quantiles : Intervals from this error.
    one_year_risk : The part of it that falls in the next year.

    Examples
    --------
    >>> ta.datasets.taylor_ashe().triangle.mack(total=True)[["reserve", "se"]].round()
              reserve         se
    total  18680856.0  2447095.0
    """
    fitted = fit_chain_ladder(frame, selection, METHODS["mack"])
    return result(fitted, ultimates(fitted.fit), total, msep=mack_kernel.mack(fitted.fit, total=total), errors=True)
