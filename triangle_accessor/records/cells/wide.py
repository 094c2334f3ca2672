"""The rows of a wide table onto one grid."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...frame import labels
from ...frame.batch import age_axis, read
from ...frame.calendar import UNITS, age_labels, as_argument
from ...frame.findings import Finding
from ...frame.limits import check_size
from ...frame.padding import zero_padding
from ...frame.times import Valuation
from ..reading.ages import usual_gap
from ..reading.wide import WideReading
from ..rules.shapes import check_staircase, note_filled_future


def fill_wide(reading: WideReading, cut: Valuation | None = None) -> tuple[pd.DataFrame, list[Finding]]:
    """``cut`` is a valuation that will be applied, which settles what the future is."""
    segments, segment, calendar, starts, months, cells, unit, cumulative, _, was_triangle = reading
    observed = ~np.isnan(cells) & (months > 0)
    columns = np.unique(months if (months == months[0]).all() else months[observed])
    check_size(1, len(np.unique(starts)), len(columns))
    values = np.full((len(cells), len(columns)), np.nan)
    values[np.nonzero(observed)[0], np.searchsorted(columns, months[observed])] = cells[observed]
    order = np.lexsort([starts, pd.factorize(segment)[0]])
    index = labels.stack((segments, segment[order]), (calendar.labels(starts), order))
    numbers, unit = age_labels(columns, UNITS[unit] if unit in UNITS else usual_gap(columns, calendar.span))

    # Read as cumulative at first, so that padding can be taken out before any increments are summed.
    batch = read(pd.DataFrame(values[order], index, age_axis(numbers, "cumulative", unit)), allow_padding=True)
    padding = zero_padding(batch.values, batch.ends, "cumulative" if cumulative else "incremental")
    stored, notes = np.where(padding, np.nan, batch.values), []
    if (doubtful := padding if cut is None else padding & (batch.ends <= cut.whole_months)).any():
        date = as_argument(int(np.where(np.isnan(stored), 0, batch.ends).max()), calendar)
        message = (
            f"{doubtful.sum():,} zeros after the latest diagonal are read as unobserved. To confirm that, pass "
            f"valuation={date!r} to build()."
        )
        notes.append(Finding("zero_padding", "warning", message))
    if not was_triangle:
        notes += check_staircase(stored) + (
            note_filled_future(stored, batch.ends) if cumulative and cut is None else []
        )
    if not cumulative:
        stored = read(batch.wide(stored, "incremental"), allow_padding=True).values
    return batch.wide(stored), notes
