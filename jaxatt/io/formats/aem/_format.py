"""The AEM as `read` and `write` see it."""

import functools
from typing import get_args

from ...segments import Segment
from ...text import file_error
from ..common import Format, Source, Writer, as_name, one_of
from ._kvn import parse_kvn
from ._motion import RateReading
from ._segment import build_segment
from ._write import kvn_text, xml_text
from ._xml import parse_xml


def _is_aem(source: Source) -> bool:
    return source.opening_matches(r"\A\s*<|^\s*(CCSDS_AEM_VERS|META_START)")


def _read_aem(
    source: Source, body_frame: str | None = None, rate_reading: RateReading | None = None
) -> tuple[Segment, ...]:
    is_xml = source.text.lstrip().startswith("<")
    parse = parse_xml if is_xml else parse_kvn
    segments = tuple(
        build_segment(raw, body_frame, rate_reading)
        for raw in parse(source.path, source.text)
    )
    if not segments:
        problem = "there is no segment; the file may have been cut short"
        raise file_error(source.path, None, problem)
    return segments


AEM = Format(
    recognises=_is_aem,
    read=_read_aem,
    options={
        "body_frame": as_name,
        "rate_reading": one_of(
            None, *get_args(RateReading), cure='use "euler rates" or "angular velocity"'
        ),
    },
    writers=(
        Writer("aem", (".aem", ".txt", ".kvn"), functools.partial(kvn_text, version=2)),
        Writer("aem-xml", (".xml",), xml_text),
        Writer("aem-1", (), functools.partial(kvn_text, version=1)),
    ),
)
