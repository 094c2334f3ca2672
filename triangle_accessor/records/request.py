"""The arguments of ``build``, checked, with their columns found."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..errors import TriangleError, one_of, some
from ..frame.calendar import GRAINS, UNITS, Calendar
from ..frame.times import Valuation, read_valuation
from ..frame.views import LONG_COLUMNS
from .columns import find

Names = tuple[Hashable, ...]
ROLES = ("by", "claim", "origin", "development", "amount")
_CHOICES: dict[str, Sequence[Any]] = {
    "cumulative": [None, True, False],
    "unit": [None, *UNITS, "calendar"],
    "first_age": [None, 0, 1],
    "grain": [None, *GRAINS],
    "development_grain": [None, *GRAINS],
    "year_end": range(1, 13),
    "dayfirst": [None, True, False],
    "decimal": [None, ".", ","],
    "errors": ["raise", "drop"],
    "count": [True, False],
}


def check_choices(arguments: dict[str, Any]) -> None:
    for name, value in arguments.items():
        if name in _CHOICES:
            one_of(name, value, _CHOICES[name])


@dataclass(frozen=True)
class Request:
    """See ``build`` for the meanings and defaults. Each role is a tuple of column names."""

    origin: Names
    development: Names
    amount: Names
    by: Names
    claim: Names
    cumulative: bool | None
    count: bool
    unit: str | None
    first_age: int | None
    grain: str | None
    development_grain: str | None
    year_end: int
    valuation: Any
    dayfirst: bool | None
    decimal: str | None
    errors: str

    @classmethod
    def of(cls, arguments: dict[str, Any]) -> Request:
        check_choices(arguments)
        roles = {role: _names(arguments[role]) for role in ROLES}
        cumulative = None if arguments["cumulative"] is None else bool(arguments["cumulative"])
        return cls(**{**arguments, **roles, "cumulative": cumulative, "year_end": int(arguments["year_end"])})

    @property
    def measures(self) -> Names:
        return (*self.amount, *["count"] * self.count)

    @property
    def columns(self) -> list[Hashable]:
        """Every column that is read."""
        return list(dict.fromkeys(name for role in ROLES for name in getattr(self, role)))

    def cut(self, year_end: int | None = None) -> Valuation | None:
        """The valuation that the user gave."""
        return (
            None if self.valuation is None else read_valuation(self.valuation, year_end or self.year_end, self.dayfirst)
        )

    def date_periods(self, cut: Valuation | None) -> tuple[Calendar, Calendar]:
        """The periods of the origins and of the diagonals, where both columns are dates of payments."""
        span = GRAINS[self.grain or "year"]
        step = GRAINS[self.development_grain] if self.development_grain else span
        return Calendar(span, self.year_end), Calendar(step, cut.end % 12 if cut else self.year_end)

    def among(self, columns: Sequence[Hashable]) -> Request:
        """The same request with every role found in ``columns``."""
        roles: dict[str, Any] = {role: find(role, names, columns) for role in ROLES if (names := getattr(self, role))}
        free = [name for name in columns if not any(name in names for names in roles.values())]
        for role in ROLES:
            if role not in roles and not (role == "amount" and self.count):
                roles[role] = find(role, (), free)
        request = replace(self, **roles)
        request._check()
        return request

    def _check(self) -> None:
        reserved = [*LONG_COLUMNS, *["measure"] * (len(self.measures) > 1)]
        if clash := [name for name in self.by if name in reserved]:
            cause = f"A segment cannot be called {some(map(repr, clash))}: results use that name. Rename the column."
        elif len(self.origin) > 2 or len(self.development) > 2:
            cause = "origin and development are each one column, or a pair such as (year, quarter)."
        elif len(set(self.measures)) < len(self.measures) or len(set(self.by)) < len(self.by):
            cause = "A column is named twice in amount or by. Name each once."
        elif self.count and self.cumulative and not self.claim:
            cause = "Snapshots repeat each claim, so count=True needs claim= to tell the claims apart."
        else:
            return
        raise TriangleError(cause, code="bad_column")


def _names(value: Any) -> Names:
    if value is None:
        return ()
    names = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not all(isinstance(name, Hashable) for name in names):
        raise TriangleError("Columns are given by name. Use assign() to make a column of computed values first.")
    return names
