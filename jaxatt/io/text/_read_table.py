"""Reading tables as spreadsheets, programs and people write them."""

import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
from jaxtyping import Int

from ._column import Column, floats_if_plain
from ._errors import file_error, quote, suggestion
from ._header import (
    Header,
    Heading,
    Layout,
    find_header,
    has_numbers,
    parse_heading,
    parse_unit_row,
)
from ._notes import listing, note
from ._numbers import detect_decimal_mark
from ._read_text import is_workbook, read_text
from ._rows import RowReader, Rows
from ._table import Table
from ._table_options import TableOptions
from ._workbook import read_sheets

# Cells become numbers a block at a time, so that they are never all held as strings,
# and one odd cell sends only its own block down the slow path.
_BLOCK_ROWS = 20_000


def read_table(path: Path, layout: Layout, options: TableOptions) -> Table:
    """Read a text file or a workbook, from the line that has the most known names."""
    chosen = _chosen_headings(path, layout, options)
    text, header = _find_table(path, _with_chosen(layout, chosen), options)
    chosen = _found_in(path, header, chosen, options)
    columns = _name_columns(path, header, layout, chosen)
    kinds = {name: layout.kind_of(name) for name in columns}
    known = {name: column for name, column in columns.items() if kinds[name]}
    numeric = {name: column for name, column in known.items() if kinds[name] != "text"}

    positions = [column.position for column in numeric.values()]
    rows = RowReader(path, header, positions).rows(text)
    rows = _take_unit_row(path, rows, numeric)

    # Beside decimal commas, 1.200 may be a thousand and more, so every cell must wait.
    decimal = options.use("decimal")
    has_commas = decimal == "," or _has_comma_in_number(text, header.delimiter)
    as_floats = [name for name in known if kinds[name] == "number" and not has_commas]
    line_blocks = _fill_columns(rows, known, as_floats)
    if not line_blocks:
        raise file_error(path, header.line, "there are no rows below the header")

    if decimal is None and has_commas:
        decimal = detect_decimal_mark(_text_cells(numeric.values()), header.delimiter)
    elif decimal is None:
        decimal = "."
    preamble = [
        line[0] for line in itertools.islice(re.finditer(".*\n", text), header.line)
    ]
    return Table(
        path=path,
        options=options,
        header_line=header.line,
        preamble=preamble[:-1],
        lines=np.concatenate(line_blocks),
        columns=columns,
        chosen=set(chosen),
        decimal=decimal,
    )


def _chosen_headings(
    path: Path, layout: Layout, options: TableOptions
) -> dict[str, Heading]:
    """The option `columns`, as the file's heading for each of our names."""
    chosen = {}
    for key, heading in (options.use("columns") or {}).items():
        name = parse_heading(key).name
        if not layout.kind_of(name):
            problem = (
                f"{quote(key)} is not a name that this table can have; on the left put "
                f"one such as {layout.wanted}, and on the right the file's heading"
            )
            raise file_error(path, "option columns", problem)
        chosen[name] = parse_heading(heading)
    sources = [heading.name for heading in chosen.values() if heading.name]
    if len(set(sources)) < len(sources):
        raise file_error(path, "option columns", "a heading is named twice; remove one")
    return chosen


def _with_chosen(layout: Layout, chosen: Mapping[str, Heading]) -> Layout:
    """The layout in terms of the file's own headings."""
    ours = {heading.name: name for name, heading in chosen.items() if heading.name}
    return layout._replace(
        kind_of=lambda name: layout.kind_of(ours.get(name) or name),
        is_key=lambda name: layout.is_key(ours.get(name) or name),
    )


def _find_table(path: Path, layout: Layout, options: TableOptions) -> tuple[str, Header]:
    """The text of the file, or of the first sheet that has a header, and that header."""
    if not is_workbook(path):
        sheets = {"": read_text(path, options.use("encoding"))}
    else:
        sheets = read_sheets(path)
        wanted = options.use("sheet")
        if wanted is not None:
            names = [name for name in sheets if name.lower() == wanted.lower()]
            if not names:
                problem = (
                    f"no sheet {quote(wanted)} has cells; {suggestion(wanted, sheets)}"
                )
                raise file_error(path, "option sheet", problem)
            sheets = {names[0]: sheets[names[0]]}

    for name, text in sheets.items():
        header = find_header(text, layout)
        if header is None:
            continue
        if len(sheets) > 1:
            if not has_numbers(header, layout):
                continue
            others = listing(quote(other) for other in sheets if other != name)
            note(f"read the sheet {quote(name)} and not {others}; see the option sheet")
        return text, header
    problem = (
        f"found no header row; head the columns with names such as {layout.wanted}, "
        "or give the file's own in the option columns"
    )
    raise file_error(path, None, problem)


def _found_in(
    path: Path, header: Header, chosen: Mapping[str, Heading], options: TableOptions
) -> dict[str, Heading]:
    """The chosen headings that concern this file. A blank one says that it has none."""
    names = [parse_heading(cell).name for cell in header.cells]
    found = {}
    for key in options.columns or ():
        name = parse_heading(key).name
        heading = chosen[name].name
        if not heading or heading in names:
            found[name] = chosen[name]
            options.used.add(f"columns.{key}")
        elif not options.is_shared:
            problem = f"the header has no {quote(heading)}; {suggestion(heading, names)}"
            raise file_error(path, "option columns", problem)
    return found


def _name_columns(
    path: Path, header: Header, layout: Layout, chosen: Mapping[str, Heading]
) -> dict[str, Column]:
    """Every column, by the name that readers know it by, or else by one that they don't."""
    ours = {heading.name: name for name, heading in chosen.items() if heading.name}
    last = max(position for position, cell in enumerate(header.cells) if cell.strip())
    columns: dict[str, Column] = {}
    for position, cell in enumerate(header.cells[: last + 1]):
        name, unit = parse_heading(cell)
        label = name or f"column {position + 1}"
        if name in ours:
            name = ours[name]
            unit = chosen[name].unit or unit
        elif name in chosen:
            name = ""
        # VizieR puts a computed _RAJ2000 beside a catalogue's own RAJ2000.
        twin = columns.get(name) if layout.kind_of(name) else None
        if twin and cell.strip().startswith("_") == twin.heading.startswith("_"):
            problem = f"the column {label} appears twice; remove one"
            raise file_error(path, header.line, problem)
        if not name or name in columns:
            name = f"#{position}"
        columns[name] = Column(label, cell.strip(), position, unit)
    return columns


def _take_unit_row(path: Path, rows: Rows, columns: Mapping[str, Column]) -> Rows:
    """If the first row holds units, give them to the columns. The rest is data."""
    first = next(rows, None)
    if first is None:
        return rows
    line, cells = first
    positions = {name: column.position for name, column in columns.items()}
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
    rows: Rows, columns: Mapping[str, Column], as_floats: Collection[str]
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
            cells = transposed[column.position]
            column.blocks.append(floats_if_plain(cells) if name in as_floats else cells)


def _text_cells(columns: Iterable[Column]) -> Iterator[str]:
    for column in columns:
        for block in column.blocks:
            if isinstance(block, tuple):
                yield from block
