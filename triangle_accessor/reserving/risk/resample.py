"""The compound Poisson model fitted to triangles, and draws from it."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.random import Generator

from ...errors import TriangleError, generator, number, one_of, warn, whole
from ...frame import labels
from ...frame.batch import Batch, age_axis
from ...frame.findings import Finding, refuse_or_warn, warn_of
from ...frame.limits import check_size
from ...kernels import predictive
from ...kernels.arrays import Bools, Floats
from ...kernels.blocks import Seed, simulate_in_blocks
from ...kernels.compound import constant_claims, of_cells, running_totals
from ...kernels.factors import estimate
from ...kernels.fit import ultimates
from ...kernels.pattern import pattern
from ...kernels.predictive import Sampler
from ...kernels.sigma import dispersion
from ...model.claims_model import ClaimsModel
from ...model.severity import check_work, read_by_age, read_severity
from ...selection.resolve import Selection, note_unused, stated
from .. import findings as fit_findings
from ..fitted import Fitted, fit_chain_ladder, fit_frame
from .portfolio import correlate

DEFAULT_METHOD = "compound_poisson"


def _dispersion(fitted: Fitted) -> Floats:
    """φ̂ from the selected pairs. It is 0 where nothing develops."""
    batch, settings, fit = fitted
    data = fit.data if np.all(settings.average == "volume") else estimate(batch.values, fit.used, power=1)
    return np.where((data.factors == 1).all(axis=-1) & (data.dof > 0).any(axis=-1), 0.0, dispersion(data))


def _not_compound_poisson(fitted: Fitted, factors: Floats, phi: Floats | None) -> list[Finding]:
    """What rules out the model, for a pattern of ``factors`` and, if it is needed, φ̂."""
    falls = np.pad(factors[:, :-1] < 1, [(0, 0), (1, 0)])
    falls[:, -1] |= factors[:, -1] < 1
    message = "q̃ is negative, which no compound Poisson model gives. Use paid amounts, or the bootstrap."
    findings = [Finding("negative_pattern", "error", message, falls, "age")]
    message = "The latest amount is negative, which no compound Poisson model gives. Leave the origin out."
    findings.append(Finding("negative_latest", "error", message, fitted.fit.latest < 0, "origin"))
    if phi is not None:
        message = "φ̂ needs an age with two link ratios and a factor above 1. Pass severity=."
        findings.append(Finding("no_dispersion", "error", message, np.isnan(phi), "triangle"))
    return findings


def _unfit_for_resampling(fitted: Fitted, phi: Floats | None) -> Bools:
    findings = [*fit_findings.missing_factors(*fitted), *_not_compound_poisson(fitted, fitted.fit.factors, phi)]
    return refuse_or_warn(fitted.batch, findings)


def _compound_sampler(severity: Any, phi: Floats | None, total_mean: float) -> Sampler:
    """Compound Poisson amounts with given means: of the user's ``severity``, or of the constant size φ̂."""
    if phi is not None:
        size = np.nan_to_num(phi)
        return lambda mean, triangles, rng: constant_claims(mean, size[triangles, None], rng)
    sizes = read_severity(severity)
    check_work(total_mean / sizes.mean, singly=sizes.drawn_singly)
    return lambda mean, triangles, rng: sizes.totals(rng.poisson(mean / sizes.mean), rng)


def _simulations(batch: Batch, n: int) -> pd.Index[Any]:
    if batch.segments is not None and "simulation" in batch.segments.names:
        raise TriangleError("The frame has a level 'simulation' already. Rename it with rename_axis() first.")
    return labels.product(batch.segments, pd.RangeIndex(n, name="simulation"))


def fit_model(frame: pd.DataFrame, severity: Any = None, intensities: str = "ultimate") -> ClaimsModel:
    """The compound Poisson model of one triangle (Engler and Lindskog).

    Parameters
    ----------
    severity : float, distribution, array or list, optional
        As in ``ClaimsModel``. The default is the constant φ̂.
    intensities : {"ultimate", "first_column"}, default "ultimate"
        What they follow, relative to the first origin that has any. The paper uses the first column. The exposure
        then makes the model's mean equal to those.

    Returns
    -------
    ClaimsModel
        With the triangle's pattern q̃ and its labels.

    See Also
    --------
    resample : Draws from that model, for many triangles at once.

    Examples
    --------
    >>> round(ta.datasets.taylor_ashe().triangle.fit_model().severity, 2)
    51956.83
    """
    one_of("intensities", intensities, ["ultimate", "first_column"])
    fitted = fit_frame(frame, {})
    batch, _, fit = fitted
    if len(batch) > 1:
        raise TriangleError(
            f"fit_model takes one triangle, and the frame has {len(batch):,}. Select one, or use resample()."
        )
    phi = _dispersion(fitted) if severity is None else None
    _unfit_for_resampling(fitted, None if phi is None else np.where(phi > 0, phi, np.nan))
    severity = severity if phi is None else float(phi[0])
    q = pattern(fit.factors[0, :-1])
    means = ultimates(fit)[0] if intensities == "ultimate" else batch.values[0, :, 0] / q[0]
    if not (means >= 0).all() or not means.any():
        raise TriangleError(f"intensities={intensities!r} needs amounts that are known, not negative and not all 0.")
    claims = q / [size.mean for size in read_by_age(severity, len(q))]
    first = means[means > 0][0]
    like = pd.DataFrame(batch.values[0], batch.origins, age_axis(batch.ages, "cumulative", batch.unit))
    return ClaimsModel(
        means / first,
        claims / claims.sum(),
        severity=severity,
        exposure=float(first * claims.sum()),
        like=like,
    )


def resample(
    frame: pd.DataFrame,
    n: int,
    *,
    severity: Any = None,
    scale: float = 1.0,
    future: bool = False,
    rng: Seed = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Other triangles that the same portfolio could have produced.

    Each increment is a Poisson number of claims, with mean amount ``scale`` · ultimate · q̃ (Engler and Lindskog).
    The results show how estimates vary from one portfolio to another.

    Parameters
    ----------
    scale : float, default 1.0
        Multiplies the exposure.

    Returns
    -------
    DataFrame
        The triangle frame, with ``n`` triangles for each under a new level ``simulation`` before ``origin``.

    See Also
    --------
    simulate_reserves : The range of this triangle's own reserve.

    Examples
    --------
    >>> ta.datasets.raa().triangle.resample(100, rng=1).triangle.mack(total=True).shape
    (100, 8)
    """
    n, scale = whole("n", n, 1), number("scale", scale, above=0)
    fitted = fit_frame(frame, {})
    batch, _, fit = fitted
    triangles, origins, ages = batch.values.shape
    check_size(triangles * n, origins, ages)
    index = labels.product(_simulations(batch, n), batch.origins)
    phi = _dispersion(fitted) if severity is None else None
    good = ~_unfit_for_resampling(fitted, phi)[:, None, None]
    shown = good & (future | ~np.isnan(batch.values))
    drawn = good & (future | (np.arange(ages) <= fit.last[..., None]))
    means = np.where(drawn, scale * ultimates(fit)[..., None] * pattern(fit.factors[:, :-1])[:, None], 0.0)
    sampler = _compound_sampler(severity, phi, n * means.sum())
    values = np.full((triangles, n, origins, ages), np.nan)

    def work(across: slice, draws: slice, stream: Generator) -> None:
        cells, count = drawn[across].any(axis=0), draws.stop - draws.start
        if cells.any():
            totals = running_totals(sampler(of_cells(means[across], cells, count), across, stream), cells)
            np.copyto(values[across, draws], totals.reshape(-1, count, origins, ages), where=shown[across, None])

    simulate_in_blocks(work, (triangles, n, origins * ages), generator(rng), progress=progress)
    result = pd.DataFrame(values.reshape(-1, ages), index, age_axis(batch.ages, "cumulative", batch.unit), copy=False)
    return result if batch.present.all() else result.loc[np.repeat(batch.present, n, axis=0).ravel()]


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
    **selection: Unpack[Selection],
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
    fitted = fit_chain_ladder(frame, selection)
    batch, settings, fit = fitted
    triangles, origins, ages = batch.values.shape
    check_size(triangles * n, origins, 1)
    index = _simulations(batch, n)
    centre = predictive.centre(batch.values, fit, settings.tail_sigma)
    _note_errors_in_use(fitted, stated(selection))

    lost = np.isnan(ultimates(fit)) & batch.present
    nothing_left = ~(np.nan_to_num(ultimates(fit) - fit.latest) != 0).any(axis=1)
    unknown = ~np.isfinite(centre.past.sum(axis=(1, 2))) | (lost.any(axis=1) & nothing_left)
    fitted.explain(lost.any(axis=1) & ~unknown)
    findings = [
        finding.among(unknown)
        for finding in (
            *fit_findings.missing_factors(*fitted),
            fit_findings.zero_factors(fit._replace(factors=centre.fitted)),
        )
    ]
    if method == "bootstrap":
        residuals = predictive.pearson(batch.values, centre.past)
        past, future = predictive.bootstrap_samplers(residuals)
        thin = np.isnan(residuals.scale) & ~unknown & ~nothing_left
        message = "There are no more cells than parameters, so no residuals are left to resample. Combine segments."
        findings.append(Finding("no_residuals", "error", message, thin, "triangle"))
    else:
        phi = _dispersion(fitted) if severity is None else None
        exposure = 1.0 if settings.earned is None else settings.earned
        findings += _not_compound_poisson(fitted, np.fmin(fit.factors / exposure, centre.fitted), phi)
        past = future = _compound_sampler(severity, phi, n * np.nansum(np.abs(ultimates(fit))))
    bad = refuse_or_warn(batch, findings) | unknown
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
    batch, settings, fit = fitted
    no_pairs = np.pad(fit.data.pairs == 0, [(0, 0), (0, 1)], constant_values=True)
    by_se = no_pairs & fit_findings.needed_steps(fit) & np.isfinite(fit.factors) & (fit.factors != 1)
    reads_off_sigma = settings.peers is not None or (settings.tail_se is None and by_se[:, -1].any())
    if "sigma" in selection and not reads_off_sigma:
        note_unused(["sigma"])
    message = (
        "The factor has no ratios and no standard error, so it is the same in every draw. Lend one, or pass tail_se."
    )
    warn_of(batch, [Finding("fixed_factor", "warning", message, by_se & np.isnan(fit.se2), "age")])
