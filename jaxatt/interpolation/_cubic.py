"""Tanygin's two-point cubic in the rotation vector."""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Array

from jaxatt.numerics import Components, add, dot, safe_sqrt, scale, select
from jaxatt.rotations import log


def hermite(
    change: Components, first: Components, last: Components, width: Array, s: Any
) -> list[Components]:
    """The cubic that starts at zero, and its two derivatives, at the fraction `s`."""
    weights = (
        (s * s * (3 - 2 * s), width * s * (1 - s) ** 2, width * s * s * (s - 1)),
        (6 * s * (1 - s) / width, (1 - s) * (1 - 3 * s), s * (3 * s - 2)),
        ((6 - 12 * s) / width**2, (6 * s - 4) / width, (6 * s - 2) / width),
    )
    return [add(scale(a, change), scale(b, first), scale(c, last)) for a, b, c in weights]


def wound(phi: Components, turns: Any) -> Components:
    """The same rotation with whole turns added about its own axis."""
    angle = safe_sqrt(dot(phi, phi))
    return scale(1 + 2 * jnp.pi * turns / jnp.where(angle == 0, 1, angle), phi)


def continuous_log(q: Components) -> Components:
    """The rotation vector that follows a quaternion's sign, up to a full turn."""
    phi = log(q)
    return select(q[3] < 0, wound(phi, -1), phi)


def unwrapped(phi: Components, guess: Components) -> Components:
    """The rotation vector of the same rotation that is nearest to `guess`."""
    angle, reach = safe_sqrt(dot(phi, phi)), safe_sqrt(dot(guess, guess))
    # Where the rotation is only rounding, its axis means nothing: take the guess's.
    vague = (angle < jnp.finfo(angle.dtype).eps ** 0.75) & (reach > jnp.pi)
    axis = select(
        vague,
        scale(1 / jnp.where(vague, reach, 1), guess),
        scale(1 / jnp.where(vague | (angle == 0), 1, angle), phi),
    )
    turns = jnp.round((dot(axis, guess) - angle) / (2 * jnp.pi))
    return add(phi, scale(2 * jnp.pi * turns, axis))
