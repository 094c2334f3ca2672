"""Find the bad records, and refuse them or leave them out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import TriangleError, some
from ..kernels.arrays import Bools
from .extract import Extract, Records, as_problems, claim_number
from .placing import Placed
from .request import Names, Request
from .rules import RULES
from .strays import STRAY_GAP, STRAY_GAP_AT_END, far_off


class Fault(NamedTuple):
    """The records that break one rule, and no earlier one."""

    code: str
    fault: str
    columns: Names
    mask: Bools


def screen(extract: Extract, records: Records, placed: Placed, request: Request) -> tuple[list[Fault], Bools]:
    """The faults, and the records without any. What goes on to a triangle is validated by pandera."""
    elapsed = placed.end - placed.start - 1
    if records.origin.day is not None and records.development.day is not None:
        elapsed[records.development.day < records.origin.day] = -1
    amount = records.amounts.sum(axis=0)
    columns = {"origin": placed.start, "development": elapsed, "amount": amount}
    good = np.ones(len(elapsed), dtype=bool)
    faults = []

    def found(code: str, fault: str, names: Names, mask: Bools) -> None:
        mask = mask & good
        if mask.any():
            faults.append(Fault(code, fault, names, mask))
            good[mask] = False

    found(
        "stray_date",
        "have an origin far from all others, like a mistyped year",
        request.origin,
        placed.stray_origin,
    )
    # The rules are applied here, and not read from pandera's error, because a user can switch pandera off.
    for rule in RULES:
        found(rule.code, rule.fault, getattr(request, rule.column), ~rule.holds(columns[rule.column]))
    after = STRAY_GAP_AT_END if request.valuation is None else STRAY_GAP
    stray = far_off(np.where(good, placed.end - 1, np.nan), records.weight, after=after)
    found("stray_date", "are dated far from all others, like a mistyped year", request.development, stray)
    if request.claim:
        blank = extract.table[list(request.claim)].isna().any(axis=1).to_numpy()
        found("bad_claim", "have no claim number", request.claim, blank)
    _refuse_claim_numbers(extract, faults, records, request)

    if good.any() and (not faults or request.errors == "drop"):
        from .schemas import records as schema

        table = np.stack(list(columns.values()))
        schema.validate(
            pd.DataFrame((table[:, good] if faults else table).T, columns=_COLUMNS, copy=False), inplace=True
        )
    return faults, good


_COLUMNS = pd.Index(["origin", "development", "amount"], dtype=object)


def _refuse_claim_numbers(extract: Extract, faults: list[Fault], records: Records, request: Request) -> None:
    """Many different numbers or codes that mostly fail as development are not to be dropped one by one."""
    failed = sum(records.weight[fault.mask].sum() for fault in faults if fault.columns == request.development)
    if failed * 2 > records.weight.sum():
        column = extract.table[request.development[0]]
        unreadable = np.isnan(records.development.value).mean() > 0.5
        if (column.dtype.kind in "iuf" or unreadable) and column.nunique() > 500:
            cause = f"has values such as {some(column.head(2))}, which are no ages or known dates. It "
            raise claim_number("development", request.development, cause)


def describe(fault: Fault, extract: Extract, records: Records) -> str:
    """ "3 of 34,244 records are ... (rows 17, 940, 20311: 'paid' is ...)"."""
    return _describe(fault, _records(fault, extract), extract, records)


def _describe(fault: Fault, bad: pd.DataFrame, extract: Extract, records: Records) -> str:
    values = bad[list(fault.columns)].astype(object)
    example = some(repr(value) if isinstance(value, str) else value for value in values.iloc[0]) if len(bad) else ""
    rows = "" if extract.sample else f"row{'s' * (len(bad) > 1)} {some(bad.index)}; "
    return (
        f"{records.weight[fault.mask].sum():,} of {records.weight.sum():,} records {fault.fault} "
        f"({rows}for example {some(map(repr, fault.columns))} is {example})."
    )


def _records(fault: Fault, extract: Extract) -> pd.DataFrame:
    positions = np.flatnonzero(fault.mask)
    if extract.sample:
        return extract.sample(positions)
    return extract.table.iloc[positions if extract.weight is None else positions[extract.weight[positions] > 0]]


def refuse(faults: list[Fault], extract: Extract, records: Records, request: Request) -> TriangleError:
    """One short error. Its ``problems`` has every bad record, or a sample where an engine holds them."""
    parts, lines = [], []
    for fault in faults:
        bad = _records(fault, extract)
        lines.append(_describe(fault, bad, extract, records))
        message = f"Records that {fault.fault}."
        parts.append(as_problems(bad[request.columns], fault.code, message, labelled=not extract.sample))
    names = dict.fromkeys(name for fault in faults for name in fault.columns)
    return TriangleError(
        "\n".join(lines)
        + f'\nSee error.problems. Correct {some(map(repr, names), 5)}, or pass errors="drop" to leave them out.',
        pd.concat(parts, ignore_index=True),
    )


def refuse_followed(faults: list[Fault], extract: Extract, records: Records, request: Request) -> None:
    """An engine follows claims before the screening, so a badly dated record is already in its claim's changes.

    Only a date before its accident date is known to be bad there, and kept apart.
    """
    if extract.movements is None or not (request.cumulative or request.count):
        return
    dates = records.origin.day is not None and records.development.day is not None
    for fault in faults:
        if fault.columns == request.development and not (dates and fault.code == "before_origin"):
            raise TriangleError(
                f"{describe(fault, extract, records)} With claim=, an engine cannot leave them out. Filter them out "
                "first, or build from a pandas frame.",
                code=fault.code,
            )
