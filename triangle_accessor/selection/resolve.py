"""The selection keywords, and their translation from labels to the kernels' arrays."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from ..errors import TriangleError, flag, number, one_of, some, warn, whole
from ..frame.batch import Batch
from ..kernels.arrays import Bools, Floats
from ..kernels.factors import AVERAGES, WITHOUT_MODEL
from ..kernels.pairs import Settings, is_any, kinds, observed_pairs
from ..kernels.pattern import exposed
from ..kernels.sigma import MODEL_RULES, RULES
from ..kernels.tail import CURVES
from .given_patterns import read_given
from .matching import setting
from .other_results import origin_positions
from .peers import pool_of, read_peers, with_ages_of

ByLabel: TypeAlias = "Mapping[Any, Any] | pd.Series[Any]"


class Selection(TypedDict, total=False):
    """The keywords that choose the factors, in every verb.

    Parameters
    ----------
    average : {"volume", "simple", "regression", "geometric", "median"}, default "volume"
        How the link ratios are averaged. The last two have no Mack error. Like every keyword below that takes
        one value, it also takes a dict or Series by segment. This one, ``periods``, ``drop_high`` and
        ``drop_low`` may also go by ``age``.
    periods : int, optional
        Use only the latest so many ratios at each age.
    exclude : list of tuples, optional
        Ratios to leave out, as (origin, age), by the age they start from. Segment labels may come first.
    exclude_valuations : list, optional
        Years, periods or dates: leave out the ratios that end in them.
    drop_high, drop_low : int, default 0
        Leave out so many of the highest and lowest ratios, at each age where some would remain.
    credibility : bool, label or list, default False
        Move each factor towards the peers' median, the more so the less sure it is (Gisler and Wüthrich 2008). True
        makes all triangles peers. Index levels, such as "line", define groups of them.
    peers : DataFrame, optional
        The triangles to learn from, in place of the frame's own. It turns ``credibility`` on. What they hold after
        a triangle's valuation is not used.
    factors : dict, Series or DataFrame, optional
        Factors by the age they start from, or another triangle's ``development_factors()``. Segment labels may
        come first in the keys.
    cdf : dict, Series or DataFrame, optional
        Factors to ultimate, in the same forms. The ages before keep their own factors.
    cdf_floor : float, optional
        The least factor to ultimate, such as 1.
    interpolate : bool, default False
        Let the whole pattern in ``factors`` or ``cdf`` serve other ages, as year-end factors must in September.
    tail : float, "exponential" or "inverse_power", default 1.0
        The factor beyond the last age, or the curve that gives it.
    tail_se, tail_sigma : float, optional
        The tail's standard error and σ. By default they are read off the earlier ages.
    sigma : {"mack", "log_linear", "compound_poisson", "pooled"}, default "mack"
        The rule for σ where an age has too few ratios.
    earned : bool, default False
        For a partly exposed origin, count only the exposure up to the valuation. Its premium is then that
        earned so far.
    """

    average: str | ByLabel
    periods: int | ByLabel | None
    exclude: Iterable[tuple[Any, ...]] | None
    exclude_valuations: Any
    drop_high: int | ByLabel
    drop_low: int | ByLabel
    credibility: bool | Hashable | Sequence[Hashable]
    peers: pd.DataFrame | None
    factors: ByLabel | pd.DataFrame | None
    cdf: ByLabel | pd.DataFrame | None
    cdf_floor: float | ByLabel | None
    interpolate: bool | ByLabel
    tail: float | str | ByLabel
    tail_se: float | ByLabel | None
    tail_sigma: float | ByLabel | None
    sigma: str | ByLabel
    earned: bool | ByLabel


DEFAULTS: dict[str, Any] = {
    name: False if name in ("earned", "credibility") else getattr(Settings(), name)
    for name in Selection.__annotations__
}
# What a verb's result depends on.
RATIOS = frozenset(["periods", "exclude", "exclude_valuations", "drop_high", "drop_low"])
FACTORS = RATIOS | {"average", "credibility", "peers", "factors", "cdf", "cdf_floor", "interpolate"}
RESERVES = FACTORS | {"tail", "earned"}
EVERYTHING = frozenset(DEFAULTS)


def _word(name: str, words: Collection[str]) -> Callable[[Any], Any]:
    def check(value: Any) -> str:
        one_of(name, value, words)
        return str(value)

    return check


def _tail(value: Any) -> Any:
    return _word("tail", CURVES)(value) if isinstance(value, str) else number("tail", value, above=0)


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "average": _word("average", AVERAGES),
    "periods": lambda value: whole("periods", value, 1),
    "drop_high": lambda value: whole("drop_high", value, 0),
    "drop_low": lambda value: whole("drop_low", value, 0),
    "cdf_floor": lambda value: number("cdf_floor", value, above=0),
    "interpolate": lambda value: flag("interpolate", value),
    "tail": _tail,
    "tail_se": lambda value: number("tail_se", value, least=0),
    "tail_sigma": lambda value: number("tail_sigma", value, least=0),
    "sigma": _word("sigma", RULES),
    "earned": lambda value: flag("earned", value),
}
_BY_AGE = ("average", "periods", "drop_high", "drop_low")


def stated(selection: Selection) -> dict[str, Any]:
    """The keywords that differ from their defaults."""
    if unknown := [name for name in selection if name not in DEFAULTS]:
        raise TypeError(f"Unexpected keyword {unknown[0]!r}. The selection is {', '.join(DEFAULTS)}.")
    return {
        name: value
        for name, value in selection.items()
        if not (value is DEFAULTS[name] or (np.isscalar(value) and value == DEFAULTS[name]))
    }


def note_unused(names: Iterable[str]) -> None:
    """One selection serves all verbs, so a keyword that this one does not need is no error."""
    if names := sorted(names):
        warn(f"This result does not depend on {' or '.join(names)}. Leave {'them' if names[1:] else 'it'} out here.")


def resolve(batch: Batch, selection: Selection, uses: Collection[str] = EVERYTHING) -> tuple[Batch, Settings]:
    """Check the keywords, and warn of those outside ``uses``. The batch gains ages where a lent pattern is longer."""
    given = stated(selection)
    if not given:
        return _without_empty_ages(batch, Settings(), uses)
    through_cdf = {"tail"} if "cdf" in uses and {"cdf", "cdf_floor"} & set(given) else set()
    note_unused(set(given) - set(uses) - through_cdf)

    def read(name: str) -> Any:
        return setting(batch, name, given[name], _CHECKS[name], DEFAULTS[name], by_age=name in _BY_AGE)

    found = {name: read(name) for name in given if name in _CHECKS and name not in _BY_AGE}
    pool = pool_of(batch, given["peers"]) if "peers" in given and "peers" in uses else None
    batch = batch if pool is None else with_ages_of(batch, pool)
    interpolate = found.get("interpolate", False)
    batch, found["factors"], found["cdf"] = read_given(batch, given.get("factors"), given.get("cdf"), interpolate)
    batch, settings = _without_empty_ages(batch, Settings(**found), () if "peers" in given else uses)
    found = {name: read(name) for name in given if name in _BY_AGE}
    if "exclude" in given:
        found["exclude"] = _excluded_cells(batch, given["exclude"])
    if "exclude_valuations" in given:
        found["exclude_valuations"] = _excluded_diagonals(batch, given["exclude_valuations"])
    if "peers" in uses and ("peers" in given or given.get("credibility") is not None):
        found["peers"] = read_peers(batch, given.get("credibility") or True, batch if pool is None else pool)
    if kinds(settings.tail):
        found["steps_per_year"] = 12 / batch.step()
    found["earned"] = _earned(batch, settings.earned) if "earned" in uses and np.any(settings.earned) else None
    settings = settings._replace(**found)
    _refuse_conflicts(batch, settings)
    is_all_given = settings.factors is not None and np.isfinite(settings.factors.factors[:, :-1]).all()
    if is_all_given and "factors" in uses and "sigma" not in uses:
        note_unused(set(given) & {*RATIOS, "average", "credibility", "peers"})
    return batch, settings


def _without_empty_ages(batch: Batch, settings: Settings, uses: Collection[str]) -> tuple[Batch, Settings]:
    """Recent origins that were selected alone still have the columns of the older ones."""
    if "factors" not in uses or not np.isnan(batch.values[:, 0, -1]).all():
        return batch, settings
    known: Bools = ~np.isnan(batch.values).all(axis=(0, 1))
    given, cdf = settings.factors, settings.cdf
    if cdf is not None:
        known |= ~np.isnan(cdf).all(axis=0)
    if given is not None:
        lent: Bools = ~np.isnan(given.factors).all(axis=0)
        known |= lent | np.append(False, lent[:-1])
    ages = len(known) - int(known[::-1].argmax())
    if ages == len(known):
        return batch, settings
    if cdf is None or np.isnan(cdf[:, ages - 1]).any():
        warn(
            f"No origin has reached the ages after {batch.ages[ages - 1]}, so the results stop there, or with the "
            "tail. Lend the later factors with factors=, or drop the empty columns."
        )
    if given is not None:
        given = given._replace(factors=given.factors[:, :ages], sigma2=given.sigma2[:, :ages], se2=given.se2[:, :ages])
    return batch.up_to(ages), settings._replace(factors=given, cdf=None if cdf is None else cdf[:, :ages])


def _earned(batch: Batch, where: Any) -> Floats:
    """A step's growth from new accidents is the growth of the exposure. The tail takes it to the whole origin."""
    share = exposed(batch.months, batch.calendar.span)
    return np.where(where, share / np.append(share[1:], 1.0), np.ones((len(batch), 1)))


def _refuse_conflicts(batch: Batch, settings: Settings) -> None:
    if np.any(is_any(settings.sigma, MODEL_RULES) & (settings.average != "volume")):
        raise TriangleError(
            f"sigma={' or '.join(map(repr, MODEL_RULES))} rests on a variance proportional to the amount, which only "
            "average='volume' assumes. Use sigma='mack' or 'log_linear'."
        )
    if settings.peers is not None and is_any(settings.average, WITHOUT_MODEL).any():
        raise TriangleError("credibility needs a factor's error, which this average lacks. Use average='volume'.")
    factors = None if settings.factors is None else settings.factors.factors
    for name, values in {"factors": factors, "cdf": settings.cdf}.items():
        if values is not None and np.any((settings.tail != 1) & np.isfinite(values[:, -1:])):
            raise TriangleError(
                f"{name} has one for the last age, {batch.ages[-1]}, and that is the tail. Leave out tail."
            )
    if settings.cdf is not None and np.any((settings.tail != 1) & np.isfinite(settings.cdf[:, -2:-1])):
        warn(
            "cdf is to ultimate, so tail changes only the origins at the last age. For a tail on all, use factors= in "
            "place of cdf=."
        )
    if factors is not None and settings.cdf is not None and (both := np.isfinite(factors + settings.cdf)).any():
        raise TriangleError(
            f"factors and cdf both set age {some(batch.ages[both.any(axis=0)])}. Give one of them there."
        )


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
        period = batch.valuation(value, "exclude_valuations")
        inside = (ends > period.start) & (ends <= period.end)
        if not (inside & pairs).any():
            known = batch.valuation_labels(np.unique(ends[pairs])[::-1]).astype(str)
            raise TriangleError(f"exclude_valuations: no link ratio ends in {value!r}. They end in {some(known)}.")
        mask |= inside
    return mask
