"""The one rule for shading cells."""

from __future__ import annotations

import numpy as np

from ..kernels.arrays import Floats


def within_age(cells: Floats) -> Floats:
    """From 0 for the lowest of each age to 1 for the highest, over (..., origins, ages). Equal cells get 0.5."""
    low, high = (extreme.reduce(cells, axis=-2, keepdims=True) for extreme in (np.fmin, np.fmax))
    return np.asarray(np.where(high > low, (cells - low) / (high - low), cells * 0 + 0.5))
