"""Other views of the same triangles."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import TriangleError, collected, public, some, warn
from ..kernels.arrays import Bools, increments, latest_cells, without_residue
from . import labels
from .batch import Batch, age_axis, kind_and_unit, read
from .times import read_valuation

LONG_COLUMNS = ("origin", "age", "valuation", "incremental", "cumulative")
# Alternative versions of the same claims. Their sum means nothing.
ALTERNATIVES = ("measure", "simulation")


def _is_incremental(frame: pd.DataFrame) -> bool:
    described = kind_and_unit(frame)
    return described is not None and described[0] == "incremental"


@public
def to_cumulative(frame: pd.DataFrame) -> pd.DataFrame:
    """The running totals."""
    batch = read(frame)
    return batch.wide(batch.values)


@public
def to_incremental(frame: pd.DataFrame) -> pd.DataFrame:
    """The amount added at each age. It is NaN where either running total is unknown.

    >>> ta.datasets.raa().triangle.to_incremental().loc[1989].dropna().tolist()
    [3133.0, 2262.0]
    """
    with collected():  # Increments that follow an unknown one are not lost here.
        batch = read(frame)
    return frame.copy() if _is_incremental(frame) else batch.wide(increments(batch.values), "incremental")


@public
def to_long(frame: pd.DataFrame) -> pd.DataFrame:
    """A row per observed cell: the segments, ``origin``, ``age``, ``valuation``, ``incremental``, ``cumulative``.

    ``valuation`` is the year where all cells end with a calendar year, and otherwise the cell's last day.
    ``build()`` reads the result back without arguments.
    """
    batch = read(frame)
    cells = batch.values[batch.rows]
    row, age = np.nonzero(~np.isnan(cells))
    columns = places(batch, batch.rows[0][row], batch.rows[1][row], age)
    return pd.DataFrame({**columns, "incremental": increments(cells)[row, age], "cumulative": cells[row, age]})


def places(batch: Batch, triangle: Any, origin: Any, age: Any, *, ahead: int = 0) -> dict[Hashable, Any]:
    """The columns that locate some cells. The valuation is that of the cell ``ahead`` ages later."""
    return {
        **batch.locate(triangle),
        "origin": batch.origins[origin],
        "age": batch.ages[age],
        "valuation": batch.valuation_labels(batch.ends[origin, age + ahead]),
    }


@public
def latest(frame: pd.DataFrame) -> pd.Series[float]:
    """Each origin's latest running total.

    >>> float(ta.datasets.raa().triangle.latest().sum())
    160987.0
    """
    batch = read(frame)
    amounts = np.where(np.isnan(batch.values).all(axis=-1), np.nan, latest_cells(batch.values)[0])
    return pd.Series(amounts[batch.rows], batch.index, name="latest")


@public
def as_of(frame: pd.DataFrame, valuation: Any) -> pd.DataFrame:
    """The triangle as it was known at ``valuation``: a year, a period or a date, inclusive.

    Cells that end later become NaN. Origins and ages that nothing had reached are left out.

    >>> ta.datasets.raa().triangle.as_of(1983).shape
    (3, 3)
    """
    batch = read(frame)
    past: Bools = batch.ends <= read_valuation(valuation, batch.calendar.year_end).whole_months
    if not past.any():
        raise TriangleError(
            f"No cell ends by valuation={valuation!r}. The first origin is {batch.origins[0]}: use a later valuation."
        )
    values = np.where(past, batch.values, np.nan)[..., past.any(axis=0)]
    cut = batch.wide(increments(values), "incremental") if _is_incremental(frame) else batch.wide(values)
    return cut.take(np.flatnonzero(past.any(axis=1)[batch.rows[1]]))


@public
def combine(frame: pd.DataFrame, by: Hashable | Sequence[Hashable] | None = None) -> pd.DataFrame:
    """The cumulative sum over segments, keeping the index levels ``by``.

    A cell is unknown if it is unknown in any segment that has its origin. The levels ``measure`` and
    ``simulation`` are always kept.
    """
    batch = read(frame)
    names = [] if batch.segments is None else list(batch.segments.names)
    asked = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    if unknown := [name for name in asked if name not in [*names, "origin"]]:
        raise TriangleError(f"by names {some(unknown)}, but the segment levels are {names}. Use those.")
    segments, target = labels.only(batch.segments, [name for name in names if name in [*asked, *ALTERNATIVES]])

    triangle, origin = batch.rows
    key, row = np.unique(target[triangle] * len(batch.origins) + origin, return_inverse=True)
    cells = batch.values[batch.rows]
    sums, gross = np.zeros((2, len(key), len(batch.ages)))
    np.add.at(sums, row, cells)
    np.add.at(gross, row, np.abs(cells))
    if hidden := np.count_nonzero(np.isnan(sums[row]) & ~np.isnan(cells)):
        warn(f"{hidden:,} cells are left out of the sum, because another segment is unknown at the same place.")
    index = labels.stack((segments, key // len(batch.origins)), (batch.origins, key % len(batch.origins)))
    return pd.DataFrame(without_residue(sums, gross), index, age_axis(batch.ages, "cumulative", batch.unit))
