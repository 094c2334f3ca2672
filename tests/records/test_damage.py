"""Cut-off and damaged files are refused at every size, by every path."""

import bz2
import gzip
import lzma
import subprocess
import sys
import zipfile

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import triangle_accessor as ta
from tests.helpers import assert_same, refused
from tests.records.conventions import listen
from triangle_accessor.records.files import text

LINES = [
    f"{2015 + k % 5},{1 + k // 5 % (5 - k % 5)},{(100 + k) / 4 ** (k // 5 % (5 - k % 5)):.2f},n{k}" for k in range(60)
]
HEAD = "origin,age,paid,note\n"
DAMAGE = {
    "none": lambda body: body,
    "an open quote": lambda body: body[::-1].replace("n,", 'n",', 2)[::-1].replace('"n59', "n59"),
    "an open quote at the end": lambda body: body + '2019,1,5,"abc',
    "a short last line": lambda body: body + "2019,1",
    "a tail of zeros": lambda body: body + "\0" * 4096,
    "a few zeros in an amount": lambda body: body + "2019,1,1\0\0\0,x\n",
    "a field too many": lambda body: body + "2019,1,5,a,b\n",
}


def write(folder, data, name="claims.csv"):
    (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return folder / name


@pytest.mark.parametrize("copies", [1, 3000])
@pytest.mark.parametrize("damage", list(DAMAGE)[1:])
def test_damaged_text_is_refused_at_every_size(damage, copies, tmp_path):
    with pytest.raises(ta.TriangleError):
        ta.build(write(tmp_path, HEAD + DAMAGE[damage]("\n".join(LINES * copies) + "\n")), cumulative=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


@pytest.mark.slow
@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 1200), st.sampled_from(['"', ",", "\n", " ", "", "\r", '""'])), max_size=3))
def test_the_fast_and_the_slow_path_agree(folder, edits):
    body = HEAD + "\n".join(LINES) + "\n"
    for at, new in edits:
        body = body[:at] + new + body[at + 1 :]
    path, results = write(folder, body), []
    for has_arrow in (True, False):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(text, "find_spec", lambda _, found=has_arrow: found)
            results.append(listen(lambda: ta.build(path, cumulative=False)))
    (fast, told, _), (slow, also_told, _) = results
    assert told == also_told
    if fast is not None:
        assert_same(fast, slow)


@pytest.mark.parametrize(("ending", "pack"), [("gz", gzip.compress), ("bz2", bz2.compress), ("xz", lzma.compress)])
def test_a_cut_archive(ending, pack, tmp_path):
    data = pack((HEAD + "\n".join(LINES)).encode())
    assert len(ta.read_claims(write(tmp_path, data, f"a.csv.{ending}"))) == 60
    with refused("cut off or damaged"):
        ta.read_claims(write(tmp_path, data[:-9], f"a.csv.{ending}"))


def test_a_failed_checksum(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", HEAD + "\n".join(LINES))
    table = pa.table({"origin": [2021, 2021, 2022], "age": [1, 2, 1], "paid": [0x4142434445, 5, 7]})
    options = {"compression": "none", "write_statistics": False, "write_page_checksum": True}
    pq.write_table(table, tmp_path / "a.parquet", **options)
    for name, old, new in (("a.zip", b"100.00", b"900.00"), ("a.parquet", b"EDCBA", b"FDCBA")):
        path = write(tmp_path, (tmp_path / name).read_bytes().replace(old, new), name)
        for read in (ta.build, ta.read_claims):
            with refused("damaged"):
                read(path)


def test_a_table_of_16000_columns(tmp_path):
    names = ["origin", "age", "paid", *(f"x{k}" for k in range(15_997))]
    path = write(tmp_path, "\n".join(",".join(row) for row in (names, ["2021", "1", *["5"] * 15_998])))
    with refused("16,000 columns.*cells="):
        ta.build(path)
    assert ta.build(path, cells="A:C").to_numpy().tolist() == [[5]]


@pytest.mark.slow
def test_python_exits_cleanly_after_reading_parquet(tmp_path):
    pd.DataFrame({"a": range(1000)}).to_parquet(tmp_path / "a.parquet")
    code = "import sys, triangle_accessor as ta; ta.read_claims(sys.argv[1])"
    runs = [subprocess.Popen([sys.executable, "-c", code, tmp_path / "a.parquet"]) for _ in range(6)]
    assert [run.wait() for run in runs] == [0] * 6


@pytest.mark.parametrize("amount", [None, float("nan"), float("inf")])
def test_one_bad_amount_among_good_ones_of_its_cell(amount):
    table = {"origin": [2021, 2021, 2021, 2022], "age": [1, 1, 2, 1], "paid": [5.0, amount, 2.0, 7.0]}
    for source in (pa.table(table), pl.DataFrame(table), duckdb.from_arrow(pa.table(table))):
        with refused("1 of 4 records"):
            ta.build(source)
