"""The profile that `interpolate` returns."""

import math
from typing import final

import equinox as eqx
import jax
from jaxtyping import Array, Float, Int

from jaxatt.motion import AbstractSampledProfile, State, unchecked_state
from jaxatt.numerics import (
    Components,
    Stamps,
    add,
    conjugate,
    cross,
    horner,
    interval_length,
    multiply,
    rotate,
    scale,
    split,
)
from jaxatt.numerics.xla import interleave, materialise
from jaxatt.rotations import body_motion, exp

from ._windows import Cells


@final
class InterpolatedProfile(AbstractSampledProfile):
    """An interpolant, with one polynomial for each interval or for each half of one.

    `interpolate` builds it. Call it with times of any shape, in seconds on the clock of
    its samples, to get a `State`.

    Attributes:
        extrapolate: Whether it may be called outside the span of its samples, where the
            first or last polynomial carries on. If not, such a call raises `ValueError`.
    """

    _times: Stamps
    _cells: Cells
    extrapolate: bool = eqx.field(static=True)

    def _within(self, interval: Int[Array, ""], elapsed: Float[Array, ""]) -> State:
        step = interval_length(self._times, interval)
        index = interval
        has_half_cells = len(self._cells.reference) >= len(self._times[0])
        if has_half_cells:
            # The later half is timed from the sample that ends the interval.
            is_later_half = elapsed > 0.5 * step
            index = 2 * interval + is_later_half
            elapsed = elapsed - is_later_half * step
        cell = jax.tree.map(lambda x: x[index], self._cells)
        dtype = cell.reference.dtype
        return _cell_state(cell, elapsed.astype(dtype), step.astype(dtype))


def _cell_state(cell: Cells, elapsed: Float[Array, ""], step: Float[Array, ""]) -> State:
    """The state of one cell, a time `elapsed` from its reference sample."""
    fraction = elapsed / step
    terms = [split(term) for term in cell.powers]
    phi = scale(fraction, horner(terms, fraction))
    phi_rate = scale(1 / step, _derivative(terms, 1, fraction))

    if len(terms) == 1:
        # The axis is fixed, so the rotation vector's rate is the body rate.
        rate = phi_rate
        acceleration = scale(0, rate)
    else:
        phi_acceleration = scale(1 / step**2, _derivative(terms, 2, fraction))
        phi, phi_rate, phi_acceleration = materialise((phi, phi_rate, phi_acceleration))
        rate, acceleration = body_motion(phi, phi_rate, phi_acceleration)

    turn = exp(phi)
    if cell.spin is not None:
        body_spin = rotate(conjugate(turn), split(cell.spin))
        acceleration = add(acceleration, cross(body_spin, rate))
        rate = add(rate, body_spin)
        turn = multiply(exp(split(cell.spin * elapsed)), turn)

    attitude = multiply(split(cell.reference), turn)
    return unchecked_state(interleave(attitude), interleave(rate), interleave(acceleration))


def _derivative(terms: list[Components], order: int, x: Float[Array, ""]) -> Components:
    """A derivative of the polynomial whose `terms` start from the first power."""
    coefficients = [
        scale(math.perm(power, order), term)
        for power, term in enumerate(terms, start=1)
        if power >= order
    ]
    return horner(coefficients, x)
