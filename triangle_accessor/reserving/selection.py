"""The selection keywords, and their translation from labels to the kernels' arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from ..errors import TriangleError, number, one_of, some, whole
from ..frame.batch import Batch
from ..frame.times import read_valuation
from ..kernels.arrays import Bools
from ..kernels.factors import POWERS
from ..kernels.selection import Choices, observed_pairs
from ..kernels.sigma import MODEL_RULES, RULES
from ..kernels.tail import CURVES
from .chosen import read_chosen
from .matching import origin_positions


class Selection(TypedDict, total=False):
    """The keywords that choose the factors. They apply in this order. The defaults are those of ``Choices``.

    average
        "volume" (the default), "simple" or "regression".
    periods
        Use only the latest so many ratios at each age.
    exclude
        Pairs (origin, age) of ratios to leave out, by the age they start from. Segment labels may come first.
    exclude_valuations
        Years, periods or dates: leave out the ratios that end in them.
    drop_high, drop_low
        Leave out so many of the highest and lowest ratios, at each age where some would remain.
    factors
        {age: factor}, or another triangle's ``development_factors()``.
    tail, tail_se, tail_sigma
        A factor beyond the last age, or "exponential" or "inverse_power"; its standard error and σ.
    sigma
        The rule for σ: "mack" (the default), "log_linear", "compound_poisson" or "pooled".
    """

    average: str
    periods: int | None
    exclude: Iterable[tuple[Any, ...]] | None
    exclude_valuations: Any
    drop_high: int
    drop_low: int
    factors: Mapping[int, float] | pd.Series[float] | pd.DataFrame | None
    tail: float | str
    tail_se: float | None
    tail_sigma: float | None
    sigma: str


def resolve(batch: Batch, selection: Selection) -> tuple[Batch, Choices]:
    """Check the keywords. The batch gains ages where a lent pattern is longer than it."""
    if unknown := [name for name in selection if name not in Selection.__annotations__]:
        raise TypeError(f"Unexpected keyword {unknown[0]!r}. The selection is {', '.join(Selection.__annotations__)}.")
    for key in ("exclude", "exclude_valuations"):
        if isinstance(entries := selection.get(key), Iterator):  # A plot resolves its selection twice.
            selection[key] = list(entries)
    given: dict[str, Any] = {**Choices()._asdict(), **selection}
    one_of("average", given["average"], POWERS)
    one_of("sigma", given["sigma"], RULES)
    if given["sigma"] in MODEL_RULES and given["average"] != "volume":
        raise TriangleError(
            f"sigma={given['sigma']!r} rests on a variance proportional to the amount, which only average='volume' "
            "assumes. Use sigma='mack' or 'log_linear'."
        )
    for name in ("drop_high", "drop_low"):
        given[name] = whole(name, given[name], 0)
    if given["periods"] is not None:
        given["periods"] = whole("periods", given["periods"], 1)
    for name in ("tail_se", "tail_sigma"):
        given[name] = None if given[name] is None else number(name, given[name], least=0)
    if isinstance(given["tail"], str):
        one_of("tail", given["tail"], CURVES)
        given["steps_per_year"] = 12 / batch.step()
    else:
        given["tail"] = number("tail", given["tail"], above=0)

    if given["factors"] is not None:
        batch, given["factors"] = read_chosen(batch, given["factors"])
        if given["tail"] != 1 and np.isfinite(given["factors"].factors[:, -1]).any():
            raise TriangleError(
                f"factors has one for the last age, {batch.ages[-1]}, and that is the tail. Leave out tail."
            )
    if given["exclude"] is not None:
        given["exclude"] = _excluded_cells(batch, given["exclude"])
    if given["exclude_valuations"] is not None:
        given["exclude_valuations"] = _excluded_diagonals(batch, given["exclude_valuations"])
    return batch, Choices(**given)


def _excluded_cells(batch: Batch, exclude: Iterable[Any]) -> Bools:
    pairs = observed_pairs(batch.values)
    mask = np.zeros_like(pairs)
    single = isinstance(exclude, tuple) and len(exclude) > 0 and not isinstance(exclude[0], tuple | list)
    levels = 0 if batch.segments is None else batch.segments.nlevels
    for entry in [exclude] if single or not isinstance(exclude, Iterable) else exclude:
        if not isinstance(entry, tuple | list) or len(entry) not in (2, 2 + levels):
            raise TriangleError(
                f"exclude takes pairs (origin, age), which all segment labels may precede, not {entry!r}."
            )
        *segment, origin, age = entry
        triangles = np.ones(len(batch), dtype=bool)
        for level, label in enumerate(segment):
            assert batch.segments is not None
            values = batch.segments.get_level_values(level)
            triangles &= values.isna() if pd.isna(label) else values == label
        row = np.arange(len(batch.origins)) == origin_positions(batch, pd.Index([origin]))[0]
        cell = triangles[:, None, None] & row[:, None] & np.array([age == own for own in batch.ages[:-1]], dtype=bool)
        if not (cell & pairs).any():
            raise TriangleError(
                f"exclude={tuple(entry)!r} matches no link ratio. Give an origin ({some(batch.origins)}) and the age "
                f"that its ratio starts from ({some(batch.ages[:-1])}), as link_ratios() shows them."
            )
        mask |= cell
    return mask


def _excluded_diagonals(batch: Batch, valuations: Any) -> Bools:
    pairs, ends = observed_pairs(batch.values).any(axis=0), batch.ends[:, 1:]
    mask = np.zeros_like(pairs)
    for value in valuations if pd.api.types.is_list_like(valuations) else [valuations]:
        period = read_valuation(value, batch.calendar.year_end, name="exclude_valuations")
        inside = (ends > period.start) & (ends <= period.end)
        if not (inside & pairs).any():
            known = batch.valuation_labels(np.unique(ends[pairs])[::-1]).astype(str)
            raise TriangleError(f"exclude_valuations: no link ratio ends in {value!r}. They end in {some(known)}.")
        mask |= inside
    return mask
