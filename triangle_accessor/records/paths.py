"""``build`` for a path: stream parquet, read other files, and tell long tables from wide ones."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import TriangleError, require
from ..frame.batch import kind_and_unit
from ..frame.regrain import regrain
from ..frame.views import as_of, combine
from .assembly import assemble_or_refuse, screen_source
from .files import format_of, read_table
from .layout import is_wide_header
from .request import Request
from .running_totals import look_cumulative
from .saved import is_long_view
from .wide import from_wide


def build_from_path(location: str | os.PathLike[str], request: Request) -> pd.DataFrame:
    path = Path(location).expanduser()
    if format_of(path) == "parquet":
        source = _open_parquet(path)
    else:
        source, decimal = read_table(path, request.decimal, (*request.by, *request.claim))
        request = replace(request, decimal=decimal)
        if is_wide_header(source.columns.tolist()):
            source = source.reset_index(drop=True)
    named = request.development or request.amount or request.claim or request.count
    if (
        isinstance(source, pd.DataFrame)
        and not named
        and (kind_and_unit(source) or is_wide_header(source.columns.tolist()))
    ):
        return _from_wide(source, request)
    return assemble_or_refuse(screen_source(source, request)).frame


def _open_parquet(path: Path) -> Any:
    """A DuckDB relation over the files, or a pandas frame if they hold a saved triangle or pandas' Periods."""
    duckdb, parquet = require("duckdb", "parquet"), require("pyarrow.parquet", "parquet")
    files = (
        [path]
        if path.is_file()
        else sorted(
            file
            for file in path.rglob("*")
            if file.is_file() and not any(part[0] in "._" for part in file.relative_to(path).parts)
        )
    )
    if not files or any(format_of(file) != "parquet" for file in files):
        raise TriangleError(
            f"A folder must hold parquet files and nothing else, and {path.name} does not.", code="bad_file"
        )
    try:
        schema = parquet.read_schema(files[0])
    except ValueError as error:
        raise TriangleError(f"{files[0].name} is damaged ({error}). Export it again.", code="bad_file") from None
    saved = str(schema.pandas_metadata)
    if "period[" in saved or is_wide_header(schema.names) or is_long_view(schema.names) or "cumulative by " in saved:
        return pd.read_parquet(path)
    # DuckDB keeps instants, and shows them in the zone of the connection.
    zones = {field.type.tz for field in schema if getattr(field.type, "tz", None)}
    if len(zones) > 1 or any(zone[0] in "+-" for zone in zones):
        return _in_own_zones(files, path)
    connection = duckdb.connect()
    for zone in zones:
        connection.execute("SET TimeZone = ?", [zone])
    patterns = ["".join(f"[{letter}]" if letter in "*?[" else letter for letter in str(file)) for file in files]
    return connection.read_parquet(patterns, union_by_name=True, hive_partitioning=path.is_dir())


def _in_own_zones(files: list[Path], path: Path) -> Any:
    """Polars keeps a zone for each column."""
    return require("polars", "polars").scan_parquet(files, glob=False, hive_partitioning=path.is_dir())


def _from_wide(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    if request.first_age is not None:
        raise TriangleError(
            "first_age is for long records. A wide table's headers say where its ages start, at 0 or not. Leave it out."
        )
    options: dict[str, Any] = {name: getattr(request, name) for name in ("unit", "year_end", "dayfirst", "decimal")}
    if request.origin:
        table = table.rename(columns={request.origin[0]: "origin"})
    frame = from_wide(table, cumulative=request.cumulative is not False, **options)
    if request.cumulative is None and not kind_and_unit(table) and look_cumulative(frame.to_numpy()) is False:
        raise TriangleError(
            "The amounts die away with age, as increments do. Pass cumulative=False if they are increments, or "
            "cumulative=True if they are running totals.",
            code="running_totals",
        )
    if request.by:
        frame = combine(frame, request.by)
    if request.valuation is not None:
        frame = as_of(frame, request.valuation)
    if request.development_grain and not request.grain:
        raise TriangleError("A wide table needs grain as well as development_grain. Pass both.")
    return regrain(frame, request.grain, request.development_grain) if request.grain else frame
