"""Writing tables whose numbers round-trip and whose text stays text."""

import re
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from jaxtyping import Float

Columns: TypeAlias = Mapping[str, np.ndarray]
"""A table by its headings. The arrays hold numbers or text, and are of one length."""

# What a spreadsheet would run. Leading apostrophes match too, so escaping can be undone.
_FORMULA = re.compile(r"'*\s*[-=+@]|'*[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\n\r\t]|^#')
# Nine significant digits identify any float32.
_FLOAT32_FORMAT = "{:.9g}"


def csv_header(columns: Columns) -> str:
    """The line of headings."""
    return ",".join(map(_escape_cell, columns)) + "\n"


def csv_rows(columns: Columns) -> str:
    """The rows as text. NaN is a blank cell."""
    cells = [_format_column(np.asarray(column)) for column in columns.values()]
    lines = [",".join(row) + "\n" for row in zip(*cells, strict=True)]
    return "".join(lines)


def unescape_cell(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running a cell."""
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    return cell


def _escape_cell(text: str) -> str:
    if _FORMULA.match(text):
        text = "'" + text
    if _NEEDS_QUOTES.search(text):
        text = '"' + text.replace('"', '""') + '"'
    return text


def _format_column(column: np.ndarray) -> list[str]:
    if column.dtype.kind in "iub":  # integers and booleans
        return list(map(str, column.tolist()))
    if column.dtype.kind == "f":
        return _format_floats(column)
    # A column of text is mostly repeats, so each value is escaped once.
    texts = column.tolist()
    escaped = {text: _escape_cell(text) for text in set(texts)}
    return [escaped[text] for text in texts]


def _format_floats(column: Float[np.ndarray, " rows"]) -> list[str]:
    is_float64 = column.itemsize == 8
    to_text = repr if is_float64 else _FLOAT32_FORMAT.format
    cells = list(map(to_text, column.tolist()))
    for row in np.flatnonzero(np.isnan(column)):
        cells[row] = ""
    return cells
