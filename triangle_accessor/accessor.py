"""``DataFrame.triangle``: the table of contents. Each verb is a function of a frame, documented where it lives."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar, cast

import pandas as pd

from .errors import public
from .exhibits import development_plots, error_plots, report, style
from .frame import regrain, views
from .records.build import as_triangle, build, explain, from_wide
from .reserving import (
    backtest,
    cash_flows,
    checks,
    claim_level,
    development,
    diagnostics,
    premium,
    quantiles,
    resampling,
)
from .reserving import chain_ladder as chain_ladder_verbs

P = ParamSpec("P")
R = TypeVar("R")

if TYPE_CHECKING:

    class TriangleFrame(pd.DataFrame):
        """A plain DataFrame at run time. It tells type checkers that a chain can go on with ``.triangle``."""

        triangle: TriangleAccessor

else:
    TriangleFrame = pd.DataFrame


class _Holder:
    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame


def _method(
    verb: Callable[Concatenate[pd.DataFrame, P], R], *, builds: bool = True
) -> Callable[Concatenate[_Holder, P], R]:
    """A verb as a method. With ``builds``, long records first go through ``build`` with its defaults."""

    @public
    @functools.wraps(verb)
    def method(self: _Holder, /, *args: P.args, **kwargs: P.kwargs) -> R:
        return verb(as_triangle(self._frame) if builds else self._frame, *args, **kwargs)

    return method


def _chained(
    verb: Callable[Concatenate[pd.DataFrame, P], pd.DataFrame], *, builds: bool = True
) -> Callable[Concatenate[_Holder, P], TriangleFrame]:
    """The same, for a verb whose result the next ``.triangle`` may follow."""
    return cast("Callable[Concatenate[_Holder, P], TriangleFrame]", _method(verb, builds=builds))


class PlotAccessor(_Holder):
    """``df.triangle.plot``. Calling it draws ``development``. Each plot returns Axes, or an array of them."""

    development = _method(development_plots.development)
    pattern = _method(development_plots.pattern)
    factors = _method(development_plots.factors)
    heatmap = _method(development_plots.heatmap)
    mack = _method(error_plots.mack)
    residuals = _method(error_plots.residuals)
    reserves = _method(error_plots.reserves)
    backtest = _method(error_plots.backtest)
    __call__ = development


@pd.api.extensions.register_dataframe_accessor("triangle")
class TriangleAccessor(_Holder):
    """Claims reserving on a DataFrame of long records, or on a triangle frame. No method changes its input."""

    # Tables in
    build = _chained(build, builds=False)
    from_wide = _chained(from_wide, builds=False)
    explain = _method(explain, builds=False)
    validate = _chained(checks.validate, builds=False)
    check = _method(checks.check, builds=False)

    # Views
    to_cumulative = _chained(views.to_cumulative)
    to_incremental = _chained(views.to_incremental)
    to_long = _chained(views.to_long)
    latest = _method(views.latest)
    as_of = _chained(views.as_of)
    regrain = _chained(regrain.regrain)
    combine = _chained(views.combine)

    # Development
    link_ratios = _method(development.link_ratios)
    development_factors = _method(development.development_factors)
    development_pattern = _method(development.development_pattern)
    project = _chained(development.project)

    # Reserves
    chain_ladder = _method(chain_ladder_verbs.chain_ladder)
    bornhuetter_ferguson = _method(premium.bornhuetter_ferguson)
    cape_cod = _method(premium.cape_cod)
    cash_flows = _method(cash_flows.cash_flows)

    # Errors and ranges
    mack = _method(chain_ladder_verbs.mack)
    one_year_risk = _method(chain_ladder_verbs.one_year_risk)
    claim_level_msep = _method(claim_level.claim_level_msep, builds=False)
    reserve_quantiles = _method(quantiles.reserve_quantiles)
    simulate_reserves = _method(resampling.simulate_reserves)

    # The compound Poisson model
    fit_model = _method(resampling.fit_model)
    resample = _chained(resampling.resample)

    # Diagnostics
    backtest = _method(backtest.backtest)
    residuals = _method(diagnostics.residuals)
    assumption_tests = _method(diagnostics.assumption_tests)

    # Exhibits
    style = _method(style.style)
    report = _method(report.report)

    @property
    def plot(self) -> PlotAccessor:
        """The plots."""
        return PlotAccessor(self._frame)


def _typed(function: Callable[P, Any]) -> Callable[P, TriangleFrame]:
    return function


build_from_source = _typed(build)
