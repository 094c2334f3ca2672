"""A year end and the quarter after it, on simulated claims. It needs the extra ``excel``."""

import pandas as pd

import triangle_accessor as ta

pd.set_option("display.width", 200, "display.max_columns", 20, "display.float_format", "{:,.2f}".format)
ledger, premium, LARGE = ta.datasets.simulated_ledger(), ta.datasets.simulated_premium(), 100_000
SHOWN = ["latest", "case", "ibnr", "reserve", "loss_ratio", "ulae", "present_value", "risk_adjustment"]


def triangles(date: str, layer: tuple[float | None, float | None]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Paid and incurred, by accident year with quarterly ages."""
    columns = "accident_date", "transaction_date", ["paid", "incurred"]
    options = {"by": "line", "claim": "claim", "cumulative": False, "development_grain": "quarter"}
    both = ledger.triangle.build(*columns, **options, valuation=date, layer=layer)
    return both.loc["paid"], both.loc["incurred"]


# The year end. What each claim costs above 100,000 is too thin for factors, and is reserved apart.
paid, incurred = triangles("2024-12-31", (None, LARGE))
young = pd.Series({2023: 0.5, 2024: 1.0}).reindex(range(2017, 2025), fill_value=0)
table = paid.triangle.assumptions(
    paid={"periods": 5, "tail": {"cyber": 1.04, "liability": 1.015, "motor": 1.002}, "tail_years": 2},
    incurred={"periods": 5, "tail": {"cyber": 1.01, "liability": 1.002}},
    weights={
        "paid_chain_ladder": (1 - young) / 2,
        "incurred_chain_ladder": (1 - young) / 2,
        "incurred_bornhuetter_ferguson": young,
    },
    loss_ratio={"cyber": 0.7, "liability": 0.66, "motor": 0.7},
    earned=True,
    ulae=0.05,
    discount=0.03,
    confidence=0.75,
)
table.loc[table["setting"].eq("tail") & table["line"].eq("cyber"), "note"] = "Cyber is young: the tail is a judgement."
table.to_csv("assumptions.csv", index=False)
year_end = paid.triangle.review(table, incurred, premium)
print("31 December", paid.triangle.review(table, incurred, premium, total=True)[SHOWN], sep="\n")

large_paid, large_incurred = triangles("2024-12-31", (LARGE, None))
large_case = large_incurred.triangle.latest() - large_paid.triangle.latest()
print("\nCase reserves above 100,000 a claim", large_case.groupby("line").sum().to_frame("case"), sep="\n")

# The next quarter. Only the date changes.
paid, incurred = triangles("2025-03-31", (None, LARGE))
table, since = ta.read_assumptions("assumptions.csv"), {"since": "2024-12-31", "previous": year_end}
print("\n31 March", paid.triangle.review(table, incurred, premium, total=True)[SHOWN], sep="\n")
print("\nAnalysis of change", paid.triangle.analysis_of_change(table, incurred, premium, **since, total=True), sep="\n")
paid.triangle.plot.change(table, incurred, premium, **since).flat[0].figure.savefig("change.png", dpi=80)
paid.triangle.report("close.xlsx", assumptions=table, incurred=incurred, premium=premium, **since)
print("\nSaved assumptions.csv, change.png and close.xlsx")
