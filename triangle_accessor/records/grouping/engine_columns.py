"""An engine's columns as dates and numbers.

Text is never parsed by the engine. Its distinct values come to the client, are read as a pandas column's are,
and return as a lookup table.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import TriangleError
from ...frame import spellings
from ...frame.calendar import Calendar, first_day
from ...frame.times import MOST_DISTINCT, Times, dates, read_times
from ...kernels.arrays import Floats, Ints
from ..request import Names
from .source import Tally, TimeColumn


def collect(frame: Any) -> pd.DataFrame:
    """A small lazy frame as pandas. Everything that leaves an engine passes here."""
    try:
        eager = frame.collect()
        if eager.implementation.is_pandas():
            return pd.DataFrame(eager.to_native()).reset_index(drop=True)
        return pd.DataFrame(eager.to_arrow().to_pandas(date_as_object=False, ignore_metadata=True))
    except MemoryError:
        raise
    except Exception as error:  # Each engine has exceptions of its own, for a damaged file or a failing query.
        cause = " ".join(str(error).split())[:300]
        raise TriangleError(f"The engine could not read the records: {cause}", code="bad_file") from error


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
        bound = {"date": last, "midnight": datetime(last.year, last.month, last.day), "number": int(f"{last:%Y%m%d}")}
        return self.nw.col(self.day) > bound[self.kind]

    def read(self, values: pd.Series[Any]) -> Times:
        """Values of this column that have come to the client."""
        if self.kind != "number":
            return read_times(values)
        number = values.to_numpy(dtype=float, na_value=np.nan)
        month = np.nan_to_num(number // 10_000 * 12 + number // 100 % 100 - 1)
        return dates(first_day(month) + number % 100 - 1)


class Scan:
    """A lazy frame whose columns are called c0, c1 and so on, since engines read dots and patterns into names."""

    def __init__(self, nw: Any, frame: Any, names: Sequence[Hashable]) -> None:
        self.nw, self.frame, self.schema = nw, frame, frame.collect_schema()
        self.alias = {name: f"c{k}" for k, name in enumerate(names)}
        self._keys: dict[Names, str] = {}
        self._tallied: dict[Names, pd.Series[Any]] = {}

    def holds(self, name: Hashable) -> str:
        nw, dtype = self.nw, self.schema[self.alias[name]]
        return "dates" if dtype in (nw.Date, nw.Datetime) else "numbers" if dtype.is_numeric() else "text"

    def is_text(self, name: Hashable) -> bool:
        return self.schema[self.alias[name]] in (self.nw.String, self.nw.Categorical, self.nw.Enum)

    def plain(self, name: Hashable) -> Any:
        """The column with categories as text, and NaN as missing."""
        nw, column, dtype = self.nw, self.nw.col(self.alias[name]), self.schema[self.alias[name]]
        if dtype.is_nested() or dtype in (nw.Duration, nw.Time, nw.Binary, nw.Object):
            raise TriangleError(f"Column {name!r} holds {dtype}. Give dates, numbers or text.", code="bad_column")
        if dtype.is_float() and not self.frame.implementation.is_dask():
            return nw.when(~column.is_nan()).then(column)
        return column.cast(nw.String) if dtype in (nw.Categorical, nw.Enum) else column

    def key(self, names: Names) -> str:
        """Add one column whose values tell those of ``names`` apart: days for dates, and text without its clock."""
        if names not in self._keys:
            nw, column = self.nw, self.plain(names[0])
            if len(names) > 1:
                column = nw.concat_str([self.plain(name).cast(nw.String) for name in names], separator="|")
            elif self.is_text(names[0]):
                column = column.str.replace_all(spellings.CLOCK, "")
            elif self.holds(names[0]) == "dates":
                column = self._days(names[0])
            self._keys[names] = f"key_{len(self._keys)}"
            self.frame = self.frame.with_columns(column.alias(self._keys[names]))
        return self._keys[names]

    def _days(self, name: Hashable) -> Any:
        column, dtype, engine = self.plain(name), self.schema[self.alias[name]], self.frame.implementation
        if dtype == self.nw.Date:
            return column
        if getattr(dtype, "time_zone", None) and not (engine.is_duckdb() or engine.is_spark_like()):
            column = column.dt.replace_time_zone(None)
        return column.dt.truncate("1d") if engine.is_dask() else column.dt.date()

    def tally(self, names: Names, first: int | None = None) -> Tally:
        key = self.key(names)
        parts = {f"part_{k}": self.plain(name) for k, name in enumerate(names)} if len(names) > 1 else {}
        frame = self.frame.select(key, **parts)
        frame = (frame if first is None else frame.head(first)).drop_nulls()
        counted = collect(frame.group_by([key, *parts]).agg(rows=self.nw.len()).head(MOST_DISTINCT + 1))
        self._tallied[names] = counted[key]
        values = [pd.Series(counted[part], name=name) for part, name in zip(parts or [key], names, strict=True)]
        return Tally(values, counted["rows"].to_numpy(dtype=np.int64))

    def positions(self, names: Names, keys: pd.Series[Any]) -> Ints:
        """Where values of ``key(names)`` stand in the tally, or -1."""
        return np.asarray(pd.Index(self._tallied[names]).get_indexer(pd.Index(keys)))

    def look_up(self, names: Names, values: Floats, new: str) -> Any:
        """Add the column ``new``, with a number for each value of the tally. NaN becomes missing."""
        nw, key, known = self.nw, self.key(names), ~np.isnan(values)
        distinct = self._tallied[names][known]
        if not known.any():
            self.frame = self.frame.with_columns(nw.lit(None, nw.Float64).alias(new))
            return nw.col(new)
        if self.frame.implementation.is_dask():
            table = nw.from_native(pd.DataFrame({key: distinct.array, new: values[known]})).lazy("dask")
        else:  # The replacement runs on the distinct keys only, and a join does the rest.
            keys, numbers = distinct.tolist(), values[known].tolist()
            replaced = nw.col(key).replace_strict(keys, numbers, default=0.0, return_dtype=nw.Float64)
            table = self.frame.select(key).unique().filter(nw.col(key).is_in(keys)).with_columns(replaced.alias(new))
        odd = [name for name, dtype in self.schema.items() if dtype.is_nested() or dtype == nw.Unknown]
        if odd:  # PyArrow cannot carry such columns through a join.
            self.frame = self.frame.with_columns(nw.lit(None, nw.Float64).alias(name) for name in odd)
        self.frame = self.frame.join(table, on=key, how="left")
        return nw.col(new)

    def date(self, column: TimeColumn, new: str) -> EngineDate | None:
        """The column as days, or None if it holds years, ages or periods, which can be grouped as they are."""
        times = column.times
        if times.day is None:
            return None
        if self.holds(column.name) == "dates":
            midnight = self.frame.implementation.is_dask() and self.schema[self.alias[column.name]] != self.nw.Date
            return EngineDate(self.nw, self.key(column.names), "midnight" if midnight else "date")
        of_month = times.day - first_day(np.nan_to_num(times.value)) + 1
        self.look_up(column.names, times.value // 12 * 10_000 + (times.value % 12 + 1) * 100 + of_month, new)
        return EngineDate(self.nw, new, "number")
