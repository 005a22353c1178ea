"""Cover the samples with cells whose quaternions join up."""

from typing import Literal

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    Stamps,
    continuity_signs,
    interval_length,
    multiply,
    scale,
    split,
)
from jaxatt.numerics.xla import compiled
from jaxatt.rotations import exp

from ._windows import Cells, Spin, Windows, fit_windows

Reference = Literal["left", "nearest"]


@compiled
def fit_cells(
    times: Stamps,
    xyzw: Float[Array, "n 4"],
    rates: Float[Array, "n 3"] | None,
    points: int,
    reference: Reference,
    spin: Spin,
) -> Cells:
    """The cells of the interpolant, with signs that keep its quaternion continuous."""
    windows = _choose_windows(len(xyzw), points, reference)
    cells = fit_windows(times, xyzw, rates, windows, spin)

    # Where each cell starts and ends, in steps from its reference sample.
    step = interval_length(times, windows.interval).astype(xyzw.dtype)
    width = 0.5 if reference == "nearest" else 1
    start = width * (windows.interval - windows.reference).astype(step.dtype)
    at_ends = _attitudes_at(cells, start + width, step)
    at_starts = _attitudes_at(cells, start, step)

    signs = continuity_signs(
        earlier=tuple(part[:-1] for part in at_ends),
        later=tuple(part[1:] for part in at_starts),
    )
    return cells._replace(reference=cells.reference * signs[:, None].astype(xyzw.dtype))


def _choose_windows(count: int, points: int, reference: Reference) -> Windows:
    """Centre a window on each cell, as far as the ends of the samples allow."""
    interval = jnp.arange(count - 1, dtype=jnp.int32)
    anchor = interval
    if reference == "nearest":
        # Each half of an interval is a cell, measured from the sample that it touches.
        interval = jnp.repeat(interval, 2)
        anchor = interval + jnp.arange(len(interval), dtype=jnp.int32) % 2
    # An odd window is centred on the reference sample, and an even one on the interval.
    middle = anchor if points % 2 else interval + 1
    first = jnp.clip(middle - points // 2, 0, count - points)
    return Windows(interval=interval, reference=anchor, first=first, points=points)


def _attitudes_at(
    cells: Cells, fraction: Float[Array, " cell"], step: Float[Array, " cell"]
) -> Components:
    """Each cell's quaternion, a `fraction` of its step from its reference sample."""
    exponents = jnp.arange(1, cells.powers.shape[1] + 1)[:, None]
    phi = jnp.sum(cells.powers * fraction[:, None, None] ** exponents, axis=1)
    turn = exp(split(phi))
    if cells.spin is not None:
        turn = multiply(exp(scale(fraction * step, split(cells.spin))), turn)
    return multiply(split(cells.reference), turn)
