"""What the keywords and the numbers of a CCSDS Attitude Ephemeris Message mean."""

import dataclasses
import re
import warnings
from pathlib import Path
from typing import Literal

import numpy as np

from jaxatt.rotations import as_sequence

from ...segments import Segment, host, unit_quaternions
from ...text import InputError, located, quoted, suggestion
from ...time import Epoch
from .._records import Records

RateReading = Literal["euler rates", "angular velocity"]

_QUATERNION, _ANGLES = ("Q1", "Q2", "Q3", "QC"), ("ANGLE_1", "ANGLE_2", "ANGLE_3")
_ANGVEL, _ANGLE_RATES = (
    ("ANGVEL_X", "ANGVEL_Y", "ANGVEL_Z"),
    tuple(f"{a}_DOT" for a in _ANGLES),
)
_SPIN = ("SPIN_ALPHA", "SPIN_DELTA", "SPIN_ANGLE", "SPIN_ANGLE_VEL")
COLUMNS = {
    "QUATERNION": _QUATERNION,
    "QUATERNION/DERIVATIVE": (*_QUATERNION, *(f"{q}_DOT" for q in _QUATERNION)),
    "QUATERNION/ANGVEL": _QUATERNION + _ANGVEL,
    "QUATERNION/RATE": _QUATERNION + _ANGLE_RATES,
    "EULER_ANGLE": _ANGLES,
    "EULER_ANGLE/DERIVATIVE": _ANGLES + _ANGLE_RATES,
    "EULER_ANGLE/RATE": _ANGLES + _ANGLE_RATES,
    "EULER_ANGLE/ANGVEL": _ANGLES + _ANGVEL,
    "SPIN": _SPIN,
    "SPIN/NUTATION": (*_SPIN, "NUTATION", "NUTATION_PER", "NUTATION_PHASE"),
    "SPIN/NUTATION_MOM": (*_SPIN, "MOMENTUM_ALPHA", "MOMENTUM_DELTA", "NUTATION_VEL"),
}
HEADER_KEYS = (
    "CCSDS_AEM_VERS",
    "CLASSIFICATION",
    "CREATION_DATE",
    "ORIGINATOR",
    "MESSAGE_ID",
)
_VERSION_1_ONLY = ("ATTITUDE_DIR", "QUATERNION_TYPE", "RATE_FRAME")
_KEPT = (
    "OBJECT_NAME",
    "OBJECT_ID",
    "CENTER_NAME",
    "ATTITUDE_TYPE",
    "INTERPOLATION_METHOD",
    "INTERPOLATION_DEGREE",
)
METADATA_KEYS = (
    *_KEPT,
    *_VERSION_1_ONLY,
    *("REF_FRAME_A", "REF_FRAME_B", "TIME_SYSTEM", "EULER_ROT_SEQ", "ANGVEL_FRAME"),
    *("START_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME"),
)
BODY_FRAME = re.compile(
    r"(SC_BODY|STARTRACKER|IMU_FRAME|GYRO(_FRAME)?|INSTRUMENT|ACC|ACTUATOR|AST|CSS|DSS|ESA|MTA|RW|SA|SENSOR|TAM)(_\w+)?"
)


@dataclasses.dataclass
class Keywords:
    """A header or a block of metadata, with the line of each keyword."""

    path: Path
    line: int
    allowed: tuple[str, ...]
    values: dict[str, str] = dataclasses.field(default_factory=dict)
    lines: dict[str, int] = dataclasses.field(default_factory=dict)
    comments: list[str] = dataclasses.field(default_factory=list)

    def add(self, line: int, key: str, value: str) -> None:
        if key not in self.allowed:
            raise located(
                self.path,
                line,
                f"unexpected keyword {quoted(key)}; {suggestion(key, self.allowed)}",
            )
        if key in self.values:
            raise located(self.path, line, f"{key} appears twice; remove one")
        self.values[key], self.lines[key] = " ".join(value.split()), line

    def error(self, key: str, problem: str) -> InputError:
        return located(self.path, self.lines.get(key, self.line), problem)

    def word(self, key: str, options: tuple[str, ...] = (), default: str = "") -> str:
        """A value in capitals, which is required unless it has a default."""
        value = self.values.get(key, "").upper() or default
        if not value:
            raise self.error(key, f"{key} is missing from this block; add it")
        if options and value not in options:
            raise self.error(
                key, f"{key} cannot be {quoted(value)}; {suggestion(value, options)}"
            )
        return value

    def epoch(self, key: str) -> Epoch | None:
        if key not in self.values:
            return None
        time_system = self.word("TIME_SYSTEM")
        try:
            return Epoch.parse(self.values[key], time_system)
        except InputError as error:
            raise self.error(key, f"{key}: {error}") from None

    def sequence(self) -> str:
        word = self.word("EULER_ROT_SEQ")
        try:
            return as_sequence(word)
        except ValueError:
            raise self.error(
                "EULER_ROT_SEQ",
                f"EULER_ROT_SEQ {quoted(word)} is not a rotation sequence such as ZXZ",
            ) from None


def checked_type(header: Keywords, metadata: Keywords) -> str:
    """The attitude type, once the metadata is known to make sense."""
    if header.word("CCSDS_AEM_VERS", ("1.0", "2.0", "1", "2")).startswith("2"):
        for key in _VERSION_1_ONLY:
            if key in metadata.values:
                raise metadata.error(
                    key,
                    f"{key} is not allowed in version 2; "
                    "remove it, or mark the file as 1.0",
                )
    if "EULER_ROT_SEQ" in metadata.values:
        metadata.sequence()
    return metadata.word("ATTITUDE_TYPE", tuple(COLUMNS))


def segment_of(
    header: Keywords,
    metadata: Keywords,
    records: Records,
    body_frame: str | None,
    rate_reading: RateReading | None,
) -> Segment:
    """A segment from records whose quaternions are scalar last."""
    if not len(records.values):
        raise metadata.error("", "this segment has no records")
    epoch, times = records.dated(metadata.word("TIME_SYSTEM"))
    records.check_rising(times)
    frames = [metadata.word("REF_FRAME_A"), metadata.word("REF_FRAME_B")]
    body = _body_index(metadata, frames, body_frame)
    # The file turns the axes of one frame on to those of the other, its `end`.
    end = int(metadata.word("ATTITUDE_DIR", ("A2B", "B2A"), "A2B") == "A2B")
    xyzw, rates, notes = _motion(metadata, records, times, frames, end, rate_reading)
    if body != end:
        xyzw, rates = (
            host.inverse(xyzw),
            None if rates is None else -host.turned(xyzw, rates),
        )

    _, first, last, _ = (
        metadata.epoch(f"{key}_TIME")
        for key in ("START", "USEABLE_START", "USEABLE_STOP", "STOP")
    )
    useable = None
    if first or last:
        useable = (
            first - epoch if first else float(times[0]),
            last - epoch if last else float(times[-1]),
        )
    kept = header.values | {
        key: value for key, value in metadata.values.items() if key in _KEPT
    }
    kept = {key.lower(): value for key, value in kept.items()}
    comments = (*header.comments, *metadata.comments)
    return Segment(
        times,
        xyzw,
        rates,
        epoch,
        frames[1 - body],
        frames[body],
        kept,
        useable,
        comments,
        notes,
    )


def _body_index(metadata: Keywords, frames: list[str], chosen: str | None) -> int:
    if chosen is not None:
        matches = [
            chosen.upper() in (frame, letter)
            for frame, letter in zip(frames, "AB", strict=True)
        ]
    else:
        matches = [bool(BODY_FRAME.fullmatch(frame)) for frame in frames]
    if sum(matches) != 1:
        raise metadata.error(
            "REF_FRAME_A",
            f"cannot tell whether {quoted(frames[0])} or {quoted(frames[1])} is the body; "
            "set the option body_frame to A or B",
        )
    return matches.index(True)


def _motion(
    metadata: Keywords,
    records: Records,
    times: np.ndarray,
    frames: list[str],
    end: int,
    reading: RateReading | None,
) -> tuple[np.ndarray, np.ndarray | None, tuple[str, ...]]:
    """The file's own rotation, its rate in the end frame's axes, and any assumption."""
    kind, values = metadata.word("ATTITUDE_TYPE"), records.values
    if kind.startswith("SPIN"):
        return (*_spin(kind, records), ())
    extra = np.radians(values[:, -3:])
    if kind.startswith("EULER"):
        derivatives = extra if kind.endswith(("RATE", "DERIVATIVE")) else None
        xyzw, rates = host.from_euler(
            metadata.sequence(), np.radians(values[:, :3]), derivatives
        )
    else:
        xyzw, rates = unit_quaternions(values[:, :4], records.error), None
    if kind == "QUATERNION/DERIVATIVE":
        rates = (
            2
            * host.product(host.inverse(xyzw), values[:, 4:])[:, :3]
            / np.linalg.norm(values[:, :4], axis=-1, keepdims=True)
        )

    def angular_velocity(key: str) -> np.ndarray:
        named = metadata.word(key, ("REF_FRAME_A", "REF_FRAME_B", *frames))
        return (
            extra
            if named in (frames[end], f"REF_FRAME_{'AB'[end]}")
            else host.turned(host.inverse(xyzw), extra)
        )

    if kind.endswith("ANGVEL"):
        rates = angular_velocity("ANGVEL_FRAME")
    if kind != "QUATERNION/RATE":
        return xyzw, rates, ()

    readings: dict[str, np.ndarray] = {}
    if reading == "euler rates" or (not reading and "EULER_ROT_SEQ" in metadata.values):
        readings["euler rates"] = _rates_of_euler_rates(metadata.sequence(), xyzw, extra)
    if (
        reading == "angular velocity"
        or not readings
        or (not reading and "RATE_FRAME" in metadata.values)
    ):
        readings["angular velocity"] = angular_velocity("RATE_FRAME")
    rates, note = fitting_reading(times, xyzw, readings, "QUATERNION/RATE", "rate_reading")
    return xyzw, rates, note


def fitting_reading(
    times: np.ndarray,
    xyzw: np.ndarray,
    readings: dict[str, np.ndarray],
    what: str,
    option: str,
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Of some readings of the rates, the one that the attitudes bear out, or the first."""
    chosen, *others = readings
    if not others:
        return readings[chosen], ()
    misfits = {name: host.misfit(times, xyzw, rates) for name, rates in readings.items()}
    best = min(misfits, key=lambda name: misfits[name])
    why = f"the attitudes do not settle it, so set the option {option} if that is wrong"
    if misfits[best] < min(0.2, 0.5 * max(misfits.values())):
        chosen, why = best, "that fits the attitudes"
    return readings[chosen], (f"the rates of {what} were read as {chosen}; {why}",)


def _rates_of_euler_rates(
    sequence: str, xyzw: np.ndarray, angle_rates: np.ndarray
) -> np.ndarray:
    from scipy.spatial.transform import Rotation

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # gimbal lock, where any angles serve
        angles = Rotation.from_quat(xyzw).as_euler(
            sequence.translate(str.maketrans("123", "XYZ"))
        )
    return np.asarray(host.from_euler(sequence, angles, angle_rates)[1])


def _spin(kind: str, records: Records) -> tuple[np.ndarray, np.ndarray]:
    """The body spins about z, which circles the momentum."""
    alpha, delta, angle, speed, *rest = np.radians(records.values).T
    xyzw, _ = host.from_euler(
        "313", np.column_stack([alpha + np.pi / 2, np.pi / 2 - delta, angle])
    )
    rates = speed[:, None] * np.array([0, 0, 1.0])
    if kind == "SPIN/NUTATION":
        cone, period, phase = rest[0], records.values[:, 5], rest[2]
        if (np.abs(period) < 1e-100).any():
            raise records.error(
                int(np.argmin(np.abs(period))), "the nutation period must not be zero"
            )
        momentum = np.column_stack(
            [np.sin(cone) * np.cos(phase), -np.sin(cone) * np.sin(phase), np.cos(cone)]
        )
        rates += 2 * np.pi / period[:, None] * momentum
    elif kind == "SPIN/NUTATION_MOM":
        ra, dec, pace = rest
        momentum = np.column_stack(
            [np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)]
        )
        rates += pace[:, None] * host.turned(host.inverse(xyzw), momentum)
    return xyzw, rates
