"""The keywords and the columns that versions 1 and 2 of the standard allow."""

from pathlib import Path
from typing import NamedTuple

from jaxatt.rotations import as_sequence

from ...text import file_error, quote
from ..common import Keywords, Records

_QUATERNION = ("Q1", "Q2", "Q3", "QC")
_QUATERNION_RATES = ("Q1_DOT", "Q2_DOT", "Q3_DOT", "QC_DOT")
_ANGLES = ("ANGLE_1", "ANGLE_2", "ANGLE_3")
_ANGLE_RATES = ("ANGLE_1_DOT", "ANGLE_2_DOT", "ANGLE_3_DOT")
_ANGULAR_VELOCITY = ("ANGVEL_X", "ANGVEL_Y", "ANGVEL_Z")
_SPIN = ("SPIN_ALPHA", "SPIN_DELTA", "SPIN_ANGLE", "SPIN_ANGLE_VEL")

COLUMNS = {
    "QUATERNION": _QUATERNION,
    "QUATERNION/DERIVATIVE": _QUATERNION + _QUATERNION_RATES,
    "QUATERNION/ANGVEL": _QUATERNION + _ANGULAR_VELOCITY,
    "QUATERNION/RATE": _QUATERNION + _ANGLE_RATES,
    "EULER_ANGLE": _ANGLES,
    "EULER_ANGLE/DERIVATIVE": _ANGLES + _ANGLE_RATES,
    "EULER_ANGLE/RATE": _ANGLES + _ANGLE_RATES,
    "EULER_ANGLE/ANGVEL": _ANGLES + _ANGULAR_VELOCITY,
    "SPIN": _SPIN,
    "SPIN/NUTATION": (*_SPIN, "NUTATION", "NUTATION_PER", "NUTATION_PHASE"),
    "SPIN/NUTATION_MOM": (*_SPIN, "MOMENTUM_ALPHA", "MOMENTUM_DELTA", "NUTATION_VEL"),
}
"""The numbers in a record of each attitude type, by their XML tags."""

HEADER_KEYS = (
    "CCSDS_AEM_VERS",
    "CLASSIFICATION",
    "CREATION_DATE",
    "ORIGINATOR",
    "MESSAGE_ID",
)
KEPT_KEYS = (
    "OBJECT_NAME",
    "OBJECT_ID",
    "CENTER_NAME",
    "ATTITUDE_TYPE",
    "INTERPOLATION_METHOD",
    "INTERPOLATION_DEGREE",
)
"""The metadata that goes into `Segment.metadata`. The rest is used up in reading."""
_VERSION_1_KEYS = ("ATTITUDE_DIR", "QUATERNION_TYPE", "RATE_FRAME")
METADATA_KEYS = (
    *KEPT_KEYS,
    *_VERSION_1_KEYS,
    "REF_FRAME_A",
    "REF_FRAME_B",
    "TIME_SYSTEM",
    "EULER_ROT_SEQ",
    "ANGVEL_FRAME",
    "START_TIME",
    "USEABLE_START_TIME",
    "USEABLE_STOP_TIME",
    "STOP_TIME",
)


_UNITS = ("deg", "deg/s", "1/s", "s", "n/a")
_MESSAGES = {
    "ACM": "an Attitude Comprehensive Message",
    "CDM": "a Conjunction Data Message",
    "OCM": "an Orbit Comprehensive Message",
    "OEM": "an Orbit Ephemeris Message",
    "OMM": "an Orbit Mean-elements Message",
    "OPM": "an Orbit Parameter Message",
    "RDM": "a Re-entry Data Message",
    "TDM": "a Tracking Data Message",
}


class RawSegment(NamedTuple):
    """A segment as the file has it, except that any quaternions are scalar last."""

    header: Keywords
    metadata: Keywords
    records: Records


def describe_message(kind: str) -> str:
    """What a message is that jaxatt does not read, from its abbreviation."""
    if kind in _MESSAGES:
        return f"a CCSDS {kind}, {_MESSAGES[kind]}"
    return f"a message of the unknown kind {quote(kind)}"


def check_unit(path: Path, line: int, unit: str | None) -> None:
    if unit and unit.lower() not in _UNITS:
        problem = f"the unit {quote(unit)} is not that of the standard, which uses degrees"
        raise file_error(path, line, problem)


def message_version(header: Keywords) -> int:
    """1 or 2."""
    version = header.word("CCSDS_AEM_VERS", ("1.0", "2.0", "1", "2"))
    return int(version[0])


def check_metadata(header: Keywords, metadata: Keywords) -> None:
    """Refuse bad metadata before its records are read, so that the first fault is named."""
    if message_version(header) == 2:
        for key in _VERSION_1_KEYS:
            if key in metadata.values:
                cure = "remove it, or mark the file as 1.0"
                raise metadata.error(key, f"{key} is not allowed in version 2; {cure}")
    if "EULER_ROT_SEQ" in metadata.values:
        euler_sequence(metadata)


def attitude_type(metadata: Keywords) -> str:
    """One of the keys of `COLUMNS`."""
    return metadata.word("ATTITUDE_TYPE", tuple(COLUMNS))


def euler_sequence(metadata: Keywords) -> str:
    """The axes as digits. Version 1 writes them as 312, and version 2 as ZXY."""
    word = metadata.word("EULER_ROT_SEQ")
    try:
        return as_sequence(word)
    except ValueError:
        problem = f"EULER_ROT_SEQ {quote(word)} is not a rotation sequence such as ZXZ"
        raise metadata.error("EULER_ROT_SEQ", problem) from None
