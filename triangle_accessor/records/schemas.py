"""The rules as pandera schemas. Importing this module loads pandera, so it is imported on first use."""

from __future__ import annotations

import warnings
from typing import Any

import pandas as pd

from ..errors import TriangleError, public
from ..frame.batch import read
from ..frame.labels import floats
from .rules import RULES, Rule

with warnings.catch_warnings():
    # pandera loads every dataframe library that is installed, and PySpark then warns about pandas' version.
    warnings.filterwarnings("ignore", module="pyspark")
    import pandera.pandas as pa

    pa.DataFrameSchema(checks=pa.Check(lambda frame: True)).validate(pd.DataFrame({"amount": [0.0]}))


def _check(rule: Rule) -> pa.Check:
    def holds(frame: pd.DataFrame) -> Any:
        column = frame[rule.column]
        passed = rule.holds(floats(column))
        # pandera is three times as fast on a plain True, and needs the rows only on failure.
        return bool(passed.all()) or pd.Series(passed, column.index)

    return pa.Check(public(holds), name=rule.code, error=f"{rule.column} {rule.demand}", ignore_na=False)


def _is_triangle(frame: pd.DataFrame) -> bool:
    try:
        read(frame)
    except TriangleError:
        return False
    return True


records = pa.DataFrameSchema(checks=[_check(rule) for rule in RULES], name="records")
triangle = pa.DataFrameSchema(
    checks=pa.Check(
        public(_is_triangle),
        name="triangle_frame",
        error="not a triangle frame; df.triangle.check() gives the reason",
        ignore_na=False,
    ),
    name="triangle",
)
