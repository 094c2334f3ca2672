"""Whether the data looks as the chain ladder assumes."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import pandas as pd

from ...frame.findings import Finding, warn_of_gaps
from ...frame.views import places
from ...kernels import assumption_tests as kernel
from ...kernels import factors
from ...kernels.fit import step_power
from ...kernels.pairs import link_ratios
from ...selection.resolve import FACTORS, RATIOS, Selection
from ..fitted import Fitted, fit_frame

RESIDUALS = FACTORS | {"sigma"}


def residuals(frame: pd.DataFrame, **selection: Unpack[Selection]) -> pd.DataFrame:
    """Mack's standardised residuals, (C_(t+1) - f_t C_t) / (σ_t √|C_t|).

    Returns
    -------
    DataFrame
        A row for each link ratio used: the segments, ``origin``, the ``age`` that it starts from, the ``valuation``
        at which it ends, ``fitted`` = f_t C_t, and ``residual``. Where σ and the miss are both 0, the residual is
        0.

    Examples
    --------
    >>> ta.datasets.raa().triangle.residuals().shape
    (45, 5)
    """
    return residuals_of(fit_frame(frame, selection, RESIDUALS))


def residuals_of(fitted: Fitted) -> pd.DataFrame:
    batch, _, fit = fitted
    start, f = batch.values[..., :-1], fit.factors[:, :-1]
    misses = factors.residuals(start, batch.values[..., 1:], f, step_power(fit))
    sigma = np.sqrt(fit.sigma2[:, None, :-1])
    exact = np.isclose(start * f[:, None], batch.values[..., 1:], rtol=1e-12, atol=0)
    standardised = np.where(exact, 0.0, np.where(sigma == 0, np.nan, misses / sigma))
    rows = fit.used & (start != 0)
    message = "σ is 0 and the chosen factor differs from the ratios, so their residuals are infinite."
    more = [Finding("no_variation", "error", message, (rows & ~exact & (sigma == 0)).any(axis=1), "age")]
    fitted.explain((rows & np.isnan(standardised)).any(axis=(1, 2)), errors=True, every_age=True, more=more)
    triangle, origin, age = np.nonzero(rows)
    columns = places(batch, triangle, origin, age, ahead=1)
    return pd.DataFrame({**columns, "fitted": (start * f[:, None])[rows], "residual": standardised[rows]})


def assumption_tests(frame: pd.DataFrame, **selection: Unpack[Selection]) -> pd.DataFrame:
    """Tests of what the chain ladder assumes.

    ``calendar_effect`` and ``factor_correlation`` are those of Mack 1994, two-sided by the normal approximation.
    ``constant_dispersion`` is Bartlett's test of one φ for all ages, which fails if size depends on delay.

    Returns
    -------
    DataFrame
        By segment and ``test``: ``statistic``, its ``expected`` value and ``variance``, and ``p_value``.

    See Also
    --------
    residuals : The misses one by one.

    Examples
    --------
    >>> ta.datasets.raa().triangle.assumption_tests()["statistic"].round(2).to_dict()
    {'calendar_effect': 14.0, 'factor_correlation': 0.07, 'constant_dispersion': 16.05}
    """
    batch, _, fit = fit_frame(frame, selection, RATIOS)
    used = fit.used & ~batch.padded[:, None, None]
    ratios = np.where(used, link_ratios(batch.values), np.nan)
    diagonal = np.unique(batch.ends[:, 1:], return_inverse=True)[1].reshape(ratios.shape[1:])
    tests = {
        "calendar_effect": kernel.calendar_effect(ratios, diagonal),
        "factor_correlation": kernel.factor_correlation(ratios),
        "constant_dispersion": kernel.constant_dispersion(factors.estimate(batch.values, used, power=1)),
    }
    table = np.array(list(tests.values()))  # (tests, columns, triangles)
    findings = [
        Finding("no_test", "error", f"Too few link ratios vary for {name}.", np.isnan(test.p_value), "triangle")
        for name, test in tests.items()
    ]
    warn_of_gaps(batch, np.isnan(table).any(axis=(0, 1)), findings)
    columns = {name: table[:, k].T for k, name in enumerate(kernel.Test._fields)}
    return batch.by_label(pd.Index(list(tests), name="test"), columns)
