"""Attitude from sampled rates or angle increments."""

import itertools
import math
from typing import Any, Literal, final, get_args

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxatt.motion import AbstractSampledProfile, State, as_samples, state_of
from jaxatt.numerics import (
    Components,
    Stamps,
    add,
    as_float,
    as_sample_times,
    check_option,
    cross,
    difference,
    dot,
    interleave,
    join,
    multiply,
    normalise,
    safe_sqrt,
    scale,
    select,
    split,
    subtract,
    take,
)
from jaxatt.numerics.xla import stored
from jaxatt.rotations import (
    AbstractRotation,
    Quaternion,
    as_single_rotation,
    exp,
    quaternion,
)

Method = Literal["hold", "constant", "slew2", "slew3", "slew3_corrected", "magnus4"]

_BLOCK = 4000
_GROUP = 8


def gyro_step(samples: Any, step: Any, method: Method = "magnus4") -> Quaternion:
    """The turn over one step, from the body rates at its start, middle and end."""
    check_option(method, "method", get_args(Method))
    samples = as_float(samples, "samples", (3, 3))
    return _gyro_step(samples, as_float(step, "step", like=samples.dtype), method)


@eqx.filter_jit
def _gyro_step(samples: Array, step: Array, method: Method) -> Quaternion:
    return quaternion(
        join(_turn([split(samples[..., i, :]) for i in range(3)], step, method))
    )


def _turn(samples: list[Components], h: Array, method: Method) -> Components:
    first, middle, last = samples
    if method in ("hold", "constant"):
        return exp(scale(h, first if method == "hold" else middle))
    mean = scale(h / 6, add(first, scale(4, middle), last))
    magnus = exp(stored(add(mean, scale(h * h / 12, cross(first, last)))))
    if method == "magnus4":
        return magnus
    turn, sound = _slewing_turn(samples, h, method)
    return select(sound, turn, magnus)


def _slewing_turn(
    samples: list[Components], h: Array, method: Method
) -> tuple[Components, Bool[Array, "..."]]:
    """Patera's step, and whether the samples define a cone well enough for it."""
    n0, nm, n1 = (safe_sqrt(dot(w, w)) for w in samples)
    u0, um, u1 = (
        scale(1 / jnp.where(n == 0, 1, n), w)
        for n, w in zip((n0, nm, n1), samples, strict=True)
    )
    normal = (
        cross(u0, u1) if method == "slew2" else cross(subtract(um, u0), subtract(u1, um))
    )
    length = safe_sqrt(dot(normal, normal))
    sound = (
        (n0 > 0) & (nm > 0) & (n1 > 0) & (length > float(jnp.finfo(h.dtype).eps) ** 0.77)
    )
    axis = scale(1 / jnp.where(sound, length, 1), normal)

    def swept(a: Components, b: Components) -> Array:
        return jnp.arctan2(
            dot(axis, cross(a, b)), jnp.where(sound, dot(cross(axis, a), cross(axis, b)), 1)
        )

    if method == "slew2":
        early = late = 0.5 * swept(u0, u1)
        spin = scale(h * (n0 + n1) / 2, u0)
    else:
        early, late = swept(u0, um), swept(um, u1)
        spin = scale(h * (n0 + 4 * nm + n1) / 6, u0)
    if method == "slew3_corrected":
        spin = add(
            spin,
            scale(
                h / 12 * (n0 * (3 * late - early) - n1 * (3 * early - late)),
                cross(u0, axis),
            ),
        )
    slew = scale(early + late, axis)
    turn = multiply(exp(add(spin, slew)), exp(scale(-1, slew)))
    return turn, sound & (jnp.abs(early) < 0.5) & (jnp.abs(late) < 0.5)


@final
class GyroProfile(AbstractSampledProfile):
    """Integrated gyro data. `attitudes` are those at the samples."""

    attitudes: Quaternion
    _times: Stamps
    _readings: Float[Array, "*batch n 3"]
    method: Method = eqx.field(static=True)
    extrapolate: bool = eqx.field(static=True)

    def _within(self, interval: Int[Array, ""], elapsed: Float[Array, ""]) -> State:
        elapsed = elapsed.astype(self._readings.dtype)
        coefficients, _ = _rate_polynomial(
            self._times, self._readings, interval, self.method
        )
        turn = _partial_turn(coefficients, elapsed, self.method)
        slopes = [scale(k, c) for k, c in enumerate(coefficients)]
        rate, acceleration = (
            _horner(coefficients, elapsed),
            _horner(slopes[1:] or slopes, elapsed),
        )
        attitude = multiply(split(self.attitudes.xyzw[interval]), turn)
        return state_of(*map(interleave, (attitude, rate, acceleration)))


def _horner(coefficients: list[Components], x: Array) -> Components:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = add(scale(x, total), coefficient)
    return total


def _partial_turn(
    coefficients: list[Components], elapsed: Array, method: Method
) -> Components:
    samples = [
        coefficients[0],
        _horner(coefficients, 0.5 * elapsed),
        _horner(coefficients, elapsed),
    ]
    return _turn(samples, elapsed, method)


def _rate_polynomial(
    times: Stamps, readings: Float[Array, "n 3"], k: Int[Array, "*batch"], method: Method
) -> tuple[list[Components], Float[Array, "*batch"]]:
    """The rate in powers of the time since sample k, and the length of that step.

    It is the cubic through the four nearest rates, or the slope of the cubic through
    the four nearest running totals of the increments.
    """
    count, degree = len(times[0]), _degree(times, readings, method)
    first = jnp.clip(k - (degree - 1) // 2, 0, count - 1 - degree)
    rows = [first + i for i in range(degree + 1)]
    return _through_rows(times, readings, rows, (k, k + 1), method)


def _degree(times: Stamps, readings: Float[Array, "n 3"], method: Method) -> int:
    increments = len(readings) < len(times[0])
    wanted = {"hold": 1, "constant": 1, "slew2": 1 + increments}.get(method, 3)
    return min(len(times[0]) - 1, wanted)


def _through_rows(
    times: Stamps, readings: Array, rows: list[Any], ends: tuple[Any, Any], method: Method
) -> tuple[list[Components], Float[Array, "*batch"]]:
    """`_rate_polynomial`, given its samples and the step's ends as indices or slices."""
    increments, degree = len(readings) < len(times[0]), len(rows) - 1
    *nodes, step = (
        difference(take(times, row), take(times, ends[0])).astype(readings.dtype)
        for row in (*rows, ends[1])
    )
    column = [split(readings[row]) for row in rows[: len(rows) - increments]]

    # Newton's divided differences, of which an increment is already the numerator.
    leading = [scale(0, column[0]) if increments else column[0]]
    for order in range(1, degree + 1):
        rises = (
            column
            if increments and order == 1
            else [subtract(b, a) for a, b in itertools.pairwise(column)]
        )
        column = [
            scale(1 / (nodes[i + order] - nodes[i]), rise) for i, rise in enumerate(rises)
        ]
        leading.append(column[0])
    powers = [leading[-1]]
    for node, constant in zip(nodes[-2::-1], leading[-2::-1], strict=True):
        shifted = [
            add(low, scale(-node, high))
            for low, high in zip([constant, *powers], powers, strict=False)
        ]
        powers = [*shifted, powers[-1]]

    if increments:
        return [scale(n, c) for n, c in enumerate(powers)][1:], step
    if method in ("hold", "constant"):
        return [_horner(powers, (0 if method == "hold" else 0.5) * step)], step
    return powers, step


def integrate_gyro(
    times: Any,
    rates: Any,
    attitude: AbstractRotation,
    *,
    method: Method = "magnus4",
    increments: bool = False,
    extrapolate: bool = False,
) -> GyroProfile:
    """Integrate body rates sampled at `times`, from `attitude` at the first of them.

    With `increments`, `rates` holds the angles gathered over each step, so it has one
    row fewer than there are times.
    """
    check_option(method, "method", get_args(Method))
    attitude = as_single_rotation(attitude, "attitude")
    stamps = as_sample_times(times, 2)
    readings = as_samples(
        rates,
        "increments" if increments else "rates",
        len(stamps[0]) - increments,
        attitude.dtype,
    )
    attitudes = _running_product(stamps, readings, attitude.xyzw, method)
    return GyroProfile(
        attitudes=quaternion(attitudes),
        _times=stamps,
        _readings=readings.astype(attitudes.dtype),
        method=method,
        extrapolate=extrapolate,
    )


def _turns_between_rates(
    times: Stamps,
    rates: Float[Array, "n 3"],
    rows: list[slice],
    before: int,
    method: Method,
) -> Components:
    """The turns over whole steps, which need only the rate half way to be worked out."""
    nodes = [difference(take(times, row), take(times, rows[before])) for row in rows]
    nodes, axes = [node.astype(rates.dtype) for node in nodes], stored(split(rates))
    step, samples = nodes[before + 1], [take(axes, row) for row in rows]
    # Lagrange's weights, in units of the step so that no product underflows.
    nodes = [node * (1 / step) for node in nodes]
    weights = [
        math.prod(0.5 - other for other in nodes if other is not node)
        / math.prod(node - other for other in nodes if other is not node)
        for node in nodes
    ]
    middle = add(*map(scale, weights, samples))
    return _turn([samples[before], middle, samples[before + 1]], step, method)


def _chained(q: Float[Array, "4"], turns: Components) -> Float[Array, "k 4"]:
    """The attitudes after each of some turns."""

    def advance(q: Array, turn: Array) -> tuple[Array, Array]:
        q = interleave(multiply(split(q), split(turn)))
        return q, q

    return interleave(normalise(split(lax.scan(advance, q, interleave(turns))[1])))


def _chained_by_groups(q: Float[Array, "4"], turns: Components) -> Float[Array, "k 4"]:
    """`_chained`, with one serial step for each group and the rest side by side."""
    place = np.arange(len(turns[0])) % _GROUP
    for reach in (1 << level for level in range(_GROUP.bit_length() - 1)):
        turns = stored(turns)
        earlier = tuple(jnp.pad(part[:-reach], (reach, 0)) for part in turns)
        turns = select(place < reach, turns, multiply(earlier, turns))
    turns = tuple(part.reshape(-1, _GROUP) for part in stored(turns))
    starts = jnp.vstack([q, _chained(q, tuple(part[:-1, -1] for part in turns))])
    return interleave(stored(multiply(split(starts[:, None]), turns))).reshape(-1, 4)


@eqx.filter_jit
def _running_product(
    times: Stamps, readings: Array, first: Array, method: Method
) -> Float[Array, "n 4"]:
    dtype, count = jnp.result_type(readings, first), len(times[0])
    readings, degree = readings.astype(dtype), _degree(times, readings, method)
    before = (degree - 1) // 2

    def over(q: Array, steps: range) -> Float[Array, "k 4"]:
        k = jnp.arange(steps.start, steps.stop, dtype=jnp.int32)
        polynomial = _rate_polynomial(times, readings, k, method)
        return _chained(q, _partial_turn(*polynomial, method))

    first = first.astype(dtype)
    if count < 2 * _BLOCK:
        return jnp.vstack([first, over(first, range(count - 1))])

    # Blocks stay in the cache, and away from the ends their samples are plain slices.
    def fill(number: Array, attitudes: Array) -> Float[Array, "n 4"]:
        start = jnp.minimum(1 + number * _BLOCK, count - 2 - _BLOCK)
        window = lambda x: lax.dynamic_slice_in_dim(
            x, start - before, _BLOCK + degree + len(x) - count
        )
        rows = [slice(i, i + _BLOCK) for i in range(degree + 1)]
        given = stored(jax.tree.map(window, times)), window(readings), rows
        if len(readings) == count:
            turns = _turns_between_rates(*given, before, method)
        else:
            ends = rows[before], rows[before + 1]
            turns = _partial_turn(*_through_rows(*given, ends, method), method)
        block = _chained_by_groups(attitudes[start], turns)
        return lax.dynamic_update_slice_in_dim(attitudes, block, start + 1, 0)

    opening = jnp.vstack([first, over(first, range(1))])
    attitudes = jnp.pad(opening, ((0, count - 2), (0, 0)))
    attitudes = lax.fori_loop(0, -(-(count - 3) // _BLOCK), fill, attitudes)
    return attitudes.at[-1:].set(over(attitudes[-2], range(count - 2, count - 1)))
