"""A text file as a grid of strings, whatever its encoding and separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from itertools import islice
from pathlib import Path

import pandas as pd

from ..errors import TriangleError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SEPARATORS = "\t;|,"  # A tie goes to the first: commas also occur inside numbers.
_SAMPLE_LINES = 200


def _decode(data: bytes, encoding: str | None, name: str) -> str:
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if marked is None and head.count(0) > len(head) / 3:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or marked or "utf-8")
    except LookupError:
        raise TriangleError(f"encoding={encoding!r} is not known. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    # Western text has its accents one or two at a time. Other scripts, and damaged UTF-8, must be named.
    foreign = re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]", data)
    if not (encoding or marked or foreign):
        return data.decode("cp1252")
    from charset_normalizer import from_bytes

    guess = from_bytes(data[:1_000_000]).best()
    raise TriangleError(
        f"Line {line} of {name} is not valid {encoding or marked or 'UTF-8'}. Save the file as UTF-8, "
        f"or pass its encoding to read_claims{f', perhaps encoding={guess.encoding!r}' if guess else ''}.",
        code="bad_file",
    )


def _widths(lines: list[str], sep: str) -> list[int]:
    try:
        return [len(row) for row in csv.reader(lines, delimiter=sep, skipinitialspace=True)]
    except csv.Error:
        return []


def _separator(lines: list[str]) -> str:
    """The one that splits the most lines, and the most into equally many fields."""

    def score(sep: str) -> int:
        widths = Counter(width for width in _widths(lines, sep) if width > 1)
        return widths.total() + max(widths.values(), default=0)

    return max(_SEPARATORS, key=score)


def read_delimited(path: Path, encoding: str | None, sep: str | None) -> tuple[pd.DataFrame, str]:
    """The grid, with rows numbered from 1 and blank cells missing, and the separator."""
    text = unicodedata.normalize("NFC", _decode(path.read_bytes(), encoding, path.name))
    text = re.sub("[\0\x1a\ufeff\u200b]", "", text).replace("\r\n", "\n").replace("\r", "\n")
    if told := re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text):  # Excel's hint
        sep, text = sep or told[1], text[told.end() :]
    lines = list(islice(io.StringIO(text[:2_000_000]), _SAMPLE_LINES))
    sep = sep or _separator(lines)
    if len(sep) != 1:
        raise TriangleError(f"sep must be one character, not {sep!r}.")
    if not text.strip():
        return pd.DataFrame(), sep
    try:
        grid = pd.read_csv(
            io.StringIO(text),
            sep=sep,
            names=range(max(_widths(lines, sep), default=0) + 1),  # The spare column catches a field too many.
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise TriangleError(
            f"{path.name} is not a table separated by {sep!r}: {str(error).split('error: ')[-1].strip()}. "
            "Look for an open quote or an unquoted separator there, or pass sep= to read_claims.",
            code="bad_file",
        ) from None
    grid = grid.apply(lambda column: column.str.strip())
    return grid.mask(grid == "").set_axis(grid.index + 1), sep
