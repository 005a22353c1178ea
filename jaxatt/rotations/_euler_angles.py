"""Intrinsic Euler angles, in all twelve sequences."""

from functools import reduce
from typing import Any, Self, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    add,
    axis_turn,
    conjugate,
    cos_sin,
    divide_or_nan,
    interleave,
    join,
    multiply,
    rotate,
    safe_sqrt,
    settled,
    split,
    unchecked,
)

from ._base import AbstractRotation, as_parameters

SEQUENCES = tuple(i + j + k for i in "123" for j in "123" for k in "123" if i != j != k)


def as_sequence(sequence: Any) -> str:
    """The digits of a sequence such as "321", "3-2-1" or "ZYX"."""
    digits = str(sequence).replace("-", "").translate(str.maketrans("XYZ", "123"))
    if digits not in SEQUENCES:
        hint = "; lower case means fixed axes in SciPy, so reverse it and its angles"
        raise ValueError(
            f'unknown Euler sequence {sequence!r}: use three axes such as "321" or "ZYX", '
            f"with no axis twice in a row{hint if str(sequence).islower() else ''}"
        )
    return digits


@final
class EulerAngles(AbstractRotation):
    """Three turns about the moving axes, listed in the order in which they are made.

    Conversions give the outer angles in [-pi, pi], and the middle one in [-pi/2, pi/2],
    or in [0, pi] if the first axis repeats. At gimbal lock the third angle is zero.
    """

    angles: Float[Array, "*batch 3"]
    sequence: str = eqx.field(static=True)

    def __init__(self, angles: Any, sequence: str):
        self.sequence = as_sequence(sequence)
        self.angles = as_parameters(angles, "Euler angles", (3,))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.angles.shape[:-1]

    def _turns(self) -> list[Components]:
        turns = []
        for digit, angle in zip(self.sequence, split(self.angles), strict=True):
            turns.append(axis_turn(int(digit) - 1, *cos_sin(0.5 * angle)))
        return turns

    def _quaternion(self) -> Components:
        return reduce(multiply, self._turns())

    @classmethod
    def _checked(cls, options: dict[str, Any]) -> tuple[tuple[str, Any], ...]:
        super()._checked(options)
        return (("sequence", as_sequence(options["sequence"])),)

    @classmethod
    def _from_quaternion(cls, q: Components, **options: Any) -> Self:
        i, j, k, parity, repeats = _axes(options["sequence"])
        q = settled(q)
        # Two complex numbers whose phases are half the sum and half the difference of
        # the outer angles. They stay accurate where a matrix's entries cancel.
        a, b, c, d = q[3], q[i], q[j], parity * q[k]
        if not repeats:
            a, b, c, d = a - c, b - d, c + a, d + b
        near, far = safe_sqrt(a * a + b * b), safe_sqrt(c * c + d * d)
        if repeats:
            middle = 2 * jnp.arctan2(far, near)
        else:
            middle = jnp.arctan2(2 * (q[3] * q[j] + parity * q[i] * q[k]), near * far)
        # At gimbal lock one phase is noise; copying the other zeroes the third angle.
        lock = 2 * jnp.finfo(near.dtype).eps
        a, b = jnp.where(near < lock, c, a), jnp.where(near < lock, d, b)
        c, d = jnp.where(far < lock, a, c), jnp.where(far < lock, b, d)
        first = jnp.arctan2(b * c + a * d, a * c - b * d)
        third = jnp.arctan2(b * c - a * d, a * c + b * d) * (1 if repeats else -parity)
        third = jnp.where(jnp.minimum(near, far) < lock, 0, third)
        return unchecked(cls, angles=interleave((first, middle, third)), **options)

    def _parameter_rates(self, rate: Components) -> Float[Array, "*batch 3"]:
        i, j, k, parity, repeats = _axes(self.sequence)
        # Before the last turn the rate is first' (cos e_i + parity sin e_k) + middle' e_j,
        # plus third' along the last axis.
        before = rotate(self._turns()[2], rate)
        cos, sin = cos_sin(self.angles[..., 1])
        if repeats:
            first = divide_or_nan(parity * before[k], sin)
            return join(
                (first, before[j], before[i] - divide_or_nan(parity * before[k] * cos, sin))
            )
        first = divide_or_nan(before[i], cos)
        return join(
            (first, before[j], before[k] - divide_or_nan(parity * before[i] * sin, cos))
        )

    def _body_rate(self, parameter_rates: Float[Array, "*batch 3"]) -> Components:
        rate = split(jnp.zeros_like(parameter_rates))
        for digit, turn, change in zip(
            self.sequence, self._turns(), split(parameter_rates), strict=True
        ):
            rate = add(rotate(conjugate(turn), rate), _along(int(digit) - 1, change))
        return rate


def _axes(sequence: str) -> tuple[int, int, int, int, bool]:
    """The first two axes, the other one, their parity, and whether the first repeats."""
    i, j, last = (int(digit) - 1 for digit in sequence)
    return i, j, 3 - i - j, 1 if (j - i) % 3 == 1 else -1, last == i


def _along(axis: int, length: Float[Array, "..."]) -> Components:
    return tuple(length if i == axis else jnp.zeros_like(length) for i in range(3))
