"""What the filled cells must look like. A table of running totals can hide its future, or be laid out askew."""

from __future__ import annotations

import numpy as np

from ...errors import TriangleError, remedied
from ...frame.calendar import last_date
from ...frame.findings import Finding
from ...frame.padding import zero_padding
from ...kernels.arrays import Floats, Ints, increments


def refuse_padded_payments(values: Floats, paid: Floats, ends: Ints) -> None:
    """Payments of 0 in every future cell would make a square with nothing to reserve."""
    if np.isnan(values[..., -1, -1]).any():
        return
    padding = zero_padding(np.abs(paid).sum(axis=(0, 1))[None], ends, "incremental")[0]
    if padding.any():
        date = last_date(int(ends[~padding].max()))
        message = f"All payments after {date} are 0, as if zeros stood for the future."
        message += " Pass valuation= with the true date of the data."
        raise remedied(TriangleError(message, code="zero_padding"), {"valuation": date})


def note_filled_future(values: Floats, ends: Ints) -> list[Finding]:
    """Running totals (triangles, origins, ages) whose future is zeros, or repeats the latest diagonal."""
    if np.isnan(values[:, -1, -1]).all():
        return []
    kinds = {"is 0": (values, "cumulative"), "repeats the one before": (increments(values), "incremental")}
    for what, (cells, kind) in kinds.items():
        padding = zero_padding(np.abs(cells).sum(axis=0)[None], ends, kind)[0]
        if padding.sum() > 1:
            date = last_date(int(ends[~padding].max()))
            message = (
                f"Every amount after {date} {what}, as if the future were filled in. That leaves nothing to reserve. "
                f"If those amounts are not known yet, pass valuation='{date}' to build(), or use as_of()."
            )
            return [Finding("filled_future", "warning", message)]
    return []


def check_staircase(values: Floats) -> list[Finding]:
    """The rows of a wide table (triangles, origins, ages) begin at the left, and have no gaps."""
    observed = ~np.isnan(values)
    first, rows = observed.argmax(axis=-1), observed.any(axis=-1)
    moves_right = (np.diff(first, axis=-1) > 0).all(axis=-1) & observed[..., -1].all(axis=-1)
    if values.shape[1] > 2 and moves_right.any():
        message = (
            "Newer origins begin at later ages, and all end at the last. If the columns are calendar periods, pass "
            "unit='calendar' or name them for their years or dates. Otherwise move each row to the left."
        )
        raise remedied(TriangleError(message, code="bad_age"), {"unit": "calendar"})
    last = values.shape[-1] - 1 - observed[..., ::-1].argmax(axis=-1)
    holes = np.where(rows, last - first + 1 - observed.sum(axis=-1), 0).sum()
    message = f"{holes:,} cells are blank between two amounts of their origin. They are unknown: check() lists them."
    return [Finding("blank_cell", "warning", message)] * bool(holes)
