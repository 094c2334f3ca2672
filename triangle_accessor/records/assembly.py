"""The stages from a table of records to a triangle frame, in order."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import warn
from ..kernels.arrays import Bools
from . import screening
from .compress import compress
from .extract import Extract, Records, parse, refuse_claim_numbers
from .gridding import Gridded, to_grid
from .notes import Note
from .placing import Placed, place
from .request import ROLES, Request
from .saved import restore_long
from .screening import Fault


class Screened(NamedTuple):
    """Records that have been read, placed on the calendar and sorted into good and bad."""

    request: Request
    extract: Extract
    records: Records
    placed: Placed
    faults: list[Fault]
    good: Bools


class Assembly(NamedTuple):
    frame: pd.DataFrame
    gridded: Gridded
    notes: list[Note]  # with rows as positions in the extract


def screen_source(source: Any, request: Request, *, each_record: bool = False) -> Screened:
    """Group where that is faster, then read and screen. ``each_record`` keeps a pandas frame's rows apart."""
    if not isinstance(source, pd.DataFrame):
        from .engines import group_in_engine

        return _screen(*group_in_engine(source, request))
    if any(name is not None for name in source.index.names):
        asked = {name for role in ROLES for name in getattr(request, role)}
        levels = [name for name in source.index.names if name in asked and name not in source.columns]
        source = source.assign(**{str(name): source.index.get_level_values(str(name)) for name in levels})
    table, request = restore_long(source, request)
    request = request.among(table.columns.tolist())
    refuse_claim_numbers(table, request)
    if not each_record and (groups := compress(table, request)) is not None:
        screened = _screen(groups, request)
        if screened.records.weight[~screened.good].max(initial=0) <= 1:  # Else a group hides bad rows' labels.
            return screened
    return _screen(Extract(table), request)


def _screen(extract: Extract, request: Request) -> Screened:
    records = parse(extract, request)
    placed = place(records, request)
    return Screened(request, extract, records, placed, *screening.screen(extract, records, placed, request))


def fault_notes(screened: Screened) -> list[Note]:
    return [
        Note(
            fault.code,
            "error",
            screening.describe(fault, screened.extract, screened.records),
            np.flatnonzero(fault.mask),
        )
        for fault in screened.faults
    ]


def assemble(screened: Screened) -> Assembly:
    """The triangle of the good records."""
    request, extract, records, placed, _, good = screened
    gridded = to_grid(extract, records, placed, good, request)
    label_step = 1 if placed.in_months else gridded.step
    frame = gridded.grid.frame(records.segments, placed.calendar, label_step, request.measures)
    notes = [
        note if note.rows is None else note._replace(rows=np.flatnonzero(good)[note.rows]) for note in gridded.notes
    ]
    return Assembly(frame, gridded, notes)


def assemble_or_refuse(screened: Screened) -> Assembly:
    """Apply ``errors=`` to the bad records, assemble the rest, and warn of what was noticed."""
    request, extract, records, _, faults, good = screened
    if faults and (request.errors == "raise" or not good.any()):
        raise screening.refuse(faults, extract, records, request)
    if faults:
        screening.refuse_followed(faults, extract, records, request)
        amounts = records.readable_amounts()[:, ~good].sum(axis=1)
        sums = ", ".join(f"{amount:,.2f} of {name!r}" for name, amount in zip(request.measures, amounts, strict=True))
        causes = "\n".join(note.message for note in fault_notes(screened))
        warn(f"Left out {records.weight[~good].sum():,} bad records, with a readable amount of {sums}.\n{causes}")
    assembly = assemble(screened)
    for note in assembly.notes:
        warn(note.message)
    return assembly
