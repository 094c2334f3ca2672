"""Which past errors each triangle may learn from."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import TriangleError
from ..frame.batch import Batch, read
from ..frame.findings import Finding
from ..kernels.arrays import Bools, Floats
from ..kernels.calibration import Prediction, calibrated_quantiles, errors_needed
from ..kernels.pairs import Settings
from ..records.build import as_triangle
from .backtest import refit
from .fitted import Fitted
from .selection import FACTORS

# The refits leave out these shares of the ages: 2, 3 and 4 diagonals of ten.
SHARES_LEFT_OUT = (0.2, 0.3, 0.4)


def _measures(batch: Batch) -> Any:
    if batch.segments is None or "measure" not in batch.segments.names:
        return np.full(len(batch), None)
    return batch.segments.get_level_values("measure").to_numpy(dtype=object)


def _past_errors(pool: Batch, settings: Settings, valuation: int, members: Bools, total: bool) -> Floats:
    """The error and the ``Prediction`` of every usable refit, as rows. Nothing after ``valuation`` is seen."""
    pool = replace(pool, values=np.where((pool.ends <= valuation) & members[:, None, None], pool.values, np.nan))
    ages = np.count_nonzero(~np.isnan(pool.values).all(axis=(0, 1)))
    found = []
    for diagonals in sorted({max(round(share * ages), 1) for share in SHARES_LEFT_OUT}):
        test = refit(pool, settings, diagonals, total)
        rows = np.stack([test.actual - test.expected, test.se, test.expected, test.reached]).reshape(4, -1)
        found.append(rows[:, np.isfinite(rows).all(axis=0) & (rows[1] > 0) & (rows[3] != 0)])
    return np.concatenate(found, axis=1)


def calibrated_errors(
    fitted: Fitted,
    reference: pd.DataFrame | None,
    q: Floats,
    se: Floats,
    amounts: dict[str, Floats],
    total: bool,
) -> tuple[Floats, list[Finding]]:
    """The quantiles ``q`` of each prediction error, and the reason for any that are missing.

    Triangles learn together if they have the same measure and valuation.
    """
    batch, settings, _ = fitted
    if settings.factors is not None or settings.cdf is not None:
        raise TriangleError(
            "Factors chosen today have seen the diagonals that the refits must predict, so their past errors would "
            "be too small. Leave out factors and cdf, or use another method."
        )
    pool = batch
    if reference is not None:
        pool = read(as_triangle(reference))
        if (pool.calendar.span, pool.step()) != (batch.calendar.span, batch.step()):
            raise TriangleError("reference has another grain than the triangle. Bring them together with regrain().")
        settings = settings._replace(exclude=None, exclude_valuations=None)  # They name this frame's cells.
        if labelled := [name for name in FACTORS | {"sigma"} if isinstance(getattr(settings, name), np.ndarray)]:
            raise TriangleError(
                f"{min(labelled)} goes by this frame's labels, so it cannot refit reference. Give one value."
            )

    errors, needed, most = np.full((*se.shape, len(q)), np.nan), errors_needed(q), 0
    lacking = np.zeros(len(batch), dtype=bool)
    measures, pooled, valuations = _measures(batch), _measures(pool), batch.valuations
    if measures[0] is None and len(set(pooled)) > 1:
        raise TriangleError("reference has several measures. Select the one that matches the triangle with .loc.")
    for measure, valuation in dict.fromkeys(zip(measures, valuations.tolist(), strict=True)):
        members = (pooled == measure) | (measure is None or pooled[0] is None)
        past = _past_errors(pool, settings, valuation, members, total)
        mine = (measures == measure) & (valuations == valuation)
        most = max(most, past.shape[1])
        if past.shape[1] < needed:
            lacking |= mine
        else:
            new = Prediction(se[mine], amounts["reserve"][mine], amounts["ultimate"][mine])
            errors[mine] = calibrated_quantiles(past[0], Prediction(*past[1:]), new, q)
    remedy = "Pass more triangles as reference=, or ask for less extreme quantiles."
    if lacking.all():
        raise TriangleError(
            f"These quantiles need at least {needed:,} past errors, and the refits give {most:,}. {remedy}"
        )
    message = f"There are fewer than {needed:,} past errors by this valuation. {remedy}"
    return errors, [Finding("too_few_errors", "error", message, lacking, "triangle")]
