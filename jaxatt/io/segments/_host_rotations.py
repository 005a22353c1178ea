"""The little rotation algebra that files need, in NumPy and so in float64 whatever JAX is
set to. Quaternions are scalar last, and angles are in radians.
"""

from collections.abc import Callable
from typing import cast

import numpy as np
from jaxtyping import Float, Real

from jaxatt.numerics import (
    AnyArray,
    Components,
    axis_turn,
    conjugate,
    continuity_signs,
    multiply,
    rotate,
    split,
)
from jaxatt.rotations import UNIT_TOLERANCE


def _split(array: Real[np.ndarray, "*batch n"]) -> Components:
    # The component algebra is typed for JAX's arrays, and serves NumPy's alike.
    return split(cast(AnyArray, array))


def _join(components: Components) -> Float[np.ndarray, "*batch n"]:
    return np.stack(np.broadcast_arrays(*components), axis=-1)


def multiply_quaternions(
    left: Float[np.ndarray, "*#batch 4"], right: Float[np.ndarray, "*#batch 4"]
) -> Float[np.ndarray, "*batch 4"]:
    return _join(multiply(_split(left), _split(right)))


def invert_quaternions(
    xyzw: Float[np.ndarray, "*batch 4"],
) -> Float[np.ndarray, "*batch 4"]:
    return _join(conjugate(_split(xyzw)))


def rotate_vectors(
    xyzw: Float[np.ndarray, "*#batch 4"], vectors: Real[np.ndarray, "*#batch 3"]
) -> Float[np.ndarray, "*batch 3"]:
    """Turn vectors by quaternions. For an attitude, that is body to reference axes."""
    return _join(rotate(_split(xyzw), _split(vectors)))


def unrotate_vectors(
    xyzw: Float[np.ndarray, "*#batch 4"], vectors: Real[np.ndarray, "*#batch 3"]
) -> Float[np.ndarray, "*batch 3"]:
    """The inverse of `rotate_vectors`. For an attitude, that is reference to body axes."""
    return rotate_vectors(invert_quaternions(xyzw), vectors)


def normalise_quaternions(
    xyzw: Float[np.ndarray, "n 4"],
    error_at: Callable[[int, str], Exception],
    cure: str = "check the columns",
) -> Float[np.ndarray, "n 4"]:
    """Normalise, within reason: a length far from one means wrong columns.

    `error_at` makes the error to raise, from a row and its problem.
    """
    with np.errstate(over="ignore"):
        length = np.linalg.norm(xyzw, axis=-1, keepdims=True)
    is_unit = np.abs(length[:, 0] - 1) <= UNIT_TOLERANCE
    if not is_unit.all():
        row = int(np.argmin(is_unit))
        problem = f"the quaternion has length {length[row, 0]:.6g}, far from one; {cure}"
        raise error_at(row, problem)
    return xyzw / length


def with_continuous_signs(xyzw: Float[np.ndarray, "n 4"]) -> Float[np.ndarray, "n 4"]:
    """The same attitudes, with no quaternion's sign flipping from the one before."""
    signs = continuity_signs(_split(xyzw[:-1]), _split(xyzw[1:]))
    return xyzw * np.asarray(signs)[:, None]


def rotation_vectors_to_quaternions(
    turns: Float[np.ndarray, "n 3"],
) -> Float[np.ndarray, "n 4"]:
    angle = np.linalg.norm(turns, axis=-1, keepdims=True)
    # NumPy's sinc(x) is sin(pi x) / (pi x), and is safe at zero.
    vector = turns * 0.5 * np.sinc(angle / (2 * np.pi))
    return np.hstack([vector, np.cos(angle / 2)])


def euler_to_quaternions(
    sequence: str, angles: Float[np.ndarray, "n 3"]
) -> Float[np.ndarray, "n 4"]:
    """From turns about the moving axes. `sequence` names those by digits, as in "313"."""
    xyzw = np.array([0.0, 0.0, 0.0, 1.0])
    for digit, angle in zip(sequence, angles.T, strict=True):
        xyzw = multiply_quaternions(xyzw, turn_about(int(digit) - 1, angle))
    return xyzw


def euler_to_body_rates(
    sequence: str, angles: Float[np.ndarray, "n 3"], angle_rates: Float[np.ndarray, "n 3"]
) -> Float[np.ndarray, "n 3"]:
    """The angular velocity in body axes, from the derivatives of such turns."""
    rates = np.zeros(3)
    for digit, angle, angle_rate in zip(sequence, angles.T, angle_rates.T, strict=True):
        axis = int(digit) - 1
        # Carry the rate so far into the axes after this turn, and add the turn's own.
        carried = unrotate_vectors(turn_about(axis, angle), rates)
        rates = carried + angle_rate[:, None] * np.eye(3)[axis]
    return rates


def turn_about(axis: int, angle: Float[np.ndarray, " n"]) -> Float[np.ndarray, "n 4"]:
    half = angle / 2
    cos_half = cast(AnyArray, np.cos(half))
    sin_half = cast(AnyArray, np.sin(half))
    return _join(axis_turn(axis, cos_half, sin_half))
