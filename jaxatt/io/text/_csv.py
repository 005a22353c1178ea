"""Writing tables whose numbers round-trip and whose text stays text."""

import re
from collections.abc import Mapping

import numpy as np

Columns = Mapping[str, np.ndarray]

_FORMULA = re.compile(r"'*\s*[-=+@]|'*[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\n\r\t]|^#')


def csv_header(columns: Columns) -> str:
    return ",".join(map(_text_cell, columns)) + "\n"


def csv_rows(columns: Columns) -> str:
    """The rows as text. NaN is a blank cell."""
    cells = [_cells(np.asarray(column)) for column in columns.values()]
    return "".join([",".join(row) + "\n" for row in zip(*cells, strict=True)])


def restored_text(cell: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running a cell."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _cells(column: np.ndarray) -> list[str]:
    if column.dtype.kind in "iub":
        return list(map(str, column.tolist()))
    if column.dtype.kind != "f":
        texts = column.tolist()
        cells = {text: _text_cell(text) for text in set(texts)}
        return [cells[text] for text in texts]
    cells = list(map(repr if column.itemsize == 8 else "{:.9g}".format, column.tolist()))
    for row in np.flatnonzero(np.isnan(column)):
        cells[row] = ""
    return cells


def _text_cell(text: str) -> str:
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
