"""When a reserve is paid. ``shares`` is the share developed at each age, and then 1: (triangles, steps + 1)."""

from __future__ import annotations

import numpy as np

from .arrays import Floats, Ints, at_age, times

NOTHING_LEFT = 1e-12


def per_share(reserve: Floats, shares: Floats, last: Ints) -> tuple[Floats, Floats]:
    """Each reserve over the share still to come, and the reserves for which the pattern has nothing to come."""
    to_come = 1 - at_age(shares, last)
    finished = np.abs(to_come) < NOTHING_LEFT
    return np.where(finished, 0.0, times(reserve, 1 / to_come)), np.where(finished, reserve, 0.0)


def payout(reserve: Floats, shares: Floats, last: Ints) -> tuple[Floats, Floats]:
    """The payment in each step, in proportion to the pattern: (triangles, origins, steps). Also what is due at once."""
    scale, at_once = per_share(reserve, shares, last)
    ahead = np.arange(shares.shape[-1] - 1) >= last[..., None]
    return np.where(ahead, times(scale[..., None], np.diff(shares)[:, None]), 0.0), at_once
