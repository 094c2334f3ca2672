"""Whether amounts look like running totals. Summing those again is the costliest mistake in building."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..errors import TriangleError
from ..kernels.arrays import Floats, latest_cells
from .columns import CLAIM_NUMBERS, plain
from .extract import Extract, Movements
from .request import Request

# Payments die away with age, and running totals stay near their peak. Incurred amounts may fall far from it,
# but then they settle, which payments never do. The shares were set on the Schedule P triangles.
NEAR_PEAK, FAR_FROM_PEAK, SETTLED = 0.75, 0.1, 1 / 3


def look_cumulative(cells: Floats) -> bool | None:
    """Whether rows of (..., ages) end near their peak, the longer rows counting more, or settle above 0.

    None if no row has two amounts.
    """
    size = np.abs(np.where(cells == 0, np.nan, cells))
    weight = np.maximum(np.isfinite(size).sum(axis=-1) - 1, 0)
    peak = (weight * np.nan_to_num(size).max(axis=-1)).sum()
    if not peak:
        return None
    level = (weight * latest_cells(size)[0]).sum() / peak
    if level >= NEAR_PEAK or level < FAR_FROM_PEAK:
        return bool(level >= NEAR_PEAK)
    changes = np.abs(size[..., 1:] / size[..., :-1] - 1)
    pairs = np.isfinite(changes).sum()
    return bool(pairs >= 10 and (changes < 0.1).sum() >= SETTLED * pairs)


def repeat_with_age(counts: Floats) -> bool:
    """Whether the numbers of records by cell fit claims or segments that are listed again at every age.

    Separate payments come in numbers that go down as well as up. Thin cells cannot tell.
    """
    earlier, later = counts[..., :-1], counts[..., 1:]
    pairs = (earlier > 0) & (later > 0)
    if not pairs.any() or earlier[pairs].mean() < 5:
        return True
    return bool((later < earlier - np.sqrt(earlier) / 2)[pairs].mean() < 0.15)


def _one_record_a_claim(extract: Extract) -> bool:
    names = [name for name in extract.table.columns if plain(name) in {"claim", *CLAIM_NUMBERS}]
    return extract.weight is None and len(names) == 1 and extract.table[names[0]].is_unique


def refuse_running_totals(
    increments: Floats | None,
    counts: Callable[[], Floats],
    movements: Movements | None,
    extract: Extract,
    request: Request,
) -> None:
    """Ask for ``cumulative`` where it is in doubt. ``increments`` is None for irregular payment dates."""
    for measure, name in enumerate(request.amount):
        if "increment" in plain(name):
            continue
        if plain(name).startswith("cum") or "cumul" in plain(name) or plain(name).endswith("todate"):
            sign = "by its name"
        elif movements and movements.rises > 10 * movements.falls:
            sign = "because it hardly ever falls within a claim"
        elif (
            increments is not None
            and look_cumulative(increments[measure])
            and repeat_with_age(counts())
            and not _one_record_a_claim(extract)
        ):
            sign = "because it does not die away with age"
        else:
            continue
        raise TriangleError(
            f"{name!r} looks like running totals, {sign}. Pass cumulative=True if it is, or cumulative=False if "
            "the records are payments to be summed.",
            code="running_totals",
        )
