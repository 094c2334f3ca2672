"""The reserve from all the evidence at hand: paid and incurred claims, premium and peers."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import TriangleError, warn
from ...frame.batch import Batch, read
from ...frame.findings import Finding, warn_of
from ...kernels import ensemble as kernel
from ...kernels.arrays import Bools, Floats
from ...kernels.calibration import Prediction
from ...kernels.ensemble import Blend, Evidence, Measure
from ...kernels.pairs import Peers
from ...selection.other_results import incurred_cells, look_up, same_cells
from ...selection.peers import read_peers
from ...selection.resolve import ByLabel, Selection
from .. import findings as fit_findings
from ..fitted import Fitted, fit_batch, refuse_without_peers
from ..past_errors import diagonals_left_out, learnt_errors, usable_errors
from ..risk.quantiles import probabilities
from .bornhuetter_ferguson import odd_premium
from .result import long_tail

FAR_APART = 2


def ensemble(
    frame: pd.DataFrame,
    incurred: pd.DataFrame | None = None,
    premium: ByLabel | None = None,
    *,
    credibility: bool | Hashable | Sequence[Hashable] = True,
    peers: pd.DataFrame | None = None,
    q: float | Sequence[float] | None = None,
    total: bool = False,
) -> pd.DataFrame:
    """The reserve from this paid triangle and whatever else is given: incurred claims, premium and peers.

    Paid and incurred each get credibility factors, and Cape Cod if there is premium. Incurred has two thirds of the
    weight. Like the chain ladder without a tail, it estimates what is paid by the last age.

    Parameters
    ----------
    premium : Series or dict, optional
        By origin, by segment, or by both. An origin without a positive one gets the chain ladder, with a warning.
    credibility : bool, label or list, default True
        True makes all triangles peers. Index levels, such as "line", define groups of them. A single triangle
        without ``peers`` keeps its own factors.
    peers : DataFrame, optional
        The paid triangles to learn from, in place of the frame's own. To serve ``incurred`` too, it has a level
        ``measure`` with the labels "paid" and "incurred".
    q : float or list, optional
        Probabilities, for quantiles of the reserve. They are learnt from refits of the frame's triangles.

    Returns
    -------
    DataFrame
        ``latest``, ``ultimate`` and ``reserve``. Then the ultimates of the parts that apply: ``paid_chain_ladder``,
        ``paid_cape_cod``, ``incurred_chain_ladder`` and ``incurred_cape_cod``. Then a column for each of ``q``.

    See Also
    --------
    select_ultimates : Weights of your own, which may include this result.

    Examples
    --------
    >>> lines = ta.datasets.simulated_claims().triangle.build(by="line")
    >>> lines.triangle.ensemble(premium=pd.Series(1e7, range(2015, 2025))).columns.tolist()
    ['latest', 'ultimate', 'reserve', 'paid_chain_ladder', 'paid_cape_cod']
    """
    levels, batch = None if q is None else probabilities(q), read(frame)
    if credibility is False and peers is not None:
        raise TriangleError("peers is for credibility. Leave out one of the two.")
    is_default = credibility is True and peers is None
    paid_peers, incurred_peers = _by_measure(peers)
    selection: Selection = {"credibility": len(batch) > 1 if is_default else credibility, "peers": paid_peers}
    fitted = fit_batch(batch, selection)
    batch = fitted.batch
    if not is_default:
        refuse_without_peers(fitted.fit)
    evidence = _evidence(fitted, incurred, premium, credibility, paid_peers, incurred_peers)
    found = kernel.blend(evidence)
    unknown = np.isnan(fitted.fit.latest)
    columns = fitted.reserves(np.where(unknown, np.nan, found.ultimate), total)
    parts = {name: np.where(unknown, np.nan, part) for name, part in found.parts.items()}
    warn_of(batch, _findings(fitted, evidence, found))
    quantiles, more = {}, list[Finding]()
    if levels is not None:
        new = Prediction(kernel.standard_error(found, 1.0, total=total), columns["reserve"], columns["ultimate"])
        errors, more = _errors(batch, evidence, new, levels, total)
        quantiles = {float(level): columns["reserve"] + errors[..., k] for k, level in enumerate(levels)}
    fitted.explain(fitted.gaps({**columns, **quantiles}, total), errors=bool(quantiles), more=more)
    shown = {name: fitted.summed(part) if total else part for name, part in parts.items()}
    return batch.by_origin({**columns, **shown, **quantiles}, total)


def _by_measure(peers: Any) -> tuple[Any, pd.DataFrame | None]:
    if not isinstance(peers, pd.DataFrame) or "measure" not in peers.index.names:
        return peers, None
    measures = set(peers.index.get_level_values("measure"))
    if "paid" not in measures:
        raise TriangleError(f"peers has the measures {sorted(measures)}. Rename them to 'paid' and 'incurred'.")
    paid, incurred = (peers.xs(name, level="measure") if name in measures else None for name in ("paid", "incurred"))
    return paid, incurred  # type: ignore[return-value]


def _evidence(
    fitted: Fitted, incurred: Any, premium: Any, credibility: Any, paid_peers: Any, incurred_peers: pd.DataFrame | None
) -> Evidence:
    batch, of_paid = fitted.batch, fitted.settings.peers
    if batch.segments is not None and "measure" in batch.segments.names and incurred is not None:
        raise TriangleError("The triangle has a level 'measure'. Select paid and incurred from it with .loc.")
    paid = batch.known
    volume = None
    if premium is not None:
        volume = look_up(batch, premium, "premium")
        volume = np.where((volume > 0) & np.isfinite(volume), volume, np.nan)
        if np.isnan(volume).all():
            raise TriangleError("premium has no positive value for any origin of the triangle. Check its labels.")
    evidence = Evidence(Measure(paid, of_paid), None, None, volume, batch.starts / 12)
    if incurred is None:
        return evidence
    cells = incurred_cells(batch, incurred)
    of_incurred: Peers | None = None
    if of_paid is not None and paid_peers is None:
        of_incurred = of_paid._replace(values=cells)
    elif incurred_peers is not None:
        pool = read(paid_peers)
        alike = replace(pool, values=same_cells(pool, incurred_peers, "The incurred measure of peers"))
        of_incurred = read_peers(batch, credibility, alike)
    elif of_paid is not None:
        warn(
            "peers has only paid claims, so the incurred factors are the triangle's own. To change that, give peers a "
            "level 'measure' with 'paid' and 'incurred'."
        )
    of_shares = None
    if of_paid is not None and of_incurred is not None:
        of_shares = of_paid._replace(values=kernel.shares_paid(of_paid.values, of_incurred.values))
    return evidence._replace(
        incurred=Measure(cells, of_incurred), shares=Measure(kernel.shares_paid(paid, cells), of_shares)
    )


def _findings(fitted: Fitted, evidence: Evidence, found: Blend) -> Iterator[Finding]:
    """Each part that an origin goes without, and why."""
    batch, paid = fitted.batch, found.fits["paid"]
    has_result = batch.present & np.isfinite(found.ultimate)

    def note(message: str, mask: Bools) -> Finding:
        return Finding("part_left_out", "warning", message, mask & has_result, "origin")

    for name, fit in found.fits.items():
        yield fit_findings.too_few_peers(fit, f"The {name}")
        yield fit_findings.no_pattern(fit, np.nan_to_num(found.ultimate))
        yield note(
            f"The {name} triangle lacks a factor or an amount, as its check() shows, so its part is left out.",
            np.isnan(found.estimates[name]) & ~found.unsuited[name],
        )
    yield note("Nothing is paid yet, so the incurred part stands alone.", found.unsuited["paid"])
    if evidence.incurred is not None:
        yield note(
            "Incurred is under half of paid, so its part is left out. It should be paid plus case reserves.",
            found.unsuited["incurred"],
        )
        assert evidence.shares is not None
        yield long_tail(np.fmin(found.share_paid, kernel.share_paid(evidence.shares._replace(peers=None))))
        both = np.isfinite(found.estimates["paid"] + found.estimates["incurred"])
        low, high = np.sort(
            [fitted.summed(np.where(both, part, 0.0))[:, 0] for part in found.estimates.values()], axis=0
        )
        message = (
            f"The paid and the incurred estimate differ by a factor of over {FAR_APART}. Check that their units agree."
        )
        yield Finding("far_apart", "warning", message, high > FAR_APART * np.abs(low), "triangle")
    if evidence.premium is not None:
        yield odd_premium(np.nan_to_num(evidence.premium))
        without = [
            np.isnan(found.parts[f"{name}_cape_cod"]) & np.isfinite(part) for name, part in found.estimates.items()
        ]
        message = "There is no positive premium or no loss ratio, so the chain ladder stands in for Cape Cod."
        yield note(message, np.logical_or.reduce(without))
    yield fit_findings.left_at_zero(batch, paid, found.ultimate)


def _errors(batch: Batch, evidence: Evidence, new: Prediction, q: Floats, total: bool) -> tuple[Floats, list[Finding]]:
    step, valuations = batch.step(), batch.valuations

    def past(valuation: int, members: Bools) -> Floats:
        known = (batch.ends <= valuation) & members[:, None, None]
        outcome, found = np.where(known, evidence.paid.cumulative, np.nan), []
        for diagonals in diagonals_left_out(outcome):
            then = known & (batch.ends <= (np.minimum(valuations, valuation) - diagonals * step)[:, None, None])
            found.append(usable_errors(*kernel.backtest(evidence, then, outcome, total=total)))
        return np.concatenate(found, axis=1)

    remedy = "Put more triangles in the frame, such as the peers with pd.concat, or ask for less extreme quantiles."
    return learnt_errors(batch, batch, past, new, q, remedy, centred=True)
