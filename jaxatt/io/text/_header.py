"""Finding a table's header, and the names and units in it."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ._errors import file_error
from ._table import BLANK_CELLS

COMMENT_MARKS = "#%"

# Where two delimiters show as many known names, the earlier one is taken.
_DELIMITERS = ",;\t| "
# Room for a long preamble. Each of these lines is split by every delimiter.
_MAX_HEADER_LINE = 200
# Below the csv module's limit of 131,072 characters in a cell, past which it raises.
_MAX_HEADER_LENGTH = 100_000
# One known word, such as "time", could as well be part of a title.
_MIN_KNOWN_NAMES = 2

_HEADING = re.compile(
    r"(?P<name>.*?)\s*(?:\[(?P<square>[^\]]*)\]|\((?P<round>[^)]*)\))?", re.DOTALL
)
# A unit or dashes, perhaps in brackets.
_UNIT_CELL = re.compile(r"[\[(]?\s*(?:-*|(?P<unit>(?:1/)?[^\d\s+.,#-][^\])]*))\s*[\])]?")
_FREE_TEXT_COLUMNS = ("name", "notes")


class Header(NamedTuple):
    line: int
    delimiter: str
    cells: list[str]


class Heading(NamedTuple):
    name: str
    unit: str


def parse_heading(cell: str) -> Heading:
    """A header cell as a lower-case name and its unit: "W0 x [deg/s]" is w0_x in deg/s."""
    text = cell.strip().lstrip(COMMENT_MARKS).strip()
    match = _HEADING.fullmatch(text)
    assert match is not None  # any text matches
    name = match["name"]
    unit = (match["square"] or match["round"] or "").strip()
    if len(unit) == 1 and unit.isdigit() and " " not in text:  # an index, as in q[0]
        name += unit
        unit = ""
    name = re.sub(r"[\s_.-]+", "_", name.lower())
    return Heading(name.strip("_"), unit)


def delimited_lines(text: str, delimiter: str) -> Iterator[str]:
    """Lines for `csv.reader`, one at a time, so that a large file is not held twice."""
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        line = match[0]
        if delimiter == " ":
            # A unit in brackets stays in the cell of its name.
            line = re.sub(r"\s+(?=[\[(])", "", line.replace("\t", " "))
            line = line.strip() + "\n"
        yield line


def find_header(path: Path, text: str, is_known: Callable[[str], bool]) -> Header:
    """The line and the delimiter that show the most known column names."""
    best = None
    most_known = 0
    for candidate in _candidate_headers(text):
        names = {parse_heading(cell).name for cell in candidate.cells}
        known = sum(is_known(name) for name in names)
        if known > most_known or (known == most_known and _gives_way(best, candidate)):
            best = candidate
            most_known = known
    if best is None or most_known < _MIN_KNOWN_NAMES:
        problem = "found no header row with known column names; see docs/files.md"
        raise file_error(path, None, problem)
    return best


def _candidate_headers(text: str) -> Iterator[Header]:
    for delimiter in _DELIMITERS:
        lines = itertools.islice(delimited_lines(text, delimiter), _MAX_HEADER_LINE)
        for number, line in enumerate(lines, 1):
            if len(line) > _MAX_HEADER_LENGTH:
                continue
            if delimiter == " " and re.search(r"[,;|]", line):
                continue
            reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
            yield Header(number, delimiter, next(reader, []))


def _gives_way(earlier: Header | None, later: Header) -> bool:
    """A comment that describes the columns gives way to the header itself."""
    if earlier is None:
        return False
    return earlier.delimiter == later.delimiter and earlier.cells[0].startswith("#")


def parse_unit_row(row: Sequence[str], positions: Mapping[str, int]) -> dict[str, str]:
    """The units by column if this is a row of units, and nothing if it holds data."""
    units = {}
    for name, position in positions.items():
        if name in _FREE_TEXT_COLUMNS:
            continue
        match = _UNIT_CELL.fullmatch(row[position].strip())
        # A date can start with its month, but has a year.
        if not match or re.search(r"\d\d", match[0]):
            return {}
        unit = (match["unit"] or "").strip()
        if unit.lower() not in (*BLANK_CELLS, "inf"):
            units[name] = unit
    return units
