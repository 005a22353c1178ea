"""CCSDS messages as `read` and `write` see them."""

import functools
import re
from collections.abc import Iterator, Sequence
from typing import get_args

from ...segments import Segment
from ...text import file_error, listing, quote
from ..common import Format, Source, Writer, as_name, one_of, one_text
from ._apm import ParameterMessage, apm_segments, parse_apm
from ._kvn import parse_kvn
from ._motion import RateReading
from ._segment import build_segment
from ._standard import RawSegment, describe_message
from ._write import gmat_text, kvn_text, xml_text
from ._xml import parse_xml

_VERSION_KEYWORD = re.compile(r"^\s*CCSDS_(\w+)_VERS", re.IGNORECASE | re.MULTILINE)


def _is_message(source: Source) -> bool:
    return source.opening_matches(r"\A\s*<|^\s*(CCSDS_\w+_VERS|META_START)")


def _read_message(
    source: Source,
    body_frame: str | None = None,
    rate_reading: RateReading | None = None,
    object: str | None = None,
) -> tuple[Segment, ...]:
    segments = []
    for part in _parse(source):
        if isinstance(part, RawSegment):
            segments.append(build_segment(part, body_frame, rate_reading))
        else:
            segments += apm_segments(part, body_frame, rate_reading)
    if not segments:
        problem = "there is no segment; the file may have been cut short"
        raise file_error(source.path, None, problem)
    return tuple(segments if object is None else _select(source, segments, object))


def _parse(source: Source) -> Iterator[RawSegment | ParameterMessage]:
    if re.match(r"\s*<", source.text):
        return iter(parse_xml(source.path, source.text))
    version = _VERSION_KEYWORD.search(source.opening)
    kind = version[1].upper() if version else "AEM"
    if kind == "AEM":
        return parse_kvn(source.path, source.text)
    if kind == "APM":
        return iter([parse_apm(source.path, source.text)])
    problem = f"this is {describe_message(kind)}; attitudes come in an AEM or an APM"
    raise file_error(source.path, None, problem)


def _select(source: Source, segments: Sequence[Segment], wanted: str) -> list[Segment]:
    """The segments of one spacecraft, or of one body frame."""

    def names_of(segment: Segment) -> list[str]:
        labels = [segment.metadata.get(key) for key in ("object_name", "object_id")]
        return [name.upper() for name in (*labels, segment.body_frame) if name]

    chosen = [segment for segment in segments if wanted.upper() in names_of(segment)]
    if not chosen:
        names = dict.fromkeys(name for segment in segments for name in names_of(segment))
        problem = f"there is no {quote(wanted)}, only {listing(names)}"
        raise file_error(source.path, "option object", problem)
    return chosen


CCSDS = Format(
    recognises=_is_message,
    read=_read_message,
    options={
        "body_frame": as_name,
        "rate_reading": one_of(
            None, *get_args(RateReading), cure='use "euler rates" or "angular velocity"'
        ),
        "object": as_name,
    },
    writers=(
        Writer(
            "aem",
            (".aem", ".txt", ".kvn"),
            one_text(functools.partial(kvn_text, version=2)),
        ),
        Writer("aem-xml", (".xml",), one_text(xml_text)),
        Writer("aem-1", (), one_text(functools.partial(kvn_text, version=1))),
        Writer("aem-gmat", (), one_text(gmat_text)),
    ),
)
