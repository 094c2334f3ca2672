"""``DataFrame.triangle``: the table of contents. Each verb is a function of a frame, documented where it lives.

Editors and type checkers read ``accessor.pyi``, which ``python -m tests.stub`` writes from this.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import pandas as pd

from . import docstrings
from .errors import public
from .exhibits import development_plots, error_plots, method_plots, report, style, ultimates_plot
from .frame import regrain, views
from .records import build as building
from .records.build import as_triangle
from .reserving.close import cash_flows, roll_forward
from .reserving.close import select_ultimates as booking
from .reserving.development import adjustments, averages
from .reserving.development import factors as development
from .reserving.diagnostics import assumption_tests as assumptions
from .reserving.diagnostics import backtest
from .reserving.diagnostics import check as validation
from .reserving.methods import bornhuetter_ferguson as premium
from .reserving.methods import chain_ladder as chain_ladder_verbs
from .reserving.methods import clark, ensemble, munich
from .reserving.methods import glm as regressions
from .reserving.risk import claim_level, portfolio, quantiles
from .reserving.risk import resample as resampling
from .selection.resolve import DEFAULTS, Selection

_KEYWORDS = [
    inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Selection.__annotations__[name].__forward_arg__,
    )
    for name, default in DEFAULTS.items()
]
_SHARED = docstrings.SHARED | docstrings.entries(docstrings.sections(Selection.__doc__)["Parameters"])


class _Holder:
    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame


def _described(call: Any, verb: Callable[..., Any], *, is_method: bool) -> Any:
    """Give ``call`` the verb's signature and help, with the keywords of the selection spelled out."""
    signature = inspect.signature(verb)
    first, *rest = signature.parameters.values()
    if rest and rest[-1].name == "selection":
        rest[-1:] = _KEYWORDS
    first = inspect.Parameter("self", first.kind) if is_method else first
    call.__signature__ = signature.replace(parameters=[first, *rest])
    call.__doc__ = docstrings.assemble(verb.__doc__, call.__signature__.parameters, _SHARED)
    del call.__wrapped__  # Editors would follow it to the verb, and show its frame and **selection.
    return call


def _method(verb: Callable[..., Any], *, builds: bool = True) -> Any:
    """A verb as a method. With ``builds``, long records first go through ``build`` with its defaults."""

    @functools.wraps(verb)
    def method(self: _Holder, /, *args: Any, **kwargs: Any) -> Any:
        return verb(as_triangle(self._frame) if builds else self._frame, *args, **kwargs)

    return _described(public(method), verb, is_method=True)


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
    ultimates = _method(ultimates_plot.ultimates)
    clark = _method(method_plots.clark)
    munich = _method(method_plots.munich)
    __call__ = development


@pd.api.extensions.register_dataframe_accessor("triangle")
class TriangleAccessor(_Holder):
    """Claims reserving on a DataFrame of long records, or on a triangle frame.

    It is ``df.triangle``. No method changes its input.

    Parameters
    ----------
    frame : DataFrame
        The records or the triangle.

    Examples
    --------
    >>> ta.TriangleAccessor(ta.datasets.raa()).build().shape
    (10, 10)
    """

    # Tables in
    build = _method(building.build, builds=False)
    from_wide = _method(building.from_wide, builds=False)
    explain = _method(building.explain, builds=False)
    validate = _method(validation.validate, builds=False)
    check = _method(validation.check, builds=False)

    # Views
    to_cumulative = _method(views.to_cumulative)
    to_incremental = _method(views.to_incremental)
    to_long = _method(views.to_long)
    latest = _method(views.latest)
    as_of = _method(views.as_of)
    regrain = _method(regrain.regrain)
    combine = _method(views.combine)

    # Development
    link_ratios = _method(development.link_ratios)
    averages = _method(averages.averages)
    development_factors = _method(development.development_factors)
    development_pattern = _method(development.development_pattern)
    project = _method(development.project)

    # Reserves
    chain_ladder = _method(chain_ladder_verbs.chain_ladder)
    expected_loss = _method(premium.expected_loss)
    bornhuetter_ferguson = _method(premium.bornhuetter_ferguson)
    cape_cod = _method(premium.cape_cod)
    ensemble = _method(ensemble.ensemble)
    munich_chain_ladder = _method(munich.munich_chain_ladder)
    case_outstanding = _method(munich.case_outstanding)
    clark = _method(clark.clark)
    glm = _method(regressions.glm)
    additive = _method(regressions.additive)

    # Adjusted triangles
    trend = _method(adjustments.trend)
    adjust_case_reserves = _method(adjustments.adjust_case_reserves)
    adjust_settlement = _method(adjustments.adjust_settlement)

    # The booked reserve
    select_ultimates = _method(booking.select_ultimates)
    cash_flows = _method(cash_flows.cash_flows)
    roll_forward = _method(roll_forward.roll_forward)

    # Errors and ranges
    mack = _method(chain_ladder_verbs.mack)
    portfolio_mack = _method(portfolio.portfolio_mack)
    one_year_risk = _method(chain_ladder_verbs.one_year_risk)
    claim_level_msep = _method(claim_level.claim_level_msep, builds=False)
    reserve_quantiles = _method(quantiles.reserve_quantiles)
    simulate_reserves = _method(resampling.simulate_reserves)

    # The compound Poisson model
    fit_model = _method(resampling.fit_model)
    resample = _method(resampling.resample)

    # Diagnostics
    backtest = _method(backtest.backtest)
    residuals = _method(assumptions.residuals)
    assumption_tests = _method(assumptions.assumption_tests)

    # Exhibits
    style = _method(style.style)
    report = _method(report.report)

    @property
    def plot(self) -> PlotAccessor:
        """The plots."""
        return PlotAccessor(self._frame)


build = _described(public(building.build), building.build, is_method=False)
explain = _described(public(building.explain), building.explain, is_method=False)
