"""What the numbers of each attitude type mean. The file's angles are in degrees."""

import warnings
from typing import Literal, TypeAlias

import numpy as np
from jaxtyping import Float

from ...segments import (
    euler_to_body_rates,
    euler_to_quaternions,
    invert_quaternions,
    multiply_quaternions,
    normalise_quaternions,
    unrotate_vectors,
)
from ..common import Keywords, RecordedMotion, Records, choose_rates
from ._frames import Frames
from ._spin import decode_spin
from ._standard import attitude_type, euler_sequence

RateReading: TypeAlias = Literal["euler rates", "angular velocity"]


def decode_motion(
    metadata: Keywords,
    records: Records,
    times: Float[np.ndarray, " n"],
    frames: Frames,
    rate_reading: RateReading | None,
) -> RecordedMotion:
    """The file's own rotations, with any rates in the end frame's axes."""
    kind = attitude_type(metadata)
    if kind.startswith("SPIN"):
        return decode_spin(kind, records)
    if kind.startswith("EULER_ANGLE"):
        return _decode_euler_angles(kind, metadata, records, frames)

    quaternions = records.values[:, :4]
    rest = records.values[:, 4:]
    xyzw = normalise_quaternions(quaternions, records.error)
    if kind == "QUATERNION":
        return RecordedMotion(xyzw)
    if kind == "QUATERNION/DERIVATIVE":
        # The rate is the vector part of 2 q* dq/dt, for a q of unit length.
        product = multiply_quaternions(invert_quaternions(xyzw), rest)
        length = np.linalg.norm(quaternions, axis=-1, keepdims=True)
        return RecordedMotion(xyzw, 2 * product[:, :3] / length)
    if kind == "QUATERNION/ANGVEL":
        rates = _in_end_axes(np.radians(rest), xyzw, metadata, "ANGVEL_FRAME", frames)
        return RecordedMotion(xyzw, rates)

    readings = _rate_readings(np.radians(rest), xyzw, metadata, frames, rate_reading)
    return choose_rates(times, xyzw, readings, "QUATERNION/RATE", "rate_reading")


def _decode_euler_angles(
    kind: str, metadata: Keywords, records: Records, frames: Frames
) -> RecordedMotion:
    sequence = euler_sequence(metadata)
    angles = np.radians(records.values[:, :3])
    xyzw = euler_to_quaternions(sequence, angles)
    if kind == "EULER_ANGLE":
        return RecordedMotion(xyzw)
    given_rates = np.radians(records.values[:, 3:])
    if kind == "EULER_ANGLE/ANGVEL":
        rates = _in_end_axes(given_rates, xyzw, metadata, "ANGVEL_FRAME", frames)
    else:
        rates = euler_to_body_rates(sequence, angles, given_rates)
    return RecordedMotion(xyzw, rates)


def _in_end_axes(
    rates: Float[np.ndarray, "n 3"],
    xyzw: Float[np.ndarray, "n 4"],
    metadata: Keywords,
    key: str,
    frames: Frames,
) -> Float[np.ndarray, "n 3"]:
    """Angular velocities in the end frame's axes, from those that a keyword names."""
    named = metadata.word(key, ("REF_FRAME_A", "REF_FRAME_B", *frames.names.values()))
    if named in (frames.names[frames.end], f"REF_FRAME_{frames.end}"):
        return rates
    return unrotate_vectors(xyzw, rates)


def _rate_readings(
    given_rates: Float[np.ndarray, "n 3"],
    xyzw: Float[np.ndarray, "n 4"],
    metadata: Keywords,
    frames: Frames,
    chosen: RateReading | None,
) -> dict[str, Float[np.ndarray, "n 3"]]:
    """Version 1's QUATERNION/RATE, read as the user chose, or in each way it can be.

    The standard leaves open whether its three numbers are the rates of Euler angles in
    EULER_ROT_SEQ, or an angular velocity in RATE_FRAME.
    """
    if chosen is None:
        as_euler_rates = "EULER_ROT_SEQ" in metadata.values
        as_velocity = "RATE_FRAME" in metadata.values or not as_euler_rates
    else:
        as_euler_rates = chosen == "euler rates"
        as_velocity = chosen == "angular velocity"

    readings = {}
    if as_euler_rates:
        sequence = euler_sequence(metadata)
        angles = _euler_angles(sequence, xyzw)
        readings["euler rates"] = euler_to_body_rates(sequence, angles, given_rates)
    if as_velocity:
        rates = _in_end_axes(given_rates, xyzw, metadata, "RATE_FRAME", frames)
        readings["angular velocity"] = rates
    return readings


def _euler_angles(
    sequence: str, xyzw: Float[np.ndarray, "n 4"]
) -> Float[np.ndarray, "n 3"]:
    from scipy.spatial.transform import Rotation

    moving_axes = sequence.translate(str.maketrans("123", "XYZ"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # gimbal lock, where any angles serve
        return Rotation.from_quat(xyzw).as_euler(moving_axes)
