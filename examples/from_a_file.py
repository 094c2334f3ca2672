"""From a file of claims to Mack's table by line, with the file's reading printed.

The claims are the simulated ones of prism.csv, which comes with chainladder. They are saved in three formats first.
"""

import importlib.util
from pathlib import Path

import pandas as pd

import triangle_accessor as ta

claims = pd.read_csv(Path(importlib.util.find_spec("chainladder").origin).parent / "utils" / "data" / "prism.csv")
claims = claims[["ClaimNo", "Line", "AccidentDate", "ReportDate", "PaymentDate", "Paid"]]
claims.to_csv("prism.csv", index=False)
claims.astype({"AccidentDate": "M8[ns]", "PaymentDate": "M8[ns]"}).to_excel("prism.xlsx", index=False)
claims.to_parquet("prism.parquet")

for file in ("prism.csv", "prism.xlsx", "prism.parquet"):
    reading = ta.explain(file, by="Line")
    paid = ta.build(file, **reading["value"].to_dict())
    print(f"\n{file}\n{reading.to_string()}\n")
    print(paid.triangle.mack(total=True)[["latest", "reserve", "se"]].to_string(float_format="{:,.0f}".format))
