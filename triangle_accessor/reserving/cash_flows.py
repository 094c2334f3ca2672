"""The reserve as payments over future calendar periods."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..errors import TriangleError, number
from ..frame.findings import with_gaps
from ..kernels.arrays import Floats, times
from ..kernels.fit import projection
from .fitted import fit_chain_ladder
from .selection import RESERVES, Selection


def cash_flows(
    frame: pd.DataFrame,
    discount: float | Sequence[float] | Mapping[float, float] | pd.Series[float] | None = None,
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

    Returns
    -------
    DataFrame
        By segment and the ``valuation`` at which each period ends: ``payment``, which sums to the reserve, and with
        ``discount`` its ``present_value``.

    Examples
    --------
    >>> ta.datasets.raa().triangle.cash_flows(0.03).head(2).round()
               payment  present_value
    valuation
    1991       17501.0        17245.0
    1992       13069.0        12502.0
    """
    fitted = fit_chain_ladder(frame, selection, RESERVES)
    batch, _, fit = fitted
    step, valuation = batch.step(), int(batch.valuations.max())
    payments = times(projection(fit)[..., :-1], fit.factors[:, None] - 1)
    due = (np.arange(len(batch.ages)) >= fit.last[..., None]) & batch.present[..., None]
    due[..., -1] &= fitted.has_tail
    triangle, origin, age = np.nonzero(due)
    period = np.maximum(-((valuation - batch.ends[origin, age]) // step), 0)
    periods = int(period.max(initial=-1)) + 1
    flows = np.bincount(triangle * periods + period, payments[due], len(batch) * periods).astype(float)
    columns = {"payment": flows.reshape(len(batch), periods)}
    fitted.explain(with_gaps(columns))
    if discount is not None:
        years = (np.arange(periods) + 0.5) * step / 12
        columns["present_value"] = columns["payment"] / (1 + _rates(discount, years)) ** years
    return batch.by_label(batch.valuation_labels(valuation + step * np.arange(1, periods + 1)), columns)


def _rates(discount: Any, years: Floats) -> Floats:
    if isinstance(discount, numbers.Real):
        discount = [discount]
    try:
        labelled = isinstance(discount, Mapping | pd.Series)
        curve = pd.Series(discount if labelled else dict(enumerate(discount, 1)), dtype=float).sort_index()
        terms = curve.index.to_numpy(dtype=float)
    except (TypeError, ValueError):
        terms = np.array([])
    if not len(terms) or not ((terms >= 0) & (terms <= 200)).all() or len(set(terms)) < len(terms):
        raise TriangleError("discount must be a rate, or spot rates by distinct terms in years from now (1, 2, ...).")
    if max(number("discount", rate, above=-1) for rate in curve) >= 1:
        raise TriangleError("discount is a rate of 100% or more. Write 3% as 0.03.")
    return np.asarray(np.interp(years, terms, curve.to_numpy()))
