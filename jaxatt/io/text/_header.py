"""Finding a table's header, and the names and units in it."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

COMMENT_MARKS = "#%"
BLANK_CELLS = ("", "nan", "na", "n/a", "#n/a", "null")
SINCE = re.compile(r"\s*\b(?:since|from|after|past)\s+(?P<zero>.+)", re.IGNORECASE)
"""The part of a unit that says what a time counts from."""

# Where two delimiters show as many known names, the earlier one is taken.
_DELIMITERS = ",;\t| "
# Room for a long preamble. Each of these lines is split by every delimiter.
_MAX_HEADER_LINE = 200
# Below the csv module's limit of 131,072 characters in a cell, past which it raises.
_MAX_HEADER_LENGTH = 100_000
# A longer cell is no name or unit. It bounds the backtracking of their patterns.
_MAX_HEADING_LENGTH = 200
# One known word, such as "time", could as well be part of a title.
_MIN_KNOWN_NAMES = 2

_HEADING = re.compile(
    r"(?P<name>.*?)\s*(?:\[(?P<square>[^\]]*)\]|\((?P<round>[^)]*)\))?", re.DOTALL
)
# Beside a unit or in its place, brackets may hold a frame, a datum or a notation.
_REMARK = re.compile(
    r"(?<![a-z\d./^])"
    r"(?:ep(?:och)? ?= ?j?[\d.]+|[jb]?(?:2000|1950)(?:\.0)?|[ig]cr[sf]|fk[45]|eme2000"
    r"|itrf[-\d]*|ece?f|eci|teme|wgs[ -]?84|a?msl|sexagesimal)"
    r"(?=\s*(?:[,;]|$))"
    r"|(?:(?<=°)|(?<=deg)|(?<=degrees))[ _]?(?:n|e|north|east)$",  # as in degrees_north
    re.IGNORECASE,
)
# A match starts only where a run of spaces does, or a long run would take quadratic time.
_BRACKETS = re.compile(r"(?<!\s)\s*[\[(]([^\[(\])]*)[\])]")
# A unit or dashes, perhaps in brackets.
_UNIT_CELL = re.compile(r"[\[(]?\s*(?:-*|(?P<unit>(?:1/)?[^\d\s+.,#-][^\])]*))\s*[\])]?")
# A number, or a date: that can start with its month, but has a year.
_DATA_CELL = re.compile(r"^\s*[-+]?\s*[.,]?\d(?!/)|\d{4}|^[NSEW] ?\d+[.,° ]")

ColumnKind: TypeAlias = Literal["number", "time", "text"]


class Layout(NamedTuple):
    """What a reader looks for in a table. Names are as `parse_heading` gives them."""

    kind_of: Callable[[str], ColumnKind | None]
    """None for a column that the reader has no use for."""
    is_key: Callable[[str], bool]
    """A whole header has at least one such column."""
    wanted: str
    """The usual names, for a message."""


class Header(NamedTuple):
    line: int
    """Its last line, if it has two."""
    delimiter: str
    """That of the rows below it."""
    cells: list[str]


class Heading(NamedTuple):
    name: str
    unit: str


def parse_heading(cell: str) -> Heading:
    """A header cell as a lower-case name and its unit: "W0 x [deg/s]" is w0_x in deg/s."""
    text = cell.strip().lstrip(COMMENT_MARKS).strip()[:_MAX_HEADING_LENGTH]
    text = _BRACKETS.sub(_without_remarks, text)
    match = _HEADING.fullmatch(text)
    assert match is not None  # any text matches
    name = match["name"]
    unit = (match["square"] or match["round"] or "").strip()
    if len(unit) == 1 and unit.isdigit() and " " not in text:  # an index, as in q[0]
        name += unit
        unit = ""
    name = re.sub(r"[\s_.-]+", "_", name.lower())
    return Heading(name.strip("_"), unit)


def has_remark(cell: str) -> bool:
    """Whether `parse_heading` leaves out some of a cell's brackets, such as a frame."""
    return _BRACKETS.sub(_without_remarks, cell) != cell


def _without_remarks(brackets: re.Match[str]) -> str:
    rest, count = _REMARK.subn("", brackets[1])
    if not count or SINCE.search(brackets[1]):
        return brackets[0]
    unit = rest.strip(" ,;")
    return f" [{unit}]" if unit else ""


def delimited_lines(text: str, delimiter: str) -> Iterator[str]:
    """Lines for `csv.reader`, one at a time, so that a large file is not held twice."""
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        line = match[0]
        if delimiter == " ":
            line = line.replace("\t", " ").strip() + "\n"
        yield line


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, or none if it is too long to be a header."""
    if len(line) > _MAX_HEADER_LENGTH:
        return []
    reader = csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True)
    return next(reader, [])


def find_header(text: str, layout: Layout) -> Header | None:
    """The line and the delimiter that show the most known names, or else two such lines."""
    lines = list(_opening_lines(text))
    best = None
    most_known = 0
    for candidate in lines:
        known = len(set(_known_names(candidate, layout)))
        if known > most_known or (known == most_known and _gives_way(best, candidate)):
            best = candidate
            most_known = known

    if best is None or most_known < _MIN_KNOWN_NAMES or not _is_whole(best, layout):
        for candidate in _joined_pairs(lines, layout):
            known = len(set(_known_names(candidate, layout)))
            if known > most_known and _is_whole(candidate, layout):
                best = candidate
                most_known = known
    if best is None or most_known < _MIN_KNOWN_NAMES:
        return None
    return _fit_to_rows(best, text)


def _opening_lines(text: str) -> Iterator[Header]:
    lines = list(itertools.islice(delimited_lines(text, ","), _MAX_HEADER_LINE))
    for delimiter in _DELIMITERS:
        for number, line in enumerate(lines, 1):
            if delimiter == " ":
                if re.search(r"[,;|]", line) or _is_tabbed(lines[number - 1 : number + 1]):
                    continue
                # A unit in brackets stays in the cell of its name.
                line = re.sub(r" (?=[\[(])", "", " ".join(line.split()))
                line = re.sub(r"[\[(][^\[(\])]*[\])]", _keep_together, line)
            yield Header(number, delimiter, split_line(line, delimiter))


def _is_tabbed(lines: Sequence[str]) -> bool:
    """Whether tabs alone separate a line and the next, so that a name may have spaces."""
    upper = _BRACKETS.sub("", lines[0].strip()).split("\t")
    lower = lines[-1].strip().split("\t")
    if len(upper) < 2 or len(upper) != len(lower):
        return False
    return any(
        len(name.split()) > 1
        and (len(name.split()) != len(cell.split()) or not _DATA_CELL.search(cell))
        for name, cell in zip(upper, lower, strict=True)
    )


def _keep_together(brackets: re.Match[str]) -> str:
    return brackets[0].replace(" ", "\N{NO-BREAK SPACE}")


def _known_names(header: Header, layout: Layout) -> list[str]:
    # Most lines are rows of numbers, which need no closer look.
    cells = (cell for cell in header.cells if not cell.lstrip("-")[:1].isdigit())
    names = (parse_heading(cell).name for cell in cells)
    return [name for name in names if name and layout.kind_of(name)]


def has_numbers(header: Header, layout: Layout) -> bool:
    """Whether it heads more than times and text, as a line of prose may seem to."""
    return "number" in map(layout.kind_of, _known_names(header, layout))


def _is_whole(header: Header, layout: Layout) -> bool:
    names = _known_names(header, layout)
    return len(set(names)) == len(names) and any(map(layout.is_key, names))


def _gives_way(earlier: Header | None, later: Header) -> bool:
    """A comment that describes the columns gives way to the header itself."""
    # A file that was appended to repeats its header.
    if earlier is None or not _is_comment(earlier) or earlier.cells == later.cells:
        return False
    is_other_line = later.line > earlier.line and not _is_comment(later)
    return earlier.delimiter == later.delimiter or is_other_line


def _is_comment(header: Header) -> bool:
    return header.cells[0].startswith(tuple(COMMENT_MARKS))


def _joined_pairs(lines: Sequence[Header], layout: Layout) -> Iterator[Header]:
    """Headers of two rows, in which a name such as "Quaternion" spans x, y, z and w."""
    for upper, lower in itertools.pairwise(lines):
        is_pair = upper.delimiter == lower.delimiter and upper.line + 1 == lower.line
        if not is_pair or any(_DATA_CELL.search(cell) for cell in lower.cells[:1]):
            continue
        cells = []
        group = ""
        for above, below in itertools.zip_longest(upper.cells, lower.cells, fillvalue=""):
            # A merged cell is saved in its first column, and leaves the others blank.
            if above.strip() or not below.strip():
                group = above
            cells.append(_join_cells(group, below, layout))
        yield Header(lower.line, lower.delimiter, cells)


def _join_cells(above: str, below: str, layout: Layout) -> str:
    upper = parse_heading(above)
    lower = parse_heading(below)
    name = f"{upper.name} {lower.name}".strip()
    unit = lower.unit or upper.unit
    if not layout.kind_of(parse_heading(name).name):
        if layout.kind_of(upper.name):
            name = upper.name
            unit = unit or below.strip()
        elif layout.kind_of(lower.name):
            name = lower.name
    return f"{name} [{unit}]" if unit else name


def _fit_to_rows(header: Header, text: str) -> Header:
    """A header in a comment, as NumPy writes it, is not separated as its rows are."""
    if not _is_comment(header):
        return header
    names = header.cells
    if not names[0].strip(COMMENT_MARKS):
        names = names[1:]
    for delimiter in (header.delimiter, *_DELIMITERS):
        lines = itertools.islice(delimited_lines(text, delimiter), header.line, None)
        rows = (line for line in lines if line.strip()[:1] not in COMMENT_MARKS)
        width = len(split_line(next(rows, ""), delimiter))
        # A lone # may also head a column of numbers.
        for cells in (header.cells, names):
            if width == len(cells):
                return Header(header.line, delimiter, cells)
    if header.delimiter == " ":
        return header._replace(cells=names)
    return header


def parse_unit_row(row: Sequence[str], positions: Mapping[str, int]) -> dict[str, str]:
    """The units by column if this is a row of units, and nothing if it holds data."""
    units = {}
    for name, position in positions.items():
        cell = row[position].strip()[:_MAX_HEADING_LENGTH]
        if _DATA_CELL.search(cell.replace("8601", "")):  # ISO 8601 names a form of date
            return {}
        match = _UNIT_CELL.fullmatch(cell)
        unit = (match["unit"] or "").strip() if match else ""
        if unit.lower() not in (*BLANK_CELLS, "inf"):
            units[name] = unit
    return units
