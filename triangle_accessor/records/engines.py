"""Records that stay in Polars, PyArrow, DuckDB, Dask or Spark. Through Narwhals, the engine only groups.

The groups come back under the records' own column names, and are read and screened like records. Bad records
form groups of their own, so the same rules find them and the groups' sizes count them.
"""

from __future__ import annotations

import operator
from collections.abc import Hashable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from ..errors import TriangleError, require
from ..frame.calendar import Calendar
from ..kernels.arrays import Ints
from .engine_claims import follow_in_engine
from .engine_columns import EngineDate, Scan, collect
from .extract import PROBED_ROWS, Extract, Movements, check_segments
from .request import Request
from .saved import is_long_view, with_long_defaults

SAMPLE_ROWS = 10
_LIBRARIES = ("polars", "pyarrow", "duckdb", "_duckdb", "dask", "pyspark", "narwhals")


def group_in_engine(source: Any, request: Request) -> tuple[Extract, Request]:
    """The groups of an engine's frame, and the request with its columns found."""
    scan, request = _open(source, request)
    nw = scan.nw
    if request.by:
        head = scan.frame.select(scan.aliases(request.by)).head(PROBED_ROWS)
        head = head.group_by(scan.aliases(request.by)).agg(rows=nw.len())
        check_segments(int(collect(head.select(nw.len())).iloc[0, 0]), request)  # type: ignore[arg-type]
    amounts = scan.amounts(request)
    origin, development = scan.date(request.origin, request), scan.date(request.development, request)
    keys = _keys(scan, request, origin, development)
    follow = bool(request.claim) and (request.cumulative is not False or request.count)
    order = development.day if development else scan.order(request.development, request) if follow else ""
    frame = scan.frame.with_columns(**keys)

    totals = {"records": nw.len()}
    movements = Movements(0, 0) if request.claim else None
    if follow:
        frame, movements = follow_in_engine(scan, frame, request, list(keys), order, amounts)
        totals["claims"] = nw.col("first").sum()
    totals |= {amount: nw.col(amount).sum() for amount in amounts}
    dates = [date for date in (origin, development) if date is not None]
    for date in dates:
        totals |= {f"{date.day}_{end}": getattr(nw.col(date.day), end)() for end in ("min", "max")}
    groups = _group(nw, frame, list(keys), totals)

    def sample(positions: Ints) -> pd.DataFrame:
        def holds(key: str, value: Any) -> Any:
            return nw.col(key).is_null() if pd.isna(value) else nw.col(key) == value

        firsts = groups.iloc[np.unique(positions % len(groups))[:SAMPLE_ROWS]][list(keys)].astype(object)
        tests = [reduce(operator.and_, (holds(*item) for item in row.items())) for row in firsts.to_dict("records")]  # type: ignore[arg-type]
        return scan.records(scan.frame.with_columns(**keys).filter(reduce(operator.or_, tests)).head(SAMPLE_ROWS))

    table = _as_records(
        groups, scan, request, {request.origin[0]: origin, request.development[0]: development}, amounts
    )

    def padded(name: str) -> Any:
        return np.append(groups[name].to_numpy(dtype=float), np.zeros(len(table) - len(groups)))

    counts = padded("claims") if "claims" in groups else None
    return Extract(table, padded("records").astype(np.int64), counts, movements, sample), request


def _group(nw: Any, frame: Any, keys: list[str], totals: dict[str, Any]) -> pd.DataFrame:
    """Most data has no bad record, and fewer keys are faster. So they are set apart only in a second pass."""
    sound = {key: key != "early" for key in keys if key.startswith(("early", "finite"))}
    if sound:
        faulty = reduce(operator.or_, (~nw.col(key) if good else nw.col(key) for key, good in sound.items()))
        cells = frame.with_columns(faulty=faulty.cast(nw.Int8)).group_by([key for key in keys if key not in sound])
        groups = collect(cells.agg(nw.col("faulty").max(), **totals))
        if not groups["faulty"].any():
            return groups.assign(**sound)
    return collect(frame.group_by(keys).agg(**totals))


def _open(source: Any, request: Request) -> tuple[Scan, Request]:
    refusal = TriangleError(
        f"build takes a path, or a pandas, Polars, PyArrow, DuckDB, Dask or PySpark frame, not {type(source).__name__}."
    )
    if type(source).__module__.split(".")[0] not in _LIBRARIES:
        raise refusal
    nw = require("narwhals", "engines")
    require("pyarrow", "engines")
    try:
        frame = nw.from_native(source).lazy()
    except TypeError:
        raise refusal from None
    names = frame.collect_schema().names()
    request = (with_long_defaults(names, request) if is_long_view(names) else request).among(names)
    return Scan(nw, frame, request.columns), request


def _keys(scan: Scan, request: Request, origin: EngineDate | None, development: EngineDate | None) -> dict[str, Any]:
    """What to group by: the segments, the cell, and everything that can make a record bad or late."""
    nw = scan.nw
    keys = {f"by_{alias}": nw.col(alias) for alias in scan.aliases(request.by)}
    payments = origin is not None and development is not None and not request.cumulative
    cut = request.cut()
    origins, periods = request.date_periods(cut)

    if origin is None:
        keys |= {f"origin_{alias}": nw.col(alias) for alias in scan.aliases(request.origin)}
    else:
        keys["origin_period"] = origin.period(origins if payments or request.claim else Calendar(1))
    if development is None:
        keys |= {f"development_{alias}": nw.col(alias) for alias in scan.aliases(request.development)}
    elif request.cumulative:
        keys["development_day"] = nw.col(development.day)
    else:
        keys["development_period"] = development.period(periods if payments else Calendar(1))

    if origin is not None and development is not None:
        keys["early"] = development.before(origin).fill_null(False)
    if development is not None and cut is not None:
        keys["late"] = development.after(cut.day).fill_null(False)
    if request.amount:
        finite = [nw.col(f"amount_{alias}").is_finite().fill_null(False) for alias in scan.aliases(request.amount)]
        keys |= {f"finite_{k}": flag for k, flag in enumerate(finite)}
    if request.claim:
        keys["blank"] = reduce(operator.or_, (nw.col(alias).is_null() for alias in scan.aliases(request.claim)))
    return keys


def _as_records(
    groups: pd.DataFrame,
    scan: Scan,
    request: Request,
    dates: dict[Hashable, EngineDate | None],
    amounts: list[str],
) -> pd.DataFrame:
    """Each group as a record on its latest dates, and again without an amount on its earliest dates.

    Both keep the group's standing: if every payment is before its accident, so are the latest and the earliest.
    """

    def at(end: str) -> pd.DataFrame:
        columns: dict[Hashable, Any] = {name: np.where(groups["blank"], np.nan, 0.0) for name in request.claim}
        for role in ("origin", "development", "by"):
            for name in getattr(request, role):
                date = None if role == "by" else dates.get(name)
                columns[name] = groups[f"{date.day}_{end}" if date else f"{role}_{scan.alias[name]}"]
        for k, (name, amount) in enumerate(zip(request.amount, amounts, strict=True)):
            columns[name] = np.where(groups[f"finite_{k}"], groups[amount].astype(float) * (end == "max"), np.nan)
        return pd.DataFrame(columns)

    return pd.concat([at("max"), at("min")], ignore_index=True) if any(dates.values()) else at("max")
