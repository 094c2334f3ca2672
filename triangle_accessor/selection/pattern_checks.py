"""Whether a lent pattern means for the borrower what it meant for the lender. Ages are in months."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import TriangleError, some, warn
from ..frame.batch import Batch
from ..frame.calendar import GRAIN_NAMES, UNITS
from ..kernels.arrays import Bools, Floats
from ..kernels.factors import estimate
from ..kernels.pairs import observed_pairs

CLOSER, MUCH_CLOSER, FAR_OFF = 0.6, 0.25, 0.5  # of the distance between two patterns, in logarithms
TYPED_DECIMALS = 6
MOST_GAPS = 0.75


def check_grains(batch: Batch, name: str, months: Floats, unit: int, pairs: Floats, *, exact: bool) -> None:
    """For a ``development_factors`` table. ``pairs`` is its column ``n``, by (patterns, ages)."""
    steps = np.diff(months)
    if exact and len(steps) and len(batch.ages) > 1 and steps.min() < np.diff(batch.months).min():
        remedy = "Regrain that one first, or pass interpolate=True."
        raise TriangleError(f"{name} comes from a triangle with finer development. {remedy}")
    if exact and (unit > batch.step() or (len(steps) > 1 and not np.ptp(steps) and steps[0] > batch.step())):
        remedy = "Regrain this one first, or pass interpolate=True."
        raise TriangleError(f"{name} comes from a triangle with coarser development. {remedy}")
    # One origin fewer has reached each age that is an origin's length later.
    pattern, age = np.nonzero((np.diff(pairs) == -1) & (pairs[:, 1:] > 0))
    gaps = np.diff(months[age])[np.diff(pattern) == 0]
    spans, counts = np.unique(gaps, return_counts=True)
    span = int(spans[counts.argmax()]) if len(gaps) > 1 and counts.max() > MOST_GAPS * len(gaps) else 0
    span = span or (unit if unit > batch.calendar.span else 0)  # No origin is shorter than its ages' unit.
    if span in GRAIN_NAMES and span != batch.calendar.span:
        raise TriangleError(
            f"{name} comes from origins by {GRAIN_NAMES[span]}, as its ages or its column 'n' show, and these are by "
            f"{GRAIN_NAMES[batch.calendar.span]}. At one age they are not equally mature. Regrain the finer one first."
        )


def _own_factors(batch: Batch) -> Floats:
    return estimate(batch.values, observed_pairs(batch.values), power=1).factors


def check_unit(batch: Batch, name: str, months: Floats, factors: Floats, *, is_lent: bool, exact: bool) -> None:
    """A Series or dict has no unit. Compare its growth with the borrower's own, in each unit that it may have."""
    complete = np.isfinite(factors).all(axis=1)
    if len(months) < 3 or np.ptp(np.diff(months)) or not complete.any():
        return
    ages = np.append(months, 2 * months[-1] - months[-2]) / UNITS[batch.unit]
    lent = np.append(0, np.log(factors[complete]).mean(axis=0).cumsum())
    pooled = np.where(observed_pairs(batch.values), np.stack([batch.values[..., 1:], batch.values[..., :-1]]), 0.0)
    own = np.append(0, np.log(np.divide(*pooled.sum(axis=(1, 2)))))

    def distance(unit: int) -> float:
        """The largest gap between the two in growth from a shared age to the last shared age."""
        shared = np.flatnonzero((ages * unit >= batch.months[0]) & (ages * unit <= batch.months[-1]))
        mature = np.flatnonzero(~np.isfinite(own)).max(initial=0) if not np.isfinite(own[1:3]).all() else 0
        shared = shared[ages[shared] * unit >= batch.months[mature]]
        growth = np.interp(ages[shared] * unit, batch.months, np.nan_to_num(own, posinf=0, neginf=0).cumsum())
        gap = lent[shared] - growth
        return float(np.abs(gap - gap[-1]).max()) if len(shared) > 2 else np.inf

    distances = {unit: distance(months) for unit, months in UNITS.items()}
    rival = min(distances, key=distances.__getitem__)
    as_read, at_best = distances[batch.unit], distances[rival]
    # Without interpolation, ages that the triangle does not have are refused for that.
    if as_read <= FAR_OFF or at_best >= CLOSER * as_read or (exact and as_read == np.inf):
        return
    is_sure = at_best < MUCH_CLOSER * as_read
    message = (
        f"{name} is read with ages by {batch.unit}, but fits this triangle {'only' if is_sure else 'better'} if they "
        f"count by {rival}. Give the ages by {batch.unit}, or lend the whole development_factors() table, which says "
        "its unit, with interpolate=True if the ages differ."
    )
    if is_sure and (is_lent or as_read == np.inf):
        raise TriangleError(message)
    if is_sure or ((is_lent or not exact) and UNITS[rival] > UNITS[batch.unit]):
        warn(message)


def _is_typed(values: Floats) -> Bools:
    return (values == np.round(values, TYPED_DECIMALS)) & (values != 1)


def check_added_rows(name: str, table: pd.DataFrame) -> None:
    read, other = ("factor", "cdf") if name == "factors" else ("cdf", "factor")
    added = table[read].isna() & table[other].notna() & (table[other] == table[other].round(TYPED_DECIMALS))
    if (added := added & (table[other] != 1)).any():
        warn(f"{name} has only the column {other!r} at age {some(table.index[added])}, and reads {read!r}. Fill that.")


def check_edits(batch: Batch, name: str, months: Floats, factors: Floats, cdf: Floats) -> None:
    """Only one of the columns ``factor`` and ``cdf`` is read. An edit to the other must not get lost."""
    misfit = np.log(cdf / factors / np.pad(cdf[:, 1:], [(0, 0), (0, 1)], constant_values=1.0))
    typed = {"factors": _is_typed(factors), "cdf": _is_typed(cdf)}
    rounded = (typed["factors"] & typed["cdf"]).any()
    wrong = np.abs(misfit) > (0.011 if rounded else 1e-9)
    # Rows may have been left out, so only the next age's cdf is a check.
    follows = np.append(np.diff(months) == np.diff(months).min(initial=np.inf), False)
    edited = {
        column: wrong & typed[column] & ~typed[other] for column, other in [("factors", "cdf"), ("cdf", "factors")]
    }
    is_cut = wrong[:, -1] & ~edited["factors"][:, -1] & ~edited["cdf"][:, -1]
    if name == "factors" and is_cut.any() and months[-1] + batch.step() >= batch.months[-1]:
        warn("The last cdf in factors holds later development, which is left out. For a tail, pass tail=.")
    wrong &= follows | edited["factors"] | edited["cdf"]
    if not wrong.any():
        return
    # A changed cdf spoils its own row and the one before by opposite amounts.
    edited["cdf"][:, 1:] |= wrong[:, 1:] & (np.abs(misfit[:, 1:] + misfit[:, :-1]) < 1e-9)
    own = _own_factors(batch).ravel()
    for column, kept in {"cdf": factors, "factors": factors * np.exp(misfit)}.items():
        if len(own) < 10_000:  # The column that still has the borrower's own factors is the one left alone.
            edited[column] |= wrong & (kept != 1) & np.isclose(kept[..., None], own, rtol=1e-12, atol=0).any(axis=-1)
    read, other = ("factor", "cdf") if name == "factors" else ("cdf", "factors")
    remedy = (
        f"{name}= reads only the column {read!r}. Pass the table as {other}=, or drop the column that is out of date."
    )
    if edited[other].any() and not edited[name].any():
        raise TriangleError(f"The column {other.removesuffix('s')!r} of {name} has been edited, and {remedy}")
    if edited[other].any() or not edited[name].any():
        warn(f"The columns 'factor' and 'cdf' of {name} disagree, and {remedy}")
