"""A slew as the arrays of a `TimeSeries`. This is traced."""

from collections.abc import Callable
from typing import Protocol, cast

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import norm
from jaxatt.slews import Slew


class _Piecewise(Protocol):
    """The profile of a constrained slew."""

    @property
    def times(self) -> Float[Array, " knot"]: ...


def sample_slew(slew: Slew, count: int, is_disturbed: bool = False) -> dict[str, Array]:
    """The motion and what the parts do, at `count` even times from end to end."""
    time = jnp.linspace(0, 1, count, dtype=slew.duration.dtype) * slew.duration
    state = slew.profile.evaluate(time)
    series = {"time": time, "q": state.attitude.xyzw, "w": state.rate}
    craft = slew.spacecraft
    if craft is None:
        return series | {"acceleration": state.acceleration}

    has_parts = any(part is not None for part in (craft.wheels, craft.cmgs, craft.modes))
    # Where the state settles the torque, `slew.torque` would evaluate it a second time.
    needs_commands = has_parts or is_disturbed
    series["torque"] = slew.torque(time) if needs_commands else craft.torque(state)
    if craft.max_torque_rate is not None:
        series["torque_rate"] = _ramp_slopes(slew, slew.torque, time)
    if (wheels := craft.wheels) is not None:
        series["wheel_torque"] = slew.wheel_torque(time)
        series["wheel_momentum"] = slew.wheel_momentum(time)
        if wheels.max_torque_rate is not None:
            series["wheel_torque_rate"] = _ramp_slopes(slew, slew.wheel_torque, time)
        if wheels.max_total_momentum is not None:
            total = series["wheel_momentum"] @ wheels.axes
            series["wheel_total_momentum"] = norm(total)[:, None]
    if craft.cmgs is not None:
        series["gimbal_angle"] = slew.gimbal_angles(time)
        series["gimbal_rate"] = slew.gimbal_rates(time)
    if craft.modes is not None:
        series["modal_displacement"] = slew.modal_displacement(time)
    return series


def _ramp_slopes(
    slew: Slew, torque: Callable[[Array], Array], time: Float[Array, " time"]
) -> Float[Array, "time axis"]:
    """The rate of a torque that is linear between the slew's knots."""
    knots = cast(_Piecewise, slew.profile).times
    lengths = jnp.diff(knots)[:, None]
    slopes = jnp.diff(torque(knots), axis=0) / jnp.where(lengths > 0, lengths, 1)
    return slopes[jnp.searchsorted(knots[1:-1], time, side="right")]
