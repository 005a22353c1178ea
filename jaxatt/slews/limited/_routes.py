"""The routes from which a search starts: both ways round, swung out in every direction."""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxatt.numerics import (
    Components,
    add,
    conjugate,
    join,
    multiply,
    norm,
    rotate,
    scale,
    split,
    unit,
)
from jaxatt.numerics.xla import materialise, sign_of
from jaxatt.rotations import exp, log

from .._request import Request
from .._turns import short_turn
from ._timing import Loads

# Even the direct route swings a little: a symmetric one would sit on a saddle.
_SLIGHT_SWING = np.array([0.11, 0.07, -0.05])

# How far the others swing out, in radians, if the turn is a radian or more.
_SWINGS = (0.6, 1.3)

# It gives the long way round an axis when the short way has none.
_AXIS_NUDGE = 1e-6


class Routes(NamedTuple):
    """Which routes there are to choose from."""

    timing: Int[np.ndarray, " route"]
    """Which of the `likely_durations` it takes."""
    long_way: Bool[np.ndarray, " route"]
    swing: Float[np.ndarray, "route 3"]


def _icosahedron() -> Float[np.ndarray, "12 3"]:
    """Directions all round, skewed so that none lies on a plane of symmetry."""
    golden = (1 + np.sqrt(5)) / 2
    signs = list(itertools.product((1, -1), repeat=2))
    corners = np.array([np.roll([0, a, b * golden], k) for k in range(3) for a, b in signs])
    return corners / np.linalg.norm(corners[0]) + [0.03, -0.02, 0.04]


def route_table(constrained: bool, fastest: bool) -> Routes:
    corners = _icosahedron()
    if constrained:
        swings = np.vstack([_SLIGHT_SWING, *(size * corners for size in _SWINGS)])
    else:
        swings = np.vstack([_SLIGHT_SWING, _SWINGS[0] * corners[[0, 3, 4, 7, 8, 11]]])
    routes = list(itertools.product([0], (False, True), swings))
    if fastest:
        routes += [(1, False, _SLIGHT_SWING), (2, False, _SLIGHT_SWING)]
    return Routes(*(np.array(column) for column in zip(*routes, strict=True)))


class Paths(NamedTuple):
    """The hub's motion along every route, in SI units."""

    durations: Float[Array, " route"]
    attitude: Components
    """Each component is (knot, route)."""
    rate: Components


def route_paths(
    request: Request,
    routes: Routes,
    durations: Float[Array, " route"],
    fractions: Float[Array, " knot"],
    ramp: Float[Array, ""],
    push: Float[Array, ""],
    loads: Loads | None,
) -> Paths:
    """Four turns about fixed axes, all at once.

    The first dies away from the start's rate, and the last builds up to the end's. One
    swings out and back, at least as far as for a turn through `push`. One makes up the
    rest, speeding up and slowing down in the share `ramp` of the time. With `loads`, the
    long way is given the time that it needs.
    """
    dtype = fractions.dtype
    start = request.start
    end = request.end
    swing = routes.swing.astype(dtype)
    turn = short_turn(start, end)
    if loads is not None:
        short = join(log(split(turn)))
        long = short - 2 * jnp.pi * unit(short + _AXIS_NUDGE * swing[0])
        extra = jnp.diff(loads.rest_to_rest(jnp.stack([short, long])))
        durations += jnp.where(routes.long_way, jnp.maximum(extra, 0), 0)
    drifts = jnp.stack([start.rate, end.rate])[:, None] * (ramp * durations)[:, None]
    undone = materialise(join(exp(split(-drifts))))
    miss = multiply(multiply(split(undone[0]), split(turn)), split(undone[1]))
    correction = materialise(join(log(scale(sign_of(miss[3]), miss))))
    long_way = correction - 2 * jnp.pi * unit(correction + _AXIS_NUDGE * swing)
    correction = jnp.where(routes.long_way[:, None], long_way, correction)
    swing *= jnp.clip(norm(correction), jnp.minimum(push, 1), 1)[:, None]
    vectors = jnp.stack([drifts[0], swing, correction, drifts[1]])

    def shares(fraction: Float[Array, " knot"]) -> Float[Array, "4 knot"]:
        edge = jnp.stack([fraction, 1 - fraction])
        fading = jnp.where(edge < 2 * ramp, 1 - edge / (2 * ramp), 0) ** 2
        ramping = jnp.where(edge < ramp, ramp - edge, 0) ** 2 / (2 * ramp)
        progress = (fraction - ramp / 2 + ramping[0] - ramping[1]) / (1 - ramp)
        out_and_back = 4 * progress * (1 - progress)
        return jnp.stack([1 - fading[0], out_and_back, progress, fading[1]])

    def turn_on(
        motion: Float[Array, "7 knot route"], factor: tuple[Array, Array, Array]
    ) -> tuple[Float[Array, "7 knot route"], None]:
        vector, share, speed = factor
        step = materialise(exp(scale(share[:, None], split(vector))))
        rate = add(
            rotate(conjugate(step), tuple(motion[4:])),
            scale(speed[:, None] / durations, split(vector)),
        )
        return jnp.stack([*multiply(tuple(motion[:4]), step), *rate]), None

    first = jnp.pad(start.attitude.xyzw, (0, 3))[:, None, None]
    first = jnp.broadcast_to(first, (7, len(fractions), len(durations)))
    factors = (vectors, *jax.jvp(shares, (fractions,), (jnp.ones_like(fractions),)))
    motion, _ = lax.scan(turn_on, first, factors)
    return Paths(durations, tuple(motion[:4]), tuple(motion[4:]))
