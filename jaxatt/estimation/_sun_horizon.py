"""The attitude from a horizon sensor, once the Sun has been captured on body -z."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import FloatLike, as_float, join
from jaxatt.rotations import Quaternion, as_direction

from ._triad import triad


def sun_horizon_attitude(
    sun: FloatLike, roll: FloatLike, pitch: FloatLike, *, throw: bool = True
) -> Quaternion:
    """The attitude in orbital axes, with the Sun on body -z and two horizon angles known.

    These are projected angles, not Euler angles. Below, n is nadir in body axes.

    Args:
        sun: The Sun's direction in orbital axes, of any length. Shape (..., 3).
        roll: The angle whose tangent is n_y / n_z, in radians. Shape (...).
        pitch: The angle whose tangent is -n_x / n_z, in radians. Shape (...).
        throw: Whether a problem that has no solution raises. If not, it gives NaN and
            leaves the others unharmed.

    Returns:
        The rotation from body to orbital axes, with the broadcast leading axes.

    Raises:
        ValueError: If `sun` is zero or not finite. With `throw`, also if an angle is NaN,
            or the Sun is at zenith, at nadir or exactly level; under `jit` those come
            when the program runs.
    """
    sun = as_direction(sun, "sun")
    roll = as_float(roll, "roll", like=sun.dtype)
    pitch = as_float(pitch, "pitch", like=sun.dtype)
    cos_roll = jnp.cos(roll)
    cos_pitch = jnp.cos(pitch)
    nadir_x = -cos_roll * jnp.sin(pitch)
    nadir_y = jnp.sin(roll) * cos_pitch
    nadir = join((nadir_x, nadir_y, cos_roll * cos_pitch))
    # The tangents leave nadir's sign open, but its z is known from the Sun's.
    nadir = nadir * jnp.sign(-sun[..., 2:] * nadir[..., 2:])

    z_axis = jnp.array([0, 0, 1], sun.dtype)
    body = _stack_pair(-z_axis, nadir)
    reference = _stack_pair(sun, z_axis)
    return triad(body, reference, throw=throw)


def _stack_pair(
    first: Float[Array, "*#batch 3"], second: Float[Array, "*#batch 3"]
) -> Float[Array, "*batch 2 3"]:
    return jnp.stack(jnp.broadcast_arrays(first, second), -2)
