"""A frame with its selection applied: where every verb starts, and how it reports what is missing."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..frame.batch import Batch, read
from ..frame.findings import Finding, refuse_or_warn, warn_of_gaps, with_gaps
from ..kernels.arrays import Bools, Floats
from ..kernels.fit import Fit, fit
from ..kernels.selection import Choices
from . import diagnosis
from .selection import Selection, resolve


class Fitted(NamedTuple):
    batch: Batch
    choices: Choices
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
        reasons = [*diagnosis.missing_factors(*self), *(diagnosis.missing_errors(*self) if errors else ())]
        if not every_age:
            needed = diagnosis.needed_steps(self.fit)
            reasons = [r._replace(mask=r.mask & needed[:, : r.mask.shape[-1]]) if r.by == "age" else r for r in reasons]
        warn_of_gaps(self.batch, gaps, [*reasons, *more])

    def gaps(self, columns: Mapping[Any, Floats], total: bool) -> Bools:
        return with_gaps(columns, None if total else self.batch.present)

    def by_origin(self, columns: Mapping[Any, Floats], total: bool, **explanation: Any) -> pd.DataFrame:
        """The result frame, with a warning that explains any NaN in it."""
        self.explain(self.gaps(columns, total), **explanation)
        return self.batch.by_origin(columns, total)


def fit_batch(batch: Batch, selection: Selection) -> Fitted:
    """Fit without judging the selection."""
    batch, choices = resolve(batch, selection)
    fitted = fit(batch.values, choices)
    # The kernels treat a row with no amount as an origin that is not there. If the frame has it, it is unknown.
    if (fitted.last == 0).any():
        fitted.latest[(fitted.last == 0) & np.isnan(batch.values[..., 0]) & batch.present] = np.nan
    if batch.padded.any():
        fitted.latest[batch.padded[:, None] & batch.present] = np.nan
        for by_step in (fitted.factors, fitted.sigma2, fitted.se2):
            by_step[batch.padded, :-1] = np.nan
    return Fitted(batch, choices, fitted)


def fit_frame(frame: pd.DataFrame, selection: Selection) -> Fitted:
    """Read and fit. A selection that cannot be met is an error for one triangle; a batch gets NaN there."""
    fitted = fit_batch(read(frame), selection)
    if len(fitted.batch) == 1:
        refuse_or_warn(fitted.batch, diagnosis.impossible_choices(*fitted))
    return fitted
