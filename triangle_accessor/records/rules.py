"""What every record must satisfy. The pandera schema and the search for bad rows are both made from these."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Bools, Floats


class Rule(NamedTuple):
    code: str
    column: str
    holds: Callable[[Floats], Bools]
    demand: str  # for the schema's message
    fault: str  # completes "3 of 100 records ..."


def _whole(values: Floats) -> Bools:
    return np.asarray(np.isfinite(values) & (values == np.floor(values)))


RULES = (
    Rule("bad_origin", "origin", _whole, "must be a whole number", "have a missing or unreadable origin"),
    Rule(
        "bad_development",
        "development",
        _whole,
        "must be a whole number",
        "have a missing, unreadable or fractional development",
    ),
    Rule(
        "before_origin",
        "development",
        lambda elapsed: ~(elapsed < 0),
        "must not be negative",
        "are paid or valued before their accident",
    ),
    Rule("bad_amount", "amount", np.isfinite, "must be finite", "have a blank, unreadable or infinite amount"),
)
