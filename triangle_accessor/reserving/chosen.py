"""The ``factors`` keyword: factors typed by the user, or lent by another triangle."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import TriangleError, some
from ..frame import labels
from ..frame.batch import Batch
from ..frame.calendar import UNITS
from ..kernels.arrays import Floats, Ints
from ..kernels.selection import Chosen


def unit_axis_name(batch: Batch) -> str:
    """The column axis of ``development_factors`` says what its ages count, so that a borrower can check."""
    return f"by {batch.unit}"


def read_chosen(batch: Batch, factors: Any) -> tuple[Batch, Chosen]:
    """The batch, with more ages if the factors go on beyond its last, and the factors as arrays."""
    table = _table(factors)
    ages = table.index.get_level_values(-1).to_numpy(dtype=float)
    lent_unit = str(table.columns.name).removeprefix("by ")
    if lent_unit in UNITS:
        ages = ages * UNITS[lent_unit] / UNITS[batch.unit]
        steps = np.diff(np.unique(ages))
        if len(steps) and len(batch.ages) > 1 and steps.min() < np.diff(batch.ages).min():
            raise TriangleError("factors comes from a triangle with finer development. Regrain that one first.")
        if UNITS[lent_unit] > batch.step() or (
            len(steps) > 1 and (steps == steps[0]).all() and steps[0] * UNITS[batch.unit] > batch.step()
        ):
            raise TriangleError("factors comes from a triangle with coarser development. Regrain this one first.")

    if len(ages) and ages.max() > batch.ages[-1]:
        step = batch.step() // UNITS[batch.unit]
        beyond = np.unique(ages[ages >= batch.ages[-1]])
        longer = batch.ages[-1] + step * np.arange(len(beyond) + 1)
        if (beyond == longer[:-1]).all():
            batch = batch.with_ages(np.append(batch.ages[:-1], longer))
    column = pd.Index(batch.ages.astype(float)).get_indexer(pd.Index(ages))
    if (column < 0).any():
        raise TriangleError(
            f"factors has age {some(table.index.get_level_values(-1)[column < 0].unique())}, and the triangle's ages "
            f"are {some(batch.ages, 12)}. Label each factor with the age that it starts from."
        )

    lenders, lender, borrower = _lenders(batch, table.index)
    if len(np.unique(lender * len(batch.ages) + column)) < len(column):
        raise TriangleError("factors has an age twice for one triangle. Give one factor for each.")

    def spread(name: str) -> Floats:
        values = np.full((lenders, len(batch.ages)), np.nan)
        if name in table:
            values[lender, column] = labels.floats(table[name].where(table["factor"].notna()))
        return np.asarray(values[borrower])

    return batch, Chosen(spread("factor"), spread("sigma") ** 2, spread("se") ** 2)


def _table(factors: Any) -> pd.DataFrame:
    typed = isinstance(factors, Mapping)
    table = pd.Series(factors, dtype=None if factors else float) if typed else factors
    if isinstance(table, pd.Series):
        table = table.to_frame("factor")
    if not isinstance(table, pd.DataFrame) or "factor" not in table:
        raise TriangleError("factors must be {age: factor}, or another triangle's development_factors().")
    if len(table) and (
        table["factor"].dtype.kind not in "iuf" or table.index.get_level_values(-1).dtype.kind not in "iuf"
    ):
        raise TriangleError("factors must map numeric ages to numeric factors.")
    values = labels.floats(table["factor"])
    if (bad := (values <= 0) | np.isinf(values) | (np.isnan(values) & typed)).any():
        raise TriangleError(f"factors must be finite and positive, and is not at age {some(table.index[bad])}.")
    return table


def _lenders(batch: Batch, index: pd.Index[Any]) -> tuple[int, Ints, Ints]:
    """How many patterns there are, the pattern of each row, and the pattern for each triangle."""
    names = list(index.names[:-1])
    lenders, lender = labels.only(index, names)
    if lenders is None or len(lenders) == 1:
        return 1, lender, np.zeros(len(batch), dtype=np.intp)
    same = batch.segments is not None and names == list(batch.segments.names)  # The levels may have no names.
    if batch.segments is None or any(name not in batch.segments.names for name in names):
        raise TriangleError(f"factors has {len(lenders)} patterns by {names}. Select the one to lend with .loc.")
    borrower = labels.match(labels.level_values(lenders), labels.level_values(batch.segments, None if same else names))
    if (borrower < 0).any():
        raise TriangleError(
            f"factors has no pattern for {some(batch.segments[borrower < 0])}. Add one, or lend a single one."
        )
    return len(lenders), lender, borrower
