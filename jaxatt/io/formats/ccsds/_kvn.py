"""Parsing an AEM in keyword-value notation."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...text import file_error, quote
from ..common import Keywords, NumberedLine, Records, numbered_lines, parse_records
from ._standard import (
    COLUMNS,
    HEADER_KEYS,
    METADATA_KEYS,
    RawSegment,
    attitude_type,
    check_metadata,
    message_version,
)

_COMMENT = re.compile(r"COMMENT(?:\s+|$)", re.IGNORECASE)


def parse_kvn(path: Path, text: str) -> Iterator[RawSegment]:
    parser = _Parser(path, text)
    header = Keywords(path, 1, HEADER_KEYS)
    parser.read_keywords(header, until="META_START")
    first_line = max(header.lines.values(), default=0) + 1
    while first_line is not None:
        metadata = Keywords(path, first_line, METADATA_KEYS)
        parser.read_keywords(metadata, until="META_STOP")
        # A missing keyword is reported at the end of its block.
        metadata.line = max(metadata.lines.values(), default=first_line)
        check_metadata(header, metadata)
        kind = attitude_type(metadata)

        rows = parser.read_data(metadata.comments)
        records = parse_records(path, rows, len(COLUMNS[kind]), kind)
        if message_version(header) == 1 and kind.startswith("QUATERNION"):
            _put_scalar_last(records, metadata)
        yield RawSegment(header, metadata, records)
        first_line = parser.find_next_segment()


def _put_scalar_last(records: Records, metadata: Keywords) -> None:
    """Version 1 may put the scalar first, in a quaternion and in its derivative."""
    if metadata.word("QUATERNION_TYPE", ("FIRST", "LAST")) == "LAST":
        return
    values = records.values
    values[:, :4] = np.roll(values[:, :4], -1, axis=1)
    if attitude_type(metadata) == "QUATERNION/DERIVATIVE":
        values[:, 4:] = np.roll(values[:, 4:], -1, axis=1)


class _Parser:
    """Goes once through the lines of a file, a block at a time."""

    def __init__(self, path: Path, text: str):
        self._path = path
        self._lines = numbered_lines(text)
        self._last_line = text.rstrip().count("\n") + 1

    def read_keywords(self, block: Keywords, until: str) -> None:
        """Add the lines before a marker to a block."""
        for number, line in self._lines_until(until, block.comments):
            key, equals, value = line.partition("=")
            if not equals:
                problem = f"expected KEYWORD = value or {until}, but found {quote(line)}"
                raise file_error(self._path, number, problem)
            block.add(number, key.strip().upper(), value)

    def read_data(self, comments: list[str]) -> Iterator[NumberedLine]:
        """The records between DATA_START and DATA_STOP. Comments go into `comments`."""
        for number, line in self._lines_until("DATA_START", comments):
            problem = f"unexpected {quote(line)}; DATA_START should follow META_STOP"
            raise file_error(self._path, number, problem)
        for number, line in self._lines_until("DATA_STOP", comments):
            if line[0].isalpha():
                self._refuse_keyword(number, line)
            yield number, line

    def find_next_segment(self) -> int | None:
        """The line of the next META_START, or None at the end of the file."""
        for number, line in self._lines:
            if line.upper() == "META_START":
                return number
            if not _COMMENT.match(line):
                problem = f"unexpected {quote(line)}; only META_START may follow DATA_STOP"
                raise file_error(self._path, number, problem)
        return None

    def _lines_until(self, marker: str, comments: list[str]) -> Iterator[NumberedLine]:
        for number, line in self._lines:
            # Nearly every line is a record, so that is tested first and most cheaply.
            if line[0].isdigit():
                yield number, line
            elif line.upper() == marker:
                return
            elif _COMMENT.match(line):
                comments.append(line[len("COMMENT") :].strip())
            else:
                yield number, line
        problem = f"the file ends before {marker}; it may have been cut short"
        raise file_error(self._path, self._last_line, problem)

    def _refuse_keyword(self, number: int, line: str) -> None:
        key, _, _ = line.partition("=")
        word = key.split()[0]
        if re.fullmatch(r"\w+", word):
            problem = (
                f"unexpected keyword {quote(word)} among the records, before DATA_STOP"
            )
            raise file_error(self._path, number, problem)
