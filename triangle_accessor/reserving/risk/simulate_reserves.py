"""Predictive draws of the reserve."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from ...errors import TriangleError, generator, one_of, warn, whole
from ...frame.findings import Finding, refuse_or_warn, warn_of
from ...frame.limits import check_size
from ...kernels import predictive
from ...kernels.arrays import at_age
from ...kernels.blocks import Seed, simulate_in_blocks
from ...kernels.fit import ultimates
from ...selection.options import METHODS
from ...selection.resolve import note_unused, stated
from .. import findings
from ..fitted import Fitted, fit_chain_ladder
from .portfolio import correlate
from .resample import compound_sampler, dispersion_of, not_compound_poisson, simulation_index

DEFAULT_METHOD = "compound_poisson"


def simulate_reserves(
    frame: pd.DataFrame,
    n: int,
    *,
    method: str = DEFAULT_METHOD,
    severity: Any = None,
    rng: Seed = None,
    progress: bool = False,
    total: bool = False,
    correlation: str | float | pd.DataFrame | None = None,
    **selection: Any,
) -> pd.DataFrame:
    """Predictive draws of the reserve.

    Each draw resamples the past, refits the factors and draws the future, so that it holds both estimation and
    process error. The draws are centred on the selection's factors. A negative mean is drawn as minus a draw around
    its absolute value.

    Parameters
    ----------
    method : {"compound_poisson", "bootstrap"}, default "compound_poisson"
        The second is the over-dispersed Poisson bootstrap of England and Verrall 2002, with gamma process error. It
        takes no ``severity``.
    total : bool, default False
        Give the one column ``reserve``, which is NaN if any origin's is. pandas' own ``sum`` would skip those.
    correlation : "estimated", float or DataFrame, optional
        Between the segments' total reserves, as in ``portfolio_mack``. Each segment keeps its own draws, and only
        their order changes, so that draws with one number can be added. By default they are independent.

    Returns
    -------
    DataFrame
        A row for each segment and ``simulation``, and a column for each origin.

    See Also
    --------
    reserve_quantiles : Quantiles without simulation.

    Examples
    --------
    >>> draws = ta.datasets.taylor_ashe().triangle.simulate_reserves(10_000, method="bootstrap", rng=1, total=True)
    >>> round(draws["reserve"].mean() / 1e6)
    19
    """
    n = whole("n", n, 1)
    one_of("method", method, ["compound_poisson", "bootstrap"])
    if method == "bootstrap" and severity is not None:
        raise TriangleError("The bootstrap resamples residuals, and has no severity. Use method='compound_poisson'.")
    fitted = fit_chain_ladder(frame, selection, METHODS["simulate_reserves"])
    batch, chosen, fit = fitted
    triangles, origins, ages = batch.values.shape
    check_size(triangles * n, origins, 1)
    index = simulation_index(batch, n)
    centre = predictive.centre(batch.values, fit, chosen.tail_sigma)
    _note_errors_in_use(fitted, stated(selection))

    lost = np.isnan(ultimates(fit)) & batch.present
    nothing_left = ~(np.nan_to_num(ultimates(fit) - fit.latest) != 0).any(axis=1)
    unknown = ~np.isfinite(centre.past.sum(axis=(1, 2))) | (lost.any(axis=1) & nothing_left)
    fitted.explain(lost.any(axis=1) & ~unknown)
    reasons = [
        finding.among(unknown)
        for finding in (
            *findings.missing_factors(*fitted),
            findings.zero_factors(fit._replace(factors=centre.fitted)),
        )
    ]
    if method == "bootstrap":
        residuals = predictive.pearson(batch.values, centre.past)
        past, future = predictive.bootstrap_samplers(residuals)
        thin = np.isnan(residuals.scale) & ~unknown & ~nothing_left
        message = "There are no more cells than parameters, so no residuals are left to resample. Combine segments."
        reasons.append(Finding("no_residuals", "error", message, thin, "triangle"))
    else:
        phi = dispersion_of(fitted) if severity is None else None
        reasons += not_compound_poisson(fitted, np.fmin(fit.whole, centre.fitted), phi)
        past = future = compound_sampler(severity, phi, n * np.nansum(np.abs(ultimates(fit))))
    bad = refuse_or_warn(batch, reasons) | unknown
    centre = centre._replace(past=np.where(bad[:, None, None], 0.0, centre.past))
    values, failures = np.empty((triangles, n, origins)), []

    def work(across: slice, draws: slice, stream: Generator) -> None:
        values[across, draws], failed = predictive.draw_reserves(
            centre, past, future, across, draws.stop - draws.start, stream
        )
        failures.append(int(failed[~bad[across]].sum()))

    simulate_in_blocks(work, (triangles, n, origins * ages), stream := generator(rng), progress=progress)
    if sum(failures) > 0.01 * n:
        warn(
            f"In {sum(failures):,} draws the resampled past had no volume behind a factor, and the selected factor "
            "stood in. The data is thin, and the spread may be too small."
        )
    np.copyto(values, np.nan, where=(bad[:, None] | lost | ~batch.present)[:, None])
    if correlation is not None:
        values = correlate(fitted, values, correlation, stream)
    if total:
        return pd.DataFrame({"reserve": np.where(batch.present[:, None], values, 0.0).sum(axis=-1).ravel()}, index)
    return pd.DataFrame(values.reshape(-1, origins), index, batch.origins, copy=False)


def _note_errors_in_use(fitted: Fitted, selection: Collection[str]) -> None:
    """The draws take Mack's errors only for factors that have no pairs to resample."""
    batch, chosen, fit = fitted
    no_pairs = np.pad(fit.data.pairs == 0, [(0, 0), (0, 1)], constant_values=True)
    by_se = no_pairs & findings.needed_steps(fit) & np.isfinite(fit.factors) & (fit.factors != 1)
    reads_off_sigma = chosen.peers is not None or (chosen.tail_se is None and at_age(by_se, fit.end).any())
    if "sigma" in selection and not reads_off_sigma:
        note_unused(["sigma"])
    message = (
        "The factor has no ratios and no standard error, so it is the same in every draw. Give one, as tail_se does."
    )
    warn_of(batch, [Finding("fixed_factor", "warning", message, by_se & np.isnan(fit.se2), "age")])
