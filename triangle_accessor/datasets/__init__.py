"""Long records to try things on."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from ..accessor import TriangleFrame

__all__ = ["raa", "simulated_claims", "taylor_ashe"]

# By line: claims a year, the mean and shape of the gamma delay in years, and the median and log-sd of a payment.
_LINES = {
    "liability": (400, 2.6, 2.0, 9_000, 1.1),
    "motor": (1_500, 1.2, 1.1, 2_500, 0.9),
    "property": (700, 0.6, 0.9, 5_000, 1.0),
}


def _published(name: str) -> TriangleFrame:
    from importlib.resources import files

    with files(__name__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        return cast("TriangleFrame", pd.read_csv(file, dtype={"amount": float}))


def taylor_ashe() -> TriangleFrame:
    """The increments of Taylor and Ashe (1983), as in Table 1 of Mack (1993).

    Returns
    -------
    DataFrame
        ``accident_year``, ``development_year`` (the age) and ``amount``. The source numbers its years, so 2001 to
        2010 are only labels.

    Examples
    --------
    >>> ta.datasets.taylor_ashe().shape
    (55, 3)
    """
    return _published("taylor_ashe")


def raa() -> TriangleFrame:
    """The increments of the Reinsurance Association of America (1991), as in Mack (1994).

    Returns
    -------
    DataFrame
        The columns of ``taylor_ashe``, for accident years 1981 to 1990. One increment is negative.

    Examples
    --------
    >>> ta.datasets.raa().shape
    (55, 3)
    """
    return _published("raa")


def simulated_claims() -> TriangleFrame:
    """Simulated payments of three lines, for accidents from 2015 to 2024, valued at 2024-12-31.

    Claims arrive as a Poisson process, and some are paid in instalments. The seed is fixed.

    Returns
    -------
    DataFrame
        ``claim``, ``line``, ``accident_date``, ``payment_date`` and ``paid``.

    Examples
    --------
    >>> sorted(set(ta.datasets.simulated_claims()["line"]))
    ['liability', 'motor', 'property']
    """
    rng = np.random.default_rng(2024)
    first, last = np.datetime64("2015-01-01"), np.datetime64("2024-12-31")
    days = int((last - first).astype(int)) + 1
    lines = []
    for line, (yearly, delay, shape, median, spread) in _LINES.items():
        accident = rng.integers(days, size=rng.poisson(10 * yearly))
        claim = np.repeat(np.arange(len(accident)), 1 + rng.poisson(0.3, len(accident)))
        wait = (365 * rng.gamma(shape, delay / shape, len(claim))).astype(int)
        payments = {
            "claim": [f"{line[0].upper()}{number:05d}" for number in claim],
            "line": line,
            "accident_date": (first + accident[claim]).astype("M8[ns]"),
            "payment_date": (first + accident[claim] + wait).astype("M8[ns]"),
            "paid": rng.lognormal(np.log(median), spread, len(claim)).round(2),
        }
        lines.append(pd.DataFrame(payments))
    records = pd.concat(lines).sort_values(["payment_date", "claim"], kind="stable")
    return cast("TriangleFrame", records[records["payment_date"] <= last].reset_index(drop=True))
