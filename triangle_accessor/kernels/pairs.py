"""The actuary's selection as arrays, and the link ratios that they leave in."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints


class GivenFactors(NamedTuple):
    """Factors set by the user, with the σ² and squared errors lent with them: (triangles, steps), or NaN."""

    factors: Floats
    sigma2: Floats
    se2: Floats
    beyond: Floats | float = 1.0  # an interpolated pattern's growth after the last age, before any tail


class Peers(NamedTuple):
    """The triangles to learn from, at the ages of those that learn. A fit cuts them at its own valuations."""

    values: Floats  # cumulative: (peers, their origins, ages)
    ends: Ints  # of their cells: (their origins, ages)
    own_ends: Ints  # (origins, ages)
    group: Ints  # of each peer
    own_group: Ints  # of each triangle, or -1


class Settings(NamedTuple):
    """A selection as the kernels take it, with the defaults of every verb.

    A setting is one value, or an array that broadcasts to (triangles, steps). NaN in it stands for None. The masks
    broadcast to (triangles, origins, ages - 1).
    """

    average: Any = "volume"
    periods: Any = None
    exclude: Bools | None = None
    exclude_valuations: Bools | None = None
    drop_high: Any = 0
    drop_low: Any = 0
    factors: GivenFactors | None = None
    cdf: Floats | None = None  # (triangles, steps), or NaN
    cdf_floor: Any = None
    interpolate: Any = False
    tail: Any = 1.0
    tail_se: Any = None
    tail_sigma: Any = None
    sigma: Any = "mack"
    earned: Floats | None = None  # the share of each step's growth that belongs to the exposure so far
    steps_per_year: float = 1.0
    peers: Peers | None = None


def kinds(setting: Any) -> dict[str, Bools]:
    """Each word in a setting, with where it holds."""
    if not isinstance(setting, np.ndarray):
        return {setting: True} if isinstance(setting, str) else {}
    return {word: setting == word for word in sorted({value for value in setting.ravel() if isinstance(value, str)})}


def is_any(setting: Any, words: Collection[str]) -> Bools:
    """Where a setting is one of ``words``."""
    return np.isin(setting, list(words)) if isinstance(setting, np.ndarray) else np.bool_(setting in words)


def by_cell(setting: Any) -> Any:
    """A setting that broadcasts to (triangles, origins, steps)."""
    return setting[:, None] if isinstance(setting, np.ndarray) else setting


def observed_pairs(cumulative: Floats) -> Bools:
    """The steps that are observed at both ends."""
    observed = ~np.isnan(cumulative)
    return observed[..., :-1] & observed[..., 1:]


def link_ratios(cumulative: Floats) -> Floats:
    """C_{t+1} / C_t, and NaN for a pair that starts at 0."""
    start = cumulative[..., :-1]
    return np.where(start == 0, np.nan, cumulative[..., 1:] / start)


def select(cumulative: Floats, settings: Settings) -> tuple[Bools, dict[str, Bools]]:
    """The pairs that enter the factors, and those left out by each keyword, in the order applied."""
    used = observed_pairs(cumulative)
    left_out: dict[str, Bools] = {}

    def leave_out(keyword: str, mask: Bools) -> None:
        left_out[keyword] = used & mask
        used[...] &= ~mask

    if settings.periods is not None:
        leave_out("periods", np.cumsum(used[:, ::-1], axis=1)[:, ::-1] > by_cell(settings.periods))
    if settings.exclude is not None:
        leave_out("exclude", settings.exclude)
    if settings.exclude_valuations is not None:
        leave_out("exclude_valuations", settings.exclude_valuations)
    high, low = by_cell(settings.drop_high), by_cell(settings.drop_low)
    if np.any(high + low):
        ratios = np.where(used, link_ratios(cumulative), np.nan)
        count = np.isfinite(ratios).sum(axis=1, keepdims=True)
        rank = ratios.argsort(axis=1, kind="stable").argsort(axis=1)  # NaN sorts last
        # The last ages have too few ratios to trim, in every triangle: they stay whole.
        trimmed = np.isfinite(ratios) & (count > high + low)
        leave_out("drop_high", trimmed & (rank >= count - high))
        leave_out("drop_low", trimmed & (rank < low))
    return used, left_out
