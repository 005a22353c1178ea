"""The polynomial through a window of samples, as rotation vectors about one of them."""

from typing import Literal, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from jaxatt.numerics import (
    Components,
    Stamps,
    conjugate,
    difference,
    dot,
    join,
    multiply,
    rotate,
    scale,
    split,
    subtract,
    take,
)
from jaxatt.numerics.xla import stored
from jaxatt.rotations import exp, inverse_jacobian_times, log

from ._cubic import unwrapped

Spin = Literal["auto", "unwrap", "remove", "ignore"]

# Beyond this the chart's singularity at a full turn costs more than removing the spin.
_WIDEST = 4.5


class Cells(NamedTuple):
    """Each cell's motion is reference * Exp(spin * t) * Exp(polynomial(t / step)).

    The time t is counted from the reference sample.
    """

    reference: Float[Array, "*batch cell 4"]
    spin: Float[Array, "*batch cell 3"] | None
    powers: Float[Array, "*batch cell power 3"]
    """The coefficients from the first power on."""


def fit_windows(
    times: Stamps,
    xyzw: Float[Array, "n 4"],
    rates: Float[Array, "n 3"] | None,
    interval: Int[Array, " cell"],
    reference: Int[Array, " cell"],
    first: Int[Array, " cell"],
    points: int,
    spin: Spin,
) -> Cells:
    """Fit each cell's window, which has `points` samples from `first` on."""
    dtype = xyzw.dtype
    index = first + jnp.arange(points)[:, None]
    step = difference(take(times, interval + 1), take(times, interval)).astype(dtype)
    offsets = difference(take(times, index), take(times, reference)).astype(dtype)
    relative = multiply(conjugate(split(xyzw[reference])), split(xyzw[index]))
    gaps, place = jnp.diff(offsets, axis=0), reference - first

    if rates is None:
        earlier, later = (
            tuple(x[part] for x in relative) for part in (slice(None, -1), slice(1, None))
        )
        phi = _unwrap(relative, log(multiply(conjugate(earlier), later)), place, spin)
        return Cells(xyzw[reference], None, _powers(offsets / step, join(phi), None))

    rate, mean = split(rates[index]), None
    if spin in ("auto", "remove"):
        mean = 0.5 * (rates[interval] + rates[interval + 1])
        if spin == "auto":
            reach = _running_totals(_trapezoids(rate, gaps), place)
            mean = mean * (jnp.max(dot(reach, reach), axis=0) > _WIDEST**2)[:, None]
        relative = stored(multiply(exp(scale(-offsets, split(mean))), relative))
        rate = subtract(rate, rotate(conjugate(relative), split(mean)))
    phi = _unwrap(relative, _trapezoids(rate, gaps), place, spin)
    slopes = join(inverse_jacobian_times(phi, rate)) * step[:, None]
    return Cells(xyzw[reference], mean, _powers(offsets / step, join(phi), slopes))


def _trapezoids(rate: Components, gaps: Array) -> Components:
    return tuple(0.5 * gaps * (w[1:] + w[:-1]) for w in rate)


def _running_totals(changes: Components, place: Int[Array, " cell"]) -> Components:
    """The sums of the changes from the reference sample to each of the others."""
    before = jnp.arange(len(changes[0]))[:, None] < place
    return tuple(
        jnp.cumsum(jnp.pad(x, ((1, 0), (0, 0))), axis=0) - jnp.sum(x * before, axis=0)
        for x in changes
    )


def _unwrap(
    relative: Components, changes: Components, place: Array, spin: Spin
) -> Components:
    """Rotation vectors that follow the changes from sample to sample."""
    phi = stored(log(relative))
    if spin == "ignore":
        return phi
    return stored(unwrapped(phi, lax.stop_gradient(_running_totals(changes, place))))


def _powers(
    nodes: Float[Array, "point cell"],
    values: Float[Array, "point cell 3"],
    slopes: Array | None,
) -> Float[Array, "cell power 3"]:
    """Newton's divided differences, multiplied out. The constant term is zero."""
    nodes = nodes[..., None]
    column = jnp.diff(values, axis=0) / jnp.diff(nodes, axis=0)
    if slopes is not None:
        # Each node counts twice, and the difference between its copies is its slope.
        nodes = jnp.repeat(nodes, 2, axis=0)
        column = (
            jnp.empty((len(nodes) - 1, *slopes.shape[1:]), slopes.dtype)
            .at[::2]
            .set(slopes)
            .at[1::2]
            .set(column)
        )
    leading = [values[0], column[0]]
    for order in range(2, len(nodes)):
        column = jnp.diff(column, axis=0) / (nodes[order:] - nodes[:-order])
        leading.append(column[0])

    def multiply_out(powers: Array, term: tuple[Array, Array]) -> tuple[Array, None]:
        node, constant = term
        return jnp.concatenate([constant[None], powers[:-1]]) - node * powers, None

    terms = nodes, jnp.stack(leading)
    powers, _ = lax.scan(multiply_out, jnp.zeros_like(terms[1]), terms, reverse=True)
    return jnp.swapaxes(powers[1:], 0, 1)
