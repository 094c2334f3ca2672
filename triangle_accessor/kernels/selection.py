"""The actuary's choices as arrays, and the link ratios that they leave in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats


class Chosen(NamedTuple):
    """Factors set by the user, with the σ² and squared errors lent with them: (triangles, steps), or NaN."""

    factors: Floats
    sigma2: Floats
    se2: Floats


class Choices(NamedTuple):
    """A selection, with the defaults of every verb. The masks broadcast to (triangles, origins, ages - 1)."""

    average: str = "volume"
    periods: int | None = None
    exclude: Bools | None = None
    exclude_valuations: Bools | None = None
    drop_high: int = 0
    drop_low: int = 0
    factors: Chosen | None = None
    tail: float | str = 1.0
    tail_se: float | None = None
    tail_sigma: float | None = None
    sigma: str = "mack"
    steps_per_year: float = 1.0


def observed_pairs(cumulative: Floats) -> Bools:
    """The steps that are observed at both ends."""
    observed = ~np.isnan(cumulative)
    return observed[..., :-1] & observed[..., 1:]


def link_ratios(cumulative: Floats) -> Floats:
    """C_{t+1} / C_t, and NaN for a pair that starts at 0."""
    start = cumulative[..., :-1]
    return np.where(start == 0, np.nan, cumulative[..., 1:] / start)


def select(cumulative: Floats, choices: Choices) -> tuple[Bools, dict[str, Bools]]:
    """The pairs that enter the factors, and those left out by each keyword, in the order applied."""
    used = observed_pairs(cumulative)
    left_out: dict[str, Bools] = {}

    def leave_out(keyword: str, mask: Bools) -> None:
        left_out[keyword] = used & mask
        used[...] &= ~mask

    if choices.periods is not None:
        leave_out("periods", np.cumsum(used[:, ::-1], axis=1)[:, ::-1] > choices.periods)
    if choices.exclude is not None:
        leave_out("exclude", choices.exclude)
    if choices.exclude_valuations is not None:
        leave_out("exclude_valuations", choices.exclude_valuations)
    if choices.drop_high or choices.drop_low:
        ratios = np.where(used, link_ratios(cumulative), np.nan)
        count = np.isfinite(ratios).sum(axis=1, keepdims=True)
        rank = ratios.argsort(axis=1, kind="stable").argsort(axis=1)  # NaN sorts last
        # The last ages have too few ratios to trim, in every triangle: they stay whole.
        trimmed = np.isfinite(ratios) & (count > choices.drop_high + choices.drop_low)
        leave_out("drop_high", trimmed & (rank >= count - choices.drop_high))
        leave_out("drop_low", trimmed & (rank < choices.drop_low))
    return used, left_out
