"""The starts of a constrained search: both ways round, swung out in every direction."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.numerics import conjugate, join, multiply, split
from jaxatt.rotations import log

from .._initial_guess import InitialGuess, guess_path
from .._problem import Problem
from ._spline import Knots
from ._transcription import Dynamics, Point, Transcription


def _bends(wide: bool) -> Float[np.ndarray, "n 3"]:
    """A slight bend to break symmetry, then the corners of a skewed icosahedron."""
    signs, golden = list(itertools.product((1, -1), repeat=2)), (1 + np.sqrt(5)) / 2
    corners = np.array([np.roll([0, a, b * golden], k) for k in range(3) for a, b in signs])
    corners = corners / np.linalg.norm(corners[0]) + [0.03, -0.02, 0.04]
    swings = [0.6 * corners, 1.3 * corners] if wide else [0.6 * corners[::2]]
    return np.vstack([[0.11, 0.07, -0.05], *swings])


def rough_timing(
    dynamics: Dynamics, turn: Float[Array, "4"], start_rate: Array, end_rate: Array
) -> tuple[Float[Array, ""], Float[Array, ""]]:
    """About how long the limits make a slew take, and the share spent speeding up."""
    vector = join(log(split(turn)))
    vectors = jnp.stack([vector, start_rate, end_rate, end_rate - start_rate])
    craft, limits = dynamics.spacecraft, dynamics.limits().values()
    assert craft is not None

    def load(power: float) -> Float[Array, "4"]:
        """The multiple of the limits that each vector uses, as acceleration or rate."""
        loads = [jnp.zeros_like(vectors[:, 0])]
        for field, bound, _ in (limit for limit in limits if limit.power == power):
            demand = vectors if field == "rate" else vectors @ craft.inertia
            demand = (
                demand @ dynamics.least.T
                if dynamics.least is not None and field.startswith("wheel")
                else demand
            )
            loads.append(jnp.max(jnp.abs(demand) / bound, axis=-1))
        return jnp.max(jnp.stack(loads), axis=0)

    pushing, cruising = load(1), load(0.5)[0]
    duration = jnp.maximum(jnp.sqrt(6 * pushing[0]), 1.5 * cruising)
    duration += 0.7 * jnp.max(pushing[1:])
    return duration, pushing[0] / (cruising * duration)


def graded_fractions(pieces: int, ramp: Float[Array, ""]) -> Float[Array, " knot"]:
    """Knots that crowd towards the ends if top speed is reached within a few pieces."""
    # Powers of two keep the mesh fixed under small changes of the problem.
    first = jnp.clip(
        2 ** jnp.round(jnp.log2(jnp.nan_to_num(ramp, nan=1) * pieces / 3)), 1 / 32, 1
    )
    from_end = np.minimum(np.arange(pieces), np.arange(pieces)[::-1]).clip(max=20)
    widths = jnp.minimum(1, first * (1.4**from_end).astype(ramp.dtype))
    return jnp.pad(jnp.cumsum(widths[:-1]) / jnp.sum(widths), 1, constant_values=(0, 1))


def routes(t: Transcription) -> tuple[Point, Float[Array, " n"]]:
    """The knots of every start, and the sign with which it reaches the end."""
    dtype, widths = t.end.dtype, jnp.diff(t.fractions)[:, None]

    def route(stretch: Array, long_way: Array, bend: Array) -> tuple[Point, Array]:
        rates = t.start_rate * t.duration(stretch), t.end_rate * t.duration(stretch)
        guess = InitialGuess(jnp.array(False), long_way, bend)
        path, way = guess_path(Problem(t.end, *rates, None), guess, t.fractions[1:-1])
        path = jnp.vstack([jnp.array([0, 0, 0, 1], dtype), path, way * t.end])
        mean = 4 * join(multiply(conjugate(split(path[:-1])), split(path[1:])))
        mean = mean[:, :3] / ((1 + mean[:, 3:] / 4) * widths)
        inner = (mean[:-1] * widths[1:] + mean[1:] * widths[:-1]) / (
            widths[1:] + widths[:-1]
        )
        rate = jnp.vstack([rates[0], inner, rates[1]])
        spares = (jnp.zeros_like(t.fractions),) * t.dynamics.spare_count
        return Point(
            Knots(split(path), split(rate), spares, spares), stretch, 0 * stretch
        ), way

    stretches = jnp.ones(1, dtype)
    if t.fastest:
        # End rates may carry the body to its target far sooner than it could stop.
        vector, mean = join(log(split(t.end))), (t.start_rate + t.end_rate) / 2
        direct = vector @ vector / (vector @ mean * t.reference_duration)
        direct = jnp.where((direct > 0) & (direct < 0.8), direct**2, 0.2)
        stretches = jnp.array([jnp.maximum(direct, 1e-6), 0.8, 2.0], dtype)
    bends = _bends(wide=bool(t.constraints)).astype(dtype)
    grid = list(itertools.product(range(len(stretches)), (False, True), bends))
    which, long_way, bend = (jnp.asarray(np.array(x)) for x in zip(*grid, strict=True))
    return jax.vmap(route)(stretches[which], long_way, bend)
