"""Reading AEM files, as keyword-value text and as XML."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.parsers import expat

import numpy as np

from ...segments import Segment
from ...text import located, quoted
from .._records import Records, as_numbers, numbered_lines, parse_records
from ._meaning import (
    COLUMNS,
    HEADER_KEYS,
    METADATA_KEYS,
    Keywords,
    RateReading,
    checked_type,
    segment_of,
)

_Parts = tuple[Keywords, Keywords, Records]
_Lines = Iterator[tuple[int, str]]


def read_aem(
    path: Path,
    text: str,
    body_frame: str | None = None,
    rate_reading: RateReading | None = None,
) -> tuple[Segment, ...]:
    if rate_reading not in (None, "euler rates", "angular velocity"):
        raise located(
            path, "option rate_reading", 'use "euler rates" or "angular velocity"'
        )
    parts = _Xml(path).parse(text) if text.lstrip()[:1] == "<" else _kvn(path, text)
    segments = tuple(segment_of(*part, body_frame, rate_reading) for part in parts)
    if not segments:
        raise located(path, None, "there is no segment; the file may have been cut short")
    return segments


def _is_comment(text: str) -> bool:
    return text[:7].upper() == "COMMENT" and not text[7:8].strip()


def _kvn(path: Path, text: str) -> Iterator[_Parts]:
    lines, last_line = numbered_lines(text), text.rstrip().count("\n") + 1

    def until(marker: str, comments: list[str]) -> _Lines:
        for number, line in lines:
            if line[0].isdigit():
                yield number, line
            elif line.upper() == marker:
                return
            elif _is_comment(line):
                comments.append(line[7:].strip())
            else:
                yield number, line
        raise located(
            path, last_line, f"the file ends before {marker}; it may have been cut short"
        )

    def read_keywords(block: Keywords, marker: str) -> Keywords:
        for number, line in until(marker, block.comments):
            key, equals, value = line.partition("=")
            if not equals:
                raise located(
                    path,
                    number,
                    f"expected KEYWORD = value or {marker}, but found {quoted(line)}",
                )
            block.add(number, key.strip().upper(), value)
        return block

    def data_rows(comments: list[str]) -> _Lines:
        for number, line in until("DATA_STOP", comments):
            if line[0].isalpha() and re.fullmatch(
                r"\w+", word := line.split("=")[0].split()[0]
            ):
                raise located(
                    path,
                    number,
                    f"unexpected keyword {quoted(word)} among the records, "
                    "before DATA_STOP",
                )
            yield number, line

    header = read_keywords(Keywords(path, 1, HEADER_KEYS), "META_START")
    opened = max(header.lines.values(), default=0) + 1
    while opened:
        metadata = read_keywords(Keywords(path, opened, METADATA_KEYS), "META_STOP")
        metadata.line = max(metadata.lines.values(), default=opened)
        kind = checked_type(header, metadata)
        for number, line in until("DATA_START", metadata.comments):
            raise located(
                path,
                number,
                f"unexpected {quoted(line)}; DATA_START should follow META_STOP",
            )
        records = parse_records(
            path, data_rows(metadata.comments), len(COLUMNS[kind]), kind
        )
        version_1 = header.word("CCSDS_AEM_VERS").startswith("1")
        if (
            version_1
            and kind.startswith("QUAT")
            and metadata.word("QUATERNION_TYPE", ("FIRST", "LAST")) == "FIRST"
        ):
            for first in (0, 4) if kind.endswith("DERIVATIVE") else (0,):
                records.values[:, first : first + 4] = np.roll(
                    records.values[:, first : first + 4], -1, axis=1
                )
        yield header, metadata, records
        opened, line = next(
            ((n, text) for n, text in lines if not _is_comment(text)), (0, "META_START")
        )
        if line.upper() != "META_START":
            raise located(
                path,
                opened,
                f"unexpected {quoted(line)}; only META_START may follow DATA_STOP",
            )


class _Xml:
    """Collects an AEM's parts as Expat meets them. Entities are never expanded."""

    def __init__(self, path: Path):
        self.path, self.parts = path, []
        self.header, self.metadata = (
            Keywords(path, 1, HEADER_KEYS),
            Keywords(path, 1, METADATA_KEYS),
        )
        self.open: list[str] = []
        self.text, self.units, self.columns = "", None, ()
        self.record: dict[str, str] = {}
        self.lines, self.stamps, self.numbers = [], [], []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = (
            self._start,
            self._end,
        )
        self.parser.CharacterDataHandler = self._characters
        self.parser.StartDoctypeDeclHandler = self._doctype

    def parse(self, text: str) -> list[_Parts]:
        # A declaration must come first, so blank lines before it are moved behind it.
        blank = text[: len(text) - len(text.lstrip())]
        text = (
            text.lstrip().replace("?>", "?>" + blank, 1)
            if text.lstrip().startswith("<?xml")
            else text
        )
        try:
            self.parser.Parse(text, True)
        except expat.ExpatError as error:
            problem = expat.errors.messages[error.code]
            raise located(
                self.path,
                error.lineno,
                f"not valid XML ({problem}); it may have been cut short",
            ) from None
        return self.parts

    def _fail(self, problem: str) -> Exception:
        return located(self.path, self.parser.CurrentLineNumber, problem)

    def _doctype(self, *_: object) -> None:
        raise self._fail("an AEM has no DOCTYPE, and entities are not read; remove it")

    def _characters(self, text: str) -> None:
        self.text += text

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, line = tag.rpartition(":")[2].upper(), self.parser.CurrentLineNumber
        self.open.append(tag)
        self.text, self.units = "", attributes.get("units")
        if tag == "AEM":
            self.header = Keywords(self.path, line, HEADER_KEYS)
            self.header.add(line, "CCSDS_AEM_VERS", attributes.get("version", ""))
        elif tag == "METADATA":
            self.metadata = Keywords(self.path, line, METADATA_KEYS)
        elif tag == "DATA":
            self.columns = COLUMNS[checked_type(self.header, self.metadata)]
            self.lines, self.stamps, self.numbers = [], [], []
        elif tag == "ATTITUDESTATE":
            self.record = {}

    def _end(self, _: str) -> None:
        tag, text, line = self.open.pop(), self.text.strip(), self.parser.CurrentLineNumber
        parent, self.text = self.open[-1] if self.open else "", ""
        if tag == "COMMENT":
            (self.header if parent == "HEADER" else self.metadata).comments.append(text)
        elif parent in ("HEADER", "METADATA"):
            (self.header if parent == "HEADER" else self.metadata).add(line, tag, text)
        elif tag == "ATTITUDESTATE":
            missing = [
                name for name in ("EPOCH", *self.columns) if not self.record.get(name)
            ]
            if missing:
                raise self._fail(f"this record lacks {missing[0]}")
            self.lines.append(line)
            self.stamps.append(self.record["EPOCH"])
            self.numbers += [self.record[name] for name in self.columns]
        elif tag == "DATA":
            lines = np.array(self.lines)
            values = as_numbers(
                self.path, self.numbers, np.repeat(lines, len(self.columns))
            )
            self.parts.append(
                (
                    self.header,
                    self.metadata,
                    Records(
                        self.path, lines, self.stamps, values.reshape(-1, len(self.columns))
                    ),
                )
            )
        elif text and "ATTITUDESTATE" in self.open:
            if (self.units or "deg").lower() not in ("deg", "deg/s", "1/s", "s", "n/a"):
                raise self._fail(
                    f"the unit {quoted(self.units or '')} is not that of the standard, "
                    "which uses degrees"
                )
            if tag.startswith("ROTATION"):  # version 1
                tag = f"ANGLE_{tag[-1]}" + ("_DOT" if parent == "ROTATIONRATES" else "")
            if tag in self.record:
                raise self._fail(f"{tag} appears twice in this record")
            self.record[tag] = text
