"""A triangle saved by pandas comes back with the same results."""

import functools

import pandas as pd
import pytest

import triangle_accessor as ta
from tests.helpers import DATA, NAN, assert_same

KINDS = {
    "yearly": {},
    "segments": {"by": ["line", "size"], "amount": ["paid", "double"]},
    "quarters": {"by": "line", "grain": "quarter"},
    "months": {"grain": "month"},
    "halves": {"by": "line", "grain": "half"},
    "quarterly development": {"by": "line", "development_grain": "quarter"},
    "month ages": {"by": "line", "valuation": "2024-09-30"},
    "fiscal years": {"year_end": 6, "valuation": "2024-06-30"},
    "fiscal quarters": {"by": "line", "year_end": 3, "grain": "quarter"},
}


@functools.cache
def built(kind):
    claims = ta.datasets.simulated_claims().query("accident_date >= '2020-07-01'")
    claims = claims.assign(size=(claims["paid"] > 3000) * 1, double=claims["paid"] * 2)
    return claims.triangle.build("accident_date", "payment_date", **{"amount": "paid", **KINDS[kind]})


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("file", ["parquet", "pickle"])
def test_as_it_is(kind, file, tmp_path):
    for frame in (built(kind), built(kind).triangle.to_incremental()):
        getattr(frame, f"to_{file}")(tmp_path / "t")
        assert_same(getattr(pd, f"read_{file}")(tmp_path / "t").triangle.to_cumulative(), built(kind))
        if file == "parquet":
            assert_same(ta.build(tmp_path / "t"), built(kind))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("file", "name"), [("csv", "t.csv"), ("excel", "t.xlsx")])
def test_through_from_wide(kind, file, name, tmp_path):
    frame, path, read = built(kind), tmp_path / name, getattr(pd, f"read_{file}")
    read = functools.partial(read, engine="openpyxl") if file == "excel" else read
    getattr(frame, f"to_{file}")(path)
    year_end = KINDS[kind].get("year_end", 12)
    for table in (read(path), read(path, index_col=list(range(frame.index.nlevels))), ta.read_claims(path)):
        assert_same(table.triangle.from_wide(year_end=year_end), frame)
        assert table.triangle.from_wide().to_numpy() == pytest.approx(frame.to_numpy(), nan_ok=True)
    assert_same(ta.build(path, year_end=year_end), frame)


@pytest.mark.parametrize("kind", KINDS)
def test_through_to_long(kind, tmp_path):
    frame = built(kind)
    long = frame.triangle.to_long()
    long.to_csv(tmp_path / "t.csv", index=False)
    long.to_parquet(tmp_path / "t.parquet")
    by = frame.index.names[:-1]
    results = [
        ta.build(source)
        for source in (long, tmp_path / "t.csv", tmp_path / "t.parquet", pd.read_csv(tmp_path / "t.csv"))
    ]
    results.append(long.triangle.build("origin", "age", "incremental", by=by, cumulative=False))
    results.append(long[[*by, "origin", "age", "cumulative"]].triangle.build(by=by, cumulative=True))
    for result in results:
        assert_same(result.sort_index(), frame.sort_index())


@pytest.mark.parametrize("name", ["wide.parquet", "wide.csv", "wide.xlsx", "long.csv"])
def test_stored_files_keep_opening(name):
    origins = pd.period_range("2021", periods=2, freq="Y-JUN")
    index = pd.MultiIndex.from_product([["007", "motor"], origins], names=["line", "origin"])
    cells = [[100, 150.5], [0, NAN], [7, 7], [-2, NAN]]
    expected = pd.DataFrame(cells, index, pd.Index([3, 15], name="cumulative by month"), dtype=float)
    assert_same(ta.build(DATA / "stored" / name, year_end=6), expected)
