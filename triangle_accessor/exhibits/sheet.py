"""One segment's worksheet. Every formula is stored with the value that the library computed."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from ..kernels import pattern
from ..kernels.arrays import Floats, Ints, increments
from ..kernels.factors import POWERS
from ..kernels.mack import per_unit, shared_errors
from ..kernels.pairs import link_ratios, observed_pairs
from ..reserving.fitted import Fitted

_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 14},
    "section": {"bold": True, "font_size": 12},
    "side": {"bold": True, "bottom": 1},
    "heading": {"bold": True, "bottom": 1, "align": "right"},
    "amount": {"num_format": "#,##0"},
    "latest": {"num_format": "#,##0", "bold": True},
    "total": {"num_format": "#,##0", "bold": True, "top": 1},
    "ratio": {"num_format": "#,##0.0000"},
    "left_out": {"num_format": "#,##0.0000", "font_strikeout": True, "font_color": "#777777"},
    "input": {"num_format": "0.0000", "font_color": "#0000FF", "bg_color": "#FFF2CC"},
    "variance": {"num_format": "0.000E+00"},
    "share": {"num_format": "0.00%"},
}
_BY_AGE = {
    "average": "Average factor",
    "factor": "Chosen factor",
    "cdf": "To ultimate (cdf)",
    "developed": "Share developed",
    "q": "Share in each age (q)",
    "sigma": "sigma",
    "se": "se of the factor",
    "estimation": "Estimation variance per unit",
    "waiting": "Amount yet to take the step",
    "shared": "Estimation variance of the total",
    "process_0": "Process variance, regression",
    "process_1": "Process variance per unit",
    "process_2": "Process variance per unit squared",
}
_MACK = ("age", "latest", "ultimate", "reserve", "process_se", "estimation_se", "se", "cv")


def formats_of(book: Any) -> dict[str, Any]:
    return {name: book.add_format(style) for name, style in _STYLES.items()}


class Cells(NamedTuple):
    """Typed writes only, so that no label can become a formula or a link."""

    sheet: Any
    formats: dict[str, Any]

    def text(self, row: int, column: int, text: str, style: str = "plain") -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup.
            self.sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], self.formats[style])
        else:
            self.sheet.write_string(row, column, text, self.formats[style])

    def number(self, row: int, column: int, value: float, style: str = "plain") -> None:
        if np.isfinite(value):
            self.sheet.write_number(row, column, float(value), self.formats[style])
        else:
            self.formula(row, column, "NA()", value, style)

    def formula(self, row: int, column: int, formula: str, value: float | str, style: str) -> None:
        stored = value if isinstance(value, str) else float(value) if np.isfinite(value) else "#N/A"
        self.sheet.write_formula(
            row, column, f"{{={formula[1:]}" if formula[0] == "{" else f"={formula}", self.formats[style], stored
        )


class _Layout(NamedTuple):
    """The first data row of each block. Column 0 has the labels, and column ``1 + k`` the age at ``k``."""

    origins: Ints
    mack: int
    by_age: int
    chart: int
    triangle: int
    ratios: int
    weights: int
    findings: int

    def cell(self, name: str, age: int) -> str:
        return str(xl_rowcol_to_cell(self.by_age + list(_BY_AGE).index(name), 1 + age))

    def column(self, top: int, column: int) -> str:
        return str(xl_range_abs(top, column, top + len(self.origins) - 1, column))


def write_segment(
    book: Any,
    cells: Cells,
    fitted: Fitted,
    triangle: int,
    mack: pd.DataFrame,
    found: pd.DataFrame,
    selection: dict[str, str],
) -> dict[str, str]:
    """Fill the sheet, and give the cells of its totals. ``mack`` has a row per origin, and then the total."""
    batch = fitted.batch
    origins = np.flatnonzero(batch.present[triangle])
    block = len(origins) + 3
    tops = np.cumsum([len(selection) + 6, block + 1, len(_BY_AGE) + 1, 18, block, block, block])
    at = _Layout(origins, *tops.tolist())

    cells.text(0, 0, batch.name(triangle) or "Reserve review", "title")
    cells.text(2, 0, "Selection", "section")
    for row, (name, value) in enumerate(selection.items(), 3):
        cells.text(row, 0, name)
        cells.text(row, 1, value)
    totals = _mack_table(cells, at, fitted, triangle, mack)
    _factor_rows(cells, at, fitted, triangle)
    _triangle_blocks(cells, at, fitted, triangle)
    _chart(book, cells, at, len(batch.ages), batch.unit)

    _heading(cells, at.findings, "Findings", "code", ["origin", "age", "severity", "message"], "side")
    for row, finding in enumerate(
        found[["code", "origin", "age", "severity", "message"]].astype(object).to_numpy(), at.findings
    ):
        for column, value in enumerate(finding):
            cells.text(row, column, "" if pd.isna(value) else str(value))
    cells.sheet.set_column(0, 0, 30)
    cells.sheet.set_column(1, max(len(batch.ages), len(_MACK)), 15)
    cells.sheet.freeze_panes(0, 1)
    cells.sheet.set_landscape()
    cells.sheet.fit_to_pages(1 + len(batch.ages) // 20, 0)
    return totals


def _heading(cells: Cells, top: int, title: str, side: str, names: Any, style: str = "heading") -> None:
    cells.text(top - 2, 0, title, "section")
    cells.text(top - 1, 0, side, "side")
    for column, name in enumerate(names, 1):
        (cells.text if isinstance(name, str) else cells.number)(top - 1, column, name, style)  # type: ignore[arg-type,unused-ignore]


def _mack_table(cells: Cells, at: _Layout, fitted: Fitted, triangle: int, mack: pd.DataFrame) -> dict[str, str]:
    batch, _, fit = fitted
    _heading(cells, at.mack, "Reserves and Mack's error", "origin", _MACK)
    for k, values in enumerate(mack.to_dict("records")):
        row = at.mack + k
        own = {name: xl_rowcol_to_cell(row, column) for column, name in enumerate(_MACK, 1)}
        latest, is_total = own["latest"], k == len(at.origins)
        if is_total:
            cells.text(row, 0, "Total", "total")
            cells.text(row, 1, "", "total")
            formulas = {name: f"SUM({at.column(at.mack, 1 + _MACK.index(name))})" for name in _MACK[1:4]}
            formulas["process_se"] = f"SQRT(SUMSQ({at.column(at.mack, 1 + _MACK.index('process_se'))}))"
            formulas["estimation_se"] = f"SQRT(SUM({at.cell('shared', 0)}:{at.cell('shared', len(batch.ages) - 1)}))"
        else:
            last = fit.last[triangle, at.origins[k]]
            cells.text(row, 0, str(batch.origins[at.origins[k]]))
            cells.number(row, 1, batch.ages[last])
            process = "+".join(f"ABS({latest})^{p}*{at.cell(f'process_{p}', last)}" for p in _powers(fitted, triangle))
            formulas = {
                "latest": xl_rowcol_to_cell(at.triangle + k, 1 + last) if np.isfinite(values["latest"]) else "NA()",
                "ultimate": f"IF({latest}=0,0,{latest}*{at.cell('cdf', last)})",
                "reserve": f"{own['ultimate']}-{latest}",
                "process_se": f"IF({latest}=0,0,SQRT({process}))",
                "estimation_se": f"IF({latest}=0,0,ABS({latest})*SQRT({at.cell('estimation', last)}))",
            }
        formulas["se"] = f"SQRT({own['process_se']}^2+{own['estimation_se']}^2)"
        for name, formula in formulas.items():
            cells.formula(row, 1 + _MACK.index(name), formula, values[name], "total" if is_total else "amount")
        cv = f'IF({own["reserve"]}=0,"",{own["se"]}/ABS({own["reserve"]}))'
        cells.formula(row, len(_MACK), cv, "" if values["reserve"] == 0 else values["cv"], "share")
    return {name: own[name] for name in _MACK[1:]}


def _powers(fitted: Fitted, triangle: int) -> list[int]:
    return sorted(set(np.broadcast_to(fitted.fit.power, fitted.fit.factors.shape)[triangle].tolist()))


def _average(at: _Layout, age: int, name: str) -> str:
    used, start, end = (
        at.column(at.weights, 1 + age),
        at.column(at.triangle, 1 + age),
        at.column(at.triangle, 2 + age),
    )
    if name not in POWERS:
        ratios = at.column(at.ratios, 1 + age)
        return f"{{{'MEDIAN' if name == 'median' else 'GEOMEAN'}(IF(({used}=1)*ISNUMBER({ratios}),{ratios}))}}"
    top, bottom = {
        0: (f"{used},{start},{end}", f"{used},{start},{start}"),
        1: (f"{used},{end}", f"{used},{start}"),
        2: (f"{used},{at.column(at.ratios, 1 + age)}", f"{used},--({start}<>0)"),
    }[POWERS[name]]
    from_zero = f"IF(AND(SUM({used})>0,SUMPRODUCT({used},{end})=0),1,NA())"
    return f"IF(SUMPRODUCT({bottom})<>0,SUMPRODUCT({top})/SUMPRODUCT({bottom}),{from_zero})"


def _by_age_values(fitted: Fitted, triangle: int) -> dict[str, Floats]:
    fit, row = fitted.fit, [triangle]
    own = {name: getattr(fit, name)[row] for name in ("latest", "last", "factors", "sigma2", "se2")}
    one = fit._replace(**own, power=fit.power if isinstance(fit.power, int) else fit.power[row])
    developed, (process, estimation) = pattern.developed(one.factors), per_unit(one)
    shares = (pattern.to_ultimate(one.factors), developed, increments(developed))
    rows = (fit.data.factors[row], one.factors, *shares, one.sigma2**0.5, one.se2**0.5, estimation, *shared_errors(one))
    values = dict(zip(_BY_AGE, rows, strict=False)) | {f"process_{power}": part for power, part in process.items()}
    return {name: value[0] for name, value in values.items()}


def _factor_rows(cells: Cells, at: _Layout, fitted: Fitted, triangle: int) -> None:
    batch, settings, fit = fitted
    title = "Factors and pattern. Type over a chosen factor to change the reserves; the last one is the tail"
    _heading(cells, at.by_age, title, f"age in {batch.unit}s", batch.ages.tolist())
    values, ages = _by_age_values(fitted, triangle), len(batch.ages)
    rows = {name: at.by_age + k for k, name in enumerate(_BY_AGE)}
    for name in values:
        cells.text(rows[name], 0, _BY_AGE[name])
    powers = np.broadcast_to(fit.power, fit.factors.shape)[triangle]
    averages = np.broadcast_to(settings.average, fit.data.factors.shape)[triangle]
    for age in range(ages):
        is_tail = age == ages - 1
        own = {name: at.cell(name, age) for name in _BY_AGE}
        later = {name: str(int(name == "cdf")) if is_tail else at.cell(name, age + 1) for name in _BY_AGE}
        earlier = {name: at.cell(name, age - 1) if age else "0" for name in _BY_AGE}
        arriving = f"SUMIF({at.column(at.mack, 1)},{batch.ages[age]},{at.column(at.mack, 2)})"
        formulas = {
            "cdf": (f"{own['factor']}*{later['cdf']}", "ratio"),
            "developed": (f"1/{own['cdf']}", "share"),
            "q": (f"{own['developed']}-{earlier['developed']}", "share"),
            "estimation": (
                f"({own['se']}*{later['cdf']})^2+{own['factor']}^2*{later['estimation']}",
                "variance",
            ),
            "waiting": (
                f"IF({earlier['waiting']}=0,0,{earlier['waiting']}*{earlier['factor']})+{arriving}"
                if age
                else arriving,
                "amount",
            ),
            "shared": (f"IF({own['waiting']}=0,0,({own['waiting']}*{later['cdf']}*{own['se']})^2)", "variance"),
        }
        for power in _powers(fitted, triangle):
            carried = f"ABS({own['factor']})^{power}*" * bool(power) + later[f"process_{power}"]
            added = f"({own['sigma']}*{later['cdf']})^2+" * bool(powers[age] == power)
            formulas[f"process_{power}"] = (added + carried, "variance")
        if not is_tail:
            formulas["average"] = (_average(at, age, averages[age]), "ratio")
        given = settings.factors is not None and np.isfinite(settings.factors.factors[triangle, age])
        if is_tail or given or not np.array_equal(values["factor"][age], values["average"][age], equal_nan=True):
            cells.number(rows["factor"], 1 + age, values["factor"][age], "input")
        else:
            formulas["factor"] = (own["average"], "input")
        for name, (formula, style) in formulas.items():
            cells.formula(rows[name], 1 + age, formula, values[name][age], style)
        for name in ("sigma", "se"):
            cells.number(rows[name], 1 + age, values[name][age], "ratio")


def _triangle_blocks(cells: Cells, at: _Layout, fitted: Fitted, triangle: int) -> None:
    batch, _, fit = fitted
    values, used = batch.values[triangle, at.origins], fit.used[triangle, at.origins]
    ratios, ages = link_ratios(values), batch.ages.tolist()
    blocks = {
        at.triangle: "Cumulative triangle",
        at.ratios: "Link ratios",
        at.weights: "Ratios used (1) or left out (0)",
    }
    for top, title in blocks.items():
        _heading(cells, top, title, "origin", ages if top == at.triangle else ages[:-1])
        for k, origin in enumerate(batch.origins[at.origins]):
            cells.text(top + k, 0, str(origin))
    for k, age in np.argwhere(~np.isnan(values)).tolist():
        cells.number(
            at.triangle + k,
            1 + age,
            values[k, age],
            "latest" if age == fit.last[triangle, at.origins[k]] else "amount",
        )
    for k, age in np.argwhere(observed_pairs(values)).tolist():
        cells.number(at.weights + k, 1 + age, int(used[k, age]))
        if np.isfinite(ratios[k, age]):
            start, end = (xl_rowcol_to_cell(at.triangle + k, column) for column in (1 + age, 2 + age))
            cells.formula(
                at.ratios + k,
                1 + age,
                f"{end}/{start}",
                ratios[k, age],
                "ratio" if used[k, age] else "left_out",
            )


def _chart(book: Any, cells: Cells, at: _Layout, ages: int, unit: str) -> None:
    def series(name: str) -> dict[str, Any]:
        row, sheet = at.by_age + list(_BY_AGE).index(name), cells.sheet.name
        return {
            "name": _BY_AGE[name],
            "categories": [sheet, at.by_age - 1, 1, at.by_age - 1, ages],
            "values": [sheet, row, 1, row, ages],
        }

    bars, line = book.add_chart({"type": "column"}), book.add_chart({"type": "line"})
    bars.add_series(series("q") | {"fill": {"color": "#E69F00"}})
    line.add_series(series("developed") | {"line": {"color": "#0072B2"}})
    bars.combine(line)
    bars.set_title({"name": "Development pattern", "name_font": {"size": 12}})
    bars.set_x_axis({"name": f"Age ({unit}s)", "label_position": "low"})
    bars.set_y_axis({"name": "Share of the ultimate", "num_format": "0%"})
    bars.set_legend({"position": "bottom"})
    bars.set_size({"width": 720, "height": 290})
    cells.sheet.insert_chart(at.chart, 1, bars)
