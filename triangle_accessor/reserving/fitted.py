"""A frame with its selection applied: where every verb starts, and how it reports what is missing."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import TriangleError
from ..frame.batch import Batch, read
from ..frame.findings import Finding, refuse_or_warn, warn_of, warn_of_gaps, with_gaps
from ..frame.stale import doubt_running_totals
from ..kernels.arrays import Bools, Floats
from ..kernels.credibility import FEWEST_PEERS
from ..kernels.fit import Fit, fit
from ..kernels.pairs import Settings
from ..selection.resolve import EVERYTHING, Selection, resolve
from . import findings as fit_findings


class Fitted(NamedTuple):
    batch: Batch
    settings: Settings
    fit: Fit

    @property
    def has_tail(self) -> bool:
        fit = self.fit
        return bool(((fit.factors[:, -1] != 1) | (fit.sigma2[:, -1] != 0) | (fit.se2[:, -1] != 0)).any())

    def reserves(self, ultimate: Floats, total: bool) -> dict[str, Floats]:
        """The columns ``latest``, ``ultimate`` and ``reserve``."""
        columns = {"latest": self.fit.latest, "ultimate": ultimate, "reserve": ultimate - self.fit.latest}
        return {name: self.summed(column) for name, column in columns.items()} if total else columns

    def summed(self, by_origin: Floats) -> Floats:
        """The sum over the origins that each triangle has: (triangles, 1)."""
        return np.asarray(np.where(self.batch.present, by_origin, 0.0).sum(axis=1, keepdims=True))

    def explain(
        self, gaps: Bools, *, errors: bool = False, every_age: bool = False, more: Iterable[Finding] = ()
    ) -> None:
        """Warn why the triangles ``gaps`` have NaN results. ``errors`` says that they need σ too."""
        if not gaps.any():
            return
        reasons = [*fit_findings.missing_factors(*self), *(fit_findings.missing_errors(*self) if errors else ())]
        if not every_age:
            needed = fit_findings.needed_steps(self.fit)
            reasons = [r._replace(mask=r.mask & needed[:, : r.mask.shape[-1]]) if r.by == "age" else r for r in reasons]
        warn_of_gaps(self.batch, gaps, [*reasons, *more])

    def gaps(self, columns: Mapping[Any, Floats], total: bool) -> Bools:
        return with_gaps(columns, None if total else self.batch.present)

    def by_origin(self, columns: Mapping[Any, Floats], total: bool, **explanation: Any) -> pd.DataFrame:
        """The result frame, with a warning that explains any NaN in it."""
        self.explain(self.gaps(columns, total), **explanation)
        return self.batch.by_origin(columns, total)


def fit_batch(batch: Batch, selection: Selection, uses: Collection[str] = EVERYTHING) -> Fitted:
    """Fit without judging the selection. ``uses`` has the keywords that the verb's result depends on."""
    batch, settings = resolve(batch, selection, uses)
    fitted = fit(batch.values, settings)
    # The kernels treat a row with no amount as an origin that is not there. If the frame has it, it is unknown.
    if (fitted.last == 0).any():
        fitted.latest[(fitted.last == 0) & np.isnan(batch.values[..., 0]) & batch.present] = np.nan
    if batch.padded.any():
        fitted.latest[batch.padded[:, None] & batch.present] = np.nan
        for by_step in (fitted.factors, fitted.sigma2, fitted.se2):
            by_step[batch.padded, :-1] = np.nan
    return Fitted(batch, settings, fitted)


def fit_frame(frame: pd.DataFrame, selection: Selection, uses: Collection[str] = EVERYTHING) -> Fitted:
    """Read and fit. A selection that cannot be met is an error for one triangle; a batch gets NaN there."""
    fitted = fit_batch(read(frame), selection, uses)
    batch, settings, fit = fitted
    if str(frame.columns.name).startswith("cumulative") and "factors" in uses:
        doubt_running_totals(batch.values, batch.unit)
    if selection:
        if len(batch) == 1:
            refuse_or_warn(batch, fit_findings.impossible_selections(*fitted))
        refuse_without_peers(fit)
        warn_of(batch, [*fit_findings.doubtful_tails(settings, fit), fit_findings.too_few_peers(fit)])
    return fitted


def refuse_without_peers(fit: Fit) -> None:
    if fit.credible is not None and fit.credible.too_few.size and fit.credible.too_few.all():
        raise TriangleError(
            f"credibility needs at least {FEWEST_PEERS} triangles in a group, with the same ages and by the same "
            "valuation, and no group has them. Pass more as peers=, or lend one triangle's pattern with factors=.",
            code="too_few_peers",
        )


def fit_chain_ladder(frame: pd.DataFrame, selection: Selection, uses: Collection[str] = EVERYTHING) -> Fitted:
    """The same for a verb that multiplies the latest amounts, and so has nothing to say of an amount of 0."""
    fitted = fit_frame(frame, selection, uses)
    if not fitted.fit.latest.all() and "simulation" not in frame.index.names:
        warn_of(
            fitted.batch,
            [
                fit_findings.nothing_yet(fitted.batch, fitted.fit),
                fit_findings.no_pattern(fitted.fit, fitted.fit.latest),
            ],
        )
    return fitted
