"""What the methods beyond the chain ladder share in their results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ...errors import TriangleError
from ...frame.batch import Batch
from ...frame.findings import Finding, warn_of_gaps, with_gaps
from ...kernels.arrays import Bools, Floats, increments
from .. import findings as fit_findings
from ..fitted import Fitted
from .chain_ladder import error_columns

MOSTLY_PAID = 0.9


def future_cells(fitted: Fitted) -> Bools:
    return (np.arange(len(fitted.batch.ages)) > fitted.fit.last[..., None]) & fitted.batch.present[..., None]


def parameter_table(
    batch: Batch, columns: Mapping[str, Floats], total: bool, reasons: Iterable[Finding] = ()
) -> pd.DataFrame:
    if total:
        raise TriangleError("parameters=True gives a row for each triangle already. Leave out total.")
    warn_of_gaps(batch, with_gaps(columns), [fit_findings.padding(batch), *reasons], in_check=False)
    return batch.by_origin(columns, total=True)


def table_with_errors(
    fitted: Fitted, reserve: Floats, process: Floats, estimation: Floats, total: bool, reasons: Iterable[Finding]
) -> pd.DataFrame:
    """``mack``'s columns, with the method's own reasons for any NaN."""
    batch, _, fit = fitted
    amounts = fitted.reserves(fit.latest + reserve, total)
    columns = error_columns(amounts, np.where(np.isnan(amounts["reserve"]), np.nan, process), estimation)
    gaps = fitted.gaps({"se": columns["se"]}, total)
    warn_of_gaps(batch, gaps, [*fit_findings.missing_amounts(batch, fit), *reasons], in_check=False)
    return batch.by_origin(columns, total)


def lost_increments(batch: Batch) -> Finding:
    message = "The cell before is unknown, so the amount added since the last known one enters no parameter."
    return Finding("hole", "warning", message, np.isnan(increments(batch.values)) & ~np.isnan(batch.values))


def long_tail(share_paid: Floats) -> Finding:
    message = (
        f"Under {MOSTLY_PAID:.0%} of incurred is paid by the last age. The rest is left out, as by a chain ladder "
        "without a tail. Add a tail of your own."
    )
    return Finding("long_tail", "warning", message, share_paid[:, 0] < MOSTLY_PAID, "triangle")
