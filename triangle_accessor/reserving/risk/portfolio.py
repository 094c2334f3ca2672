"""The error of a sum of segments."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from ...errors import TriangleError, some, warn
from ...frame import labels
from ...frame.batch import Batch
from ...frame.calendar import last_date
from ...frame.views import kept_segments
from ...kernels.arrays import Floats, Ints, ratio
from ...kernels.fit import ultimates
from ...kernels.mack import mack
from ...kernels.portfolio import correlated_order, covariances
from ...selection.matching import name_levels, segment_levels
from ...selection.options import METHODS
from ..fitted import Fitted, fit_chain_ladder
from ..methods.result import error_columns

MOST_PAIRS = 5_000_000
_ROUNDING = 1e-8


class Portfolios(NamedTuple):
    """The sums to be formed, and every pair of triangles within one."""

    segments: pd.Index[Any] | None
    number: Ints  # of each triangle's sum
    a: Ints
    b: Ints

    @classmethod
    def of(cls, batch: Batch, by: Any) -> Portfolios:
        segments, number = kept_segments(batch, by)
        order, sizes = np.argsort(number, kind="stable"), np.bincount(number)
        later = np.cumsum(sizes)[number[order]] - np.arange(len(order)) - 1
        if later.sum() > MOST_PAIRS:
            raise TriangleError(f"There are over {MOST_PAIRS:,} pairs of segments, the limit. combine() some first.")
        first = np.repeat(np.arange(len(order)), later)
        a, b = order[first], order[first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)]
        valuations = batch.valuations
        if (differ := valuations[a] != valuations[b]).any():
            one, other = (f"{batch.name(k)} at {last_date(int(valuations[k]))}" for k in (a[differ][0], b[differ][0]))
            raise TriangleError(
                f"The segments have different valuations: {one}, and {other}. Bring them to one with as_of().",
                code="other_valuation",
            )
        return cls(segments, number, a, b)

    def add(self, values: Floats, of_pairs: Floats | None = None) -> Floats:
        """The sums of ``values`` by triangle, plus twice those ``of_pairs``."""
        sums = np.zeros((self.number.max() + 1, values.shape[1]))
        np.add.at(sums, self.number, values)
        if of_pairs is not None:
            np.add.at(sums, self.number[self.a], 2 * of_pairs)
        return sums


def _is_estimated(fitted: Fitted, correlation: Any) -> bool:
    if not (isinstance(correlation, str) and correlation == "estimated"):
        return False
    if np.any(fitted.selection.average != "volume"):
        raise TriangleError("correlation='estimated' rests on average='volume'. Use that, or give the correlation.")
    return True


def _given(batch: Batch, sums: Portfolios, correlation: Any) -> Floats:
    """The correlation of each pair."""
    if isinstance(correlation, numbers.Real) and not isinstance(correlation, bool):
        least = -1 / max(np.bincount(sums.number).max() - 1, 1)
        if not least <= float(correlation) <= 1:
            raise TriangleError(f"correlation must be from {least:.3g} to 1 for these segments, not {correlation!r}.")
        return np.full(len(sums.a), float(correlation))
    if not isinstance(correlation, pd.DataFrame) or set(correlation.columns) != set(correlation.index):
        raise TriangleError("correlation must be 'estimated', a number, or a DataFrame with the segments on both axes.")
    index, levels = correlation.index, segment_levels(batch)
    matrix = correlation.loc[:, list(index)].to_numpy(dtype=float)
    is_symmetric = index.is_unique and np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)
    if not (is_symmetric and np.linalg.eigvalsh(matrix).min() > -_ROUNDING):
        raise TriangleError("correlation must be symmetric, with 1 on its diagonal and no negative eigenvalue.")
    row = labels.match(labels.level_values(index), [levels[name] for name in name_levels(index, levels, "correlation")])
    if (row < 0).any():
        raise TriangleError(
            f"correlation has no row for {some(map(batch.name, np.flatnonzero(row < 0).tolist()))}. Add it."
        )
    if (same := row[sums.a] == row[sums.b]).any():
        pair = " and ".join(batch.name(k[same][0]) for k in (sums.a, sums.b))
        raise TriangleError(f"correlation does not tell {pair} apart. Label it with all the levels that are summed.")
    return np.asarray(matrix[row[sums.a], row[sums.b]])


def portfolio_mack(
    frame: pd.DataFrame,
    by: Hashable | Sequence[Hashable] | None = None,
    *,
    correlation: str | float | pd.DataFrame = "estimated",
    total: bool = False,
    **selection: Any,
) -> pd.DataFrame:
    """Mack's table for the sum over segments, each of which keeps its own factors (Braun 2004).

    Parameters
    ----------
    by : label or list, optional
        The index levels to keep. The levels ``measure`` and ``simulation`` are always kept.
    correlation : "estimated", float or DataFrame, default "estimated"
        Estimated age by age from the residuals, or given for the prediction errors as wholes: 0 adds their MSEPs,
        and 1 their standard errors. A matrix has the segments' labels on both axes.

    Returns
    -------
    DataFrame
        The columns of ``mack``, and ``diversification``: the sum of the segments' ``se``, less the portfolio's.

    See Also
    --------
    combine : One triangle of the sum, with one set of factors.
    simulate_reserves : Draws with a correlation.

    Examples
    --------
    >>> lines = ta.datasets.simulated_claims().triangle.build(by="line").triangle
    >>> lines.portfolio_mack(correlation=1, total=True)["diversification"].abs().round().tolist()
    [0.0]
    """
    fitted = fit_chain_ladder(frame, selection, METHODS["portfolio_mack"])
    batch, _, fit = fitted
    sums = Portfolios.of(batch, by)
    process, estimation = mack(fit, total=total)
    se = np.sqrt(process + estimation)
    if _is_estimated(fitted, correlation):
        shared = covariances(batch.values, fit, sums.a, sums.b, total=total)
    else:  # A covariance is split into the two parts as its lines' own errors are.
        covariance, share = _given(batch, sums, correlation)[:, None] * se[sums.a] * se[sums.b], ratio(process, se**2)
        of_process = covariance * (share[sums.a] + share[sums.b]) / 2
        shared = of_process, covariance - of_process
    amounts = fitted.reserves(ultimates(fit), total)
    fitted.explain(fitted.gaps({**amounts, "se": se}, total), errors=True)

    parts = [sums.add(own, of_pairs) for own, of_pairs in zip((process, estimation), shared, strict=True)]
    parts = [np.where(np.abs(part) < _ROUNDING * sums.add(se**2), 0.0, part) for part in parts]
    if any((part < 0).any() for part in parts):
        warn("Correlations from few ratios give a negative variance, which is NaN. Give the correlation as a number.")
    columns = error_columns({name: sums.add(column) for name, column in amounts.items()}, *parts)
    columns["diversification"] = sums.add(se) - columns["se"]
    if total:
        index = pd.Index(["total"]) if sums.segments is None else sums.segments
        return pd.DataFrame({name: column[:, 0] for name, column in columns.items()}, index)
    number, origin = np.nonzero(sums.add(batch.present * 1.0))
    index = labels.stack((sums.segments, number), (batch.origins, origin))
    return pd.DataFrame({name: column[number, origin] for name, column in columns.items()}, index)


def correlate(fitted: Fitted, draws: Floats, correlation: Any, rng: Generator) -> Floats:
    """Reorder each triangle's draws (triangles, n, origins), so that its total has the correlation with the others."""
    batch, _, fit = fitted
    sums = Portfolios.of(batch, None)
    if not len(sums.a):
        raise TriangleError("correlation is between segments of one measure, and there is only one. Leave it out.")
    if _is_estimated(fitted, correlation):
        se = np.sqrt(np.add(*mack(fit, total=True)))[:, 0]
        covariance = np.add(*covariances(batch.values, fit, sums.a, sums.b, total=True))[:, 0]
        pairs = np.clip(ratio(covariance, se[sums.a] * se[sums.b]), -1, 1)
        if np.isnan(pairs).any():
            warn("Some segments have no Mack error, so their correlation cannot be estimated. They stay independent.")
    else:
        pairs = _given(batch, sums, correlation)
    matrix = np.eye(len(batch))
    matrix[sums.a, sums.b] = matrix[sums.b, sums.a] = np.nan_to_num(pairs)
    return np.take_along_axis(draws, correlated_order(np.nansum(draws, axis=-1), matrix, rng)[..., None], axis=1)
