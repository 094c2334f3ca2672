"""What ``build`` notices on the way. It warns of some, and ``check`` lists all."""

from __future__ import annotations

import unicodedata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import TriangleError, some
from ..frame.calendar import first_day, last_date
from ..kernels.arrays import Bools, Floats, Ints, distinct
from .columns import TOTAL
from .extract import claim_number
from .request import Request
from .strays import NOTABLE_GAP, STRAY_GAP, far_off


class Note(NamedTuple):
    code: str
    severity: str  # "error": left out as bad; "warning": build warns; "info": only check() tells
    message: str
    rows: Ints | None = None  # positions in the extract


def unfinished(end: Ints, day: Floats | None, weight: Ints, valuation: int, step: int) -> list[Note]:
    """Whether the records stop before the last period ends, and earlier than in the periods before it."""
    last = int(end.max())
    stop = last_date(last) if day is None else str(np.datetime64(int(day.max()), "D"))
    # Data that stops with a whole month was probably cut off there, even if it is too thin to show that.
    cut_off = day is None or day.max() + 1 == first_day(last)
    early = last < valuation and bool(cut_off or ((valuation - end) % step < valuation - last).any())
    if not early and day is not None and last == valuation:
        days_left = first_day(last) - 1 - day.max()
        recent = end > valuation - step
        daily = weight[recent].sum() / (day.max() - first_day(valuation - step) + 1)
        early = days_left > 4 and days_left * daily >= 20 and len(np.unique(day)) > len(np.unique(end))
    if not early:
        return []
    message = (
        f"The last period looks unfinished: the records stop on {stop}, and it ends on {last_date(valuation)}. "
        "As it is, it understates the reserve. Pass valuation= with the true date of the data."
    )
    return [Note("unfinished_period", "warning", message, np.flatnonzero(end > valuation - step))]


def idle_years(last: int, valuation: int) -> list[Note]:
    """A valuation long after the last payment: a book that has run off, or a mistyped year."""
    years = (valuation - last) // 12
    message = (
        f"The valuation, {last_date(valuation)}, is {years:,} years after the last record, and those years count as "
        "years without payments. Check its year."
    )
    if years > STRAY_GAP:
        raise TriangleError(message, code="bad_valuation")
    return [Note("long_gap", "warning", message)] * (years > NOTABLE_GAP)


def long_gaps(start: Ints, end: Ints, weight: Ints, *, fixed_valuation: bool) -> list[Note]:
    """A few records that several empty years part from the rest: rare claims, or mistyped years."""
    if all(np.diff(distinct(months)).max(initial=0) <= 12 * NOTABLE_GAP for months in (start, end)):
        return []
    apart = far_off(start, weight, before=NOTABLE_GAP, after=NOTABLE_GAP)
    if not fixed_valuation:
        apart |= far_off(end - 1, weight, after=NOTABLE_GAP)
    count = weight[apart].sum()
    if not 0 < count <= 0.1 * weight.sum():
        return []
    message = (
        f"{count:,} records lie {NOTABLE_GAP} or more empty years away from the rest, and stretch the triangle. "
        "Look for a mistyped year: check() lists the rows."
    )
    return [Note("long_gap", "warning", message, np.flatnonzero(apart))]


def odd_segments(segments: pd.Index[Any], segment: Ints, origin: Ints, amount: Floats, request: Request) -> list[Note]:
    """Refuse claim numbers and totals as segments, and note labels that may be one segment spelled twice."""
    if len(segments) > 200 and np.ptp(origin) > 0:
        one_origin = np.empty(len(segments), dtype=origin.dtype)
        one_origin[segment] = origin
        several: Bools = np.bincount(segment, origin != one_origin[segment], len(segments)) > 0
        if several.mean() < 0.1:
            raise claim_number("by", request.by, f"gives {len(segments):,} segments with one origin each. It ")
    notes = []
    for position, level in enumerate(getattr(segments, "levels", [segments])):
        if level.dtype.kind != "O":
            continue
        spellings: dict[str, str] = {}
        for label in (label for label in level.tolist() if isinstance(label, str)):
            if TOTAL.fullmatch(label.strip()):
                inside = np.asarray(segments.get_level_values(position) == label)[segment]
                if (
                    not inside.all()
                    and amount[inside].any()
                    and np.isclose(amount[inside].sum(), amount[~inside].sum(), rtol=1e-3)
                ):
                    raise TriangleError(
                        f"Segment {label!r} is the sum of the others, and would be counted twice. Remove its rows; "
                        "combine() gives the total.",
                        code="total_row",
                    )
            words = unicodedata.normalize("NFKC", label).casefold().split()
            other = spellings.setdefault(" ".join(words).rstrip("."), label)
            if other != label:
                message = (
                    f"The labels {some(map(repr, [other, label]))} of {level.name!r} differ only in case, spacing or a "
                    "full stop. They are kept as two segments: make them equal if they are one."
                )
                notes.append(Note("similar_segments", "warning", message))
    return notes[:3]
