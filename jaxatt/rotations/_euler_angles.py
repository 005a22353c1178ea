"""Intrinsic Euler angles, in all twelve sequences."""

from collections.abc import Hashable
from functools import reduce
from typing import NamedTuple, Self, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    FloatLike,
    add,
    axis_turn,
    build_unchecked,
    conjugate,
    cos_sin,
    divide_or_nan,
    dot,
    join,
    multiply,
    normalise_once,
    rotate,
    safe_sqrt,
    select,
    split,
    subtract,
)
from jaxatt.numerics.xla import interleave

from ._base import AbstractRotation
from ._inputs import as_parameters
from ._parameterisation import StaticOptions

SEQUENCES = tuple(i + j + k for i in "123" for j in "123" for k in "123" if i != j != k)

# Gimbal lock is taken to hold within this many roundings. With fewer, noise shares the
# turn between the outer angles; with more, zeroing the third angle costs accuracy.
_LOCK_ROUNDINGS = 2


def as_sequence(sequence: object) -> str:
    """The digits of a sequence such as "321", "3-2-1" or "ZYX"."""
    text = str(sequence)
    digits = text.replace("-", "").translate(str.maketrans("XYZ", "123"))
    if digits in SEQUENCES:
        return digits
    message = (
        f'unknown Euler sequence {sequence!r}: use three axes such as "321" or "ZYX", '
        "with no axis twice in a row"
    )
    if text.islower():
        message += "; lower case means fixed axes in SciPy, so reverse it and its angles"
    raise ValueError(message)


@final
class EulerAngles(AbstractRotation):
    """Three turns about the moving axes, listed in the order in which they are made.

    Conversions give the outer angles in [-pi, pi], and the middle one in [-pi/2, pi/2],
    or in [0, pi] if the first axis repeats. At gimbal lock the third angle is zero, and
    neither the conversion's derivative nor the outer angles' rates have a meaning.

    A conversion to this class, and each class method that builds one, needs the option
    `sequence`.

    Args:
        angles: In radians. Shape (..., 3).
        sequence: The three axes, as in "321", "3-2-1" or "ZYX". It is kept as digits.

    Raises:
        ValueError: If an angle is not finite, or the sequence is unknown. Lower case,
            which means fixed axes in SciPy, is refused.

    Example:
        >>> import numpy as np
        >>> import jaxatt as ja
        >>> yaw_pitch_roll = ja.EulerAngles(np.radians([30, 0, 20]), "321")
        >>> other = yaw_pitch_roll.to(ja.EulerAngles, sequence="ZXZ")
        >>> print(np.degrees(other.angles[:2]).round(3))
        [30. 20.]
    """

    angles: Float[Array, "*batch 3"]
    sequence: str = eqx.field(static=True)

    def __init__(self, angles: FloatLike, sequence: str | int):
        self.sequence = as_sequence(sequence)
        self.angles = as_parameters(angles, "Euler angles", (3,))

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single rotation."""
        return self.angles.shape[:-1]

    def _turns(self) -> list[Components]:
        """The quaternions of the three turns."""
        turns = []
        for axis, angle in zip(
            _axis_indices(self.sequence), split(self.angles), strict=True
        ):
            cos, sin = cos_sin(0.5 * angle)
            turns.append(axis_turn(axis, cos, sin))
        return turns

    def _quaternion(self) -> Components:
        return reduce(multiply, self._turns())

    @classmethod
    def _as_options(cls, options: dict[str, Hashable]) -> StaticOptions:
        super()._as_options(options)
        return (("sequence", as_sequence(options["sequence"])),)

    @classmethod
    def _from_quaternion(cls, q: Components, **options: Hashable) -> Self:
        axes = _Axes.from_sequence(str(options["sequence"]))
        angles = _quaternion_to_angles(normalise_once(q), axes)
        return build_unchecked(cls, angles=interleave(angles), **options)

    def _parameter_rates(self, rate: Components) -> Float[Array, "*batch 3"]:
        axes = _Axes.from_sequence(self.sequence)
        # In the axes before the last turn, the rate is the sum of
        # first' (cos e_i + parity sin e_k), middle' e_j, and third' along the last axis.
        rate = rotate(self._turns()[2], rate)
        cos, sin = cos_sin(self.angles[..., 1])
        if axes.repeats:
            first = divide_or_nan(axes.parity * rate[axes.k], sin)
            third = rate[axes.i] - divide_or_nan(axes.parity * rate[axes.k] * cos, sin)
        else:
            first = divide_or_nan(rate[axes.i], cos)
            third = rate[axes.k] - divide_or_nan(axes.parity * rate[axes.i] * sin, cos)
        return join((first, rate[axes.j], third))

    def _body_rate(self, parameter_rates: Float[Array, "*batch 3"]) -> Components:
        rate = split(jnp.zeros_like(parameter_rates))
        for axis, turn, angle_rate in zip(
            _axis_indices(self.sequence), self._turns(), split(parameter_rates), strict=True
        ):
            # Each turn takes the rate so far into its own axes, and adds to it.
            rate = add(rotate(conjugate(turn), rate), _along_axis(axis, angle_rate))
        return rate


class _Axes(NamedTuple):
    """A sequence, in the terms that let one formula serve all twelve."""

    i: int  # The axis of the first turn, counted from zero.
    j: int  # That of the middle turn.
    k: int  # The one that is neither.
    parity: int  # One if i, j and k are right-handed, and minus one if not.
    repeats: bool  # Whether the third turn is about i, and not about k.

    @classmethod
    def from_sequence(cls, sequence: str) -> Self:
        i, j, last = _axis_indices(sequence)
        parity = 1 if (j - i) % 3 == 1 else -1
        return cls(i=i, j=j, k=3 - i - j, parity=parity, repeats=last == i)


def _axis_indices(sequence: str) -> list[int]:
    return [int(digit) - 1 for digit in sequence]


def _quaternion_to_angles(q: Components, axes: _Axes) -> Components:
    """The three angles, from two complex numbers.

    The phases of these are half the sum and half the difference of the outer angles.
    They stay accurate where a matrix's entries cancel.
    """
    w = q[3]
    half_sum = (w, q[axes.i])
    half_difference = (q[axes.j], axes.parity * q[axes.k])
    if not axes.repeats:
        # A quarter turn about j brings the last axis into line with the first.
        difference = subtract(half_sum, half_difference)
        half_difference = add(half_difference, half_sum)
        half_sum = difference

    sum_size = safe_sqrt(dot(half_sum, half_sum))
    difference_size = safe_sqrt(dot(half_difference, half_difference))
    if axes.repeats:
        middle = 2 * jnp.arctan2(difference_size, sum_size)
    else:
        sin_middle = 2 * (w * q[axes.j] + axes.parity * q[axes.i] * q[axes.k])
        middle = jnp.arctan2(sin_middle, sum_size * difference_size)

    # At gimbal lock one phase is noise; copying the other zeroes the third angle.
    lock = _LOCK_ROUNDINGS * jnp.finfo(sum_size.dtype).eps
    half_sum = select(sum_size < lock, half_difference, half_sum)
    half_difference = select(difference_size < lock, half_sum, half_difference)

    # The phases of (a + i b)(c + i d) and of (a + i b)(c - i d).
    a, b = half_sum
    c, d = half_difference
    first = jnp.arctan2(b * c + a * d, a * c - b * d)
    third_sign = 1 if axes.repeats else -axes.parity
    third = jnp.arctan2(b * c - a * d, a * c + b * d) * third_sign
    third = jnp.where(jnp.minimum(sum_size, difference_size) < lock, 0, third)
    return first, middle, third


def _along_axis(axis: int, length: Float[Array, "..."]) -> Components:
    return tuple(length if i == axis else jnp.zeros_like(length) for i in range(3))
