"""Reserves from regressions of the increments."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import number
from ...frame.findings import Finding, warn_of
from ...kernels import additive as additive_kernel
from ...kernels import glm as glm_kernel
from ...kernels.arrays import increments
from ...selection.other_results import by_origin
from ...selection.resolve import ByLabel
from ..fitted import fit_chain_ladder, fit_frame
from .bornhuetter_ferguson import odd_premium
from .result import future_cells, lost_increments, parameter_table, table_with_errors

HIGHEST_POWER = 3


def glm(frame: pd.DataFrame, power: float = 1.0, *, total: bool = False, parameters: bool = False) -> pd.DataFrame:
    """Reserves and their errors from a Tweedie GLM of the increments, with an effect for each origin and age.

    Negative increments are allowed while those of each origin and each age sum to more than 0. A fit that does not
    converge gives NaN, with a warning.

    Parameters
    ----------
    power : float, default 1.0
        The variance is φ μ^power, from 0 to 3. The over-dispersed Poisson, 1, gives the chain ladder's reserves.
        The gamma is 2.

    Returns
    -------
    DataFrame
        The columns of ``mack``. The parameters are ``dispersion``, ``dof``, and each age's share of the ultimate:
        ``q_1`` and so on.

    See Also
    --------
    simulate_reserves : The bootstrap of power 1.

    Examples
    --------
    >>> ta.datasets.taylor_ashe().triangle.glm(2, total=True)[["reserve", "se"]].round()
              reserve         se
    total  18085772.0  2702701.0
    """
    power = number("power", power, least=0, most=HIGHEST_POWER)
    fitted = fit_chain_ladder(frame, {}, {"factors"})
    batch, future = fitted.batch, future_cells(fitted)
    fit = glm_kernel.glm(increments(batch.known), power)
    warn_of(batch, [lost_increments(batch)])
    has_fit = ~fit.impossible & ~fit.failed & ~batch.padded
    causes = {
        "The increments of an age or an origin sum to 0 or less, and means are positive. Use mack().": fit.impossible,
        "The fit does not converge, or the cells do not settle every effect. Use a lower power, or mack().": fit.failed,
        "An age or an origin has no known increment. Select a younger line with .loc, and fit it alone.": has_fit
        & (np.isnan(fit.mean) & future).any(axis=(1, 2)),
        "There are no more cells than parameters, so there is no dispersion.": has_fit & (fit.dof[:, 0] < 1),
    }
    reasons = [Finding("no_glm", "error", message, mask, "triangle") for message, mask in causes.items()]
    if parameters:
        by_age = np.fmax.reduce(fit.mean, axis=1)
        shares = {f"q_{age}": by_age[:, [k]] / by_age.sum(axis=1, keepdims=True) for k, age in enumerate(batch.ages)}
        columns = {"dispersion": fit.dispersion, "dof": np.where(has_fit[:, None], fit.dof, np.nan), **shares}
        return parameter_table(batch, columns, total, reasons)
    return table_with_errors(fitted, *glm_kernel.reserves(fit, future, power, total=total), total, reasons)


def additive(frame: pd.DataFrame, premium: ByLabel, *, total: bool = False, parameters: bool = False) -> pd.DataFrame:
    """Reserves and their errors from each age's increments over premium.

    Returns
    -------
    DataFrame
        The columns of ``mack``. The parameters are each age's loss ratio and σ: ``loss_ratio_1``, ``sigma_1`` and
        so on.

    See Also
    --------
    cape_cod : Premium with the chain ladder's pattern.

    Examples
    --------
    >>> premium = pd.Series(30_000, index=range(1981, 1991))
    >>> ta.datasets.raa().triangle.additive(premium, parameters=True)["loss_ratio_1"].round(4).tolist()
    [0.0796]
    """
    fitted = fit_frame(frame, {}, {"factors"})
    batch = fitted.batch
    volume = by_origin(batch, premium, "premium")
    fit = additive_kernel.additive(batch.known, volume)
    message = "The premium is 0 or less, and so is the reserve. Correct it, or use chain_ladder() there."
    unpriced = (volume < 0) | ((volume == 0) & (fitted.fit.latest != 0))
    doubt = Finding("no_premium", "warning", message, unpriced & future_cells(fitted).any(axis=-1), "origin")
    warn_of(batch, [lost_increments(batch), odd_premium(volume), doubt])
    no_ratio = np.isnan(fit.ratios) & ~batch.padded[:, None]
    reasons = [
        Finding("no_data", "error", "No origin with premium has a known increment at this age.", no_ratio, "age"),
        Finding(
            "no_sigma",
            "error",
            "There are too few increments for σ.",
            np.isnan(fit.sigma2) & np.isfinite(fit.ratios),
            "age",
        ),
    ]
    if parameters:
        parts = {"loss_ratio": fit.ratios, "sigma": np.sqrt(fit.sigma2)}
        columns = {f"{name}_{age}": part[:, [k]] for name, part in parts.items() for k, age in enumerate(batch.ages)}
        return parameter_table(batch, columns, total, reasons)
    found = additive_kernel.additive_reserves(fit, volume, future_cells(fitted), total=total)
    return table_with_errors(fitted, *found, total, reasons)
