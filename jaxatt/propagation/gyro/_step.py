"""The turn over one step, from the body rates at its start, middle and end."""

from typing import Literal, NamedTuple, get_args

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    Components,
    FloatLike,
    add,
    as_float,
    check_option,
    cross,
    dot,
    join,
    multiply,
    safe_sqrt,
    scale,
    select,
    split,
    subtract,
)
from jaxatt.numerics.xla import compiled, materialise
from jaxatt.rotations import Quaternion, exp, unchecked_quaternion

GyroMethod = Literal["hold", "constant", "slew2", "slew3", "slew3_corrected", "magnus4"]

# A cone's normal that is shorter than this power of epsilon, 1e-12 in float64, may be
# rounding alone, and would point anywhere.
_ROUNDING_EXPONENT = 0.77

# In radians. A rate whose direction sweeps further in half a step is not sampled finely
# enough to define a cone, as when it passes close to zero.
_MAX_HALF_SWEEP = 0.5


class StepRates(NamedTuple):
    """The body rate at three times of a step."""

    first: Components
    middle: Components
    last: Components


def gyro_step(
    samples: FloatLike, step: FloatLike, method: GyroMethod = "magnus4"
) -> Quaternion:
    """The turn over one step, from the body rates at its start, middle and end.

    Args:
        samples: The three body rates in rad/s, one to a row. Shape (..., 3, 3).
        step: The length of the step in seconds. It broadcasts against the leading axes.
        method: Of fourth order are "magnus4", the Magnus expansion, and
            "slew3_corrected", Patera's slewing step with a correction, which is better
            only on conical motion. Of second order are his "slew3", his "slew2" from the
            two ends, and "constant", which holds the middle rate. "hold" holds the first
            rate, and is of first order. Where the rates define no cone, a slewing step
            falls back on "magnus4".

    Returns:
        The turn in body axes, so that `attitude @ turn` is the attitude after the step. It
        is NaN where a number that the method uses is NaN.

    Raises:
        ValueError: If `method` is unknown, or `samples` has the wrong shape.
    """
    check_option(method, "method", get_args(GyroMethod))
    samples = as_float(samples, "samples", (3, 3))
    step = as_float(step, "step", like=samples.dtype)
    return _gyro_step(samples, step, method)


@compiled
def _gyro_step(
    samples: Float[Array, "*#batch 3 3"], step: Float[Array, "*#batch"], method: GyroMethod
) -> Quaternion:
    rates = StepRates(
        first=split(samples[..., 0, :]),
        middle=split(samples[..., 1, :]),
        last=split(samples[..., 2, :]),
    )
    return unchecked_quaternion(join(step_turn(rates, step, method)))


def step_turn(
    rates: StepRates, step: Float[Array, "..."], method: GyroMethod
) -> Components:
    """The quaternion of the turn over a step."""
    if method == "hold":
        return exp(scale(step, rates.first))
    if method == "constant":
        return exp(scale(step, rates.middle))
    magnus = _magnus_turn(rates, step)
    if method == "magnus4":
        return magnus
    slewing, is_valid = _slewing_turn(rates, step, method)
    return select(is_valid, slewing, magnus)


def _magnus_turn(rates: StepRates, step: Float[Array, "..."]) -> Components:
    """Simpson's rule for the integral of the rate, and the first commutator."""
    integral = scale(step / 6, add(rates.first, scale(4, rates.middle), rates.last))
    commutator = scale(step * step / 12, cross(rates.first, rates.last))
    return exp(materialise(add(integral, commutator)))


def _slewing_turn(
    rates: StepRates, step: Float[Array, "..."], method: GyroMethod
) -> tuple[Components, Bool[Array, "..."]]:
    """Patera's step, and whether the rates define a cone well enough for it.

    It is exact for a rate that turns steadily round a cone. The rates have the lengths
    n0, nm and n1, and the directions u0, um and u1.
    """
    n0, u0 = _length_and_direction(rates.first)
    nm, um = _length_and_direction(rates.middle)
    n1, u1 = _length_and_direction(rates.last)

    # The cone's axis is normal to the plane through the tips of the directions. Two
    # directions are taken to lie on a great circle.
    if method == "slew2":
        normal = cross(u0, u1)
    else:
        normal = cross(subtract(um, u0), subtract(u1, um))
    length = safe_sqrt(dot(normal, normal))
    rounding = float(jnp.finfo(step.dtype).eps) ** _ROUNDING_EXPONENT
    has_cone = (n0 > 0) & (nm > 0) & (n1 > 0) & (length > rounding)
    axis = scale(1 / jnp.where(has_cone, length, 1), normal)

    def angle_about_axis(start: Components, end: Components) -> Float[Array, "..."]:
        sine = dot(axis, cross(start, end))
        cosine = dot(cross(axis, start), cross(axis, end))
        return jnp.arctan2(sine, jnp.where(has_cone, cosine, 1))

    # The angles swept in each half of the step, and the integral of the rate's length by
    # the trapezium rule or by Simpson's.
    if method == "slew2":
        early = 0.5 * angle_about_axis(u0, u1)
        late = early
        spin = scale(step * (n0 + n1) / 2, u0)
    else:
        early = angle_about_axis(u0, um)
        late = angle_about_axis(um, u1)
        spin = scale(step * (n0 + 4 * nm + n1) / 6, u0)
    if method == "slew3_corrected":
        # The commutator that is left when the spin and the sweep do not keep pace. The
        # parabola through the sweep has these slopes at the ends of the step.
        first_slope = 3 * early - late
        last_slope = 3 * late - early
        correction = step / 12 * (n0 * last_slope - n1 * first_slope)
        spin = add(spin, scale(correction, cross(u0, axis)))

    slew = scale(early + late, axis)
    turn = multiply(exp(add(spin, slew)), exp(scale(-1, slew)))
    is_valid = (
        has_cone & (jnp.abs(early) < _MAX_HALF_SWEEP) & (jnp.abs(late) < _MAX_HALF_SWEEP)
    )
    return turn, is_valid


def _length_and_direction(vector: Components) -> tuple[Float[Array, "..."], Components]:
    length = safe_sqrt(dot(vector, vector))
    return length, scale(1 / jnp.where(length == 0, 1, length), vector)
