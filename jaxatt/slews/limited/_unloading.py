"""Rough sizes for a slew that a disturbance pushes, or that unloads its wheels."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import join, norm, split
from jaxatt.spacecraft import WheelsPart

from ._ends import end_momenta
from ._posed import Posed

# A disturbance unloads the wheels at about this share of its strongest torque.
_USEFUL_SHARE = 0.5


def _impulse_needed(posed: Posed) -> Float[Array, ""]:
    """What must come from outside, if the wheels are to reach their end momentum."""
    wheels = posed.equations.parts[0]
    if posed.end_momentum is None or not isinstance(wheels, WheelsPart):
        return jnp.zeros_like(posed.request.duration)
    held, _ = end_momenta(posed)
    return norm(held - join(wheels.momentum(split(posed.end_momentum))))


def momentum_push(posed: Posed, duration: Float[Array, ""]) -> Float[Array, ""]:
    """The radians, up to one, through which that momentum would turn the body."""
    momentum = jnp.zeros_like(duration)
    if posed.disturbance_size is not None:
        momentum += posed.disturbance_size * duration
    if posed.end_momentum is not None:
        momentum += norm(posed.end_momentum - posed.equations.parts[0].initial_state)
    inertia = jnp.trace(posed.equations.inertia) / 3
    return jnp.minimum(momentum * duration / inertia, 1)


def unloading_time(posed: Posed) -> Float[Array, ""]:
    """About how long the wheels need to reach their end momentum, in seconds."""
    wheels = posed.spacecraft.wheels
    assert wheels is not None
    assert posed.end_momentum is not None
    change = jnp.abs(posed.end_momentum - wheels.momentum)
    time = jnp.zeros_like(posed.request.duration)
    if wheels.max_torque is not None:
        time = jnp.max(change / wheels.max_torque)
    if wheels.max_torque_rate is not None:
        time = jnp.maximum(time, 2 * jnp.sqrt(jnp.max(change / wheels.max_torque_rate)))
    if posed.disturbance_size is None:
        return time
    torque = _USEFUL_SHARE * posed.disturbance_size
    return jnp.maximum(time, jnp.where(torque > 0, _impulse_needed(posed) / torque, 0))
