"""Which column plays which role."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Sequence

from ..errors import TriangleError, some

_PERIOD = "(year|yr|quarter|qtr|month|period|date|dt)"
USUAL_NAMES = {
    "origin": re.compile(
        rf"origin|accident|ay|uwy|dateof(loss|accident)|(origin|accident|acc|loss|occurrence|underwriting|uw){_PERIOD}"
        r"|policyyear"
    ),
    "development": re.compile(
        rf"(development|dev)(age|lag|{_PERIOD}s?)?|(age|lag)(in)?({_PERIOD}s?)?|delay|dy|valuation|evaluation|asof"
        rf"|(payment|paid|pay|transaction|valuation|evaluation|snapshot|calendar|asof){_PERIOD}|dateofpayment"
    ),
    "amount": re.compile(
        r"(cum|cumulative|incremental)?(amount|values?|payments?|loss|losses|paid|incurred)"
        r"|(cum|cumulative|incremental)?(paid|incurred|payment|claim|claims|loss)(amount|loss|losses)"
        r"|amountpaid|claims|cumulative|incremental"
    ),
}
CLAIM_NUMBERS = {f"{what}{word}" for what in ("claim", "policy") for word in ("id", "no", "nr", "num", "number")}
TOTAL = re.compile(r"(grand |sub-? ?)?totals?:?|sum|summe|summa|gesamt|all", re.IGNORECASE)


def plain(name: Hashable) -> str:
    """A name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name))).casefold()


def candidates(role: str, columns: Sequence[Hashable]) -> list[Hashable]:
    """The columns with a usual name for ``role``. A unit in brackets after the name is ignored."""
    return [name for name in columns if USUAL_NAMES[role].fullmatch(plain(re.sub(r"[(\[].*", "", str(name))))]


def find(role: str, asked: Sequence[Hashable], columns: Sequence[Hashable]) -> tuple[Hashable, ...]:
    """The columns ``asked`` for, as the table spells them, or the one with a usual name if none is."""
    listed = some(map(repr, columns), 20)
    if asked:
        found = []
        for name in asked:
            same = [c for c in columns if c == name] or [c for c in columns if plain(c) == plain(name)]
            if len(same) != 1:
                count = "is no column" if not same else f"are {len(same)} columns called"
                raise TriangleError(f"There {count} {name!r} for {role}. The columns are {listed}.", code="bad_column")
            found += same
        return tuple(found)
    if role not in USUAL_NAMES:
        return ()
    usual = candidates(role, columns)
    if len(usual) == 1:
        return (usual[0],)
    if usual:
        cause = f"Several columns could be the {role}: {some(map(repr, usual), 8)}. Name one with {role}=."
    else:
        cause = (
            f"No column has a usual name for the {role}. The columns are {listed}. Name one with "
            f"build({role}=...), or use from_wide() if the table is laid out as a triangle."
        )
    raise TriangleError(cause, code="bad_column")
