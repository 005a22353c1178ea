"""Delimited tables as spreadsheets and people write them."""

import csv
import dataclasses
import itertools
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

import numpy as np

from ._errors import InputError, located, quoted, suggestion
from ._files import UNKNOWN_ENCODING, UNREADABLE, read_text
from ._numbers import Decimal, decimal_mark, parse_cell
from ._units import factor

_DELIMITERS = ",;\t| "
_HEADER_SEARCH = 200
_BLOCK = 20_000
_BLANKS = ("", "nan", "na", "n/a", "#n/a", "null")
_UNIT_CELL = re.compile(r"[\[(]?\s*(?:-*|((?:1/)?[^\d\s+.,#-][^\])]*))\s*[\])]?")
_HEADING = re.compile(r"(.*?)\s*(?:\[([^\]]*)\]|\(([^)]*)\))?", re.DOTALL)


@dataclasses.dataclass
class _Column:
    unit: str
    blocks: list[np.ndarray | tuple[str, ...]] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class Table:
    """Named columns, with the line of the file that each row came from."""

    path: Path
    header_line: int
    lines: np.ndarray
    columns: dict[str, _Column]
    decimal: Decimal | None

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def error(self, row: int | None, problem: str) -> InputError:
        """An error at a row, or with None at the header."""
        return located(
            self.path, self.header_line if row is None else int(self.lines[row]), problem
        )

    def refuse(self, bad: np.ndarray, problem: str) -> None:
        if bad.any():
            raise self.error(int(np.argmax(bad)), problem)

    def check_rising(self, times: np.ndarray) -> None:
        self.refuse(np.append(False, np.diff(times) <= 0), "the time repeats or goes back")

    def allow_only(self, known: Collection[str]) -> None:
        for name in self.columns:
            if name not in known:
                raise self.error(
                    None, f"unknown column {quoted(name)}; {suggestion(name, known)}"
                )

    def text(self, name: str) -> list[str]:
        """The cells of a column that `read_table` was told is text."""
        cells = [str(cell).strip() for block in self._column(name).blocks for cell in block]
        self.refuse(np.array([UNREADABLE in cell for cell in cells]), UNKNOWN_ENCODING)
        return cells

    def has_unit(self, name: str) -> bool:
        column = self._column(name)
        if column.unit or isinstance(column.blocks[0], np.ndarray):
            return bool(column.unit)
        return bool(re.search(r"[^\d\s.,]\s*$", column.blocks[0][0]))

    def numbers(
        self, name: str, si: str = "", *, unit: str = "", blank: float | None = None
    ) -> np.ndarray:
        """A column in the unit `si`. `unit` serves where the file gives none.

        Blank and NaN cells take the value `blank`, and are errors without one.
        """
        column = self._column(name)
        try:
            scale = factor(column.unit or unit, si) if column.unit or unit else 1.0
        except ValueError as error:
            raise self.error(None, f"column {name}: {error}") from None
        parts, row = [], 0
        for block in column.blocks:
            block = _floats_if_plain(block) if self.decimal == "." else block
            if isinstance(block, np.ndarray):
                parts.append(block * scale)
            else:
                cells = enumerate(block, row)
                parts.append([self._number(*cell, name, si, scale) for cell in cells])
            row += len(block)
        values = np.concatenate(parts)
        if blank is None:
            self.refuse(np.isnan(values), f"column {name} is blank or NaN; give a number")
        self.refuse(np.isinf(values), f"column {name} is infinite; give a finite number")
        return values if blank is None else np.where(np.isnan(values), blank, values)

    def vectors(self, names: Collection[str], si: str = "", **options) -> np.ndarray:
        return np.stack([self.numbers(name, si, **options) for name in names], axis=-1)

    def _number(self, row: int, cell: str, name: str, si: str, scale: float) -> float:
        if cell.strip().lower() in _BLANKS:
            return np.nan
        try:
            value, unit = parse_cell(cell, self.decimal)
            return value * (factor(unit, si) if unit else scale)
        except ValueError as error:
            raise self.error(row, f"column {name}: {error}") from None

    def _column(self, name: str) -> _Column:
        if name not in self.columns:
            found = ", ".join(list(self.columns)[:20])
            raise self.error(None, f"the column {name} is missing; the header has {found}")
        return self.columns[name]


def heading(cell: str) -> tuple[str, str]:
    """A header cell as a lower-case name and its unit: "W0 x [deg/s]" is w0_x in deg/s."""
    match = _HEADING.fullmatch(cell.strip().lstrip("#%").strip())
    assert match is not None
    name, unit = match[1], (match[2] or match[3] or "").strip()
    if unit.isdigit() and len(unit) == 1 and match[0].count(" ") == 0:
        name, unit = name + unit, ""  # an index, as in q[0]
    return re.sub(r"[\s_.-]+", "_", name.lower()).strip("_"), unit


def read_table(
    path: Path,
    is_known: Callable[[str], bool],
    is_text: Callable[[str], bool] = lambda _: False,
    decimal: Decimal | None = None,
) -> Table:
    """Read the table whose header is the line with the most known column names."""
    text = read_text(path)
    header_line, delimiter, header = _find_header(path, text, is_known)
    columns, places = {}, {}
    for place, (name, unit) in enumerate(map(heading, header)):
        if name in columns:
            raise located(path, header_line, f"the column {name} appears twice; remove one")
        if name:
            columns[name], places[name] = _Column(unit), place
    commas = decimal == "," or bool(
        re.search(r'"[^"\n]*\d,\d' if delimiter == "," else r"\d,\d", text)
    )
    rows = _rows(
        path,
        text,
        header_line,
        delimiter,
        header,
        is_comment_cell=0 not in [places[n] for n in places if is_text(n)],
    )
    first = list(itertools.islice(rows, 1))
    known = {name: place for name, place in places.items() if is_known(name)}
    if first and (units := _units_in(first[0][1], known)):
        line, _ = first.pop()
        for name, unit in units.items():
            if columns[name].unit not in ("", unit):
                raise located(path, line, f"column {name} has two units; remove one")
            columns[name].unit = unit
    rows, lines = itertools.chain(first, rows), []
    while block := list(itertools.islice(rows, _BLOCK)):
        lines.append(np.array([line for line, _ in block]))
        cells = list(zip(*(row for _, row in block), strict=False))
        for name, column in columns.items():
            plain = not (commas or is_text(name))
            column.blocks.append(
                _floats_if_plain(cells[places[name]]) if plain else cells[places[name]]
            )
    if not lines:
        raise located(path, header_line, "there are no rows below the header")
    if decimal is None:
        numeric = (
            column
            for name, column in columns.items()
            if commas and is_known(name) and name != "name"
        )
        decimal = decimal_mark(
            (c for column in numeric for b in column.blocks for c in b), delimiter
        )
    return Table(path, header_line, np.concatenate(lines), columns, decimal)


def _units_in(row: list[str], places: dict[str, int]) -> dict[str, str]:
    """The units by column if this is a row of units, and nothing if it holds data."""
    units = {}
    for name, place in places.items():
        if name in ("name", "notes"):
            continue
        match = _UNIT_CELL.fullmatch(row[place].strip())
        # A date can start with its month, but has a year.
        if not match or re.search(r"\d\d", match[0]):
            return {}
        if (unit := (match[1] or "").strip()).lower() not in (*_BLANKS, "inf"):
            units[name] = unit
    return units


def _floats_if_plain(cells: np.ndarray | tuple[str, ...]) -> np.ndarray | tuple[str, ...]:
    if isinstance(cells, np.ndarray):
        return cells
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return cells


def _lines(text: str, delimiter: str) -> Iterator[str]:
    """One line at a time, so that a large file is not held twice."""
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        line = match[0]
        if delimiter == " ":
            line = re.sub(r"\s+(?=[\[(])", "", line.replace("\t", " ")).strip() + "\n"
        yield line


def _find_header(
    path: Path, text: str, is_known: Callable[[str], bool]
) -> tuple[int, str, list[str]]:
    best: tuple[int, int, str, list[str]] = (0, 0, "", [])
    for delimiter in _DELIMITERS:
        for number, line in enumerate(
            itertools.islice(_lines(text, delimiter), _HEADER_SEARCH), 1
        ):
            if len(line) > 100_000 or (delimiter == " " and re.search(r"[,;|]", line)):
                continue
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            known = len({name for name, _ in map(heading, cells) if is_known(name)})
            # A comment that describes the columns gives way to the header itself.
            if known > best[0] or (
                known == best[0] > 0 and delimiter == best[2] and best[3][0].startswith("#")
            ):
                best = known, number, delimiter, cells
    if best[0] < 2:
        raise located(
            path, None, "found no header row with known column names; see docs/files.md"
        )
    return best[1:]


def _rows(
    path: Path,
    text: str,
    header_line: int,
    delimiter: str,
    header: list[str],
    is_comment_cell: bool,
) -> Iterator[tuple[int, list[str]]]:
    """The data rows with their line numbers, each as long as the header."""
    below = itertools.islice(_lines(text, delimiter), header_line, None)
    reader = csv.reader(below, delimiter=delimiter, skipinitialspace=True)
    width = max(place for place, cell in enumerate(header, 1) if cell.strip())
    header = [cell.lstrip("#%") for cell in header]
    try:
        for row in reader:
            line = header_line + reader.line_num
            if not (row and row[-1].strip()) and not "".join(row).strip():
                continue
            if row[0].startswith("#") and (is_comment_cell or len(row) < width):
                continue
            if row[:width] == header[:width]:
                continue
            if len(row) < width or (len(row) > width and "".join(row[width:]).strip()):
                raise located(
                    path,
                    line,
                    f"the row has {len(row)} cells but the header has {width}; check for a "
                    "missing cell, or a separator inside a name or a number",
                )
            yield line, row
    except csv.Error as error:
        raise located(
            path, header_line + reader.line_num, f"{error}; check the quotes"
        ) from None
