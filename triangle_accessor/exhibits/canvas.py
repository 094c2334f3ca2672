"""What the plots share: panels, colours, axes and text. matplotlib loads on first use."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import TriangleError, number
from ..frame import labels
from ..frame.batch import Batch
from ..kernels.arrays import Floats, Ints

MOST_PANELS = 12
BAND = (0.05, 0.5, 0.95)
# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_SAFE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#777777", "#B8A800")
# Users' labels are text, whatever dollar signs they hold.
AS_WRITTEN: dict[str, Any] = {"parse_math": False, "usetex": False}


class Panel(NamedTuple):
    """One segment, with all its simulations."""

    name: str
    triangles: Ints

    @property
    def first(self) -> int:
        return int(self.triangles[0])


def is_simulated(batch: Batch) -> bool:
    return batch.segments is not None and "simulation" in batch.segments.names


def panels(batch: Batch, *, bands: bool = False, most: int = MOST_PANELS) -> list[Panel]:
    """The segments to draw. With ``bands``, the simulations of a segment share its panel."""
    names = [] if batch.segments is None else [n for n in batch.segments.names if not (bands and n == "simulation")]
    segments, panel = labels.only(batch.segments, names)
    count = 1 if segments is None else len(segments)
    if count > most:
        assert segments is not None
        raise TriangleError(
            f"There are {count:,} triangles, and this plot shows at most {most}. Select some first, as in "
            f"df.loc[[{segments.get_level_values(0)[:1].tolist()[0]!r}]], or add them up with combine()."
        )
    return [Panel(labels.describe(segments, k), np.flatnonzero(panel == k)) for k in range(count)]


def colours() -> list[Any]:
    """The colours of the user's style if it sets any, and otherwise the safe ones."""
    import matplotlib as mpl

    cycle = mpl.rcParams["axes.prop_cycle"]
    own = cycle.by_key().get("color", []) if cycle != mpl.rcParamsDefault["axes.prop_cycle"] else []
    return list(own or _SAFE) * MOST_PANELS


def ink() -> Any:
    """The colour of text, for marks that must show on any background."""
    import matplotlib as mpl

    return mpl.rcParams["text.color"]


class Target(NamedTuple):
    """The arguments that every plot has."""

    ax: Any
    title: str | Sequence[str] | None
    figsize: tuple[float, float] | None


class Canvas:
    """The user's axes, or a new figure with a grid of them."""

    def __init__(self, target: Target, count: int, columns: int | None = None) -> None:
        import matplotlib.pyplot as plt

        ax, self._title, figsize = target
        if isinstance(self._title, list | tuple) and len(self._title) != count:
            raise TriangleError(
                f"This plot has {count} panels, and title has {len(self._title)}. Give one title, or one for each "
                "panel."
            )
        if figsize is not None and len([number("figsize", side, above=0) for side in np.ravel(figsize)]) != 2:
            raise TriangleError(f"figsize must be a width and a height in inches, not {figsize!r}.")
        self.own = ax is None
        if ax is not None:
            self.axes = np.ravel(np.array(ax, dtype=object))
            if len(self.axes) != count:
                raise TriangleError(
                    f"This plot has {count} panels, and ax has {len(self.axes)}. Pass one Axes for each panel, or "
                    "leave out ax."
                )
            if figsize is not None:
                self.axes[0].figure.set_size_inches(figsize)
            return
        columns = columns or (count if count < 3 else 2 if count == 4 else 3)
        rows = math.ceil(count / columns)
        width, height = plt.rcParams["figure.figsize"]
        size = (1.2 * width, height) if count == 1 else (0.75 * width * columns, 0.7 * height * rows + 0.5)
        figure = plt.figure(figsize=size if figsize is None else figsize, layout="constrained")
        self.axes = np.array([figure.add_subplot(rows, columns, k + 1) for k in range(count)], dtype=object)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.axes)

    def legend(self, entries: dict[str, Any], title: str | None = None, *, beside: bool = False) -> None:
        """One legend for all panels, outside the data where the figure is ours."""
        first = self.axes[0]
        names = [textwrap.fill(name, 32) for name in entries]
        options: dict[str, Any] = {"title": title, "frameon": False, "fontsize": "small"}
        # matplotlib hides labels that begin with an underscore, so the real ones are set afterwards.
        arguments = (list(entries.values()), ["label"] * len(names))
        if not self.own:
            legend = first.legend(*arguments, **options)
        elif beside:
            legend = first.legend(*arguments, loc="upper left", bbox_to_anchor=(1.01, 1), **options)
        else:
            legend = first.figure.legend(*arguments, loc="outside lower center", ncols=min(len(names), 4), **options)
        for text, name in zip([*legend.get_texts(), legend.get_title()], [*names, title or ""], strict=True):
            text.set(text=name, **AS_WRITTEN)

    def result(self) -> Any:
        """One Axes, or an array of them, as in pandas. A user's title replaces ours, or stands above the panels."""
        titles = self._title if isinstance(self._title, list | tuple) else [self._title] * (len(self.axes) == 1)
        if self._title is not None and not titles:
            self.axes[0].figure.suptitle(str(self._title), **AS_WRITTEN)
        for axes, title in zip(self.axes, titles if self._title is not None else (), strict=False):
            axes.set_title(str(title), **AS_WRITTEN)
        return self.axes[0] if len(self.axes) == 1 else self.axes


def label(ax: Any, title: str, segment: str, x: str, y: str) -> None:
    lines = textwrap.wrap(segment, 40, max_lines=3, placeholder="…")
    ax.set_title("\n".join([title, *lines]), **AS_WRITTEN)
    ax.set_xlabel(x)
    ax.set_ylabel(y)


def short_amount(value: float, digits: int = 6) -> str:
    """1.5M for 1,500,000."""
    size, suffix = next(
        ((s, x) for s, x in [(1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")] if abs(value) >= s), (1, "")
    )
    return f"{float(f'{value / size:.{digits}g}'):g}{suffix}".replace("-", "−")


def amount_axis(axis: Any) -> None:
    from matplotlib.ticker import FuncFormatter

    axis.set_major_formatter(FuncFormatter(lambda value, _: short_amount(round(value, 9))))


def age_label(batch: Batch) -> str:
    return f"Age ({batch.unit}s)"


def age_axis(ax: Any, ages: Ints) -> None:
    """Ticks on real ages."""
    ax.set_xticks(ages[spaced(len(ages), 12, from_end=True)])


def spaced(count: int, most: int, *, from_end: bool = False) -> Ints:
    """At most ``most`` positions, a round number apart."""
    stride = next(s for s in (1, 2, 3, 4, 6, *range(12, count + 24, 12)) if s * most >= count)
    return np.arange((stride - 1) * from_end, count, stride)


def labelled_ticks(axis: Any, names: pd.Index[Any] | Sequence[Any], room: int = 44) -> None:
    """Name the positions 0, 1, ... with as many of ``names`` as fit in ``room`` characters."""
    texts = [str(name) for name in names]
    shown = spaced(len(texts), max(room // (max(map(len, texts), default=1) + 1), 2))
    axis.set_ticks(shown, [texts[k] for k in shown])


def band(samples: Floats) -> Floats:
    """The 5%, 50% and 95% points over the first axis, leaving out NaN."""
    if len(samples) == 1:
        return np.repeat(samples, len(BAND), axis=0)
    flat = pd.DataFrame(samples.reshape(len(samples), -1))
    return flat.quantile(list(BAND)).to_numpy().reshape(len(BAND), *samples.shape[1:])


def key(**style: Any) -> Any:
    """A line or marker for a legend."""
    from matplotlib.lines import Line2D

    return Line2D([], [], **{"color": ink(), **style})
