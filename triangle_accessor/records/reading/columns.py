"""Which column plays which role."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from ...errors import TriangleError, some, undecided
from ...frame.views import LONG_COLUMNS
from ..grouping.source import claim_number
from ..ledger import Ledger
from ..request import ROLES, Names, Request
from ..spelling.names import CLAIM_NUMBERS, USUAL_NAMES, candidates, plain

_IF_NOT_NAMED = {
    "by": "No segments are named, so all records form one triangle.",
    "claim": "No claim number is named, so each record stands alone.",
    "amount": "Only counts are asked for.",
}


def find_roles(columns: Sequence[Hashable], request: Request, ledger: Ledger) -> Request:
    """The request with every role found among ``columns``, as the table spells them."""
    roles: dict[str, Any] = {role: named(role, asked, columns) for role in ROLES if (asked := getattr(request, role))}
    free = [name for name in columns if not any(name in names for names in roles.values())]
    for role in (role for role in ROLES if role not in roles):
        if role in USUAL_NAMES and not (role == "amount" and request.count):
            roles[role] = _by_usual_name(role, free)
            ledger.prove(role, roles[role], "It is the only column with a usual name for that.")
        else:
            ledger.prove(role, (), _IF_NOT_NAMED[role])
    request = replace(request, **roles)
    _check(request)
    if request.amount and plain(request.amount[0]) == "claims" and unused(columns, request):
        name = request.amount[0]
        doubt = f"{name!r} is taken for the amount, but may be a number of claims. Name the amount with amount=."
        ledger.assume("amount", request.amount, doubt)
    return request


def unused(columns: Sequence[Hashable], request: Request) -> list[Hashable]:
    in_use = request.columns
    return [name for name in columns if name not in in_use]


def named(role: str, asked: Names, columns: Sequence[Hashable]) -> Names:
    """The columns ``asked`` for. Case, spacing and punctuation count only where they tell two apart."""
    found = []
    for name in asked:
        same = [c for c in columns if c == name] or [c for c in columns if plain(c) == plain(name)]
        if len(same) != 1:
            count = "is no column" if not same else f"are {len(same)} columns called"
            raise TriangleError(f"There {count} {name!r} for {role}. {_listed(columns)}", code="bad_column")
        found += same
    return tuple(found)


def _listed(columns: Sequence[Hashable]) -> str:
    return f"The columns are {some(map(repr, columns), 20)}."


def _by_usual_name(role: str, columns: Sequence[Hashable]) -> Names:
    usual = candidates(role, columns)
    if len(usual) == 1:
        return (usual[0],)
    if usual:
        cause = f"Several columns could be the {role}: {some(map(repr, usual), 8)}. Name one with {role}=."
    else:
        cause = (
            f"No column has a usual name for the {role}. {_listed(columns)} Name one with {role}=. If the table is "
            "laid out as a triangle, rename its columns for their ages, such as 1, 2, 3, and use from_wide()."
        )
    raise undecided(role, cause, "bad_column")


def _check(request: Request) -> None:
    if plain(request.development[0]) in CLAIM_NUMBERS:
        raise claim_number("development", request.development)
    reserved = [*LONG_COLUMNS, *["measure"] * (len(request.measures) > 1)]
    if clash := [name for name in request.by if name in reserved]:
        cause = f"A segment cannot be called {some(map(repr, clash))}: results use that name. Rename the column."
    elif len(request.origin) > 2 or len(request.development) > 2:
        cause = "origin and development are each one column, or a pair such as (year, quarter)."
    elif len(set(request.measures)) < len(request.measures) or len(set(request.by)) < len(request.by):
        cause = "A column is named twice in amount or by. Name each once."
    elif request.count and request.cumulative and not request.claim:
        cause = "Snapshots repeat each claim, so count=True needs claim= to tell the claims apart."
    else:
        return
    raise TriangleError(cause, code="bad_column")
