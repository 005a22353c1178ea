"""STK attitude (.a) files."""

import datetime
import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jaxatt.rotations import SEQUENCES

from ..segments import Segment, host, unit_quaternions
from ..text import InputError, located, quoted
from ..time import Epoch
from ._records import (
    Records,
    as_numbers,
    number_rows,
    numbered_lines,
    one_line,
    parse_records,
)
from .aem import Keywords, fitting_reading

# The number of values after the time, for each format after its "AttitudeTime".
_FORMATS = {
    "QUATERNIONS": 4, "QUATSCALARFIRST": 4, "QUATANGVELS": 7,
    "EULERANGLES": 3, "EULERANGLESANDRATES": 6,
    "YPRANGLES": 3, "YPRANGLESANDRATES": 6,
    "DCM": 9, "DCMANGVELS": 12,
}  # fmt: skip
_KEYWORDS = (
    *("NUMBEROFATTITUDEPOINTS", "SCENARIOEPOCH", "TIMEFORMAT", "SEQUENCE", "CENTRALBODY"),
    *("COORDINATEAXES", "COORDINATEAXESEPOCH", "INTERPOLATIONMETHOD", "INTERPOLATIONORDER"),
    *("BLOCKINGFACTOR", "MESSAGELEVEL", "ATTITUDEDEVIATIONS", "TRENDINGCONTROLSTEP"),
    *("INITIALATTITUDE", "INITIALQUATERNION", "INITIALEULERANGLE", "INITIALYPRANGLE"),
)
_SECONDS_IN = {"EPSEC": 1.0, "EPMIN": 60.0, "EPHR": 3600.0, "EPDAY": 86400.0}
_DATED_IN = {
    "UTCG": "UTC",
    "ISO-YMD": "UTC",
    "ISO-YD": "UTC",
    "TAIG": "TAI",
    "TDTG": "TT",
    "GPSG": "GPS",
    "TDBG": "TDB",
}
# The same axes by the names of STK and of CCSDS.
_STK_FRAMES = {
    "EME2000": "J2000",
    "GCRF": "ICRF",
    "TOD": "TrueOfDate",
    "MOD": "MeanOfDate",
    "TEME": "TEMEOfDate",
}


def read_stk(path: Path, text: str, rate_order: str | None = None) -> tuple[Segment, ...]:
    lines = ((n, line) for n, line in numbered_lines(text) if not line.startswith("#"))
    keywords, kind = _header(path, lines)
    ended = []

    def rows() -> Iterator[tuple[int, str]]:
        for number, line in lines:
            if line[:3].upper() == "END":
                return ended.append(number)
            yield number, line

    limit = keywords.values.get("NUMBEROFATTITUDEPOINTS")
    if limit is not None and not (limit.isascii() and limit.isdigit() and len(limit) < 12):
        raise keywords.error(
            "NUMBEROFATTITUDEPOINTS",
            f"NumberOfAttitudePoints is {quoted(limit)}, not a count",
        )
    time_format = keywords.word("TIMEFORMAT", (*_SECONDS_IN, *_DATED_IN), "EPSEC")
    wanted = itertools.islice(rows(), int(limit) if limit else None)
    records = parse_records(
        path, wanted, _FORMATS[kind], "this format", time_format in _DATED_IN
    )
    if not len(records.values):
        raise keywords.error("", "there are no records")
    if limit and len(records.values) < int(limit) and not ended:
        raise records.error(
            -1,
            f"the file stops after {len(records.values)} of {limit} points, "
            "with no END Attitude; it may have been cut short",
        )

    if time_format in _DATED_IN:
        epoch, times = records.dated(_DATED_IN[time_format])
    else:
        keywords.values["TIME_SYSTEM"] = "UTC"
        epoch, times = (
            keywords.epoch("SCENARIOEPOCH"),
            _SECONDS_IN[time_format] * as_numbers(path, records.stamps, records.lines),
        )
    records.check_rising(times)
    xyzw, rates, notes = _motion(kind, keywords, records, times, rate_order)
    names = {
        "CENTRALBODY": "center_name",
        "COORDINATEAXESEPOCH": "axes_epoch",
        "INTERPOLATIONMETHOD": "interpolation_method",
        "INTERPOLATIONORDER": "interpolation_degree",
    }
    metadata = {
        name: keywords.values[key] for key, name in names.items() if key in keywords.values
    }
    frame = keywords.values.get("COORDINATEAXES") or "Inertial"
    return (Segment(times, xyzw, rates, epoch, frame, None, metadata, notes=notes),)


def _header(path: Path, lines: Iterator[tuple[int, str]]) -> tuple[Keywords, str]:
    keywords = Keywords(path, 1, _KEYWORDS)
    for keywords.line, line in lines:
        key, *value = line.split(None, 1)
        key = key.upper()
        if key.startswith("ATTITUDETIME"):
            kind = key.removeprefix("ATTITUDETIME")
            if kind in _FORMATS:
                return keywords, kind
            lack = (
                "the orbit"
                if kind.endswith("VECTOR")
                else "integrating"
                if kind.endswith(("RATES", "VELS"))
                else "a reader that jaxatt lacks"
            )
            raise located(
                path,
                keywords.line,
                f"{quoted(line)} needs {lack}; export quaternions from STK instead",
            )
        if not (key.startswith("STK.V.") or line.upper().split() == ["BEGIN", "ATTITUDE"]):
            keywords.add(keywords.line, key, "".join(value))
    raise located(
        path,
        keywords.line,
        "found no format line such as AttitudeTimeQuaternions; "
        "the file may have been cut short",
    )


def _motion(
    kind: str,
    keywords: Keywords,
    records: Records,
    times: np.ndarray,
    rate_order: str | None,
) -> tuple[np.ndarray, np.ndarray | None, tuple[str, ...]]:
    values = records.values
    rates = np.radians(values[:, -3:]) if kind.endswith(("VELS", "RATES")) else None
    if kind.startswith("QUAT"):
        xyzw = np.roll(values, -1, axis=1) if kind == "QUATSCALARFIRST" else values[:, :4]
        return unit_quaternions(xyzw, records.error), rates, ()
    if kind.startswith("DCM"):
        from scipy.spatial.transform import Rotation

        matrices = values[:, :9].reshape(-1, 3, 3).mT
        bad = (np.abs(matrices @ matrices.mT - np.eye(3)).max(axis=(1, 2)) > 0.02) | (
            np.linalg.det(matrices) <= 0
        )
        if bad.any():
            raise records.error(
                int(np.argmax(bad)), "the matrix is not a rotation; check its nine entries"
            )
        return Rotation.from_matrix(matrices).as_quat(), rates, ()
    angles = np.radians(values[:, :3])
    if kind.startswith("EULER"):
        return (
            *host.from_euler(keywords.word("SEQUENCE", SEQUENCES, "313"), angles, rates),
            (),
        )

    # Turns about fixed axes are the same turns about moving axes, in reverse order.
    sequence = keywords.word(
        "SEQUENCE", tuple(s for s in SEQUENCES if s[0] != s[2]), "321"
    )[::-1]
    columns = [3 - int(axis) for axis in sequence]
    xyzw, _ = host.from_euler(sequence, angles[:, columns])
    if rates is None:
        return xyzw, None, ()
    orders = {"sequence": [2, 1, 0], "ypr": columns}
    if rate_order not in (None, *orders):
        raise located(records.path, "option rate_order", 'use "sequence" or "ypr"')
    tried = [rate_order] if rate_order else list(orders)[: 1 + (columns != [2, 1, 0])]
    readings = {
        f"in {name} order": np.asarray(
            host.from_euler(sequence, angles[:, columns], rates[:, orders[name]])[1]
        )
        for name in tried
    }
    return xyzw, *fitting_reading(
        times, xyzw, readings, "yaw, pitch and roll", "rate_order"
    )


def _stk_date(epoch: Epoch) -> str:
    date, clock = str(epoch).split("T")
    day = datetime.date.fromisoformat(date)
    month = "JanFebMarAprMayJunJulAugSepOctNovDec"[3 * day.month - 3 : 3 * day.month]
    return f"{day.day} {month} {day.year} {clock}"


def stk_text(segment: Segment) -> Iterator[str]:
    if not segment.reference_frame:
        raise InputError(
            "an STK file needs its reference frame named; give an option such as "
            "reference_frame=EME2000"
        )
    epoch, times = (
        segment.epoch.converted(segment.times, "UTC")
        if segment.epoch
        else (None, segment.times)
    )
    kept, frame = segment.metadata, segment.reference_frame
    header = {
        "NumberOfAttitudePoints": str(len(times)),
        "ScenarioEpoch": epoch and _stk_date(epoch),
        "CentralBody": kept.get("center_name", "").title(),
        "CoordinateAxes": "Fixed"
        if frame.upper().startswith("ITRF")
        else _STK_FRAMES.get(frame.upper(), frame),
        "CoordinateAxesEpoch": kept.get("axes_epoch"),
    }
    described = [
        f"{key}: {kept[key]}" for key in ("object_name", "object_id") if kept.get(key)
    ]
    yield "stk.v.11.0\n" + "".join(
        f"# {one_line(text)}\n" for text in (*described, *segment.comments) if text
    )
    yield "BEGIN Attitude\n" + "".join(
        f"{key} {one_line(value)}\n" for key, value in header.items() if value
    )
    values = (
        segment.xyzw
        if segment.rates is None
        else np.hstack([segment.xyzw, np.degrees(segment.rates)])
    )
    yield f"AttitudeTime{'Quaternions' if segment.rates is None else 'QuatAngVels'}\n"
    yield from number_rows(map("{:.16e}".format, times), values)
    yield "END Attitude\n"
