"""A weighted mean of estimates from paid and from incurred claims. Both are of the paid amount at the last age."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, at_age, latest_cells, times
from .calibration import Prediction
from .credibility import FEWEST_PEERS, group_medians, group_sums, known_to_each
from .fit import Fit, fit, shares_developed, ultimates
from .mack import mack
from .pairs import Peers, Settings
from .payout import per_share
from .premium import bornhuetter_ferguson, cape_cod_ratios

DECAY = 0.75
INCURRED_WEIGHT = 2 / 3
LARGEST_SHARE = 2.0  # of incurred that is paid: beyond it, the two are not of the same claims


class Measure(NamedTuple):
    cumulative: Floats
    peers: Peers | None

    def cut(self, known: Bools, ages: int) -> Measure:
        """The cells ``known``, in the first ``ages``."""
        peers = self.peers
        if peers is not None:
            values, ends, own_ends = (part[..., :ages] for part in peers[:3])
            peers = peers._replace(values=values, ends=ends, own_ends=own_ends)
        return Measure(np.where(known, self.cumulative, np.nan)[..., :ages], peers)


class Evidence(NamedTuple):
    paid: Measure
    incurred: Measure | None
    shares: Measure | None  # paid over incurred
    premium: Floats | None  # NaN where it is of no use: (triangles, origins)
    years: Floats  # of the origins

    def cut(self, known: Bools, ages: int) -> Evidence:
        paid, incurred, shares = (one and one.cut(known, ages) for one in self[:3])
        assert paid is not None
        return self._replace(paid=paid, incurred=incurred, shares=shares)


class Blend(NamedTuple):
    """By (triangles, origins)."""

    fits: dict[str, Fit]
    parts: dict[str, Floats]  # the ultimates of each method
    estimates: dict[str, Floats]  # of each measure: Cape Cod's, or else the chain ladder's
    unsuited: dict[str, Bools]  # where a measure's latest amount is no basis for an estimate
    ultimate: Floats
    share_paid: Floats  # of incurred, at the last age: (triangles, 1)


def _methods(one: Fit, evidence: Evidence) -> dict[str, Floats]:
    found = {"chain_ladder": ultimates(one)}
    if evidence.premium is not None:
        share = at_age(shares_developed(one), one.last)
        usable = np.isfinite(evidence.premium + share) & (share > 0) & ~np.isnan(evidence.paid.cumulative).all(axis=-1)
        ratios = cape_cod_ratios(one.latest, share, evidence.premium, usable, evidence.years, 0.0, DECAY)
        ultimate = bornhuetter_ferguson(one.latest, share, evidence.premium * np.maximum(ratios, 0), 1)
        found["cape_cod"] = np.where(np.isfinite(ultimate) & usable.any(axis=1, keepdims=True), ultimate, np.nan)
    return found


def shares_paid(paid: Floats, incurred: Floats) -> Floats:
    return np.where((paid >= 0) & (incurred > 0) & (paid <= LARGEST_SHARE * incurred), paid / incurred, np.nan)


def share_paid(shares: Measure) -> Floats:
    """The mean of paid over incurred at the last age: the peers', or else the triangle's own, or else 1."""

    def of_each(cells: Floats) -> Floats:
        return np.asarray(np.nansum(cells[..., -1:], axis=1) / np.isfinite(cells[..., -1:]).sum(axis=1))

    found = of_each(shares.cumulative)
    if (peers := shares.peers) is not None:
        for mine, cells in known_to_each(shares.cumulative, peers):
            each = of_each(cells)
            usual = each >= group_medians(each, peers)[peers.group] / LARGEST_SHARE
            total, count = (
                group_sums(part, peers)[peers.own_group[mine]] for part in (np.where(usual, each, 0), usual)
            )
            found[mine] = np.where(count >= FEWEST_PEERS, total / count, found[mine])
    return np.nan_to_num(found, nan=1.0)


def blend(evidence: Evidence) -> Blend:
    measures = {"paid": evidence.paid} | ({} if evidence.incurred is None else {"incurred": evidence.incurred})
    fits = {name: fit(one.cumulative, Settings(peers=one.peers)) for name, one in measures.items()}
    paid, last_age = fits["paid"].latest, evidence.paid.cumulative.shape[-1] - 1
    share = np.ones((len(paid), 1)) if evidence.shares is None else share_paid(evidence.shares)

    def as_paid(ultimate: Floats) -> Floats:
        """Less what will still be unpaid at the last age, which is at most what is unpaid now."""
        unpaid = np.minimum((1 - share) * ultimate, np.maximum(ultimate - paid, 0))
        return np.where(fits["paid"].last == last_age, paid, ultimate - unpaid)

    parts, estimates = dict[str, Floats](), dict[str, Floats]()
    for name, one in fits.items():
        found = {method: as_paid(u) if name == "incurred" else u for method, u in _methods(one, evidence).items()}
        parts |= {f"{name}_{method}": ultimate for method, ultimate in found.items()}
        best = found.get("cape_cod", found["chain_ladder"])
        estimates[name] = np.where(np.isnan(best), found["chain_ladder"], best)
    unsuited = {"paid": np.zeros(paid.shape, dtype=bool)}
    if "incurred" in fits:
        unsuited["incurred"] = (paid > 0) & (paid > LARGEST_SHARE * fits["incurred"].latest)
        unsuited["paid"] = (paid == 0) & (estimates["paid"] == 0) & (estimates["incurred"] > 0)
    estimates = {name: np.where(unsuited[name], np.nan, estimate) for name, estimate in estimates.items()}
    return Blend(fits, parts, estimates, unsuited, _weighted(estimates), share)


def _weighted(by_measure: dict[str, Floats]) -> Floats:
    """One measure stands alone where the other is unknown."""
    paid, incurred = by_measure["paid"], by_measure.get("incurred", by_measure["paid"])
    mean = paid + INCURRED_WEIGHT * (incurred - paid)
    return np.where(np.isnan(mean), np.fmax(paid, incurred), mean)


def standard_error(found: Blend, share: Floats | float, *, total: bool) -> Floats:
    """The weighted mean of the measures' Mack errors, for a ``share`` of each origin's reserve."""
    return _weighted(
        {
            name: np.sqrt(np.add(*mack(one._replace(latest=share * one.latest), total=total)))
            for name, one in found.fits.items()
        }
    )


def backtest(evidence: Evidence, known: Bools, outcome: Floats, *, total: bool) -> tuple[Floats, Prediction]:
    """The errors of a refit on the cells ``known``, whose reserves are paid out along its paid pattern."""
    seen = known & ~np.isnan(outcome)
    ages = int(np.flatnonzero(seen.any(axis=(0, 1))).max(initial=0)) + 1
    found = blend(evidence.cut(known, ages))
    paid = found.fits["paid"]
    actual, target = latest_cells(outcome[..., :ages])
    tested = seen.any(axis=-1) & (target > paid.last)
    scale, at_once = per_share(np.ones(actual.shape), developed := shares_developed(paid), paid.last)
    share = np.clip(scale * (at_age(developed, target) - at_age(developed, paid.last)) + at_once, 0, 1)
    share = np.where(tested, share, 0.0)
    expected = times(share, found.ultimate - paid.latest)
    columns = [
        np.where(tested, one, 0.0) for one in (actual - paid.latest - expected, expected, paid.latest + expected)
    ]
    error, expected, reached = (one.sum(axis=1, keepdims=True) if total else one for one in columns)
    return error, Prediction(standard_error(found, share, total=total), expected, reached)
