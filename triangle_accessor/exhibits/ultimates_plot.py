"""The plot of the methods beside the booked ultimates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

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
