"""The plots of the booked ultimates: beside the methods, and their change since the last review."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from ..frame.batch import read
from ..reserving.close.change import analysis_of_change
from ..reserving.close.select_ultimates import book
from ..reserving.fitted import fit_frame
from ..selection.options import LATEST, ByLabel
from . import canvas
from .canvas import Canvas, Target


def ultimates(
    frame: pd.DataFrame,
    methods: Mapping[Any, pd.DataFrame | pd.Series[float]],
    weights: ByLabel | pd.DataFrame | None = None,
    *,
    ax: Any = None,
    title: str | Sequence[str] | None = None,
    figsize: tuple[float, float] | None = None,
) -> Any:
    """The methods side by side for each origin, with the selection and the amount paid.

    Returns
    -------
    Axes or ndarray
        The Axes, or an array of them if there are several panels.

    Examples
    --------
    >>> paid = ta.datasets.raa().triangle
    >>> axes = paid.plot.ultimates({"all years": paid.chain_ladder(), "latest 3": paid.chain_ladder(periods=3)})
    """
    fitted = fit_frame(frame, {}, LATEST)
    batch, booking = fitted.batch, book(fitted, methods, weights, None, None)
    panels, many = canvas.panels(batch), len(batch.origins) > 30
    figure = Canvas(Target(ax, title, figsize), len(panels))
    offsets = np.linspace(-0.3, 0.3, len(methods) + 2)[1:-1] * 1.3
    for axes, panel in zip(figure, panels, strict=True):
        x = np.flatnonzero(batch.present[panel.first])
        entries = {"Paid": axes.bar(x, fitted.fit.latest[panel.first, x], 0.8, color=canvas.ink(), alpha=0.12)}
        styles = zip(offsets, canvas.colours(), cycle("os^vD<>pPX"), strict=False)
        for (name, ultimate), (offset, colour, marker) in zip(booking.methods.items(), styles, strict=False):
            (points,) = axes.plot(
                x + offset, ultimate[panel.first, x], marker, color=colour, markersize=2.5 if many else 5
            )
            entries[f"{name} " if name in ("Paid", "Selected") else str(name)] = points
        entries["Selected"] = axes.hlines(booking.ultimate[panel.first, x], x - 0.4, x + 0.4, color=canvas.ink())
        canvas.label(axes, "Ultimates by method", panel.name, "Origin", "Ultimate")
        canvas.labelled_ticks(axes.xaxis, batch.origins, 60 if len(panels) == 1 else 40)
        canvas.amount_axis(axes.yaxis)
    figure.legend(entries)
    return figure.result()


def change(
    frame: pd.DataFrame,
    assumptions: pd.DataFrame,
    incurred: pd.DataFrame | None = None,
    premium: ByLabel | None = None,
    *,
    since: Any,
    previous: pd.DataFrame | pd.Series[float] | None = None,
    previous_assumptions: pd.DataFrame | None = None,
    ax: Any = None,
    title: str | Sequence[str] | None = None,
    figsize: tuple[float, float] | None = None,
) -> Any:
    """The analysis of change as a waterfall, from the previous ultimate to today's.

    Returns
    -------
    Axes or ndarray
        The Axes, or an array of them if there are several panels.

    Examples
    --------
    >>> paid = ta.datasets.raa().triangle
    >>> axes = paid.plot.change(paid.assumptions(), since=1989)
    """
    panels = canvas.panels(read(frame))
    earlier = {"since": since, "previous": previous, "previous_assumptions": previous_assumptions}
    table = analysis_of_change(frame, assumptions, incurred, premium, total=True, **earlier)
    figure, (down, up, *_) = Canvas(Target(ax, title, figsize), len(panels)), canvas.colours() * 2
    names = [str(name).replace("_", " ").capitalize() for name in table.columns]
    for axes, panel in zip(figure, panels, strict=True):
        values = table.to_numpy()[panel.first]
        levels, moves = values[:-1].cumsum(), values[1:-1]
        axes.bar(range(1, 5), moves, 0.7, levels[:-1], color=[up if move > 0 else down for move in moves])
        axes.hlines(levels, np.arange(5) - 0.35, np.arange(5) + 1.35, color=canvas.ink(), linewidth=0.8)
        # The two ultimates are levels and not bars, since the axis does not start at 0.
        axes.hlines(values[[0, -1]], [-0.35, 4.65], [0.35, 5.35], color=canvas.ink(), linewidth=3)
        tops = [values[0], *np.maximum(levels[:-1], levels[1:]), values[-1]]
        for x, (value, top) in enumerate(zip(values, tops, strict=True)):
            value = 0.0 if abs(value) < 1e-9 * abs(values[-1]) else value
            text = "+" * bool(0 < x < 5 and value > 0) + canvas.short_amount(value, 3) if np.isfinite(value) else ""
            axes.annotate(text, (x, top), (0, 4), textcoords="offset points", ha="center", fontsize="small")
        axes.use_sticky_edges = False
        axes.margins(y=0.15)
        axes.set_xticks(range(6), names, rotation=30, ha="right")
        canvas.label(axes, "Analysis of change", panel.name, "Cause", "Ultimate")
        canvas.amount_axis(axes.yaxis)
    return figure.result()
