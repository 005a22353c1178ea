"""Reading an STK attitude file: keywords, a line that names the format, and records."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from ...segments import Segment, ccsds_name
from ...text import misspelling_of, note, quote, warn
from ...time import SECONDS_PER_DAY
from ..common import (
    Keywords,
    NumberedLine,
    Records,
    Source,
    numbered_lines,
    parse_numbers,
    parse_records,
)
from ._motion import COLUMN_COUNTS, decode_motion

_KEYWORDS = (
    "NUMBEROFATTITUDEPOINTS",
    "SCENARIOEPOCH",
    "TIMEFORMAT",
    "SEQUENCE",
    "CENTRALBODY",
    "COORDINATEAXES",
    "COORDINATEAXESEPOCH",
    "INTERPOLATIONMETHOD",
    "INTERPOLATIONORDER",
    "INTERPOLATIONSAMPLESM1",
    # The rest are allowed, and have no effect.
    "BLOCKINGFACTOR",
    "MESSAGELEVEL",
    "ATTITUDEDEVIATIONS",
    "TRENDINGCONTROLSTEP",
    "INITIALATTITUDE",
    "INITIALQUATERNION",
    "INITIALEULERANGLE",
    "INITIALYPRANGLE",
    "REPEATPATTERN",
)
# The keywords that go into `Segment.metadata`, under an AEM's names where it has them.
_METADATA_NAMES = {
    "CENTRALBODY": "center_name",
    "COORDINATEAXESEPOCH": "axes_epoch",
    "INTERPOLATIONMETHOD": "interpolation_method",
    "INTERPOLATIONORDER": "interpolation_degree",
}
# The time formats that count from the scenario's epoch, with their units in seconds.
_TIME_UNITS = {"EPSEC": 1.0, "EPMIN": 60.0, "EPHR": 3600.0, "EPDAY": SECONDS_PER_DAY}
# Those that are dates, with their time systems.
_DATE_SYSTEMS = {
    "UTCG": "UTC",
    "ISO-YMD": "UTC",
    "ISO-YD": "UTC",
    "TAIG": "TAI",
    "TDTG": "TT",
    "GPSG": "GPS",
    "TDBG": "TDB",
}
# No file has so many points, and a much longer number would overflow `islice`.
_MAX_COUNT_DIGITS = 11


def read_stk(source: Source, rate_order: str | None = None) -> tuple[Segment, ...]:
    lines = (
        (number, line)
        for number, line in numbered_lines(source.text)
        if not line.startswith("#")
    )
    keywords, kind = _read_header(source.path, lines)
    max_points = _max_points(keywords)
    time_format = keywords.word("TIMEFORMAT", (*_TIME_UNITS, *_DATE_SYSTEMS), "EPSEC")
    has_dates = time_format in _DATE_SYSTEMS
    records = _read_records(keywords, lines, COLUMN_COUNTS[kind], max_points, has_dates)

    if has_dates:
        epoch, times = records.parse_dates(_DATE_SYSTEMS[time_format])
    else:
        epoch = keywords.epoch("SCENARIOEPOCH", "UTC")
        elapsed = parse_numbers(source.path, records.stamps, records.lines)
        times = _TIME_UNITS[time_format] * elapsed
    records.check_rising(times)

    if "REPEATPATTERN" in keywords.values:
        note("RepeatPattern was not followed; the records were read once")
    _note_lines_left(lines)

    motion = decode_motion(kind, keywords, records, times, rate_order)
    segment = Segment(
        times=times,
        xyzw=motion.xyzw,
        rates=motion.rates,
        epoch=epoch,
        reference_frame=_reference_frame(keywords),
        metadata=_metadata(keywords),
        notes=motion.notes,
    )
    return (segment,)


def _metadata(keywords: Keywords) -> dict[str, str]:
    metadata = {
        name: keywords.values[key]
        for key, name in _METADATA_NAMES.items()
        if key in keywords.values
    }
    # The number of points less one, which is the degree unless they have rates too.
    intervals = keywords.values.get("INTERPOLATIONSAMPLESM1", "")
    if re.fullmatch(r"[0-9]{1,2}", intervals):
        is_hermite = metadata.get("interpolation_method", "").upper() == "HERMITE"
        degree = 2 * int(intervals) + 1 if is_hermite else int(intervals)
        metadata.setdefault("interpolation_degree", str(degree))
    return metadata


def _reference_frame(keywords: Keywords) -> str:
    name = keywords.values.get("COORDINATEAXES")
    frame = ccsds_name(name or "Inertial", keywords.values.get("CENTRALBODY"))
    if not name:
        note(f"there is no CoordinateAxes, so STK's default was taken, which is {frame}")
    return frame


def _note_lines_left(lines: Iterator[NumberedLine]) -> None:
    first = next((number for number, line in lines if line[:3].upper() != "END"), None)
    if first is not None:
        reason = "past NumberOfAttitudePoints or END Attitude, as STK does"
        warn(f"left out everything from line {first} on, which is {reason}")


def _read_header(path: Path, lines: Iterator[NumberedLine]) -> tuple[Keywords, str]:
    """The keywords, and the format that ends them, as a key of `COLUMN_COUNTS`."""
    keywords = Keywords(path, 1, _KEYWORDS)
    for number, line in lines:
        keywords.line = number
        key, *value = line.split(None, 1)
        key = key.upper()
        if key.startswith("ATTITUDETIME"):
            kind = key.removeprefix("ATTITUDETIME")
            if kind not in COLUMN_COUNTS:
                need = f"{quote(line)} needs {_missing_for(kind)}"
                raise keywords.error(None, f"{need}; export quaternions from STK instead")
            return keywords, kind
        if key == "BEGIN":
            _enter_block(keywords, "".join(value), lines)
        elif _is_foreign_keyword(key):
            note(f"the keyword {quote(line.split()[0])} was left out")
        elif not key.startswith("STK.V."):
            keywords.add(number, key, "".join(value))
    problem = (
        "found no format line such as AttitudeTimeQuaternions; "
        "the file may have been cut short"
    )
    raise keywords.error(None, problem)


def _enter_block(keywords: Keywords, name: str, lines: Iterator[NumberedLine]) -> None:
    """Go on into the attitude, and past any block within it."""
    if name.upper() == "EPHEMERIS":
        raise keywords.error(None, "this is an STK ephemeris, which holds no attitudes")
    if name.upper() != "ATTITUDE":
        note(f"the block {quote(name)} was left out")
        next((line for _, line in lines if line[:3].upper() == "END"), None)


def _is_foreign_keyword(key: str) -> bool:
    """Whether this is a keyword of no concern to us, and not a slip for one that is."""
    is_word = key.isascii() and key.isalnum() and key[0].isalpha()
    return is_word and not misspelling_of(key, (*_KEYWORDS, "ATTITUDETIMEQUATERNIONS"))


def _missing_for(kind: str) -> str:
    """What it would take to read a format that is refused."""
    if kind.endswith("VECTOR"):
        return "the orbit"
    if kind.endswith(("RATES", "VELS")):
        return "integrating"
    return "a reader that jaxatt lacks"


def _max_points(keywords: Keywords) -> int | None:
    """NumberOfAttitudePoints, which is an upper limit on the records that are read."""
    text = keywords.values.get("NUMBEROFATTITUDEPOINTS")
    if text is None:
        return None
    if not (text.isascii() and text.isdigit() and len(text) <= _MAX_COUNT_DIGITS):
        problem = f"NumberOfAttitudePoints is {quote(text)}, not a count"
        raise keywords.error("NUMBEROFATTITUDEPOINTS", problem)
    return int(text)


def _read_records(
    keywords: Keywords,
    lines: Iterator[NumberedLine],
    column_count: int,
    max_points: int | None,
    has_dates: bool,
) -> Records:
    found_end = False

    def lines_before_end() -> Iterator[NumberedLine]:
        nonlocal found_end
        for number, line in lines:
            if line[:3].upper() == "END":
                found_end = True
                return
            yield number, line

    rows = itertools.islice(lines_before_end(), max_points)
    records = parse_records(
        keywords.path, rows, column_count, "this format", spaced_stamps=has_dates
    )
    count = len(records.values)
    if count == 0:
        raise keywords.error(None, "there are no records")
    # Whole files may lack the END or have fewer points, so it takes both to show a cut.
    if max_points is not None and count < max_points and not found_end:
        stated = keywords.values["NUMBEROFATTITUDEPOINTS"]
        problem = (
            f"the file stops after {count} of {stated} points, "
            "with no END Attitude; it may have been cut short"
        )
        raise records.error(count - 1, problem)
    return records
