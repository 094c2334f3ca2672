import html
import re

from tests.helpers import LABELS, batch, triangle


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
