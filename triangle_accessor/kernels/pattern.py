"""Development factors f and the pattern q̃, each from the other (Engler and Lindskog, Remark 4)."""

from __future__ import annotations

import numpy as np

from .arrays import Floats, increments, ratio


def to_ultimate(factors: Floats) -> Floats:
    """The products f_t ⋯ f_last along the last axis, followed by a 1."""
    cdf = np.ones((*factors.shape[:-1], factors.shape[-1] + 1), order="F")
    for step in reversed(range(factors.shape[-1])):
        cdf[..., step] = factors[..., step] * cdf[..., step + 1]
    return cdf


def developed(factors: Floats) -> Floats:
    """The share of the ultimate reached at each age: one value more than ``factors``."""
    cdf = to_ultimate(factors)
    return ratio(np.ones_like(cdf), cdf)


def pattern(factors: Floats) -> Floats:
    """q̃, the share of the ultimate that falls in each age: one value more than ``factors``."""
    return increments(developed(factors))


def factors_of(q: Floats) -> Floats:
    """f_t = (q_1 + … + q_{t+1}) / (q_1 + … + q_t)."""
    running = np.cumsum(q, axis=-1)
    return ratio(running[..., 1:], running[..., :-1], empty=1.0)
