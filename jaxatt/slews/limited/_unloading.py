"""Rough sizes for a slew that a disturbance pushes, or that unloads its wheels."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.numerics import join, multiply, norm, split
from jaxatt.spacecraft import Hub, WheelsPart

from ._ends import end_momenta
from ._posed import Posed

# Turns of 45 degrees about each axis, where gravity is strong, and no turn.
_TILTS = np.eye(4) * np.sin(np.pi / 8) + np.outer(np.ones(4), [0, 0, 0, np.cos(np.pi / 8)])
_TILTS[3] = [0, 0, 0, 1]

# The shares of the duration at which a disturbance is sampled.
_SAMPLES = np.linspace(0, 1, 5)

# A disturbance unloads the wheels at about this share of its strongest torque.
_USEFUL_SHARE = 0.5


def _strongest_torque(posed: Posed, duration: Float[Array, ""]) -> Float[Array, ""]:
    """That of the disturbances, on a body that rests near the start's attitude."""
    if not posed.disturbances:
        return jnp.zeros_like(duration)
    start = posed.request.start
    tilts = jnp.asarray(np.repeat(_TILTS, len(_SAMPLES), axis=0), duration.dtype)
    times = duration * np.tile(_SAMPLES, len(_TILTS)).astype(duration.dtype)
    hub = Hub(times, multiply(split(start.attitude.xyzw), split(tilts)), split(start.rate))
    return jnp.max(norm(join(posed.equations.outside_torque(hub))))


def _impulse_needed(posed: Posed) -> Float[Array, ""]:
    """What must come from outside, if the wheels are to reach their end momentum."""
    wheels = posed.equations.parts[0]
    if posed.end_momentum is None or not isinstance(wheels, WheelsPart):
        return jnp.zeros_like(posed.request.duration)
    held, _ = end_momenta(posed)
    return norm(held - join(wheels.momentum(split(posed.end_momentum))))


def momentum_push(posed: Posed, duration: Float[Array, ""]) -> Float[Array, ""]:
    """The radians, up to one, through which that momentum would turn the body."""
    momentum = _strongest_torque(posed, duration) * duration
    if posed.end_momentum is not None:
        momentum += norm(posed.end_momentum - posed.equations.parts[0].initial_state)
    inertia = jnp.trace(posed.equations.inertia) / 3
    return jnp.minimum(momentum * duration / inertia, 1)


def unloading_time(posed: Posed) -> Float[Array, ""]:
    """About how long the wheels need to reach their end momentum, in seconds."""
    wheels = posed.spacecraft.wheels
    assert wheels is not None
    change = jnp.abs(posed.end_momentum - wheels.momentum)
    time = jnp.zeros_like(posed.request.duration)
    if wheels.max_torque is not None:
        time = jnp.max(change / wheels.max_torque)
    if wheels.max_torque_rate is not None:
        time = jnp.maximum(time, 2 * jnp.sqrt(jnp.max(change / wheels.max_torque_rate)))
    torque = _USEFUL_SHARE * _strongest_torque(posed, time)
    return jnp.maximum(time, jnp.where(torque > 0, _impulse_needed(posed) / torque, 0))
