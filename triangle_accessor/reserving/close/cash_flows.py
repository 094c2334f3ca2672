"""The reserve as payments over future calendar periods."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd

from ...errors import TriangleError, number
from ...frame.batch import Batch
from ...frame.findings import Finding, with_gaps
from ...kernels.arrays import Floats, Ints, times
from ...kernels.fit import projection, shares_developed
from ...kernels.payout import payout
from ...selection.other_results import ultimates_of
from ...selection.resolve import RESERVES, Selection
from ..fitted import Fitted, fit_chain_ladder, fit_frame

Rates: TypeAlias = "float | Sequence[float] | Mapping[float, float] | pd.Series[float]"


def cash_flows(
    frame: pd.DataFrame,
    discount: Rates | None = None,
    *,
    ultimate: pd.DataFrame | pd.Series[float] | None = None,
    inflation: Rates | None = None,
    **selection: Unpack[Selection],
) -> pd.DataFrame:
    """The reserve as payments in future periods.

    Payments fall in the middle of their period. The tail falls in the period after the last age. What an origin
    should have paid by now, such as an old origin's tail, falls in the first period.

    Parameters
    ----------
    discount : float, list, dict or Series, optional
        A yearly effective rate, or spot rates by term in years. A list is for the terms 1, 2 and so on. The curve
        is linear between terms and flat beyond.
    ultimate : DataFrame or Series, optional
        The ultimates to pay out along the selected pattern, such as a result of ``select_ultimates``. The default is
        the chain ladder's. A reserve for which the pattern has nothing left falls in the first period.
    inflation : float, list, dict or Series, optional
        Future inflation beyond that in the pattern, which raises the payments: one rate, or the rates of the years
        1, 2 and so on. The last one goes on.

    Returns
    -------
    DataFrame
        By segment and the ``valuation`` at which each period ends: ``payment``, which without ``inflation`` sums
        to the reserve, and with ``discount`` its ``present_value``.

    Examples
    --------
    >>> ta.datasets.raa().triangle.cash_flows(0.03).head(2).round()
               payment  present_value
    valuation
    1991       17501.0        17245.0
    1992       13069.0        12502.0
    """
    fitted = (fit_chain_ladder if ultimate is None else fit_frame)(frame, selection, RESERVES)
    batch, _, fit = fitted
    if ultimate is None:
        payments, at_once = times(projection(fit)[..., :-1], fit.factors[:, None] - 1), np.zeros(fit.latest.shape)
    else:
        booked = ultimates_of(batch, ultimate, "ultimate", [batch.values])
        payments, at_once = payout(booked - fit.latest, fit.latest, shares_developed(fit), fit.last)
    flows = by_period(fitted, payments, at_once, with_tail=fitted.has_tail)
    message = "ultimate has no value for the origin."
    more = [] if ultimate is None else [Finding("missing_ultimate", "error", message, np.isnan(booked), "origin")]
    fitted.explain(with_gaps({"payment": flows}), more=more, every_age=ultimate is not None)
    periods = flows.shape[1]
    columns = {"payment": flows if inflation is None else flows * _prices(inflation, batch, periods)}
    if discount is not None:
        columns["present_value"] = columns["payment"] / growth(discount, batch, periods)
    return batch.by_label(period_labels(batch, periods), columns)


def period_of_step(batch: Batch, valuation: int) -> Ints:
    """The period, from 0 for the first after ``valuation``, in which each origin takes each step: (origins, steps)."""
    return np.asarray(np.maximum(-((valuation - batch.ends) // batch.step()), 0))


def by_period(fitted: Fitted, payments: Floats, at_once: Floats, *, with_tail: bool) -> Floats:
    """From (triangles, origins, steps) to (triangles, periods)."""
    batch, _, fit = fitted
    due = (np.arange(len(batch.ages)) >= fit.last[..., None]) & batch.present[..., None]
    due[..., -1] &= with_tail
    triangle, origin, age = np.nonzero(due)
    period = period_of_step(batch, int(batch.valuations.max()))[origin, age]
    periods = max(int(period.max(initial=-1)) + 1, int(at_once.any()))
    flows = np.bincount(triangle * periods + period, payments[due], len(batch) * periods).astype(float)
    flows = flows.reshape(len(batch), periods)
    flows[:, :1] += fitted.summed(at_once)
    return flows


def period_labels(batch: Batch, periods: int) -> pd.Index[Any]:
    return batch.valuation_labels(int(batch.valuations.max()) + batch.step() * np.arange(1, periods + 1))


def _middles(batch: Batch, periods: int) -> Floats:
    return (np.arange(periods) + 0.5) * batch.step() / 12


def growth(discount: Any, batch: Batch, periods: int) -> Floats:
    """What 1 grows to by the middle of each period."""
    years = _middles(batch, periods)
    return np.asarray((1 + _rates("discount", discount, years)) ** years)


def _prices(inflation: Any, batch: Batch, periods: int) -> Floats:
    ends = np.arange(periods * batch.step() // 12 + 2)
    level = np.append(0, np.log1p(_rates("inflation", inflation, ends[1:])).cumsum())
    return np.asarray(np.exp(np.interp(_middles(batch, periods), ends, level)))


def _rates(name: str, rates: Any, years: Floats) -> Floats:
    if isinstance(rates, numbers.Real):
        rates = [rates]
    try:
        labelled = isinstance(rates, Mapping | pd.Series)
        curve = pd.Series(rates if labelled else dict(enumerate(rates, 1)), dtype=float).sort_index()
        terms = curve.index.to_numpy(dtype=float)
    except (TypeError, ValueError):
        terms = np.array([])
    if not len(terms) or not ((terms >= 0) & (terms <= 200)).all() or len(set(terms)) < len(terms):
        raise TriangleError(f"{name} must be a rate, or rates by distinct terms in years from now (1, 2, ...).")
    if max(number(name, rate, above=-1) for rate in curve) >= 1:
        raise TriangleError(f"{name} is a rate of 100% or more. Write 3% as 0.03.")
    return np.asarray(np.interp(years, terms, curve.to_numpy()))
