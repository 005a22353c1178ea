"""The cost of a profile in closed form, and its `Slew`."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxatt.motion import AbstractProfile
from jaxatt.numerics import Result, first_failure, gauss_nodes
from jaxatt.spacecraft import Spacecraft

from .._request import Request
from .._slew import Slew


def integrate_effort(
    profile: AbstractProfile,
    duration: Float[Array, ""],
    spacecraft: Spacecraft | None,
    nodes: int,
    pieces: int = 1,
) -> Float[Array, ""]:
    """The cost of a profile that is smooth on even pieces, by Gauss quadrature on each."""
    piece_fractions, piece_weights = gauss_nodes(nodes)
    fractions = (np.arange(pieces)[:, None] + piece_fractions).ravel() / pieces
    fractions = jnp.asarray(fractions, duration.dtype)
    weights = jnp.asarray(np.tile(piece_weights, pieces) / pieces, duration.dtype)
    state = profile.evaluate(fractions * duration)
    effort = state.acceleration if spacecraft is None else spacecraft.torque(state)
    return duration * jnp.sum(weights[:, None] * effort**2)


def slew_along(
    profile: AbstractProfile,
    request: Request,
    valid: Bool[Array, ""],
    nodes: int,
    pieces: int = 1,
) -> Slew:
    """The slew that follows a profile, with the cost of `integrate_effort`."""
    cost = integrate_effort(profile, request.duration, request.spacecraft, nodes, pieces)
    cost = jnp.where(valid, cost, jnp.nan)
    return Slew(
        profile=profile,
        duration=request.duration,
        cost=cost,
        result=first_failure((valid & jnp.isfinite(cost), Result.invalid_input)),
        steps=jnp.zeros((), jnp.int32),
        spacecraft=request.spacecraft,
    )
