"""From claims to a reserve and its error. Without a file it uses the triangle of Taylor and Ashe (1983)."""

import argparse
import sys

import pandas as pd

import triangle_accessor as ta


def show(title: str, table: pd.DataFrame | pd.Series, decimals: int = 0) -> None:
    shares = {"cv": "{:.1%}".format} if "cv" in getattr(table, "columns", ()) else None
    options = {"formatters": shares} if shares else {}
    print(f"\n{title}\n{table.to_string(float_format=f'{{:,.{decimals}f}}'.format, na_rep='', **options)}")


def main(file: str | None, **options: object) -> None:
    source = ta.datasets.taylor_ashe() if file is None else file
    print("How the table is read")
    for argument, value, ground, evidence in ta.explain(source, **options).itertuples():
        print(f"{argument:18}{value!r:19} {ground:9}{evidence}")
    triangle = ta.build(source, **options)
    show("Triangle", triangle)
    show("Development factors", triangle.triangle.development_factors(), 4)
    show("Development pattern", triangle.triangle.development_pattern(), 4)
    show("Mack's table", triangle.triangle.mack().drop(columns="msep"))
    show("Mack's total", triangle.triangle.mack(total=True).drop(columns="msep"))
    triangle.triangle.plot.pattern().figure.savefig("pattern.png", dpi=120)

    draws = min(10_000, max(10_000_000 // triangle.size, 10))
    try:
        reserves = triangle.triangle.resample(draws, rng=1).triangle.chain_ladder(total=True)["reserve"]
    except ta.TriangleError as error:
        print(f"\nNo resampling. {error}")
    else:
        quantiles = reserves.unstack("simulation").T if reserves.index.nlevels > 1 else reserves
        show(
            f"Quantiles of the reserve over {draws:,} resampled triangles", quantiles.quantile([0.05, 0.5, 0.95, 0.995])
        )
    print("\nSaved pattern.png")


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(description=__doc__, epilog="The options are those of triangle_accessor.build.")
    parser.add_argument("file", nargs="?", help="a CSV file, workbook or parquet file, long or wide")
    texts = "origin development amount claim valuation grain development_grain unit decimal sheet cells encoding sep"
    for name in texts.split():
        parser.add_argument(f"--{name}")
    for name in ("first_age", "year_end", "header"):
        parser.add_argument(f"--{name}", type=int, default=argparse.SUPPRESS)
    parser.add_argument("--by", action="append")
    parser.add_argument("--errors", default="raise")
    for name in ("cumulative", "dayfirst", "yearfirst"):
        parser.add_argument(f"--{name}", action=argparse.BooleanOptionalAction)
    try:
        main(**vars(parser.parse_args()))
    except (ta.TriangleError, OSError, ImportError) as error:
        sys.exit(f"{error}\n(Here an argument such as cumulative=True is written --cumulative. See --help.)")
