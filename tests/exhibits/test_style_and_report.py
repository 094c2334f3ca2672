import html
import os
import re
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.helpers import NAN, any_warnings, batch, published, refused, triangle

LABELS = [
    "=1+1",
    "<b>x</b>",
    "$a$",
    "a/b:c",
    "a_b_c",
    "A_B_C",
    "it's",
    "'",
    "History",
    "<r>x</r>",
    "mailto:x",
    "x" * 40,
    "x" * 41,
]
MESSY = (
    triangle([0, 0, 0, 0, 0], [100, NAN, 165, 170], [0, 80, 120], [50, 110], [-20], first=2006)
    .reindex(columns=range(1, 6))
    .rename_axis(columns="cumulative by year")
)
COLUMNS = ["latest", "ultimate", "reserve", "process_se", "estimation_se", "se"]


def test_style_has_separators_blank_futures_and_a_marked_diagonal():
    styler = triangle([1000, 1_234_567], [0]).triangle.style()
    page = styler.to_html()
    assert re.findall(r"<td[^>]*>(.*?)</td>", page) == ["1,000", "1,234,567", "0", ""]
    rules = {
        cell: css
        for cells, css in re.findall(r"(#T_.*?){(.*?)}", page, re.S)
        for cell in re.findall(r"row\d_col\d", cells)
    }
    assert {cell for cell, css in rules.items() if "bold" in css} == {"row0_col1", "row1_col0"}
    assert [re.search(r"(0\.\d+)\)", rules[cell])[1] for cell in ("row0_col0", "row1_col0")] == ["0.40", "0.05"]
    assert ">0.25<" in triangle([0.25]).triangle.style().to_html()


def test_style_shows_labels_as_written():
    page = (
        batch(**dict.fromkeys(LABELS, triangle([1]))).rename_axis(["<i>line</i>", "origin"]).triangle.style().to_html()
    )
    assert not re.search("<[bir]>", page)
    assert {*LABELS, "<i>line</i>"} <= {html.unescape(text) for text in re.findall(r"<th[^>]*>(.*?)</th>", page)}


def row_of(sheet, label):
    return next(cell.row for cell in sheet["A"] if cell.value == label)


def numbers(sheet, first, last, columns):
    cells = sheet.iter_rows(first, last, columns.start, columns.stop - 1, values_only=True)
    return np.array([[NAN if value in ("#N/A", None) else value for value in row] for row in cells], dtype=float)


def assert_sheet(sheet, frame, **selection):
    with any_warnings():
        expected = pd.concat([frame.triangle.mack(total, **selection) for total in (False, True)])[COLUMNS]
        pattern = frame.triangle.development_pattern(**selection)
    total = row_of(sheet, "Total")
    assert_allclose(numbers(sheet, total - len(frame), total, range(3, 9)), expected, rtol=1e-9, atol=1e-6)
    row = row_of(sheet, "Share developed")
    assert_allclose(numbers(sheet, row, row + 1, range(2, 2 + len(pattern))), pattern[["developed", "q"]].T, atol=1e-12)


def test_the_workbook_stores_formulas_with_their_values(tmp_path):
    frame, selection = batch(a=published(), b=published() * 2), {"periods": 5, "tail": 1.05}
    frame.triangle.report(tmp_path / "review.xlsx", **selection)
    values, formulas = (openpyxl.load_workbook(tmp_path / "review.xlsx", data_only=flag) for flag in (True, False))
    assert values.sheetnames == ["Summary", "a", "b"]
    assert_sheet(values["b"], published() * 2, **selection)
    sheet = formulas["a"]
    assert {cell.data_type for cell in sheet[row_of(sheet, "Total")][2:8]} == {"f"}
    assert {cell.data_type for cell in sheet[row_of(sheet, "Chosen factor")][1:10]} == {"f"}
    assert sheet.cell(row_of(sheet, "periods"), 2).value == "5"
    assert row_of(sheet, "sigma_by_rule") > row_of(sheet, "Findings")
    assert len(sheet._charts) == 1


def test_labels_stay_text_and_get_valid_sheet_names(tmp_path):
    batch(**dict.fromkeys(LABELS, published())).triangle.report(tmp_path / "review.xlsx")
    summary, *sheets = openpyxl.load_workbook(tmp_path / "review.xlsx").worksheets
    for cells in ([sheet["A1"] for sheet in sheets], summary["A"][1:]):
        assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [
            (label, "s", None) for label in LABELS
        ]
    assert len({sheet.title.lower() for sheet in sheets}) == len(LABELS)
    assert all(re.fullmatch(r"[^\[\]:*?/\\]{1,31}", sheet.title) for sheet in sheets)


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_write_leaves_the_old_file_whole(step, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError("The disk is full")

    path = tmp_path / "review.xlsx"
    path.write_text("the old review")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(OSError, match="disk is full"):
        published().triangle.report(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("the old review", [path])
    with refused("must end in .xlsx"):
        published().triangle.report(tmp_path / "review.csv")


def recalculated(book, folder):
    """Saving with openpyxl drops the stored values, so LibreOffice has only the formulas."""
    book.save(folder / "formulas.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [
        shutil.which("soffice"),
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        folder / "out",
        folder / "formulas.xlsx",
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=180)
    return openpyxl.load_workbook(folder / "out" / "formulas.xlsx", data_only=True)


@pytest.mark.external
@pytest.mark.parametrize(
    "selection",
    [
        {},
        {"average": "simple", "drop_high": 1},
        {"average": "regression", "periods": 4, "factors": {2: 1.5}},
        {"average": {1: "median", 2: "geometric", 3: "simple"}, "cdf": {6: 1.3}},
        {"average": {1: "regression", 2: "simple"}, "cdf_floor": 1.02, "tail_se": 0.01, "tail_sigma": 10},
        {"tail": 1.05, "tail_se": 0.02, "tail_sigma": 71},
    ],
)
def test_libreoffice_gets_the_librarys_numbers_also_after_typing_over(selection, tmp_path):
    frame = batch(**{"it's =1+1": published(), "typed": published(), "messy": MESSY})
    with any_warnings():
        frame.triangle.report(tmp_path / "review.xlsx", **selection)
    book = openpyxl.load_workbook(tmp_path / "review.xlsx")
    book["typed"].cell(row_of(book["typed"], "Chosen factor"), 4).value = 1.6
    result, stored = recalculated(book, tmp_path), openpyxl.load_workbook(tmp_path / "review.xlsx", data_only=True)

    assert_sheet(result["it's =1+1"], published(), **selection)
    assert_sheet(result["messy"], frame.loc["messy"], **selection)
    assert_sheet(result["typed"], published(), **{**selection, "factors": {**selection.get("factors", {}), 3: 1.6}})
    assert result["Summary"]["D2"].value == pytest.approx(stored["Summary"]["D2"].value)
    for name in ("it's =1+1", "messy"):
        for row, stored_row in zip(result[name].values, stored[name].values, strict=False):
            for value, kept in zip(row, stored_row, strict=False):
                assert (value or None) == (kept or None) or value == pytest.approx(kept, rel=1e-9, abs=1e-9)
