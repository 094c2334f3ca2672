"""Quantiles of the reserve from Mack's error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import TriangleError, one_of, probabilities
from ...frame.findings import Finding
from ...kernels.arrays import Floats
from ...kernels.fit import ultimates
from ...kernels.mack import mack_terms, t_errors
from ...selection.options import METHODS
from ..fitted import Fitted, fit_chain_ladder
from ..past_errors import calibrated_errors


def reserve_quantiles(
    frame: pd.DataFrame,
    q: float | Sequence[float],
    *,
    method: str = "t",
    total: bool = False,
    reference: pd.DataFrame | None = None,
    **selection: Any,
) -> pd.DataFrame:
    """Quantiles of the reserve, from Mack's error.

    Parameters
    ----------
    q : float or list
        The probabilities, such as [0.05, 0.95].
    method : {"t", "normal", "lognormal", "calibrated"}, default "t"
        "t" is Student's t around the reserve, which allows for σ̂ resting on few ratios. "normal" and "lognormal"
        have the reserve as mean and Mack's MSEP as variance. "calibrated" uses the errors that refits of the
        portfolio have really made. On real outcomes only the last holds its stated probability.
    reference : DataFrame, optional
        For "calibrated": the triangles to learn from, in place of the frame's own. What they hold after the frame's
        valuation is not used.

    Returns
    -------
    DataFrame
        A column for each probability.

    See Also
    --------
    simulate_reserves : Draws of the reserve.

    Examples
    --------
    >>> ta.datasets.taylor_ashe().triangle.reserve_quantiles([0.05, 0.95], method="normal", total=True).round()
                 0.05        0.95
    total  14655743.0  22705968.0
    """
    one_of("method", method, ["t", "normal", "lognormal", "calibrated"])
    if reference is not None and method != "calibrated":
        raise TriangleError("reference is only for method='calibrated'. Pass that too, or leave it out.")
    levels = probabilities(q)
    fitted = fit_chain_ladder(frame, selection, METHODS["reserve_quantiles"])
    return fitted.batch.by_origin(quantiles_of(fitted, levels, method, total, reference), total)


def quantiles_of(
    fitted: Fitted, levels: Floats, method: str = "t", total: bool = False, reference: pd.DataFrame | None = None
) -> dict[float, Floats]:
    from scipy.special import ndtri

    parts = mack_terms(fitted.fit, total=total)
    amounts = fitted.reserves(ultimates(fitted.fit), total)
    reserve, se = amounts["reserve"][..., None], np.sqrt(parts.sum(axis=-1))[..., None]
    more = []

    if method == "t":
        values = reserve + t_errors(fitted.fit, parts, fitted.selection.sigma, levels)
    elif method == "normal":
        values = reserve + se * ndtri(levels)
    elif method == "lognormal":
        spread = np.sqrt(np.log1p((se / reserve) ** 2))
        impossible = (reserve <= 0) & (se > 0)
        values = np.select(
            [se == 0, impossible], [reserve, np.nan], reserve * np.exp(spread * ndtri(levels) - spread**2 / 2)
        )
        message = "The reserve is not positive, so it has no lognormal. Use method='t' or 'normal'."
        more = [Finding("no_lognormal", "error", message, impossible.any(axis=(1, 2)), "triangle")]
    else:
        errors, more = calibrated_errors(fitted, reference, levels, se[..., 0], amounts, total)
        values = reserve + errors
    columns = {float(level): values[..., k] for k, level in enumerate(levels)}
    fitted.explain(fitted.gaps(columns, total), errors=True, more=more)
    return columns
