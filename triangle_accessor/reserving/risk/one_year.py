"""The error of the claims development result, year by year."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pandas as pd

from ...errors import whole
from ...kernels import mack as mack_kernel
from ...kernels.fit import ultimates
from ...kernels.one_year import yearly_variances
from ...selection.options import METHODS
from ..fitted import fit_chain_ladder


def one_year_risk(
    frame: pd.DataFrame, total: bool = False, years: int | Literal["all"] = 1, **selection: Any
) -> pd.DataFrame:
    """The error of next year's claims development result (Merz and Wüthrich 2008).

    Parameters
    ----------
    years : int or "all", default 1
        Adds ``cdr_se_2`` and so on. With "all" they go on to run-off, where their squares add up to Mack's MSEP. A
        year is twelve months at any grain.

    Returns
    -------
    DataFrame
        ``reserve``, ``cdr_se`` and ``mack_se``.

    See Also
    --------
    mack : The error to ultimate.

    Examples
    --------
    >>> ta.datasets.taylor_ashe().triangle.one_year_risk(total=True).round()
              reserve     cdr_se    mack_se
    total  18680856.0  1778968.0  2447095.0
    """
    fitted = fit_chain_ladder(frame, selection, METHODS["one_year_risk"])
    batch, _, fit = fitted
    ends = np.append(batch.ends[:, 1:], batch.ends[:, -1:], axis=1)
    year_of_step = -((batch.valuations[:, None, None] - ends) // 12)
    count = max(int(year_of_step[batch.present].max()), 1) if years == "all" else whole("years", years, 1)
    columns = {"reserve": fitted.reserves(ultimates(fit), total)["reserve"]}
    for year, variance in enumerate(yearly_variances(fit, year_of_step, count, total=total), 1):
        columns["cdr_se" if year == 1 else f"cdr_se_{year}"] = np.sqrt(variance)
        if year == 1:
            columns["mack_se"] = np.sqrt(np.add(*mack_kernel.mack(fit, total=total)))
    return fitted.by_origin(columns, total, errors=True)
