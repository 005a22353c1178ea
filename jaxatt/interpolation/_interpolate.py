"""Interpolating attitude samples, with or without rates."""

from typing import Any, Literal, final, get_args

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxatt.motion import AbstractSampledProfile, State, as_samples, state_of
from jaxatt.numerics import (
    Stamps,
    add,
    as_sample_times,
    check_option,
    conjugate,
    continuity_signs,
    cross,
    difference,
    interleave,
    multiply,
    refuse,
    rotate,
    scale,
    split,
    take,
)
from jaxatt.numerics.xla import stored
from jaxatt.rotations import (
    AbstractRotation,
    Frame,
    body_motion,
    check_frame,
    check_rotation,
    exp,
)

from ._spline_rates import spline_rates
from ._windows import Cells, Spin, fit_windows

Method = Literal["polynomial", "slerp", "spline"]
Reference = Literal["left", "nearest"]

MAX_POINTS = 12


@final
class InterpolatedProfile(AbstractSampledProfile):
    """An interpolant, with one polynomial for each interval or for each half of one."""

    _times: Stamps
    _cells: Cells
    extrapolate: bool = eqx.field(static=True)

    def _within(self, interval: Int[Array, ""], elapsed: Float[Array, ""]) -> State:
        dtype = self._cells.reference.dtype
        step = difference(take(self._times, interval + 1), take(self._times, interval))
        cell = interval
        if len(self._cells.reference) >= len(self._times[0]):
            later = elapsed > 0.5 * step
            cell, elapsed = 2 * interval + later, elapsed - later * step
        reference, spin, powers = jax.tree.map(lambda x: x[cell], self._cells)
        return _cell_state(
            reference, spin, powers, elapsed.astype(dtype), step.astype(dtype)
        )


def _cell_state(
    reference: Array, spin: Array | None, powers: Array, elapsed: Array, step: Array
) -> State:
    s, terms = elapsed / step, [split(term) for term in powers]

    def horner(terms: list, factors: list[int]) -> tuple:
        total = scale(factors[-1], terms[-1])
        for term, factor in zip(terms[-2::-1], factors[-2::-1], strict=True):
            total = add(scale(s, total), scale(factor, term))
        return total

    orders = list(range(1, len(terms) + 1))
    phi = scale(s, horner(terms, [1] * len(terms)))
    rate = scale(1 / step, horner(terms, orders))
    acceleration = scale(0, rate)
    if len(terms) > 1:
        second = scale(1 / step**2, horner(terms[1:], [n * (n - 1) for n in orders[1:]]))
        phi, rate, second = stored((phi, rate, second))
        rate, acceleration = body_motion(phi, rate, second)
    turn = exp(phi)
    if spin is not None:
        carried = rotate(conjugate(turn), split(spin))
        rate, acceleration = add(rate, carried), add(acceleration, cross(carried, rate))
        turn = multiply(exp(split(spin * elapsed)), turn)
    return state_of(
        interleave(multiply(split(reference), turn)),
        interleave(rate),
        interleave(acceleration),
    )


def interpolate(
    times: Any,
    attitudes: AbstractRotation,
    rates: Any = None,
    points: int = 4,
    *,
    method: Method = "polynomial",
    reference: Reference = "left",
    spin: Spin = "auto",
    frame: Frame = "body",
    extrapolate: bool = False,
) -> InterpolatedProfile:
    """The profile through attitude samples, and through their rates if given.

    "polynomial" is Tanygin's method on `points` samples at a time. "slerp" and "spline"
    take no rates. `reference="nearest"` is the paper's form, which jumps at midpoints.
    `spin` says how turns between samples are followed: see docs/interpolation.md.
    """
    for name, value, kind in (
        ("method", method, Method),
        ("reference", reference, Reference),
        ("spin", spin, Spin),
    ):
        check_option(value, name, get_args(kind))
    check_frame(frame)
    check_rotation(attitudes, "attitudes")
    if not (isinstance(points, int) and 2 <= points <= MAX_POINTS):
        raise ValueError(
            f"points must be an integer from 2 to {MAX_POINTS}, not {points!r}"
        )
    if method != "polynomial" and rates is not None:
        raise ValueError(
            f'"{method}" cannot use rates; leave them out, or use "polynomial"'
        )
    points = points if method == "polynomial" else 2
    count = len(attitudes) if attitudes.shape else 1
    if count < points:
        cure = "; lower `points`" if count > 1 else ""
        raise ValueError(
            f"too few samples: {points} are needed, but there are {count}{cure}"
        )
    stamps = as_sample_times(times, 2)
    if attitudes.shape != stamps[0].shape:
        raise ValueError(
            f"attitudes must have shape {stamps[0].shape} to match the times, "
            f"not {attitudes.shape}"
        )
    xyzw = refuse(attitudes.xyzw, finite="attitudes")
    if rates is not None:
        rates = as_samples(rates, "rates", count, attitudes.dtype).astype(attitudes.dtype)
        rates = attitudes.inverse().apply(rates) if frame == "inertial" else rates
    if method == "spline":
        flagged = refuse(_spline(stamps, xyzw), (_is_unsettled, _NO_SPLINE))
        rates, spin = flagged[:, :3], "ignore"
    return InterpolatedProfile(
        _times=stamps,
        _cells=_fit(stamps, xyzw, rates, points, reference, spin),
        extrapolate=extrapolate,
    )


_NO_SPLINE = 'the samples are too far apart for a spline; use method="slerp"'


def _is_unsettled(flagged: Any) -> Any:
    return flagged[0, 3] == 0


@eqx.filter_jit
def _fit(
    times: Stamps,
    xyzw: Array,
    rates: Array | None,
    points: int,
    reference: Reference,
    spin: Spin,
) -> Cells:
    count = len(xyzw)
    interval = anchor = jnp.arange(count - 1, dtype=jnp.int32)
    if reference == "nearest":
        interval = jnp.repeat(interval, 2)
        anchor = interval + jnp.arange(len(interval), dtype=jnp.int32) % 2
    first = anchor - points // 2 if points % 2 else interval + 1 - points // 2
    cells = fit_windows(
        times,
        xyzw,
        rates,
        interval,
        anchor,
        jnp.clip(first, 0, count - points),
        points,
        spin,
    )

    # Choose the signs so that the quaternion is continuous from cell to cell.
    step = difference(take(times, interval + 1), take(times, interval)).astype(xyzw.dtype)
    share = 0.5 if reference == "nearest" else 1
    begins = share * (interval - anchor).astype(step.dtype)

    def attitude_at(s: Array) -> tuple:
        turn = exp(
            split(
                jnp.sum(
                    cells.powers
                    * s[:, None, None] ** jnp.arange(1, cells.powers.shape[1] + 1)[:, None],
                    axis=1,
                )
            )
        )
        if cells.spin is not None:
            turn = multiply(exp(scale(s * step, split(cells.spin))), turn)
        return multiply(split(cells.reference), turn)

    ends, starts = attitude_at(begins + share), attitude_at(begins)
    signs = continuity_signs(tuple(x[:-1] for x in ends), tuple(x[1:] for x in starts))
    return cells._replace(reference=cells.reference * signs[:, None].astype(xyzw.dtype))


@jax.jit
def _spline(times: Stamps, xyzw: Float[Array, "n 4"]) -> Float[Array, "n 4"]:
    """The spline's rates, and a last column that is zero if they did not converge."""
    count, points = len(xyzw), min(len(xyzw), 4)
    steps = difference(take(times, slice(1, None)), take(times, slice(None, -1))).astype(
        xyzw.dtype
    )
    # The ends take the slopes of their nearest cubics, which keeps the fourth order.
    interval, reference, first = (
        jnp.array(x, jnp.int32)
        for x in ([0, count - 2], [0, count - 1], [0, count - points])
    )
    ends = fit_windows(times, xyzw, None, interval, reference, first, points, "unwrap")
    rates = ends.powers[:, 0] / steps[jnp.array([0, -1]), None]
    converged: Bool[Array, ""] = jnp.array(True)
    if count > 2:
        rates, converged = spline_rates(steps, xyzw, rates)
    return jnp.pad(
        rates, ((0, 0), (0, 1)), constant_values=converged | jnp.any(jnp.isnan(xyzw))
    )
