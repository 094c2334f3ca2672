"""What a user's type checker must see. .ci/run runs mypy on this file against the installed wheel."""

from typing import assert_type

import pandas as pd

import triangle_accessor as ta


def chain(records: pd.DataFrame) -> None:
    triangle = ta.TriangleAccessor(records).build(by="line")
    assert_type(triangle.triangle.resample(10, rng=1).triangle.mack(total=True, periods=5), pd.DataFrame)
    assert_type(ta.build("claims.csv").triangle.fit_model(), ta.ClaimsModel)
    ta.datasets.raa().triangle.mack(n_periods=5)  # type: ignore[call-arg]
