"""``python -m tests.option_table`` writes the table of methods against options into docs/selection.md."""

import re

from tests.helpers import ROOT
from triangle_accessor.selection.options import METHODS, OPTIONS

PAGE = ROOT / "docs" / "selection.md"
TABLE = re.compile(r"^\| Method \|.*?(?=\n\n)", re.M | re.S)


def effect(method, option):
    return "yes" if option in method.uses else "error" if method.refuses(option) else "–"


def alike(names, row_of):
    """The names whose rows are equal, as one heading for each such row."""
    groups = {}
    for name in names:
        groups.setdefault(tuple(row_of(name)), []).append(name)
    return {", ".join(f"`{name}`" for name in group): group[0] for group in groups.values()}


def text():
    columns = alike(OPTIONS, lambda option: (effect(method, option) for method in METHODS.values()))
    rows = alike(METHODS, lambda name: (effect(METHODS[name], option) for option in OPTIONS))
    lines = [["Method", *columns], ["---"] * (len(columns) + 1)]
    lines += [[head, *(effect(METHODS[name], option) for option in columns.values())] for head, name in rows.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(text(), PAGE.read_text(encoding="utf-8")), encoding="utf-8")
