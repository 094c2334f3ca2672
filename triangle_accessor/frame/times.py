"""A column of origins, ages or dates as numbers on the calendar. What cannot be read becomes NaN."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import TriangleError
from ..kernels.arrays import Floats, Ints
from . import spellings
from .calendar import Calendar, first_day, month_of_day, of_periods
from .labels import floats

MOST_DISTINCT = 100_000
_EXCEL_1970 = 25_569
_EXCEL_DAYS = (10_000, 80_000)  # 1927 to 2119
_SPLIT_YEAR = re.compile(r"\D*(\d{4})[-/](\d\d|\d{4})")


class Times(NamedTuple):
    """A column of one kind: "date", "period" or "number"."""

    kind: str
    value: Floats  # the month of a date, the first month of a period, or the number
    span: int = 0  # the months in a period, or in a number's unit if it names one
    day: Floats | None = None  # days since 1970, for dates that have a day
    year_end: int | None = None  # where pandas Periods say it

    def take(self, positions: Ints) -> Times:
        """The entries at ``positions``, where -1 is a missing one."""
        day = None if self.day is None else np.append(self.day, np.nan)[positions]
        return self._replace(value=np.append(self.value, np.nan)[positions], day=day)


def dates(days: Floats) -> Times:
    """Dates from days since 1970."""
    return Times("date", month_of_day(days), 1, days)


def local_datetimes(column: pd.Series[Any]) -> np.ndarray[Any, Any] | None:
    """A date or timestamp column as NumPy datetimes in local time, or None for any other column."""
    if column.dtype.kind != "M":
        return None
    if isinstance(column.dtype, pd.ArrowDtype):
        import pyarrow as pa
        import pyarrow.compute as pc

        values = pa.array(column)
        values = pc.local_timestamp(values) if getattr(values.type, "tz", None) else values
        return np.asarray(values.to_numpy(zero_copy_only=False))
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_localize(None)
    return column.to_numpy()


def read_times(column: pd.Series[Any], *, dayfirst: bool | None = None, year_end: int = 12) -> Times:
    """Read a column by its dtype, or else by the spelling of most of its values."""
    if isinstance(column.dtype, pd.PeriodDtype):
        if found := of_periods(pd.PeriodIndex(column)):
            calendar, starts = found
            return Times("period", starts, calendar.span, None, calendar.year_end if calendar.span > 1 else None)
        column = column.dt.start_time
    if (stamps := local_datetimes(column)) is not None:
        return dates(np.where(np.isnat(stamps), np.nan, stamps.astype("M8[D]").astype(np.int64)))
    if column.dtype.kind in "iuf":
        return _numbers(floats(column), 0)
    if column.dtype.kind in "mb":
        raise TriangleError(
            f"Column {column.name!r} holds {column.dtype}. Give dates, periods, or whole numbers of periods."
        )

    codes, distinct = pd.factorize(column)
    if isinstance(distinct, pd.CategoricalIndex):
        return read_times(pd.Series(distinct.tolist(), name=column.name), dayfirst=dayfirst, year_end=year_end).take(
            codes
        )
    if len(distinct) and all(isinstance(value, pd.Period) for value in distinct[:50]):
        periods = pd.Series(distinct.tolist())
        if isinstance(periods.dtype, pd.PeriodDtype):
            return read_times(periods).take(codes)
    texts = distinct.astype(str)
    if len(texts) > MOST_DISTINCT // 10 and ":" in "".join(texts[:50]):
        shorter, texts = pd.factorize(texts.str.replace(spellings.CLOCK, "", regex=True))
        codes = np.append(shorter, -1)[codes]
    check_distinct(column.name, len(texts))
    return _texts(texts.tolist(), column.name, dayfirst, year_end).take(codes)


def check_distinct(name: Any, count: int) -> None:
    if count > MOST_DISTINCT:
        raise TriangleError(
            f"Column {name!r} has over {MOST_DISTINCT:,} distinct values, too many for dates or periods. "
            "Is it a claim number?",
            code="too_large",
        )


def _numbers(values: Floats, span: int) -> Times:
    """Tell years and ages from dates written as numbers, by the size of the middle value."""
    whole = np.where((values == np.floor(values)) & (np.abs(values) < 1e12), values, np.nan)
    if not (values >= _EXCEL_DAYS[0]).any():
        return Times("number", whole, span)
    known = values[~np.isnan(values)]
    middle = np.partition(known, (len(known) - 1) // 2)[(len(known) - 1) // 2]
    if 18e6 <= middle < 23e6:  # 20210403
        month = _month(whole // 100, 100)
        day = first_day(np.nan_to_num(month)) + whole % 100 - 1
        return dates(np.where(month_of_day(day) == month, day, np.nan))
    if 18e4 <= middle < 23e4:  # 202104
        return Times("date", _month(whole, 100), 1)
    if 19_000 <= middle < 21_000 and np.isin(known % 10, (1, 2, 3, 4)).all():  # 20213
        return Times("period", 12 * (whole // 10) + 3 * (whole % 10 - 1), 3)
    if _EXCEL_DAYS[0] <= middle < _EXCEL_DAYS[1]:
        return dates(_excel_days(values))
    return Times("number", whole, span)


def _month(number: Floats, base: int) -> Floats:
    year, month = number // base, number % base
    return np.where((month >= 1) & (month <= 12) & (year > 0) & (year < 10_000), 12 * year + month - 1, np.nan)


def _excel_days(values: Floats) -> Floats:
    return np.where((values >= _EXCEL_DAYS[0]) & (values < _EXCEL_DAYS[1]), np.floor(values) - _EXCEL_1970, np.nan)


def _texts(texts: list[str], name: Any, dayfirst: bool | None, year_end: int) -> Times:
    if (years := _split_years(texts, name, year_end)) is not None:
        return Times("number", years)
    readings = [spellings.read(text) for text in texts]
    kinds = Counter((r.kind, r.span if r.kind == "period" else 0) for r in readings if r.kind)
    (kind, span), _ = kinds.most_common(1)[0] if kinds else (("number", 0), 0)

    def values_of(kind: str) -> Floats:
        return np.array([r.value if r.kind == kind and (not span or r.span == span) else np.nan for r in readings])

    if kind == "period":
        return Times("period", values_of(kind), span)
    if kind == "number":
        units = {r.span for r in readings if r.kind == "number"} - {0}
        if len(units) > 1:
            raise TriangleError(f"Column {name!r} mixes years, quarters and months. Write all in one unit.")
        numbers = _numbers(values_of(kind), max(units, default=0))
        if numbers.day is None or ("date", 0) not in kinds:
            return numbers
    # A workbook's column may hold true dates, typed dates and day numbers together.
    days = values_of("date")
    if not _day_comes_first(texts, readings, name, dayfirst):
        days = np.where([r.two_ways for r in readings], [r.other for r in readings], days)
    numbered = _numbers(values_of("number"), 0).day
    return dates(days if numbered is None else np.where(np.isnan(days), numbered, days))


def _day_comes_first(texts: list[str], readings: list[spellings.Reading], name: Any, given: bool | None) -> bool:
    if given is not None:
        return given
    examples: dict[tuple[bool, bool], str] = {}
    for text, reading in zip(texts, readings, strict=True):
        if reading.two_ways and reading.value != reading.other:
            examples.setdefault((reading.value == reading.value, reading.other == reading.other), text)
    day, month, either = (examples.get(valid) for valid in [(True, False), (False, True), (True, True)])
    if day and month:
        cause = f"mixes dates such as {day!r} and {month!r}. Write them one way, or pass"
    elif either and not (day or month):
        cause = f"has dates such as {either!r}, which may be day/month or month/day. Pass"
    else:
        return not month
    raise TriangleError(f"Column {name!r} {cause} dayfirst=True or dayfirst=False.", code="ambiguous_dates")


def _split_years(texts: list[str], name: Any, year_end: int) -> Floats | None:
    """Fiscal years written 2020/21, as the years in which they end."""
    years = []
    for text in texts:
        found = _SPLIT_YEAR.fullmatch(text.strip())
        if not found or int(found[2]) % 100 != (int(found[1]) + 1) % 100:
            return None
        years.append(int(found[1]) + 1)
    if not years or (len(years) == 1 and years[0] % 100 <= 12):  # 2011-12 alone is a month.
        return None
    if year_end == 12:
        raise TriangleError(f"Column {name!r} has fiscal years such as {texts[0]!r}. Pass their year_end.")
    return np.array(years, dtype=float)


def read_pair(years: pd.Series[Any], parts: pd.Series[Any]) -> Times:
    """Periods from a column of years and one of quarters, months or halves."""
    codes, distinct = pd.factorize(parts)
    texts = [str(value).strip().lower() for value in distinct]
    found = [re.fullmatch(r"([qhm]?)(\d\d?)(?:\.0)?", text) for text in texts]
    named = [spellings.read(f"{text} 2000") for text in texts]
    part = np.array(
        [int(f[2]) if f else n.value % 12 + 1 if n.span == 1 else np.nan for f, n in zip(found, named, strict=True)]
    )
    words = " ".join([str(parts.name).lower(), *(f"<{f[1]}>" if f else "" for f in found)])
    if re.search("quarter|qtr|<q>", words):
        span = 3
    elif re.search("half|semester|<h>", words):
        span = 6
    else:
        span = 1 if re.search("month|mth|<m>", words) or not any(found) or (part > 4).sum() > 1 else 3
    part = np.append(np.where((part >= 1) & (part <= 12 // span), part, np.nan), np.nan)[codes]
    year = read_times(years)
    if year.kind != "number":
        raise TriangleError(f"The first of a pair of columns must hold years, and {years.name!r} does not.")
    return Times("period", 12 * year.value + span * (part - 1), span)


class Valuation(NamedTuple):
    """A year, period or date that the user named."""

    start: int  # its first month
    end: int  # the first month after it
    day: int  # its last day, counted from 1970

    @property
    def whole_months(self) -> int:
        """The end of the last month that is over by then."""
        return self.end if self.day + 1 == first_day(self.end) else self.end - 1


def read_valuation(value: Any, year_end: int, dayfirst: bool | None = None, name: str = "valuation") -> Valuation:
    """Read one valuation. A year is the fiscal year if there is one."""
    times = read_times(pd.Series([value], name=name), dayfirst=dayfirst, year_end=year_end)
    if np.isnan(times.value[0]) or (times.kind == "number" and not 0 <= times.value[0] < 10_000):
        raise TriangleError(f"{name}={value!r} is not a year, a period or a date such as '2024-12-31'.")
    start, span = int(times.value[0]), times.span
    if times.kind == "number":
        start, span = Calendar(12, year_end).start_of_year(start), 12
    day = first_day(start + span) - 1 if times.day is None else times.day[0]
    return Valuation(start, start + span, int(day))
