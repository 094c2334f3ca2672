"""Records that follow single claims: snapshots become changes, and each claim is counted once."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..errors import TriangleError
from ..frame import labels
from ..frame.cells import Dated
from ..kernels.arrays import Floats, Ints
from .extract import Movements, as_problems
from .request import Request


def follow(
    dated: Dated, table: pd.DataFrame, origin: Ints, stamp: Ints, request: Request
) -> tuple[Floats, Ints, Movements]:
    """The amounts as payments, each record's claim, and how the claims move.

    A claim is a claim number within one segment and ``origin``. ``stamp`` orders its records. A claim that
    stops appearing has no more changes, which carries its last amount forward.
    """
    number, _ = labels.group([pd.factorize(table[name])[0] for name in request.claim])
    claim, example = labels.group([number, dated.segment, origin])
    order = np.lexsort([stamp, claim])
    later, earlier = order[1:], order[:-1]
    same = claim[later] == claim[earlier]
    later, earlier = later[same], earlier[same]

    amounts, paid = dated.amounts.copy(), len(request.amount)
    changes = amounts[:paid, later] - amounts[:paid, earlier]
    if request.cumulative:
        if (twice := stamp[later] == stamp[earlier]).any():
            raise repeated_claim(table.iloc[np.union1d(later[twice], earlier[twice])], request)
        if len(example) > number.max() + 1:
            spans = pd.DataFrame({"number": number, "claim": claim, "stamp": stamp}).groupby("claim")
            spans_table = spans.agg(number=("number", "first"), first=("stamp", "min"), last=("stamp", "max"))
            overlap = spans_table.groupby("number").agg(
                parts=("first", "size"), first=("first", "max"), last=("last", "min")
            )
            split = overlap[overlap["parts"] > 1]
            # Numbers that are in two places at once are simply reused, and then none of them has moved.
            if (split["first"] > split["last"]).all():
                raise moved_claim(table[np.isin(number, split.index)], request)
        amounts[:paid, later] = changes
    if request.count:
        amounts[-1, later] = 0.0
    return amounts, claim, Movements(int((changes[:1] > 0).sum()), int((changes[:1] < 0).sum()))


def _error(rows: pd.DataFrame, request: Request, code: str, fault: str, remedy: str, labelled: bool) -> TriangleError:
    first: Any = ", ".join(str(rows[name].iloc[0]) for name in request.claim)
    problems = as_problems(rows, code, f"The claim {fault}.", labelled=labelled)
    return TriangleError(f"Claim {first} {fault} (see error.problems). {remedy}", problems)


def repeated_claim(rows: pd.DataFrame, request: Request, *, labelled: bool = True) -> TriangleError:
    remedy = "Remove the duplicates, or add the column that tells them apart to claim= or by=."
    return _error(rows, request, "duplicate_cell", "has two rows in one snapshot", remedy, labelled)


def moved_claim(rows: pd.DataFrame, request: Request, *, labelled: bool = True) -> TriangleError:
    remedy = (
        "Its old amount would be carried forward and count twice. Give each claim one origin and segment, or, if "
        "these are different claims, add the origin and segment columns to claim=."
    )
    return _error(rows, request, "moved_claim", "moves to another origin or segment", remedy, labelled)
