"""Reading delimited tables as spreadsheets and people write them."""

import csv
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
from jaxtyping import Int

from ._errors import file_error
from ._header import (
    COMMENT_MARKS,
    Header,
    delimited_lines,
    find_header,
    parse_heading,
    parse_unit_row,
)
from ._numbers import DecimalMark, detect_decimal_mark
from ._read_text import read_text
from ._table import Column, Table, floats_if_plain

# Rows with their line numbers, as plain tuples because there may be millions.
_Rows: TypeAlias = Iterator[tuple[int, list[str]]]

# Cells become numbers a block at a time, so that they are never all held as strings,
# and one odd cell sends only its own block down the slow path.
_BLOCK_ROWS = 20_000


def read_table(
    path: Path,
    is_known: Callable[[str], bool],
    is_text: Callable[[str], bool] = lambda _: False,
    decimal: DecimalMark | None = None,
) -> Table:
    """Read the table whose header is the line with the most known column names.

    Args:
        path: The file.
        is_known: Whether the caller has a use for the column of a given name.
        is_text: Whether a column must stay text, even if its cells look like numbers.
        decimal: The decimal mark. By default the known columns' cells decide it.
    """
    text = read_text(path)
    header = find_header(path, text, is_known)
    columns, positions = _empty_columns(path, header)
    text_names = {name for name in columns if is_text(name)}
    starts_with_text = any(positions[name] == 0 for name in text_names)
    rows = _data_rows(path, text, header, starts_with_text)

    known_positions = {name: positions[name] for name in columns if is_known(name)}
    rows = _take_unit_row(path, rows, columns, known_positions)

    # Beside decimal commas, 1.200 may be a thousand and more, so every cell must wait.
    has_commas = decimal == "," or _has_comma_in_number(text, header.delimiter)
    left_as_text = set(columns) if has_commas else text_names
    line_blocks = _fill_columns(rows, columns, positions, left_as_text)
    if not line_blocks:
        raise file_error(path, header.line, "there are no rows below the header")

    if decimal is None and has_commas:
        numeric = [columns[name] for name in known_positions if name != "name"]
        decimal = detect_decimal_mark(_text_cells(numeric), header.delimiter)
    elif decimal is None:
        decimal = "."
    return Table(path, header.line, np.concatenate(line_blocks), columns, decimal)


def _empty_columns(path: Path, header: Header) -> tuple[dict[str, Column], dict[str, int]]:
    """The named columns with their units, and the position of each in a row."""
    columns = {}
    positions = {}
    for position, cell in enumerate(header.cells):
        heading = parse_heading(cell)
        if heading.name in columns:
            problem = f"the column {heading.name} appears twice; remove one"
            raise file_error(path, header.line, problem)
        if heading.name:
            columns[heading.name] = Column(heading.unit)
            positions[heading.name] = position
    return columns, positions


def _data_rows(path: Path, text: str, header: Header, starts_with_text: bool) -> _Rows:
    """The rows below the header, each at least as long as it.

    Blank rows, comments and repeats of the header are left out. If the first column is
    text, a full row that starts with # is data.
    """
    lines = itertools.islice(delimited_lines(text, header.delimiter), header.line, None)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)
    width = max(count for count, cell in enumerate(header.cells, 1) if cell.strip())
    headings = [cell.lstrip(COMMENT_MARKS) for cell in header.cells[:width]]
    header_line = header.line
    try:
        for row in reader:
            line = header_line + reader.line_num
            # The last cell settles nearly every row, without joining them all.
            ends_in_data = row and row[-1].strip()
            if not ends_in_data and not "".join(row).strip():
                continue
            if row[0].startswith("#") and (not starts_with_text or len(row) < width):
                continue
            if row[:width] == headings:
                continue
            if len(row) < width or (len(row) > width and "".join(row[width:]).strip()):
                problem = (
                    f"the row has {len(row)} cells but the header has {width}; check for a "
                    "missing cell, or a separator inside a name or a number"
                )
                raise file_error(path, line, problem)
            yield line, row
    except csv.Error as error:
        line = header_line + reader.line_num
        raise file_error(path, line, f"{error}; check the quotes") from None


def _take_unit_row(
    path: Path, rows: _Rows, columns: Mapping[str, Column], positions: Mapping[str, int]
) -> _Rows:
    """If the first row holds units, give them to the columns. The rest is data."""
    first = next(rows, None)
    if first is None:
        return rows
    line, cells = first
    units = parse_unit_row(cells, positions)
    if not units:
        return itertools.chain([first], rows)
    for name, unit in units.items():
        if columns[name].unit not in ("", unit):
            raise file_error(path, line, f"column {name} has two units; remove one")
        columns[name].unit = unit
    return rows


def _has_comma_in_number(text: str, delimiter: str) -> bool:
    # Where commas separate the cells, only one inside quotes can be part of a number.
    pattern = r'"[^"\n]*\d,\d' if delimiter == "," else r"\d,\d"
    return bool(re.search(pattern, text))


def _fill_columns(
    rows: _Rows,
    columns: Mapping[str, Column],
    positions: Mapping[str, int],
    left_as_text: Collection[str],
) -> list[Int[np.ndarray, " _rows"]]:
    """Add the rows to the columns in blocks, and return each block's line numbers."""
    line_blocks = []
    while True:
        block = list(itertools.islice(rows, _BLOCK_ROWS))
        if not block:
            return line_blocks
        line_blocks.append(np.array([line for line, _ in block]))
        # Some rows may have blank cells beyond the header's last.
        transposed = list(zip(*(row for _, row in block), strict=False))
        for name, column in columns.items():
            cells = transposed[positions[name]]
            column.blocks.append(cells if name in left_as_text else floats_if_plain(cells))


def _text_cells(columns: Iterable[Column]) -> Iterator[str]:
    for column in columns:
        for block in column.blocks:
            yield from block
