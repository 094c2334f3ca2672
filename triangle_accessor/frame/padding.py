"""Zeros that stand for the future, as spreadsheets and ``groupby().sum()`` leave them."""

from __future__ import annotations

import numpy as np

from ..kernels.arrays import Bools, Floats, Ints


def zero_padding(values: Floats, ends: Ints, kind: str) -> Bools:
    """The cells of (triangles, origins, ages) that are padding.

    They are all the cells after the last diagonal with an amount, provided that every one is 0, that the
    diagonal reaches the newest origin, and that some amount on it would fall to 0.
    """
    observed = ~np.isnan(values)
    nonzero = observed & (values != 0)
    has_row = observed.any(axis=2, keepdims=True)
    diagonal = np.where(nonzero, ends, 0).max(axis=(1, 2), keepdims=True)
    newest = np.where(has_row, ends[:, :1], 0).max(axis=(1, 2), keepdims=True)
    future = has_row & (ends > diagonal)
    falling = nonzero[..., :-1] & future[..., 1:]
    padded = (diagonal >= newest) & ~(future & ~observed).any(axis=(1, 2), keepdims=True)
    if kind == "incremental":
        # Increments of 0 are ordinary at the end of a true square, and after its first age if all is paid then.
        padded &= diagonal < newest + np.diff(ends[:, 0]).min(initial=12)
        if values.shape[1] > 2:
            falling[..., :1] = False
    mask: Bools = future & padded & falling.any(axis=(1, 2), keepdims=True)
    return mask
