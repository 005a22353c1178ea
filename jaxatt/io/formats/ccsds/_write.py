"""Writing AEM files: version 2 as text or XML, and version 1 as text."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np
from jaxtyping import Float

from ...segments import (
    Segment,
    ccsds_name,
    multiply_quaternions,
    relabel,
    stated_method,
    to_frame,
)
from ...text import InputError, note, quote, warn
from ...time import Epoch
from ..common import format_records, one_line
from ._standard import COLUMNS

# With the word COMMENT, it stays within the 254 characters that a line may have.
_MAX_COMMENT_LENGTH = 240
# The standard allows a mantissa sixteen digits.
_NUMBER_FORMAT = "{:.15e}"


class _Contents(NamedTuple):
    """What is written of one segment, in either notation."""

    comments: list[str]
    metadata: dict[str, str]
    stamps: list[str]
    values: Float[np.ndarray, "n columns"]


def kvn_text(segments: Sequence[Segment], version: int) -> Iterator[str]:
    yield f"CCSDS_AEM_VERS = {version}.0\n"
    yield _kvn_lines(_header(segments[0], version))
    for segment in segments:
        contents = _contents(segment, version)
        yield "\nMETA_START\n"
        yield from (f"COMMENT {comment}\n" for comment in contents.comments)
        yield _kvn_lines(contents.metadata)
        yield "META_STOP\n\nDATA_START\n"
        yield from format_records(
            contents.stamps, contents.values, number_format=_NUMBER_FORMAT
        )
        yield "DATA_STOP\n"


def gmat_text(segments: Sequence[Segment]) -> Iterator[str]:
    """Version 1, with the only type, frames, time system and method that GMAT takes."""
    return kvn_text([_for_gmat(segment) for segment in segments], version=1)


def _for_gmat(segment: Segment) -> Segment:
    epoch, _ = _epoch_and_frame(segment)
    (segment,) = to_frame([segment], "EME2000")
    if segment.reference_frame != "EME2000":
        frame = quote(segment.reference_frame or "")
        raise InputError(f"GMAT takes only EME2000, and {frame} cannot be converted to it")
    if segment.rates is not None:
        note("GMAT takes no rates, so they were left out")
    if segment.body_frame not in (None, "SC_BODY_1"):
        warn(f"GMAT takes only SC_BODY_1, so {segment.body_frame} was given that name")
    stated = stated_method(segment)
    if stated is not None and stated.degree > 1:
        note("GMAT will interpolate linearly, and not as the source says")

    utc, times = epoch.converted(segment.times, "UTC")
    _, span = epoch.converted(np.array(segment.span), "UTC")
    linear = {"interpolation_method": "LINEAR", "interpolation_degree": "1"}
    return relabel(
        segment,
        epoch=utc,
        times=times,
        useable=segment.useable and tuple(span.tolist()),
        rates=None,
        body_frame=None,
        metadata=segment.metadata | linear,
    )


def _kvn_lines(keywords: Mapping[str, str]) -> str:
    return "".join(f"{key} = {value}\n" for key, value in keywords.items())


def xml_text(segments: Sequence[Segment]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<aem xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
    yield 'id="CCSDS_AEM_VERS" version="2.0">\n'
    yield "  <header>\n"
    yield _xml_lines(_header(segments[0], version=2).items(), indent=4)
    yield "  </header>\n"
    yield "  <body>\n"
    for segment in segments:
        contents = _contents(segment, version=2)
        comments = [("COMMENT", comment) for comment in contents.comments]
        template = _xml_record_template(contents.metadata["ATTITUDE_TYPE"])
        yield "    <segment>\n"
        yield "      <metadata>\n"
        yield _xml_lines([*comments, *contents.metadata.items()], indent=8)
        yield "      </metadata>\n"
        yield "      <data>\n"
        yield from format_records(contents.stamps, contents.values, template)
        yield "      </data>\n"
        yield "    </segment>\n"
    yield "  </body>\n"
    yield "</aem>\n"


def _xml_element(tag: str, content: str) -> str:
    return f"<{tag}>{content}</{tag}>"


def _xml_lines(keywords: Iterable[tuple[str, str]], indent: int) -> str:
    elements = [_xml_element(key, escape(value)) for key, value in keywords]
    return "".join(f"{' ' * indent}{element}\n" for element in elements)


def _xml_record_template(kind: str) -> str:
    """A record's line, with a field for its stamp and one for each number."""
    numbers = [_xml_element(tag, _NUMBER_FORMAT) for tag in COLUMNS[kind]]
    stamp = _xml_element("EPOCH", "{}")
    quaternion = _xml_element("quaternion", "".join(numbers[:4]))
    if kind == "QUATERNION":
        record = _xml_element("quaternionEphemeris", stamp + quaternion)
    else:
        rates = _xml_element("angVel", "".join(numbers[4:]))
        record = _xml_element("quaternionAngVel", stamp + quaternion + rates)
    return f"        {_xml_element('attitudeState', record)}\n"


def _header(segment: Segment, version: int) -> dict[str, str]:
    labels = segment.metadata
    now = datetime.datetime.now(datetime.UTC)
    header = {
        "CLASSIFICATION": labels.get("classification") if version == 2 else None,
        "CREATION_DATE": now.strftime("%Y-%m-%dT%H:%M:%S"),
        "ORIGINATOR": labels.get("originator", "JAXATT"),
        "MESSAGE_ID": labels.get("message_id") if version == 2 else None,
    }
    return {key: one_line(value) for key, value in header.items() if value}


def _epoch_and_frame(segment: Segment) -> tuple[Epoch, str]:
    if segment.epoch is None:
        raise InputError("an AEM needs dates; give the option epoch, the date of time zero")
    if not segment.reference_frame:
        raise InputError(
            "an AEM needs its reference frame named; give an option such as "
            "reference_frame=EME2000"
        )
    center = segment.metadata.get("center_name")
    return segment.epoch, ccsds_name(segment.reference_frame, center)


def _contents(segment: Segment, version: int) -> _Contents:
    epoch, reference_frame = _epoch_and_frame(segment)
    stamps = epoch.stamps(segment.times)
    kind, values = _encode_motion(segment, version)
    useable_start = None
    useable_stop = None
    first, last = segment.span
    if segment.useable and first <= last:
        useable_start, useable_stop = epoch.stamps(np.array([first, last]))

    labels = segment.metadata
    body_frame = segment.body_frame or "SC_BODY_1"
    method, degree = stated_method(segment) or (
        labels.get("interpolation_method"),
        labels.get("interpolation_degree"),
    )
    metadata = {
        "OBJECT_NAME": labels.get("object_name") or "UNKNOWN",
        "OBJECT_ID": labels.get("object_id") or "UNKNOWN",
        "CENTER_NAME": labels.get("center_name"),
        "REF_FRAME_A": reference_frame,
        "REF_FRAME_B": body_frame,
        "ATTITUDE_DIR": "A2B" if version == 1 else None,
        "TIME_SYSTEM": epoch.time_system,
        "START_TIME": stamps[0],
        "USEABLE_START_TIME": useable_start,
        "USEABLE_STOP_TIME": useable_stop,
        "STOP_TIME": stamps[-1],
        "ATTITUDE_TYPE": kind,
        "QUATERNION_TYPE": "LAST" if version == 1 else None,
        "ANGVEL_FRAME": body_frame if kind == "QUATERNION/ANGVEL" else None,
        "INTERPOLATION_METHOD": method if degree else None,
        "INTERPOLATION_DEGREE": degree,
    }
    return _Contents(
        comments=[one_line(text, _MAX_COMMENT_LENGTH) for text in segment.comments if text],
        metadata={key: one_line(value) for key, value in metadata.items() if value},
        stamps=stamps,
        values=values,
    )


def _encode_motion(
    segment: Segment, version: int
) -> tuple[str, Float[np.ndarray, "n columns"]]:
    """The attitude type to write, and the numbers of its records."""
    if segment.rates is None:
        return "QUATERNION", segment.xyzw
    if version == 2:
        return "QUATERNION/ANGVEL", np.hstack([segment.xyzw, np.degrees(segment.rates)])
    # Version 1's own form for rates can be read in two ways; dq/dt = q (w, 0) / 2 cannot.
    pure_rates = np.pad(segment.rates, ((0, 0), (0, 1)))
    derivative = 0.5 * multiply_quaternions(segment.xyzw, pure_rates)
    return "QUATERNION/DERIVATIVE", np.hstack([segment.xyzw, derivative])
