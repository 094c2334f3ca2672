"""Long records to try things on."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from ..accessor import TriangleFrame

__all__ = ["raa", "simulated_claims", "simulated_ledger", "simulated_premium", "taylor_ashe"]

# By line: claims a year, the mean and shape of the gamma delay in years, and the median and log-sd of a payment.
_LINES = {
    "liability": (400, 2.6, 2.0, 9_000, 1.1),
    "motor": (1_500, 1.2, 1.1, 2_500, 0.9),
    "property": (700, 0.6, 0.9, 5_000, 1.0),
}
# The first accident year, and the same.
_LEDGER = {
    "cyber": (2022, (500, 1.0, 1.5, 6_000, 1.0)),
    "liability": (2017, _LINES["liability"]),
    "motor": (2017, _LINES["motor"]),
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


def simulated_ledger() -> TriangleFrame:
    """Simulated payments and movements of the incurred amount, for accidents from 2017 to the end of 2025.

    Each claim gets a case reserve when it is reported, and is paid in two instalments. The line cyber begins in 2022.
    The seed is fixed.

    Returns
    -------
    DataFrame
        ``claim``, ``line``, ``accident_date``, ``transaction_date``, ``paid`` and ``incurred``. Both amounts are
        changes: a claim's case reserve is its sum of ``incurred`` less its sum of ``paid``.

    Examples
    --------
    >>> sorted(set(ta.datasets.simulated_ledger()["line"]))
    ['cyber', 'liability', 'motor']
    """
    rng, last, parts = np.random.default_rng(2025), np.datetime64("2025-12-31"), []
    for line, (year, (yearly, delay, shape, median, spread)) in _LEDGER.items():
        first = np.datetime64(f"{year}-01-01")
        count = rng.poisson(yearly * (2026 - year))
        accident, size = (
            first + rng.integers((last - first).astype(int) + 1, size=count),
            rng.lognormal(np.log(median), spread, count),
        )
        days = np.sort(365 * rng.gamma(shape, delay / shape, count) * [[0.15], [0.5], [1.0]], axis=0).astype(int)
        bias, noise = np.array([[-0.3, -0.1, 0.0], [0.5, 0.25, 0.0]])[..., None]
        estimates = np.round(np.exp(np.log(size) + bias + noise * rng.standard_normal((3, count))), 2)
        paid = np.round([0 * size, 0.3 * estimates[1], estimates[2]], 2)
        columns = {
            "claim": [f"{line[0].upper()}{number:05d}" for number in range(count)] * 3,
            "line": line,
            "accident_date": np.tile(accident, 3).astype("M8[ns]"),
            "transaction_date": (accident + days).ravel().astype("M8[ns]"),
            "paid": np.diff(paid, axis=0, prepend=0).ravel().round(2),
            "incurred": np.diff(estimates, axis=0, prepend=0).ravel().round(2),
        }
        parts.append(pd.DataFrame(columns))
    records = pd.concat(parts).sort_values(["transaction_date", "claim"], kind="stable")
    return cast("TriangleFrame", records[records["transaction_date"] <= last].reset_index(drop=True))


def simulated_premium() -> pd.Series[float]:
    """The simulated earned premium of ``simulated_ledger``, priced for a loss ratio of 70%.

    Returns
    -------
    Series
        By ``line`` and ``quarter``, up to the end of 2025.

    Examples
    --------
    >>> len(ta.datasets.simulated_premium()["cyber"])
    16
    """
    lines = {
        line: pd.Series(
            round(yearly / 4 * median * np.exp(spread**2 / 2) / 0.7, -3),
            pd.period_range(f"{year}Q1", "2025Q4", freq="Q"),
        )
        for line, (year, (yearly, _, _, median, spread)) in _LEDGER.items()
    }
    return pd.concat(lines, names=["line", "quarter"]).rename("premium")
