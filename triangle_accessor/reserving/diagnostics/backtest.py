"""How the method would have done on the latest diagonals."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import pandas as pd

from ...errors import TriangleError, whole
from ...frame.batch import Batch
from ...frame.findings import Finding, warn_of_gaps
from ...kernels import backtest as kernel
from ...kernels.arrays import ratio
from ...kernels.pairs import Settings
from ...selection.resolve import FACTORS, Selection
from ..fitted import fit_frame


def refit(batch: Batch, settings: Settings, diagonals: int, total: bool) -> kernel.Backtest:
    """The backtest of each triangle without its own last ``diagonals``."""
    known = batch.ends <= (batch.valuations - diagonals * batch.step())[:, None, None]
    return kernel.backtest(batch.values, known & ~batch.padded[:, None, None], settings, total=total)


def backtest(
    frame: pd.DataFrame, diagonals: int = 1, total: bool = False, **selection: Unpack[Selection]
) -> pd.DataFrame:
    """Refit without the last diagonals, and compare the development since then with its prediction.

    An origin is followed as far as the refit has factors. A tail counts only through ``cdf``.

    Returns
    -------
    DataFrame
        The ``expected`` and ``actual`` development, Mack's ``se`` of that prediction, and ``z`` = (actual -
        expected) / se. An origin that had not begun, or was at the refit's last age, is NaN and is not in the
        total.

    See Also
    --------
    assumption_tests : Tests on the whole triangle.

    Examples
    --------
    >>> ta.datasets.taylor_ashe().triangle.backtest(total=True)[["expected", "actual"]].round()
            expected     actual
    total  4841124.0  5581583.0
    """
    batch, settings, _ = fit_frame(frame, selection, FACTORS | {"sigma"})
    test = refit(batch, settings, whole("diagonals", diagonals, 1), total)
    if not test.tested.any():
        raise TriangleError(f"Without the last {diagonals} diagonals no factor is left to test. Use fewer diagonals.")
    z = ratio(test.actual - test.expected, test.se)
    untested = ~test.tested.any(axis=1)
    unknown, certain = (
        (test.tested & mask).any(axis=1) for mask in (np.isnan(test.se + test.expected), np.isnan(z) & (test.se == 0))
    )
    reasons = {
        "No factor is left to test. Use fewer diagonals.": untested,
        "The refit lacks a factor or σ, as check() shows after as_of(). Use fewer diagonals.": unknown,
        "The refit's error is 0 and the outcome differs, so z is infinite.": certain,
    }
    findings = [Finding("backtest", "error", message, mask, "triangle") for message, mask in reasons.items()]
    warn_of_gaps(batch, untested | unknown | certain, findings)
    return batch.by_origin({"expected": test.expected, "actual": test.actual, "se": test.se, "z": z}, total)
