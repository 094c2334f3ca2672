"""The chain ladder reserve, and its error to ultimate and by year."""

from __future__ import annotations

from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from ...errors import TriangleError, whole
from ...kernels import mack as mack_kernel
from ...kernels.arrays import ROUNDING, Floats
from ...kernels.fit import ultimates
from ...kernels.one_year import yearly_variances
from ...selection.resolve import RESERVES, Selection, stated
from ..fitted import Fitted, fit_chain_ladder


def chain_ladder(frame: pd.DataFrame, total: bool = False, **selection: Unpack[Selection]) -> pd.DataFrame:
    """The reserve from each origin's latest amount and the development factors.

    Returns
    -------
    DataFrame
        ``latest``, ``ultimate`` and ``reserve``. A latest amount of 0 gives reserve 0, with a warning if it is
        immature.

    See Also
    --------
    mack : The same with its error.
    bornhuetter_ferguson : For origins of which little has developed.

    Examples
    --------
    >>> ta.datasets.raa().triangle.chain_ladder(total=True).round()
             latest  ultimate  reserve
    total  160987.0  213122.0  52135.0
    """
    fitted = fit_chain_ladder(frame, selection, RESERVES)
    return fitted.by_origin(fitted.reserves(ultimates(fitted.fit), total), total)


def mack(frame: pd.DataFrame, total: bool = False, **selection: Unpack[Selection]) -> pd.DataFrame:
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
    return mack_table(fit_chain_ladder(frame, selection), total)


def mack_table(fitted: Fitted, total: bool) -> pd.DataFrame:
    return error_table(fitted, *mack_kernel.mack(fitted.fit, total=total), total, errors=True)


def error_columns(amounts: dict[str, Floats], process: Floats, estimation: Floats) -> dict[str, Floats]:
    """``mack``'s columns, from ``chain_ladder``'s and the two parts of the MSEP."""
    msep, reserve = process + estimation, amounts["reserve"]
    se = np.sqrt(msep)
    return amounts | {
        "msep": np.where(msep < 0, np.nan, msep),
        "se": se,
        "process_se": np.sqrt(process),
        "estimation_se": np.sqrt(estimation),
        "cv": np.where(np.abs(reserve) <= ROUNDING * np.abs(amounts["latest"]), np.nan, se / np.abs(reserve)),
    }


def error_table(fitted: Fitted, process: Floats, estimation: Floats, total: bool, **explanation: Any) -> pd.DataFrame:
    columns = error_columns(fitted.reserves(ultimates(fitted.fit), total), process, estimation)
    fitted.explain(fitted.gaps({name: columns[name] for name in columns if name != "cv"}, total), **explanation)
    return fitted.batch.by_origin(columns, total)


def one_year_risk(
    frame: pd.DataFrame, total: bool = False, years: int | Literal["all"] = 1, **selection: Unpack[Selection]
) -> pd.DataFrame:
    """The error of next year's claims development result (Merz and Wüthrich 2008).

    Of the selection it takes ``sigma``, ``exclude`` and ``exclude_valuations``, and refuses the rest.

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
    if refused := [name for name in stated(selection) if name not in ("exclude", "exclude_valuations", "sigma")]:
        raise TriangleError(
            f"one_year_risk cannot take {refused[0]}: its formula assumes that next year's factors are the volume "
            "averages of today's ratios and all the new ones, up to the last age. Leave it out."
        )
    fitted = fit_chain_ladder(frame, selection)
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
