"""An engine's columns as dates and amounts.

Text is never parsed by the engine. Its distinct values come to the client, go through the same readers as a
pandas column, and return as a lookup table.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import TriangleError
from ..frame import spellings
from ..frame.calendar import Calendar, first_day
from ..frame.times import MOST_DISTINCT, Times, check_distinct, read_pair, read_times
from ..kernels.arrays import Floats
from .numbers import read_amounts
from .request import Names, Request


def collect(frame: Any) -> pd.DataFrame:
    """A small lazy frame as pandas. Everything that leaves the engine passes here."""
    eager = frame.collect()
    if eager.implementation.is_pandas():
        return pd.DataFrame(eager.to_native()).reset_index(drop=True)
    return pd.DataFrame(eager.to_arrow().to_pandas(date_as_object=False, ignore_metadata=True))


class EngineDate(NamedTuple):
    """A column of days: the engine's own dates, or numbers such as 20210403."""

    nw: Any
    day: str
    kind: str  # "date", "midnight" (a timestamp at the start of the day) or "number"

    def number(self) -> Any:
        if self.kind == "number":
            return self.nw.col(self.day)
        return self._part("year") * 10_000.0 + self._part("month") * 100.0 + self._part("day")

    def _part(self, name: str) -> Any:
        """Callers multiply by floats, since an engine may give the month as an 8-bit integer."""
        column = self.nw.col(self.day)
        if self.kind == "number":
            return column // 10_000 if name == "year" else column // 100 % 100
        return getattr(column.dt, name)()

    def period(self, calendar: Calendar) -> Any:
        """A key for the periods of ``calendar``."""
        span, boundary = calendar
        if span == 12 and boundary % 12 == 0:
            return self._part("year")
        return (self._part("year") * 12.0 + self._part("month") - 1 - boundary % span) // span

    def before(self, other: EngineDate) -> Any:
        if self.kind == other.kind:
            return self.nw.col(self.day) < self.nw.col(other.day)
        return self.number() < other.number()

    def after(self, day: int) -> Any:
        last = date(1970, 1, 1) + timedelta(day)
        bound = {
            "date": last,
            "midnight": datetime(last.year, last.month, last.day),
            "number": int(f"{last:%Y%m%d}"),
        }
        return self.nw.col(self.day) > bound[self.kind]


class Scan:
    """A lazy frame whose columns have plain aliases, since engines read dots and patterns into names."""

    def __init__(self, nw: Any, frame: Any, names: Sequence[Hashable]) -> None:
        self.nw = nw
        self.alias = {name: f"c{k}" for k, name in enumerate(names)}
        plain = {name: f"renamed column {k}" for k, name in enumerate(frame.collect_schema().names())}
        if frame.implementation.is_spark_like():  # Its rename reads a dot as a path.
            renamed = nw.from_native(frame.to_native().toDF(*plain.values()))
        else:
            renamed = frame.rename(plain)
        self.frame = renamed.select(**{alias: nw.col(plain[name]) for name, alias in self.alias.items()})
        self.schema = self.frame.collect_schema()
        for alias, dtype in self.schema.items():
            if dtype in (nw.Categorical, nw.Enum):
                self.frame = self.frame.with_columns(nw.col(alias).cast(nw.String))
        self.schema = self.frame.collect_schema()

    def aliases(self, names: Names) -> list[str]:
        return [self.alias[name] for name in names]

    def records(self, rows: Any) -> pd.DataFrame:
        """A few rows under the user's names."""
        return collect(rows.select(list(self.alias.values()))).set_axis(list(self.alias), axis="columns")

    def _distinct(self, key: str, name: Hashable) -> pd.Series[Any]:
        distinct = collect(self.frame.select(key).drop_nulls().unique().head(MOST_DISTINCT + 1))
        return pd.Series(distinct[key].dropna().array, name=name)

    def _look_up(self, key: str, distinct: pd.Series[Any], values: Floats, new: str) -> None:
        """Add the column ``new``. The replacement runs on the distinct keys only, and a join does the rest."""
        nw, known = self.nw, np.isfinite(values)
        if not known.any():
            self.frame = self.frame.with_columns(nw.lit(None, nw.Float64).alias(new))
            return
        keys = distinct[known].tolist()
        if self.frame.implementation.is_dask():
            table = nw.from_native(pd.DataFrame({key: distinct[known].array, new: values[known]})).lazy("dask")
        else:
            table = self.frame.select(key).unique().filter(nw.col(key).is_in(keys))
            table = table.with_columns(
                nw.col(key)
                .replace_strict(keys, values[known].tolist(), default=0.0, return_dtype=nw.Float64)
                .alias(new)
            )
        self.frame = self.frame.join(table, on=key, how="left")

    def times(self, name: Hashable, request: Request) -> tuple[str, pd.Series[Any], Times]:
        """The key column that is looked up, its distinct values, and what they stand for."""
        nw, key = self.nw, self.alias[name]
        if self.schema[key] == nw.String:
            self.frame = self.frame.with_columns(nw.col(key).str.replace_all(spellings.CLOCK, "").alias(f"text_{key}"))
            key = f"text_{key}"
        distinct = self._distinct(key, name)
        check_distinct(name, len(distinct))
        return key, distinct, read_times(distinct, dayfirst=request.dayfirst, year_end=request.year_end)

    def date(self, names: Names, request: Request) -> EngineDate | None:
        """The column as days, or None if it holds years, ages or periods, which can be grouped as they are."""
        nw, alias = self.nw, self.alias[names[0]]
        dtype, column, day = self.schema[alias], self.nw.col(alias), f"day_{alias}"
        if len(names) > 1:
            return None
        if dtype in (nw.Date, nw.Datetime):
            implementation = self.frame.implementation
            if getattr(dtype, "time_zone", None) and not (implementation.is_duckdb() or implementation.is_spark_like()):
                column = column.dt.replace_time_zone(None)
            midnight = implementation.is_dask() and dtype == nw.Datetime
            days = column.dt.truncate("1d") if midnight else column if dtype == nw.Date else column.dt.date()
            self.frame = self.frame.with_columns(days.alias(day))
            return EngineDate(nw, day, "midnight" if midnight else "date")
        key, distinct, times = self.times(names[0], request)
        if times.day is None:
            return None
        of_month = times.day - first_day(np.nan_to_num(times.value)) + 1
        self._look_up(key, distinct, times.value // 12 * 10_000 + (times.value % 12 + 1) * 100 + of_month, day)
        return EngineDate(nw, day, "number")

    def order(self, names: Names, request: Request) -> str:
        """A column that sorts as the ages or periods in ``names`` do."""
        key = self.alias[names[0]]
        if len(names) == 1 and self.schema[key] != self.nw.String:
            return key
        key, distinct, times = self.times(names[0], request)
        self._look_up(key, distinct, times.value, "order")
        if len(names) == 2:
            key = self.alias[names[1]]
            parts = self._distinct(key, names[1])
            self._look_up(key, parts, read_pair(pd.Series(2000, parts.index), parts).value % 12, "order_part")
            self.frame = self.frame.with_columns(order=12 * self.nw.col("order") + self.nw.col("order_part"))
        return "order"

    def amounts(self, request: Request) -> list[str]:
        """Add the amounts as floats, and give their columns."""
        nw, texts = self.nw, {}
        for name, alias in zip(request.amount, self.aliases(request.amount), strict=True):
            if self.schema[alias].is_numeric() or self.schema[alias] == nw.Boolean:
                self.frame = self.frame.with_columns(nw.col(alias).cast(nw.Float64).alias(f"amount_{alias}"))
                continue
            texts[alias] = self._distinct(alias, name)
            if len(texts[alias]) > MOST_DISTINCT:
                raise TriangleError(
                    f"{name!r} is text with over {MOST_DISTINCT:,} distinct values. Cast it to a number in the engine.",
                    code="bad_amount",
                )
        if texts:  # Padded to one length, so that the columns settle the decimal mark together.
            padded = pd.concat([text.reset_index(drop=True) for text in texts.values()], axis="columns")
            rows = read_amounts([column for _, column in padded.items()], request.decimal)
            for (alias, text), row in zip(texts.items(), rows, strict=True):
                self._look_up(alias, text, row[: len(text)], f"amount_{alias}")
        return [f"amount_{alias}" for alias in self.aliases(request.amount)]
