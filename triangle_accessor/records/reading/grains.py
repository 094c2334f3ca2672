"""The grains and the fiscal year."""

from __future__ import annotations

import numpy as np

from ...errors import undecided
from ...frame.calendar import FIRST_YEAR, GRAIN_NAMES, GRAINS, MONTH_NAMES, Calendar
from ...frame.times import span_in_words
from ...kernels.arrays import distinct
from ..decisions import Decisions
from ..grouping.source import Labels, Plan, TimeColumn
from ..request import Request
from ..rules.screening import Placed
from . import ages

FEWEST_LABELS = 3  # Two months can lie a quarter apart by chance.
MOST_NUMBERED_YEARS = 30


def own_span(origin: TimeColumn, request: Request) -> int:
    """The months that an origin's label covers. Only ``grain`` can say that of the numbers 1, 2, 3."""
    if origin.times.kind != "number":
        return origin.times.span
    return GRAINS[request.grain] if request.grain and is_numbered(origin) else 12


def is_numbered(origin: TimeColumn) -> bool:
    years = origin.times.value >= FIRST_YEAR
    return origin.times.kind == "number" and 2 * origin.tally.counts[years].sum() < origin.tally.counts.sum()


def doubt_numbers(origin: TimeColumn, unit: int, decisions: Decisions) -> None:
    """Numbered origins are years, unless ``grain`` says otherwise. ``unit`` is a length that they seem to have."""
    if not (is_numbered(origin) and decisions.is_open("grain")):
        return
    rival = span_in_words(origin.name) or unit * (unit < 12)
    if rival or len(np.unique(origin.times.value)) > MOST_NUMBERED_YEARS:
        doubt = (
            f"The numbered origins in {origin.name!r} are read as years, and are discounted as such. Pass "
            f"grain={GRAIN_NAMES[rival or 3]!r} if they count by {GRAIN_NAMES[rival or 3]}. Otherwise pass the grain "
            "that they do count."
        )
        decisions.assume("grain", "year", doubt, likely=GRAIN_NAMES.get(rival))


def choose_calendar(origin: TimeColumn, development: TimeColumn, request: Request) -> Calendar:
    """Dates default to years. Labelled periods keep their own, unless the ages beside them show longer ones."""
    stated = origin.times.year_end
    year_end = stated if stated and request.year_end == 12 else request.year_end
    default, labels = 12 if origin.times.kind == "date" else own_span(origin, request), sure_labels(origin)
    if labels and origin.times.kind == "period" and development.times.kind == "number":
        numbers = development.times.value[np.isfinite(development.times.value)].astype(np.int64)
        reach = np.nanmax(origin.times.value) - np.nanmin(origin.times.value)
        if len(numbers) and (ages.months_apart(distinct(numbers)) > 1 or numbers.max() * default < reach):
            default = labels.span
    return Calendar(GRAINS[request.grain] if request.grain else default, year_end)


def sure_labels(column: TimeColumn) -> Labels | None:
    """The labels, unless they are so few months that they may just be months."""
    few = column.times.kind == "period" and len(np.unique(column.times.value)) < FEWEST_LABELS
    return None if few else column.labels


def opens_periods(labels: Labels, year_end: int) -> bool:
    return labels.edge in ("start", "") and (labels.month - year_end) % labels.span == 0


def closes_periods(column: TimeColumn, labels: Labels, year_end: int) -> bool:
    return labels.edge in ("end", "") and (labels.month + column.times.span - year_end) % labels.span == 0


def triangle_step(plan: Plan, finer_origins: bool = False) -> int | None:
    """Development follows the grain where it is dates, or where origins are joined. Otherwise it keeps its own."""
    if plan.request.development_grain:
        return GRAINS[plan.request.development_grain]
    joined = finer_origins or (plan.origin.times.kind == "period" and plan.calendar.span > plan.origin.times.span)
    return plan.calendar.span if joined or plan.development.times.kind == "date" else None


def describe_labels(column: TimeColumn, labels: Labels) -> str:
    what = {
        "start": "first days of months",
        "end": "last days of months",
        "inside": "one day of the month",
        "": "labels",
    }
    apart = "" if labels.span == 1 else f", {labels.span} months apart"
    return f"{column.name!r} holds only {'months' if (labels.edge, apart) == ('', '') else what[labels.edge]}{apart}"


def decide_grain(plan: Plan, finest: int, decisions: Decisions, *, beside_ages: bool) -> None:
    """``finest`` is the shortest step that the development can give."""
    origin, grain, labels = plan.origin, GRAIN_NAMES[plan.calendar.span], sure_labels(plan.origin)
    rival = GRAIN_NAMES.get(max(labels.span, finest)) if labels else None
    if labels and rival and rival != grain and decisions.is_open("grain"):
        remedy = f"Pass grain={rival!r} or grain={grain!r}."
        evenly = labels.dense and labels.edge != "inside" and len(origin.tally.counts) >= FEWEST_LABELS
        if beside_ages and origin.times.kind == "date" and evenly:
            doubt = (
                f"{describe_labels(origin, labels)}, so the ages may count from each of them or from the start of its "
                "year."
            )
            raise undecided("grain", f"{doubt} {remedy}", "ambiguous_unit", [rival, grain])
        doubt = f"The origins are by {grain}, but {describe_labels(origin, labels)}. {remedy}"
        decisions.assume("grain", grain, doubt, likely=rival if evenly else None)
    elif labels and origin.times.kind == "period" and plan.calendar.span > origin.times.span:
        written = GRAIN_NAMES[origin.times.span]
        doubt = f"The origins are by {grain}, since {describe_labels(origin, labels)}."
        decisions.assume("grain", grain, f"{doubt} Pass grain={grain!r} or grain={written!r}.")
    dated = origin.times.kind == "date" and not labels
    decisions.prove(
        "grain", grain, "Dates are grouped by year." if dated else f"{origin.name!r} is by {rival or grain}."
    )


def decide_development_grain(plan: Plan, placed: Placed, decisions: Decisions) -> None:
    development, labels = plan.development, sure_labels(plan.development)
    if placed.step is None and plan.request.cumulative and development.times.kind == "period":
        decisions.prove("development_grain", None, "Development follows the spacing of the snapshots.")
        return
    step = placed.step or placed.own_step
    grain = GRAIN_NAMES[step]
    # Beside true dates of origin, month-ends are only the days on which the books close.
    beside_days = plan.origin.times.day is not None and plan.origin.labels is None
    origin_labels = sure_labels(plan.origin)
    grain_in_doubt = origin_labels is not None and origin_labels.span != plan.calendar.span
    follows_grain = grain_in_doubt or (placed.step is not None and not decisions.is_open("grain"))
    if labels and labels.dense and step != labels.span <= plan.calendar.span and not (beside_days or follows_grain):
        doubt = f"The development is by {grain}, but {describe_labels(development, labels)}."
        remedy = f"Pass development_grain={GRAIN_NAMES[labels.span]!r} or development_grain={grain!r}."
        decisions.assume("development_grain", grain, f"{doubt} {remedy}", likely=GRAIN_NAMES[labels.span])
    elif (
        labels
        and labels.span > plan.calendar.span
        and len(development.tally.counts) >= FEWEST_LABELS
        and not grain_in_doubt
    ):
        doubt = f"The development is by {grain}, but {describe_labels(development, labels)}, so most steps are empty."
        decisions.assume("development_grain", grain, f"{doubt} Pass a coarser grain, or development_grain={grain!r}.")
    decisions.prove(
        "development_grain",
        grain,
        "Development has the same grain as the origins." if placed.step else f"{development.name!r} is by {grain}.",
    )


def decide_year_end(plan: Plan, decisions: Decisions) -> None:
    origin, labels, year_end = plan.origin, sure_labels(plan.origin), plan.calendar.year_end
    on_edges = labels is not None and labels.edge != "inside" and plan.calendar.span >= labels.span
    if labels and on_edges and not (opens_periods(labels, year_end) or closes_periods(origin, labels, year_end)):
        last = (labels.month - (labels.edge == "start") + origin.times.span - 1) % 12
        doubt = (
            f"The years end in December, but {describe_labels(origin, labels)}, such as those of fiscal years to "
            f"{MONTH_NAMES[last].title()}. Pass year_end={last + 1} or year_end=12."
        )
        decisions.assume(
            "year_end", year_end, doubt, likely=last + 1 if plan.calendar.span == labels.span == 12 else None
        )
    decisions.prove(
        "year_end",
        year_end,
        "The origins are Periods with this year end." if origin.times.year_end else "Nothing shows a fiscal year.",
    )
