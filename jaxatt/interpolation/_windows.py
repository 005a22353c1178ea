"""The polynomial through a window of samples, as rotation vectors about one of them.

All the windows are fitted at once. Their samples run along axis 0, and the windows along
axis 1.
"""

from typing import Literal, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxatt.numerics import (
    Components,
    Stamps,
    conjugate,
    difference,
    divide_by_spans,
    divided_differences,
    dot,
    interval_length,
    join,
    multiply,
    neighbour_differences,
    rotate,
    scale,
    split,
    subtract,
    take,
)
from jaxatt.numerics.xla import materialise
from jaxatt.rotations import exp, inverse_jacobian_times, log

from ._turns import unwrap_towards

Spin = Literal["auto", "unwrap", "remove", "ignore"]

# In radians from the reference sample. Beyond this, the rotation vector's singularity at
# a full turn costs more accuracy than removing the spin does.
_WIDEST_UNWRAPPED_ANGLE = 4.5


class Cells(NamedTuple):
    """The pieces of an interpolant: one for each interval, or for each half of one.

    Each cell's motion is reference * Exp(spin * t) * Exp(polynomial(t / step)), where the
    time t is counted from the reference sample and the step is the interval's length.
    """

    reference: Float[Array, "*batch 4"]
    spin: Float[Array, "*batch 3"] | None
    powers: Float[Array, "*batch power 3"]
    """The coefficients from the first power on."""


class Windows(NamedTuple):
    """The samples that each cell is fitted to, by their indices."""

    interval: Int[Array, " cell"]
    """The sample that starts the cell's interval."""
    reference: Int[Array, " cell"]
    """The sample that rotation vectors are measured from."""
    first: Int[Array, " cell"]
    """The first sample of the window."""
    points: int
    """How many samples a window has."""


def fit_windows(
    times: Stamps,
    xyzw: Float[Array, "n 4"],
    rates: Float[Array, "n 3"] | None,
    windows: Windows,
    spin: Spin,
) -> Cells:
    """Fit a polynomial to each window's attitudes, and to its body rates if given."""
    index = windows.first + jnp.arange(windows.points)[:, None]
    step = interval_length(times, windows.interval).astype(xyzw.dtype)
    offsets = difference(take(times, index), take(times, windows.reference))
    offsets = offsets.astype(xyzw.dtype)
    reference = xyzw[windows.reference]
    relative = multiply(conjugate(split(reference)), split(xyzw[index]))
    reference_place = windows.reference - windows.first

    if rates is None:
        phi = _rotation_vectors(relative, _shortest_steps(relative), reference_place, spin)
        return Cells(reference, None, _fit_powers(offsets / step, join(phi), None))

    gaps = jnp.diff(offsets, axis=0)
    rate = split(rates[index])
    mean_spin = None
    if spin in ("auto", "remove"):
        mean_spin = 0.5 * (rates[windows.interval] + rates[windows.interval + 1])
        if spin == "auto":
            mean_spin = mean_spin * _turns_far(rate, gaps, reference_place)[:, None]
        despin = exp(scale(-offsets, split(mean_spin)))
        relative = materialise(multiply(despin, relative))
        rate = subtract(rate, rotate(conjugate(relative), split(mean_spin)))

    phi = _rotation_vectors(relative, _trapezoids(rate, gaps), reference_place, spin)
    slopes = join(inverse_jacobian_times(phi, rate)) * step[:, None]
    return Cells(reference, mean_spin, _fit_powers(offsets / step, join(phi), slopes))


def _shortest_steps(attitudes: Components) -> Components:
    """The shortest rotation vector from each sample to the next."""
    earlier = tuple(part[:-1] for part in attitudes)
    later = tuple(part[1:] for part in attitudes)
    return log(multiply(conjugate(earlier), later))


def _trapezoids(rate: Components, gaps: Float[Array, "gap cell"]) -> Components:
    """The integral of the rate from each sample to the next, by the trapezium rule."""
    return tuple(0.5 * gaps * (part[1:] + part[:-1]) for part in rate)


def _running_totals(
    changes: Components, reference_place: Int[Array, " cell"]
) -> Components:
    """The sums of the changes from the reference sample to each of the others."""
    is_before_reference = jnp.arange(len(changes[0]))[:, None] < reference_place

    def total(change: Float[Array, "gap cell"]) -> Float[Array, "point cell"]:
        from_first = jnp.cumsum(jnp.pad(change, ((1, 0), (0, 0))), axis=0)
        return from_first - jnp.sum(change * is_before_reference, axis=0)

    return tuple(total(change) for change in changes)


def _turns_far(
    rate: Components, gaps: Float[Array, "gap cell"], reference_place: Int[Array, " cell"]
) -> Bool[Array, " cell"]:
    """Whether the rates take any sample of a window too far from its reference."""
    swept = _running_totals(_trapezoids(rate, gaps), reference_place)
    return jnp.max(dot(swept, swept), axis=0) > _WIDEST_UNWRAPPED_ANGLE**2


def _rotation_vectors(
    relative: Components,
    changes: Components,
    reference_place: Int[Array, " cell"],
    spin: Spin,
) -> Components:
    """Rotation vectors that follow the rough `changes` from sample to sample."""
    phi = materialise(log(relative))
    if spin == "ignore":
        return phi
    guess = lax.stop_gradient(_running_totals(changes, reference_place))
    return materialise(unwrap_towards(phi, guess))


def _fit_powers(
    nodes: Float[Array, "point cell"],
    values: Float[Array, "point cell 3"],
    slopes: Float[Array, "point cell 3"] | None,
) -> Float[Array, "cell power 3"]:
    """The polynomial with these values and slopes. Its constant term is zero."""
    nodes = nodes[..., None]
    secants = divide_by_spans(neighbour_differences(values), nodes)
    if slopes is not None:
        # Each node counts twice, and the difference between its copies is its slope.
        nodes = jnp.repeat(nodes, 2, axis=0)
        merged = jnp.empty((len(nodes) - 1, *slopes.shape[1:]), slopes.dtype)
        secants = merged.at[::2].set(slopes).at[1::2].set(secants)
    newton = jnp.stack([values[0], *divided_differences(secants, nodes)])

    # Multiply out Newton's form from the inside. A loop keeps the program short, as there
    # can be two dozen terms.
    def multiply_out(powers: Array, term: tuple[Array, Array]) -> tuple[Array, None]:
        node, constant = term
        raised = jnp.concatenate([constant[None], powers[:-1]])
        return raised - node * powers, None

    powers, _ = lax.scan(
        multiply_out, jnp.zeros_like(newton), (nodes, newton), reverse=True
    )
    return jnp.swapaxes(powers[1:], 0, 1)
