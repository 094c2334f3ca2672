"""Dates that lie far from all the others: placeholders such as 1900-01-01, and mistyped years."""

from __future__ import annotations

import numpy as np

from ...kernels.arrays import Bools, Floats, Ints

# Years between one record and the next. Latent claims make long gaps plausible among origins. After the bulk
# of the payments a gap moves the valuation, which changes every reserve, so less is allowed there.
STRAY_GAP = 25
STRAY_GAP_AT_END = 10
NOTABLE_GAP = 3


def far_off(months: Floats | Ints, weight: Ints, *, before: int = STRAY_GAP, after: int = STRAY_GAP) -> Bools:
    """The entries that a gap of more than ``before`` or ``after`` years parts from the middle record."""
    stray = np.zeros(len(months), dtype=bool)
    if not np.fmax.reduce(months) - np.fmin.reduce(months) > 12 * min(before, after):
        return stray
    known: Bools = np.isfinite(months)
    known = slice(None) if known.all() else known
    years = np.clip(months[known], -12, 120_000).astype(np.int64) // 12 + 1
    counts = np.bincount(years, weight[known])
    occur = np.flatnonzero(counts)
    gaps = np.diff(occur)
    if not len(gaps) or gaps.max() <= min(before, after):
        return stray
    middle = np.searchsorted(np.cumsum(counts[occur]), counts.sum() / 2)
    position = np.arange(len(gaps))
    low = occur[1:][(gaps > before) & (position < middle)].max(initial=-1)
    high = occur[:-1][(gaps > after) & (position >= middle)].min(initial=occur[-1])
    stray[known] = (years < low) | (years > high)
    return stray
