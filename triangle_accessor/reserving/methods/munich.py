"""Reserves from paid and incurred claims together."""

from __future__ import annotations

from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from ...errors import TriangleError
from ...frame.findings import Finding, warn_of
from ...kernels import additive, munich
from ...kernels.arrays import Floats
from ...kernels.factors import POWERS
from ...kernels.fit import Fit, fit, ultimates
from ...kernels.pairs import Settings
from ...selection.other_results import incurred_cells
from ...selection.resolve import RATIOS, Selection, stated
from .. import findings as fit_findings
from ..fitted import Fitted, fit_frame
from .result import long_tail, parameter_table

_TAKEN = RATIOS | {"sigma", "tail"}
FAR_OUTSIDE = 0.25  # of the larger of the two chain ladders' totals
UNSTEADY = 0.05  # of the ultimate: the gap between simple and weighted means


class Munich(NamedTuple):
    fitted: Fitted
    of_incurred: Fit
    sides: tuple[munich.Side, munich.Side]
    paid: Floats  # the squares
    incurred: Floats


def fit_munich(frame: pd.DataFrame, incurred: Any, selection: Selection) -> Munich:
    if refused := [name for name in stated(selection) if name not in _TAKEN]:
        raise TriangleError(
            f"The Munich chain ladder cannot take {refused[0]}: it corrects the volume averages of both triangles, "
            "and would "
            "undo a factor of your own. Leave it out."
        )
    fitted = fit_frame(frame, selection, _TAKEN | {"factors"})
    batch, settings, of_paid = fitted
    cells = incurred_cells(batch, incurred)
    of_incurred = fit(cells, Settings(**{name: getattr(settings, name) for name in RATIOS | {"sigma"}}))
    sides = munich.side(batch.values, cells, of_paid), munich.side(cells, batch.values, of_incurred)
    return Munich(fitted, of_incurred, sides, *munich.squares(batch.values, cells, sides, of_paid.last))


def munich_chain_ladder(
    frame: pd.DataFrame,
    incurred: pd.DataFrame,
    *,
    total: bool = False,
    parameters: bool = False,
    **selection: Unpack[Selection],
) -> pd.DataFrame:
    """The chain ladders of paid and of incurred, each corrected by the other (Quarg and Mack 2004).

    Call it on the paid triangle. The keywords that choose ratios, and ``sigma``, apply to both. ``tail`` applies
    to paid alone. The rest of the selection is refused.

    Returns
    -------
    DataFrame
        ``latest``, ``ultimate`` and ``reserve`` of paid, and ``incurred_ultimate``. The parameters are
        ``lambda_paid`` and ``lambda_incurred``.

    See Also
    --------
    ensemble : Another use of both, which came nearer to real outcomes.

    Examples
    --------
    >>> paid = ta.datasets.raa().triangle.build()
    >>> paid.triangle.munich_chain_ladder(paid * 1.1, total=True).round()
             latest  ultimate  reserve  incurred_ultimate
    total  160987.0  213122.0  52135.0           234434.0
    """
    fitted, of_incurred, sides, paid, reported = fit_munich(frame, incurred, selection)
    batch, settings, of_paid = fitted
    if parameters:
        return parameter_table(batch, {"lambda_paid": sides[0].slope, "lambda_incurred": sides[1].slope}, total)
    unknown = np.isnan(of_paid.latest)
    ultimate = np.where(unknown, np.nan, paid[..., -1] * of_paid.factors[:, -1:])
    columns, of_reported = fitted.reserves(ultimate, total), np.where(unknown, np.nan, reported[..., -1])
    columns["incurred_ultimate"] = fitted.summed(of_reported) if total else of_reported
    separate = np.stack([fitted.summed(ultimates(one)) for one in (of_paid, of_incurred)])
    outside = np.abs(fitted.summed(ultimate) - separate.mean(axis=0)) - np.ptp(separate, axis=0) / 2
    message = (
        "The result lies far outside the two separate chain ladders, as it can where the ratios of paid to incurred "
        "hardly vary. Use ensemble() or the chain ladders."
    )
    unstable = (outside > FAR_OUTSIDE * np.abs(separate).max(axis=0))[:, 0]
    doubts = [
        Finding("unstable", "warning", message, unstable, "triangle"),
        fit_findings.no_pattern(of_paid, of_paid.latest),
    ]
    doubts.append(long_tail(separate[0] / separate[1]))
    warn_of(batch, [*doubts, fit_findings.left_at_zero(batch, of_paid, ultimate)])
    lacking = [
        *fit_findings.missing_factors(batch, settings, of_incurred),
        *fit_findings.missing_errors(batch, settings, of_incurred),
    ]
    more = [finding._replace(message=f"In incurred: {finding.message}") for finding in lacking if finding.by == "age"]
    return fitted.by_origin(columns, total, errors=True, every_age=True, more=more)


def case_outstanding(frame: pd.DataFrame, incurred: pd.DataFrame, *, total: bool = False) -> pd.DataFrame:
    """The payments that the case reserves lead to by the last age, for this paid triangle.

    In each step, the payment and the remaining case reserve are the mean shares of the case reserve before it. That
    suits claims-made business: an origin without case reserves gets no reserve.

    Returns
    -------
    DataFrame
        ``latest``, ``ultimate`` and ``reserve``.

    See Also
    --------
    munich_chain_ladder : Both triangles by factors.

    Examples
    --------
    >>> paid = ta.datasets.raa().triangle.build()
    >>> paid.triangle.case_outstanding(paid + 1000).columns.tolist()
    ['latest', 'ultimate', 'reserve']
    """
    fitted = fit_frame(frame, {}, {"factors"})
    batch, _, own = fitted
    case = incurred_cells(batch, incurred) - batch.values
    found, weighted = (
        additive.case_outstanding(batch.values, case, own.last, POWERS[name]) for name in ("simple", "volume")
    )
    ultimate = own.latest + found.reserve
    message = "No earlier origin had case reserves at this age, so they are taken to be paid in full in the next."
    share = fitted.summed(ultimate) / fitted.summed(ultimate + found.case)
    doubts = [Finding("paid_in_full", "warning", message, found.assumed, "age"), long_tail(share)]
    apart = np.abs(fitted.summed(found.reserve - weighted.reserve)) > UNSTEADY * fitted.summed(
        own.latest + weighted.reserve
    )
    message = (
        "A few small case reserves dominate the mean shares, so the result is unsteady. Use munich_chain_ladder()."
    )
    doubts.append(Finding("unstable", "warning", message, apart[:, 0], "triangle"))
    warn_of(batch, [*doubts, fit_findings.left_at_zero(batch, own, ultimate)])
    message = "No origin has paid and incurred at an age and the next."
    unknown = Finding("no_data", "error", message, np.isnan(found.reserve), "origin")
    return fitted.by_origin(fitted.reserves(ultimate, total), total, more=[unknown])
