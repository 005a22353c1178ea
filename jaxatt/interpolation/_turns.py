"""Choose among the rotation vectors of one rotation, which differ by whole turns.

Here and in this folder, `phi` is a rotation vector.
"""

import jax.numpy as jnp

from jaxatt.numerics import AnyArray, Components, add, dot, safe_sqrt, scale, select
from jaxatt.rotations import log

# An angle below this power of its dtype's epsilon, 2e-12 rad in float64, is taken for
# rounding. Whole turns about the axis of such a rotation would point anywhere.
_ROUNDING_EXPONENT = 0.75


def add_turns(phi: Components, turns: AnyArray | int) -> Components:
    """The same rotation with whole turns added about its own axis."""
    angle = safe_sqrt(dot(phi, phi))
    safe_angle = jnp.where(angle == 0, 1, angle)
    return scale(1 + 2 * jnp.pi * turns / safe_angle, phi)


def continuous_log(q: Components) -> Components:
    """The rotation vector that follows a quaternion's sign, up to a full turn."""
    phi = log(q)
    return select(q[3] < 0, add_turns(phi, -1), phi)


def unwrap_towards(phi: Components, guess: Components) -> Components:
    """The rotation vector of the same rotation that is nearest to `guess`."""
    angle = safe_sqrt(dot(phi, phi))
    guess_angle = safe_sqrt(dot(guess, guess))

    # Where the rotation is only rounding, its axis means nothing: take the guess's.
    is_rounding = angle < jnp.finfo(angle.dtype).eps ** _ROUNDING_EXPONENT
    use_guess = is_rounding & (guess_angle > jnp.pi)
    guess_axis = scale(1 / jnp.where(use_guess, guess_angle, 1), guess)
    own_axis = scale(1 / jnp.where(use_guess | (angle == 0), 1, angle), phi)
    axis = select(use_guess, guess_axis, own_axis)

    turns = jnp.round((dot(axis, guess) - angle) / (2 * jnp.pi))
    return add(phi, scale(2 * jnp.pi * turns, axis))
