"""A user's program, written against the release. ``python -m tests.release_program`` records what it gives.

Run that only with the released package first on the path. Later versions must give the same.
"""

import json
import warnings

import numpy as np
import pandas as pd

import triangle_accessor as ta
from tests.helpers import DATA, published

FOLDER = DATA / "release"
STORED = {
    "years": {"by": "line", "amount": "paid", "count": True},
    "quarters": {"grain": "quarter"},
    "months": {"grain": "month"},
    "halves": {"by": "line", "grain": "half"},
    "fiscal": {"year_end": 6, "valuation": "2024-09-30", "development_grain": "quarter"},
}
WRITERS = {
    "parquet": pd.DataFrame.to_parquet,
    "csv": pd.DataFrame.to_csv,
    "xlsx": pd.DataFrame.to_excel,
    "long.csv": lambda frame, path: frame.triangle.to_long().to_csv(path, index=False),
}


def claims():
    """Made by arithmetic, so that they do not depend on a random generator."""
    k = np.arange(3000)
    accident = pd.Timestamp("2019-01-01") + pd.to_timedelta(k * 733 % 2192, "D")
    paid_on = accident + pd.to_timedelta((k * 37 % 101) ** 3 // 700, "D")
    table = pd.DataFrame({"claim": k, "line": np.array(["007", "motor"])[k % 7 % 2], "accident_date": accident})
    return table.assign(payment_date=paid_on, paid=100.0 + k * 91 % 997).query("payment_date < '2025'")


def stored(name):
    return claims().query("accident_date >= '2023'").triangle.build(**STORED[name])


def results():
    table, one = claims(), published().triangle
    lines = table.triangle.build(by="line").triangle
    premium, chosen = pd.Series(7e6, published().index), {"periods": 5, "exclude": [(2004, 3)], "tail": 1.03}
    months = table.assign(accident_date=table["accident_date"].dt.to_period("M").dt.start_time)
    snapshots = pd.concat(
        table[table["payment_date"].dt.year <= year].assign(payment_date=year) for year in range(2019, 2025)
    )
    model = ta.ClaimsModel([1, 2, 3], [0.5, 0.3, 0.2], exposure=100)
    return {
        **{f"stored {name}": stored(name) for name in STORED},
        "build by line": lines.to_cumulative(),
        "build of month starts": months.triangle.build(),
        "build of snapshots": snapshots.triangle.build(cumulative=True, claim="claim"),
        "build at mid-year": table.triangle.build(valuation="2024-06-30"),
        "check": table.triangle.check()
        .query("code.str.startswith('amount')", engine="python")[["code", "count", "amount"]]
        .set_index("code"),
        "regrain": stored("months").triangle.regrain("year", "quarter"),
        "as_of": lines.as_of(2021),
        "combine": lines.combine(),
        "link_ratios": one.link_ratios(drop_high=1),
        "development_factors": one.development_factors(confidence=0.9, **chosen),
        "development_pattern": lines.development_pattern(average="simple"),
        "project": lines.project(factors={1: 1.5}),
        "mack": lines.mack(sigma="log_linear"),
        "mack with a selection": one.mack(total=True, **chosen),
        "exponential tail": one.chain_ladder(tail="exponential"),
        "bornhuetter_ferguson": one.bornhuetter_ferguson(premium, 0.75, iterations=2),
        "cape_cod": one.cape_cod(premium, trend=0.02, decay=0.8),
        "one_year_risk": one.one_year_risk(years=2),
        "cash_flows": one.cash_flows(0.03, **chosen),
        "reserve_quantiles": one.reserve_quantiles([0.05, 0.95]),
        "backtest": one.backtest(2),
        "assumption_tests": one.assumption_tests(),
        "claim_level_msep": table.triangle.claim_level_msep(by="line", total=True),
        "resample": lines.resample(2, rng=1),
        "compound Poisson draws": lines.simulate_reserves(3, rng=2),
        "draws with a tail": one.simulate_reserves(3, rng=2, tail=1.05),
        "bootstrap draws": one.simulate_reserves(3, method="bootstrap", rng=3),
        "bootstrap draws with a selection": one.simulate_reserves(3, method="bootstrap", rng=3, **chosen),
        "model draws": model.simulate(2, rng=4),
        "compare_msep": model.compare_msep(2, rng=5),
    }


def plain(frame):
    values = frame.to_numpy(dtype=float, na_value=np.nan)
    return {
        "names": [*frame.index.names, frame.columns.name],
        "index": [" ".join(map(str, row)) for row in frame.index.to_frame().astype(str).to_numpy()],
        "columns": list(map(str, frame.columns)),
        "values": [[None if np.isnan(value) else float(f"{value:.12g}") for value in row] for row in values],
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lines = [f"{json.dumps(name)}: {json.dumps(plain(frame))}" for name, frame in results().items()]
    (FOLDER / "results.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name in STORED:
        for ending, write in WRITERS.items():
            write(stored(name), FOLDER / f"{name}.{ending}")
