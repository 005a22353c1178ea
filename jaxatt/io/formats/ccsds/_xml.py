"""Parsing an AEM, an APM, or an NDM that holds them, in XML."""

from pathlib import Path
from xml.parsers import expat

import numpy as np

from ...text import InputError, file_error, note
from ..common import Keywords, Records, parse_numbers
from ._apm import ParameterMessage
from ._standard import (
    COLUMNS,
    HEADER_KEYS,
    METADATA_KEYS,
    RawSegment,
    attitude_type,
    check_metadata,
    check_unit,
    describe_message,
)

# The standard nests ten elements deep. These refuse other XML before it takes long.
_MAX_DEPTH = 50
_MAX_TEXT_LENGTH = 1_000_000
# The blocks of an APM. Each is ended by its element.
_APM_BLOCKS = (
    *("QUATERNIONSTATE", "EULERANGLESTATE", "ANGULARVELOCITY", "SPIN"),
    *("EULERELEMENTSTHREE", "EULERELEMENTSSPIN"),
)
_APM_IGNORED = ("INERTIA", "SPACECRAFTPARAMETERS", "MANEUVERPARAMETERS")


def parse_xml(path: Path, text: str) -> list[RawSegment | ParameterMessage]:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    collector = _Collector(path, parser)
    parser.StartElementHandler = collector.start_element
    parser.EndElementHandler = collector.end_element
    parser.CharacterDataHandler = collector.add_text
    parser.StartDoctypeDeclHandler = collector.refuse_doctype
    try:
        parser.Parse(_put_declaration_first(text), True)
    except expat.ExpatError as error:
        cause = expat.errors.messages[error.code]
        problem = f"not valid XML ({cause}); it may have been cut short"
        raise file_error(path, error.lineno, problem) from None
    others = "; ".join(map(describe_message, dict.fromkeys(collector.others)))
    if others and not collector.segments:
        raise file_error(
            path, None, f"this is {others}; attitudes come in an AEM or an APM"
        )
    if not collector.has_message:
        raise file_error(path, None, "this XML holds no CCSDS message")
    if others:
        note(f"left out of the NDM: {others}")
    return collector.segments


def _standard_tag(tag: str, parent: str) -> str:
    """Version 1 has rotation1 to rotation3 for both angles and their rates."""
    if not tag.startswith("ROTATION"):
        return tag
    suffix = "_DOT" if parent == "ROTATIONRATES" else ""
    return f"ANGLE_{tag[-1]}{suffix}"


def _put_declaration_first(text: str) -> str:
    """Move blank lines from before a declaration to after it, which keeps line numbers."""
    content = text.lstrip()
    if not content.startswith("<?xml"):
        return text
    blank = text[: len(text) - len(content)]
    return content.replace("?>", "?>" + blank, 1)


class _Collector:
    """Collects an AEM's segments, and whole APMs, as Expat meets their elements.

    Tags are in capitals, without their namespace. Entities are never expanded.
    """

    def __init__(self, path: Path, parser: expat.XMLParserType):
        self.segments: list[RawSegment | ParameterMessage] = []
        self.others: list[str] = []
        """The kinds of the messages that hold no attitudes."""
        # The tag of the message that is open, and its keywords if it is an APM.
        self._message: str | None = None
        self._message_depth = 0
        self._apm: ParameterMessage | None = None
        self._path = path
        self._parser = parser
        self._header = Keywords(path, 1, HEADER_KEYS)
        self._metadata = Keywords(path, 1, METADATA_KEYS)

        # The elements that are open, and the text and unit of the innermost.
        self._open_tags: list[str] = []
        self._text = ""
        self._unit: str | None = None

        # The current record by its tags, and the segment's records so far.
        self._record: dict[str, str] = {}
        self._columns: tuple[str, ...] = ()
        self._lines: list[int] = []
        self._stamps: list[str] = []
        self._cells: list[str] = []

    @property
    def has_message(self) -> bool:
        return self._message_depth > 0

    def refuse_doctype(self, *_: object) -> None:
        raise self._error(
            "a CCSDS message has no DOCTYPE, and entities are not read; remove it"
        )

    def add_text(self, text: str) -> None:
        self._text += text
        if len(self._text) > _MAX_TEXT_LENGTH:
            raise self._error(f"an element holds over {_MAX_TEXT_LENGTH:,} characters")

    def start_element(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2].upper()
        self._open_tags.append(tag)
        self._text = ""
        self._unit = attributes.get("units")
        if len(self._open_tags) > _MAX_DEPTH:
            raise self._error(f"the elements are nested over {_MAX_DEPTH} deep")
        if self._message is None:
            self._start_message(tag, attributes)
        elif self._message != "AEM":
            return
        elif (tag == "ATTITUDESTATE") != (self._open_tags[-2] == "DATA"):
            if tag != "COMMENT":
                raise self._error("data must hold the attitudeState elements, and no other")
        elif tag == "ATTITUDESTATE":
            self._record = {}
        elif tag == "METADATA":
            line = self._parser.CurrentLineNumber
            self._metadata = Keywords(self._path, line, METADATA_KEYS)
        elif tag == "DATA":
            self._start_data()

    def end_element(self, _name: str) -> None:
        tag = self._open_tags.pop()
        parent = self._open_tags[-1] if self._open_tags else ""
        text = self._text.strip()
        self._text = ""
        if len(self._open_tags) < self._message_depth:
            self._message = None
            self._apm = None
        elif self._message != "AEM":
            if self._apm is not None:
                self._end_in_apm(self._apm, tag, parent, text)
        elif tag == "COMMENT":
            self._keywords_under(parent).comments.append(text)
        elif parent in ("HEADER", "METADATA"):
            self._keywords_under(parent).add(self._parser.CurrentLineNumber, tag, text)
        elif tag == "ATTITUDESTATE":
            self._end_record()
        elif tag == "DATA":
            self._end_data()
        elif text and "ATTITUDESTATE" in self._open_tags:
            # One value of a record. It runs for every number, so it stays inline.
            if self._unit:
                check_unit(self._path, self._parser.CurrentLineNumber, self._unit)
            tag = _standard_tag(tag, parent)
            if tag in self._record:
                raise self._error(f"{tag} appears twice in this record")
            self._record[tag] = text

    def _start_message(self, tag: str, attributes: dict[str, str]) -> None:
        line = self._parser.CurrentLineNumber
        version = attributes.get("version", "")
        if tag == "AEM":
            self._header = Keywords(self._path, line, HEADER_KEYS)
            self._header.add(line, "CCSDS_AEM_VERS", version)
        elif tag == "APM":
            self._apm = ParameterMessage(self._path, line)
            self._apm.add(line, "CCSDS_APM_VERS", version)
            self.segments.append(self._apm)
        elif len(tag) == len("OEM") and tag.endswith("M") and tag != "NDM":
            self.others.append(tag)
        else:
            return  # an NDM, or some other wrapper
        self._message = tag
        self._message_depth = len(self._open_tags)

    def _end_in_apm(self, apm: ParameterMessage, tag: str, parent: str, text: str) -> None:
        line = self._parser.CurrentLineNumber
        if tag == "COMMENT":
            apm.metadata.comments.append(text)
        elif tag in _APM_BLOCKS:
            apm.end_block()
        elif text:
            if parent not in _APM_IGNORED:
                check_unit(self._path, line, self._unit)
            apm.add(line, _standard_tag(tag, parent), text)

    def _keywords_under(self, parent: str) -> Keywords:
        return self._header if parent == "HEADER" else self._metadata

    def _start_data(self) -> None:
        check_metadata(self._header, self._metadata)
        self._columns = COLUMNS[attitude_type(self._metadata)]
        self._lines = []
        self._stamps = []
        self._cells = []

    def _end_record(self) -> None:
        try:
            self._stamps.append(self._record["EPOCH"])
            self._cells += [self._record[tag] for tag in self._columns]
        except KeyError as error:
            raise self._error(f"this record lacks {error.args[0]}") from None
        self._lines.append(self._parser.CurrentLineNumber)

    def _end_data(self) -> None:
        width = len(self._columns)
        lines = np.array(self._lines)
        numbers = parse_numbers(self._path, self._cells, np.repeat(lines, width))
        records = Records(self._path, lines, self._stamps, numbers.reshape(-1, width))
        self.segments.append(RawSegment(self._header, self._metadata, records))

    def _error(self, problem: str) -> InputError:
        return file_error(self._path, self._parser.CurrentLineNumber, problem)
