"""The rows below a table's header. None is lost to a quote, or left out in silence."""

import csv
import itertools
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TypeAlias

from ._errors import file_error
from ._header import BLANK_CELLS, COMMENT_MARKS, Header, delimited_lines, split_line
from ._notes import listing, note, warn

Rows: TypeAlias = Iterator[tuple[int, list[str]]]
"""Rows with their line numbers, as plain tuples because there may be millions."""

# A line that is ruled under a header or round a table.
_RULE = re.compile(r"(?=.*(?:---|===))[-=+|:;,\s]*")
_STARTS_AS_NUMBER = re.compile(r"""[\s"']*[-+NSEW]?\s*[.,]?\d""")
# Only a line that starts so can be a comment or a rule.
_NOTABLE_STARTS = frozenset(COMMENT_MARKS + " \t-=+|")
# Its words are on lines of their own.
_SPACED_DATE = re.compile(
    r"^(?:\d\d?\n[A-Za-z]{3,9}\n\d{4}|\d+[-/.]\w+[-/.]\d+|\d{4}-\d{3})\n\d\d?:\d\d\S*$",
    re.MULTILINE,
)


def _rejoin_cells(words: list[str]) -> list[str]:
    """Where spaces separate the cells, a date or a remark in brackets is cut up too."""
    text = re.sub(r"\n(?=[\[(])", "", "\n".join(words))
    return _SPACED_DATE.sub(lambda date: date[0].replace("\n", " "), text).split("\n")


class RowReader:
    """Splits the lines below a header into rows, each at least as long as it.

    Blank rows, comments, rules and repeats of the header are left out.

    Args:
        path: The file, for errors.
        header: Its header.
        numeric: The positions of the columns that hold numbers or times.
    """

    def __init__(self, path: Path, header: Header, numeric: Collection[int]):
        self._path = path
        self._header = header
        self._numeric = numeric
        named = (count for count, cell in enumerate(header.cells, 1) if cell.strip())
        self._width = max(named)
        # The lines of the row that is being read, and the number of the first.
        self._lines: list[str] = []
        self._first_line = header.line
        self._has_ended = False
        self._commented_out: list[int] = []
        self._marked_names: list[int] = []

    def rows(self, text: str) -> Rows:
        width = self._width
        headings = [cell.lstrip(COMMENT_MARKS) for cell in self._header.cells[:width]]
        self._check_preamble(text)
        lines = self._lines
        reader = csv.reader(
            self._feed(text), delimiter=self._header.delimiter, skipinitialspace=True
        )
        try:
            for row in reader:
                if len(lines) > 1:
                    self._check_quotes()
                lines.clear()
                # The last cell settles nearly every row, without joining them all.
                ends_in_data = row and row[-1].strip()
                if not ends_in_data and not "".join(row).strip():
                    continue
                if row[:width] == headings:
                    continue
                if len(row) != width:
                    row = self._fit_to_header(row)
                yield self._first_line, row
        except csv.Error as error:
            problem = f"{error}; check the quotes"
            raise file_error(self._path, self._first_line, problem) from None
        self._report()

    def _check_preamble(self, text: str) -> None:
        """Sorting a file by its lines moves the header down among the rows."""
        delimiter = self._header.delimiter
        lines = itertools.islice(delimited_lines(text, delimiter), self._header.line - 1)
        above = [
            number
            for number, line in enumerate(lines, 1)
            if not line.lstrip().startswith(tuple(COMMENT_MARKS))
            and len(split_line(line, delimiter)) >= self._width
            and self._count_numbers(line) > max(len(self._numeric) // 2, 1)
        ]
        if above:
            cure = "if they are data, move the header to the top"
            warn(f"rows above the header were left out, on line {listing(above)}; {cure}")

    def _feed(self, text: str) -> Iterator[str]:
        """The lines for `csv.reader`. A comment goes before its quotes can count."""
        lines = delimited_lines(text, self._header.delimiter)
        for number, line in itertools.islice(enumerate(lines, 1), self._header.line, None):
            if not self._lines:
                if line[0] in _NOTABLE_STARTS and self._is_no_row(number, line):
                    continue
                self._first_line = number
            self._lines.append(line)
            yield line
        self._has_ended = True

    def _is_no_row(self, number: int, line: str) -> bool:
        text = line.lstrip()
        if not text.startswith(tuple(COMMENT_MARKS)):
            return bool(_RULE.fullmatch(text))
        delimiter = self._header.delimiter
        cells = split_line(line, delimiter)
        if cells and cells[0].strip().lower() in BLANK_CELLS and cells[0]:
            return False  # a spreadsheet's #N/A
        bare = text.lstrip(COMMENT_MARKS)
        if not self._looks_like_row(bare.lstrip(" ")):
            return True
        # A name such as #1 has no space after its mark.
        if 0 not in self._numeric and not bare.startswith((" ", "\t", '"')):
            self._marked_names.append(number)
            return False
        self._commented_out.append(number)
        return True

    def _looks_like_row(self, line: str) -> bool:
        return self._count_numbers(line) > 0

    def _count_numbers(self, line: str) -> int:
        """How often a line, with its quotes ignored, has a number where one belongs."""
        cells = split_line(line.replace('"', ""), self._header.delimiter)
        if len(cells) <= max(self._numeric, default=0):
            return 0
        return sum(bool(_STARTS_AS_NUMBER.match(cells[place])) for place in self._numeric)

    def _check_quotes(self) -> None:
        """A quoted cell may span lines, but not lines that are rows themselves."""
        is_unclosed = self._has_ended and any(line.strip() for line in self._lines[1:])
        if is_unclosed or sum(map(self._looks_like_row, self._lines)) > 1:
            problem = (
                "a quote opens here and is not closed on this line, so it would swallow "
                "the rows below; close it or remove it"
            )
            raise file_error(self._path, self._first_line, problem)

    def _fit_to_header(self, row: list[str]) -> list[str]:
        """Allow blank cells beyond the header's last, and refuse any other length."""
        width = self._width
        if len(row) > width and self._header.delimiter == " ":
            row = _rejoin_cells(row)
        if len(row) < width or "".join(row[width:]).strip():
            problem = (
                f"the row has {len(row)} cells but the header has {width}; check for a "
                "missing cell, or a separator inside a name or a number"
            )
            raise file_error(self._path, self._first_line, problem)
        return row

    def _report(self) -> None:
        if self._commented_out:
            note(f"left out as comments: the rows on line {listing(self._commented_out)}")
        if self._marked_names:
            note(
                f"read as rows, and not as comments: line {listing(self._marked_names)}; "
                "put a space after the mark to leave one out"
            )
