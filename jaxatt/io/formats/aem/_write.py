"""Writing AEM files: version 2 as text or XML, and version 1 as text."""

import datetime
from collections.abc import Iterator, Sequence
from xml.sax.saxutils import escape

import numpy as np

from ...segments import Segment, host
from ...text import InputError
from .._records import number_rows, one_line
from ._meaning import COLUMNS


def _header(segments: Sequence[Segment], version: int) -> dict[str, str]:
    kept = segments[0].metadata
    values = {
        "CLASSIFICATION": kept.get("classification") if version == 2 else None,
        "CREATION_DATE": datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S"),
        "ORIGINATOR": kept.get("originator", "JAXATT"),
        "MESSAGE_ID": kept.get("message_id") if version == 2 else None,
    }
    return {key: one_line(value) for key, value in values.items() if value}


def _contents(
    segment: Segment, version: int
) -> tuple[dict[str, str], list[str], np.ndarray]:
    """A segment's metadata, stamps and numbers."""
    if segment.epoch is None:
        raise InputError("an AEM needs dates; give the option epoch, the date of time zero")
    if not segment.reference_frame:
        raise InputError(
            "an AEM needs its reference frame named; give an option such as "
            "reference_frame=EME2000"
        )
    stamps, values, kind = segment.epoch.stamps(segment.times), segment.xyzw, "QUATERNION"
    if segment.rates is not None and version == 2:
        values, kind = np.hstack([values, np.degrees(segment.rates)]), "QUATERNION/ANGVEL"
    elif segment.rates is not None:
        # Version 1's own form for rates can be read in two ways; this one cannot.
        slope = 0.5 * host.product(values, np.pad(segment.rates, ((0, 0), (0, 1))))
        values, kind = np.hstack([values, slope]), "QUATERNION/DERIVATIVE"
    useable = (
        segment.epoch.stamps(np.array(segment.span))
        if segment.useable and segment.span[0] <= segment.span[1]
        else (None, None)
    )
    kept, body = segment.metadata, segment.body_frame or "SC_BODY_1"
    method = kept.get("interpolation_method") if kept.get("interpolation_degree") else None
    metadata = {
        "OBJECT_NAME": kept.get("object_name") or "UNKNOWN",
        "OBJECT_ID": kept.get("object_id") or "UNKNOWN",
        "CENTER_NAME": kept.get("center_name"),
        "REF_FRAME_A": segment.reference_frame,
        "REF_FRAME_B": body,
        "ATTITUDE_DIR": "A2B" if version == 1 else None,
        "TIME_SYSTEM": segment.epoch.time_system,
        "START_TIME": stamps[0],
        "USEABLE_START_TIME": useable[0],
        "USEABLE_STOP_TIME": useable[1],
        "STOP_TIME": stamps[-1],
        "ATTITUDE_TYPE": kind,
        "QUATERNION_TYPE": "LAST" if version == 1 else None,
        "ANGVEL_FRAME": body if kind.endswith("ANGVEL") else None,
        "INTERPOLATION_METHOD": method,
        "INTERPOLATION_DEGREE": kept.get("interpolation_degree"),
    }
    return (
        {key: one_line(value) for key, value in metadata.items() if value},
        stamps,
        values,
    )


def kvn_text(segments: Sequence[Segment], version: int) -> Iterator[str]:
    def pairs(values: dict[str, str]) -> str:
        return "".join(f"{key} = {value}\n" for key, value in values.items())

    yield f"CCSDS_AEM_VERS = {version}.0\n{pairs(_header(segments, version))}"
    for segment in segments:
        metadata, stamps, values = _contents(segment, version)
        comments = "".join(
            f"COMMENT {one_line(comment, 240)}\n" for comment in segment.comments if comment
        )
        yield f"\nMETA_START\n{comments}{pairs(metadata)}META_STOP\n\nDATA_START\n"
        yield from number_rows(stamps, values)
        yield "DATA_STOP\n"


def xml_text(segments: Sequence[Segment]) -> Iterator[str]:
    def elements(pairs: Sequence[tuple[str, str]], indent: int) -> str:
        return "".join(
            f"{' ' * indent}<{key}>{escape(value)}</{key}>\n" for key, value in pairs
        )

    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield (
        '<aem xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
        'id="CCSDS_AEM_VERS" version="2.0">\n'
    )
    yield (
        f"  <header>\n{elements(list(_header(segments, 2).items()), 4)}"
        "  </header>\n  <body>\n"
    )
    for segment in segments:
        metadata, stamps, values = _contents(segment, 2)
        pairs = [
            *(
                ("COMMENT", one_line(comment, 240))
                for comment in segment.comments
                if comment
            ),
            *metadata.items(),
        ]
        yield (
            f"    <segment>\n      <metadata>\n{elements(pairs, 8)}"
            "      </metadata>\n      <data>\n"
        )
        cells = [
            f"<{name}>{{:.16e}}</{name}>" for name in COLUMNS[metadata["ATTITUDE_TYPE"]]
        ]
        body = f"<EPOCH>{{}}</EPOCH><quaternion>{''.join(cells[:4])}</quaternion>"
        tag, rates = (
            ("quaternionAngVel", f"<angVel>{''.join(cells[4:])}</angVel>")
            if cells[4:]
            else ("quaternionEphemeris", "")
        )
        yield from number_rows(
            stamps,
            values,
            f"        <attitudeState><{tag}>{body}{rates}</{tag}></attitudeState>\n",
        )
        yield "      </data>\n    </segment>\n"
    yield "  </body>\n</aem>\n"
