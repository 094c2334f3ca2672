"""A column of origins, ages or dates as numbers on the calendar. What cannot be read becomes NaN."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import TriangleError, undecided
from ..kernels.arrays import Floats, Ints
from . import spellings
from .calendar import Calendar, first_day, month_of_day, of_periods
from .labels import floats

MOST_DISTINCT = 100_000
_EXCEL_1970 = 25_569
EXCEL_DAYS = (10_000, 80_000)  # 1927 to 2119
_ALL_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:\|[12]\d{3}-\d\d-\d\d)*+", re.ASCII)
_SPLIT_YEAR = re.compile(r"\D*(\d{4})[-/](\d\d|\d{4})")


class Times(NamedTuple):
    """A column of one kind: "date", "period" or "number"."""

    kind: str
    value: Floats  # the month of a date, the first month of a period, or the number
    span: int = 0  # the months in a period, or in a number's unit if it names one
    day: Floats | None = None  # days since 1970, for dates that have a day
    year_end: int | None = None  # where pandas Periods say it
    orders: Floats | None = None  # the days of dates such as 03/04/21, as in ``Spelled.orders``: (3, entries)
    bare: bool = False  # the spelling does not say whether the part of the year is a month, a quarter or a half

    def in_order(self, *, dayfirst: bool, yearfirst: bool = False) -> Times:
        """The dates, with the order of day, month and year settled."""
        if self.orders is None:
            return self
        days = self.orders[0 if dayfirst else 1]
        return dates(np.where(np.isinf(self.orders[2]), days, self.orders[2]) if yearfirst else days)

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


def read_times(column: pd.Series[Any], *, year_end: int = 12, counts: Ints | None = None) -> Times:
    """Read a few values by their dtype, or else by the spelling of most. Each stands for ``counts`` records."""
    if column.dtype.kind in "iuf":
        return _numbers(floats(column), 0, counts)
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype == object:
        typed = pd.Series(column.tolist(), name=column.name)
        if isinstance(typed.dtype, pd.PeriodDtype) or (typed.dtype != object and column.dtype != object):
            return read_times(typed, year_end=year_end, counts=counts)
    if isinstance(column.dtype, pd.PeriodDtype):
        if found := of_periods(pd.PeriodIndex(column)):
            calendar, starts = found
            return Times("period", starts, calendar.span, None, calendar.year_end if calendar.span > 1 else None)
        column = column.dt.start_time
    if (stamps := local_datetimes(column)) is not None:
        return dates(np.where(np.isnat(stamps), np.nan, stamps.astype("M8[D]").astype(np.int64)))
    if column.dtype.kind in "mb":
        raise TriangleError(
            f"Column {column.name!r} holds {column.dtype}. Give dates, periods, or whole numbers of periods."
        )
    missing = column.isna().tolist()
    texts = ["" if gone else str(value) for value, gone in zip(column.tolist(), missing, strict=True)]
    return _texts(texts, column.name, year_end, counts)


def check_distinct(name: Any, count: int) -> None:
    if count > MOST_DISTINCT:
        raise TriangleError(
            f"Column {name!r} has over {MOST_DISTINCT:,} distinct values, too many for dates or periods. "
            "Is it a claim number?",
            code="too_large",
        )


def _numbers(values: Floats, span: int, counts: Ints | None) -> Times:
    """Tell years and ages from dates written as numbers, by the size of the middle value."""
    whole = np.where((values == np.floor(values)) & (np.abs(values) < 1e12), values, np.nan)
    if not (values >= EXCEL_DAYS[0]).any():
        return Times("number", whole, span)
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    known, records = values[order], np.cumsum(np.ones(len(order)) if counts is None else counts[order])
    middle = known[np.searchsorted(records, records[-1] / 2)]
    if 18e6 <= middle < 23e6:  # 20210403
        month = _month(whole // 100, 100)
        day = first_day(np.nan_to_num(month)) + whole % 100 - 1
        return dates(np.where(month_of_day(day) == month, day, np.nan))
    if 18e4 <= middle < 23e4:  # 202104
        return Times("date", _month(whole, 100), 1, bare=True)
    if 19_000 <= middle < 21_000 and np.isin(known % 10, (1, 2, 3, 4)).all():  # 20213
        return Times("period", 12 * (whole // 10) + 3 * (whole % 10 - 1), 3, bare=True)
    if EXCEL_DAYS[0] <= middle < EXCEL_DAYS[1]:
        return dates(_excel_days(values))
    return Times("number", whole, span)


def _month(number: Floats, base: int) -> Floats:
    year, month = number // base, number % base
    return np.where((month >= 1) & (month <= 12) & (year > 0) & (year < 10_000), 12 * year + month - 1, np.nan)


def _excel_days(values: Floats) -> Floats:
    return np.where((values >= EXCEL_DAYS[0]) & (values < EXCEL_DAYS[1]), np.floor(values) - _EXCEL_1970, np.nan)


def are_iso_dates(texts: list[str]) -> bool:
    return bool(_ALL_ISO.fullmatch("|".join(texts)))


def _texts(texts: list[str], name: Any, year_end: int, counts: Ints | None) -> Times:
    if are_iso_dates(texts):  # NumPy reads these fifty times as fast.
        with suppress(ValueError):
            return dates(np.array(texts, dtype="M8[D]").astype(float))
    if (years := _split_years(texts, name, year_end)) is not None:
        return Times("number", years)
    known = {text: spellings.read(text) for text in set(texts)}
    spelled = [known[text] for text in texts]
    kinds: Counter[tuple[str, int]] = Counter()
    for one, count in zip(spelled, [1] * len(texts) if counts is None else counts.tolist(), strict=True):
        if one.kind:
            kinds[one.kind, one.span if one.kind == "period" else 0] += count
    kind, span = max(sorted(kinds), key=kinds.__getitem__, default=("number", 0))

    def values_of(kind: str) -> Floats:
        return np.array([s.value if s.kind == kind and (not span or s.span == span) else np.nan for s in spelled])

    if kind == "period":
        return Times("period", values_of(kind), span, bare=all(s.bare for s in spelled if s.kind == kind))
    if kind == "number":
        units = {s.span for s in spelled if s.kind == "number"} - {0}
        if len(units) > 1:
            raise TriangleError(f"Column {name!r} mixes years, quarters and months. Write all in one unit.")
        numbers = _numbers(values_of(kind), max(units, default=0), counts)
        if numbers.day is None or ("date", 0) not in kinds:
            return numbers
    # A workbook's column may hold true dates, typed dates and day numbers together.
    days, numbered = values_of("date"), _numbers(values_of("number"), 0, counts).day
    days = days if numbered is None else np.where(np.isnan(days), numbered, days)
    if not any(s.orders for s in spelled):
        return dates(days)
    orders = [s.orders or (day, day, np.inf) for s, day in zip(spelled, days, strict=True)]
    return dates(days)._replace(orders=np.array(orders).T)


def _split_years(texts: list[str], name: Any, year_end: int) -> Floats | None:
    """Fiscal years written 2020/21, as the years in which they end."""
    years: list[float] = []
    for text in texts:
        if not text:
            years.append(np.nan)
            continue
        found = _SPLIT_YEAR.fullmatch(text.strip())
        if not found or int(found[2]) % 100 != (int(found[1]) + 1) % 100:
            return None
        years.append(int(found[1]) + 1)
    different = {year for year in years if year == year}
    if not different or (len(different) == 1 and min(different) % 100 <= 12):  # 2011-12 alone is a month.
        return None
    if year_end == 12:
        message = f"Column {name!r} has fiscal years such as {max(texts)!r}. Pass their year_end, such as 6 for June."
        raise undecided("year_end", message, likely=[6])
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
    stated = span_in_words(words) or int(not any(found))
    span = stated or (1 if (part > 4).sum() > 1 else 3)
    part = np.append(np.where((part >= 1) & (part <= 12 // span), part, np.nan), np.nan)[codes]
    year = read_times(years)
    if year.kind != "number":
        raise TriangleError(f"The first of a pair of columns must hold years, and {years.name!r} does not.")
    return Times("period", 12 * year.value + span * (part - 1), span, bare=not stated and span == 3)


def span_in_words(name: Any) -> int:
    """The months in the period that a column's name speaks of, if it is shorter than a year. Otherwise 0."""
    words = {3: "quarter|qtr|<q>|^[adou]q$", 6: "half|semester|<h>", 1: "month|mth|<m>"}
    return next((span for span, word in words.items() if re.search(word, str(name).lower())), 0)


class Valuation(NamedTuple):
    """A year, period or date that the user named."""

    start: int  # its first month
    end: int  # the first month after it
    day: int  # its last day, counted from 1970

    @property
    def whole_months(self) -> int:
        """The end of the last month that is over by then."""
        return self.end if self.day + 1 == first_day(self.end) else self.end - 1


def read_valuation(
    value: Any, year_end: int, dayfirst: bool | None = None, name: str = "valuation", numbered: int = 12
) -> Valuation:
    """Read one valuation. A year is the fiscal year if there is one. A number stands for ``numbered`` months."""
    times = read_times(pd.Series([value], name=name), year_end=year_end)
    if times.orders is not None:
        day_first, month_first, _ = times.orders[:, 0]
        if dayfirst is None and abs(day_first - month_first) > 0:
            message = f"{name}={value!r} may be day/month or month/day. Write it as year-month-day."
            raise TriangleError(message, code="ambiguous_dates")
        either = np.isnan(day_first + month_first)
        times = times.in_order(dayfirst=bool(np.isnan(month_first) if either else dayfirst))
    if np.isnan(times.value[0]) or (times.kind == "number" and not 0 <= times.value[0] < 10_000):
        raise TriangleError(f"{name}={value!r} is not a year, a period or a date such as '2024-12-31'.")
    start, span = int(times.value[0]), times.span
    if times.kind == "number":
        start, span = Calendar(numbered, year_end).start_of_number(start), numbered
    day = first_day(start + span) - 1 if times.day is None else times.day[0]
    return Valuation(start, start + span, int(day))
