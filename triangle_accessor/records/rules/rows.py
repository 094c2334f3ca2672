"""What every record must satisfy. A new rule is one entry here: pandera then applies it to every source."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Bools, Floats
from .strays import far_off


class Rows(NamedTuple):
    """Records as the rules see them. The first three are the columns of the public schema."""

    origin: Floats
    development: Floats  # the months since the origin
    amount: Floats
    weight: Floats = np.zeros(0)
    unnumbered: Floats = np.zeros(0)
    longest_gap: Floats = np.zeros(0)  # the years that may pass before the last records


class Rule(NamedTuple):
    code: str
    role: str  # the argument that names the column at fault
    holds: Callable[[Rows], Bools]
    demand: str  # for the schema's message
    fault: str  # completes "3 of 100 records ..."
    public: bool = True  # it needs only the columns of the public schema


def _whole(values: Floats) -> Bools:
    return np.isfinite(values) & (values == np.floor(values))


def _development_is_near_the_rest(rows: Rows) -> Bools:
    last_month, gap = rows.origin + rows.development, int(rows.longest_gap[0])
    if not far_off(last_month, rows.weight, after=gap).any():
        return True
    otherwise_good = np.logical_and.reduce([rule.holds(rows) for rule in RULES[:5]])
    return ~far_off(np.where(otherwise_good, last_month, np.nan), rows.weight, after=gap)


# A record is reported under the first rule that it breaks.
RULES = (
    Rule(
        "stray_date",
        "origin",
        lambda rows: ~far_off(rows.origin, rows.weight),
        "must be near the others",
        "have an origin far from all others, such as a mistyped year or a two-digit year",
        public=False,
    ),
    Rule(
        "bad_origin",
        "origin",
        lambda rows: _whole(rows.origin),
        "must be a whole number",
        "have a missing or unreadable origin",
    ),
    Rule(
        "bad_development",
        "development",
        lambda rows: _whole(rows.development),
        "must be a whole number",
        "have a missing, unreadable or fractional development",
    ),
    Rule(
        "before_origin",
        "development",
        lambda rows: ~(rows.development < 0),
        "must not be negative",
        "are paid or valued before their accident",
    ),
    Rule(
        "bad_amount",
        "amount",
        lambda rows: np.isfinite(rows.amount),
        "must be finite",
        "have a blank, unreadable or infinite amount",
    ),
    Rule(
        "stray_date",
        "development",
        _development_is_near_the_rest,
        "must be near the others",
        "are dated far from all others, like a mistyped year",
        public=False,
    ),
    Rule(
        "bad_claim", "claim", lambda rows: rows.unnumbered == 0, "must be there", "have no claim number", public=False
    ),
)
