"""``check`` on records."""

import pandas as pd
import pytest

from tests.helpers import NAN, codes, peer_data, records

MESSY = records(
    ("2018-01-05", "2018-03-01", 100), ("2018-01-05", "2018-03-01", 100), ("2018-02-05", "2020-12-01", 10),
    ("2020-02-05", "2020-03-01", 50), ("2021-01-05", "2021-06-11", 40), ("2020-05-05", "2020-05-04", 7),
    ("1900-01-01", "2020-05-04", 3), ("2020-05-05", "2020-06-04", NAN),
)  # fmt: skip


def test_every_kind_of_finding_with_its_count_and_amount():
    report = MESSY.triangle.check().set_index("code")
    expected = {
        "before_origin": [1, 7, [5]],
        "stray_date": [1, 3, [6]],
        "bad_amount": [1, 0, [7]],
        "duplicate_record": [1, 100, [1]],
        "unfinished_period": [1, 40, [4]],
    }
    for code, values in expected.items():
        assert report.loc[code, ["count", "amount", "rows"]].tolist() == values
    assert "origin 2019" in report.loc["origin_gap", "message"]
    assert "2019-12-31" in report.loc["calendar_gap", "message"]
    assert report.loc[["amount_in", "amount_left_out", "amount_in_triangle"], "amount"].tolist() == [310, 10, 300]


def test_all_of_prism_is_accounted_for():
    prism = peer_data("prism")
    report = prism.triangle.check("AccidentDate", "PaymentDate", "Paid", by="Line", valuation="2016-06-30").set_index(
        "code"
    )
    late = prism["PaymentDate"] > "2016-06-30"
    for code, part in [
        ("amount_in", prism),
        ("amount_left_out", prism[late]),
        ("after_valuation", prism[late]),
        ("amount_in_triangle", prism[~late]),
    ]:
        assert report.loc[code, ["count", "amount"]].tolist() == pytest.approx([len(part), part["Paid"].sum()])


def test_snapshots_reconcile_through_what_is_superseded():
    report = records((2021, 1, 100), (2021, 2, 150), (2022, 1, 110)).triangle.check(cumulative=True).set_index("code")
    assert report["amount"].filter(like="amount_").tolist() == [360, 0, 100, 260]


@pytest.mark.parametrize(
    ("table", "options", "code"),
    [
        (pd.DataFrame(), {}, "bad_column"),
        (MESSY[:0], {}, "empty"),
        (MESSY.assign(amount="x"), {}, "bad_amount"),
        (MESSY.assign(amount="1,234"), {}, "ambiguous_amounts"),
        (MESSY.assign(origin="03/04/2017"), {}, "ambiguous_dates"),
        (records((2021, 1, 5), (2021, 1, 6)), {"cumulative": True}, "duplicate_cell"),
        (records((2021, 1, 5), (2021, 2, 6)), {}, "running_totals"),
        (MESSY.assign(notes=[[]] * 8, code=None), {"by": "code"}, "missing_segment"),
    ],
)
def test_check_never_raises_on_bad_data(table, options, code):
    assert code in codes(table, **options)
