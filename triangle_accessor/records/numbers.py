"""Amounts as people write them. What cannot be read becomes NaN."""

from __future__ import annotations

import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import TriangleError, some
from ..frame.labels import floats
from ..kernels.arrays import Floats

_CODES = "usd|eur|gbp|chf|sek|nok|dkk|isk|jpy|cny|cad|aud|nzd|pln|czk|huf|inr|brl|mxn|zar|sgd|hkd|krw"
_CURRENCY = rf"(?:[a-z]{{0,2}}\$|[€£¥₹₩₽₪₺]|{_CODES}|kr\.?|zł)"
_AMOUNT = re.compile(
    rf"(?P<lead>[-+(]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+(]?) ?(?P<digits>\d[\d.,' ]*?|[.,]\d+)"
    rf"(?P<power>e[-+]?\d+)? ?(?P<close>[-)]?) ?(?P<after>{_CURRENCY})? ?(?P<end>[-)]?)"
)
_SIGNS = {"": 1.0, "+": 1.0, "-": -1.0, "()": -1.0}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "’": "'"})


def _digits(point: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '])\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    return re.compile(rf"(?:\d*|{grouped})(?:{point}\d*)?")


_DIGITS = {".": _digits(r"\.", ","), ",": _digits(",", r"\.")}
_PLAIN = r"-?[0-9]+(?:\.[0-9]{1,2}|\.[0-9]{4,})?"  # Three decimals could be thousands.


class Readings(NamedTuple):
    """Values read both ways: with a decimal point, and with a decimal comma."""

    point: Floats
    comma: Floats
    currencies: frozenset[str] = frozenset()

    @property
    def ambiguous(self) -> Any:
        return np.isfinite(self.point + self.comma) & (self.point != self.comma)

    def by(self, decimal: str | None) -> Floats:
        return self.comma if decimal == "," else self.point


def _read_one(value: Any) -> tuple[float, float, str]:
    if isinstance(value, numbers.Real | Decimal | np.bool_):
        return float(value), float(value), ""
    text = unicodedata.normalize("NFKC", str(value)).translate(_TYPOGRAPHY).strip().lower()
    found = _AMOUNT.fullmatch(text)
    sign = found and _SIGNS.get(found["lead"] + found["inner"] + found["close"] + found["end"])
    if not found or not sign:
        return np.nan, np.nan, ""
    digits = found["digits"].rstrip()
    point, comma = (
        sign * float(re.sub(rf"[^\d{mark}]", "", digits).replace(mark, ".") + (found["power"] or ""))
        if pattern.fullmatch(digits) and not (found["power"] and re.search(rf"[^\d{mark}]", digits))
        else np.nan
        for mark, pattern in _DIGITS.items()
    )
    return point, comma, found["before"] or found["after"] or ""


def read_both_ways(column: pd.Series[Any]) -> Readings:
    """Read a column of any dtype."""
    if column.dtype.kind in "iufb":
        values = floats(column)
        return Readings(values, values)
    codes, distinct = pd.factorize(column)
    point, comma = np.full((2, len(distinct) + 1), np.nan)
    rest = np.arange(len(distinct))
    if distinct.inferred_type == "string":
        plain = np.asarray(distinct.str.fullmatch(_PLAIN), dtype=bool)
        point[:-1][plain] = distinct[plain].to_numpy(dtype=object).astype(float)
        comma[:-1][plain] = np.where(distinct[plain].str.contains(".", regex=False), np.nan, point[:-1][plain])
        rest = rest[~plain]
    read = [_read_one(value) for value in distinct[rest].tolist()]
    point[rest], comma[rest] = [r[0] for r in read], [r[1] for r in read]
    return Readings(point[codes], comma[codes], frozenset(r[2] for r in read) - {""})


def decimal_mark(readings: Iterable[Readings]) -> str | None:
    """The mark that most of the values that show one use, or None if nothing settles it."""
    votes = 0
    for column in readings:
        if column.point is not column.comma:
            votes += int(np.isnan(column.comma).sum()) - int(np.isnan(column.point).sum())
    return None if votes == 0 else "." if votes > 0 else ","


def read_amounts(columns: Sequence[pd.Series[Any]], decimal: str | None) -> Floats:
    """Columns that share a decimal mark, as (columns, rows)."""
    readings = [read_both_ways(column) for column in columns]
    decimal = decimal or decimal_mark(readings)
    for column, both in zip(columns, readings, strict=True):
        if len(both.currencies) > 1:
            raise TriangleError(
                f"Column {column.name!r} mixes currencies ({some(sorted(both.currencies))}). Convert them to one.",
                code="mixed_currencies",
            )
        if decimal is None and both.point is not both.comma:
            unsettled = both.ambiguous | (np.isnan(both.point) != np.isnan(both.comma))
            if unsettled.any():
                raise TriangleError(
                    f"Column {column.name!r} has amounts such as {column.iloc[int(unsettled.argmax())]!r}, and nothing "
                    "settles whether the mark is for decimals or thousands. Pass decimal='.' or decimal=','.",
                    code="ambiguous_amounts",
                )
    return np.stack([both.by(decimal) for both in readings])
