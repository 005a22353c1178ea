"""A rigid body tumbling freely, in closed form.

The momentum in principal axes follows Jacobi's elliptic functions. Its direction gives
two Euler angles, and the third is an elliptic integral of the third kind.
"""

from typing import Any, NamedTuple, final

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.motion import (
    AbstractProfile,
    State,
    as_single_state,
    over_leading_axes,
    state_of,
)
from jaxatt.numerics import (
    Components,
    axis_turn,
    carlson,
    conjugate,
    cos_sin,
    inverse_3x3,
    jacobi,
    join,
    multiply,
    norm,
    normalise,
    not_finite,
    quarter_period,
    refuse_known,
    safe_sqrt,
    select,
    sign_of,
    split,
    transform,
)
from jaxatt.numerics.xla import stored
from jaxatt.rotations import Quaternion, exp, quaternion_rate
from jaxatt.spacecraft import as_inertia

# Directions with no special relation to any body's axes.
_ODD_RATE = np.array([0.53, -0.67, 0.81])
_ODD_INERTIA = np.array([[0.9, 0.43, -0.31], [0.43, -0.7, 0.59], [-0.31, 0.59, 0.1]])


@final
class TorqueFree(AbstractProfile):
    """Free tumbling from `state`, for any inertia, at the same cost for any time."""

    origin: Quaternion
    rate: Float[Array, "*batch 3"]
    inertia: Float[Array, "*batch 3 3"]

    def __init__(self, state: State, inertia: Any):
        state = as_single_state(state, "state")
        self.origin = state.attitude
        self.rate = refuse_known(state.rate, not_finite, "the rate must be finite")
        self.inertia = as_inertia(inertia).astype(state.rate.dtype)

    def evaluate(self, time: Float[Array, "..."]) -> State:
        def one(profile: TorqueFree, time: Array) -> State:
            inertia = (
                0.5 * (profile.inertia + profile.inertia.T) / jnp.trace(profile.inertia)
            )
            turn, rate = _tumble(inertia, profile.rate, time.astype(inertia.dtype))
            attitude = join(multiply(split(profile.origin.xyzw), split(turn)))
            return state_of(attitude, rate, _acceleration(inertia, rate))

        return over_leading_axes(one, self, self.origin.shape, time)


def _acceleration(
    inertia: Float[Array, "3 3"], rate: Float[Array, "3"]
) -> Float[Array, "3"]:
    return inverse_3x3(inertia) @ jnp.cross(inertia @ rate, rate)


class _Polhode(NamedTuple):
    """The momentum's path, in principal axes of which it circles the third."""

    axes: Float[Array, "3 3"]
    """Columns, right-handed, with the first and third momentum components not negative."""
    inverse_moments: Float[Array, "3"]
    direction: Components
    size: Float[Array, ""]
    inner: Float[Array, ""]
    """The gap in inverse moment between the first axis and the second, unsigned."""
    outer: Float[Array, ""]
    """And between the second and the third."""


def _polhode(inertia: Float[Array, "3 3"], rate: Float[Array, "3"]) -> _Polhode:
    moments, axes = jnp.linalg.eigh(inertia)
    inverse, momentum = 1 / moments, moments * (rate @ axes)
    gaps = inverse[:2] - inverse[1:]
    # A gap that is only rounding would set a modulus from noise.
    gaps = jnp.where(gaps < 16 * jnp.finfo(gaps.dtype).eps * inverse[0], 0, gaps)
    size = norm(momentum)
    direction = momentum / jnp.where(size == 0, 1, size)
    lead = gaps[1] * direction[2] ** 2 - gaps[0] * direction[0] ** 2
    light = sign_of(jnp.where(lead == 0, gaps[1] - gaps[0], lead)) < 0
    inverse, direction, gaps, axes = stored(
        tuple(jnp.where(light, x[..., ::-1], x) for x in (inverse, direction, gaps, axes))
    )
    first, third = sign_of(direction[0]), sign_of(direction[2])
    signs = jnp.stack(
        [
            first,
            first * third * sign_of(jnp.cross(axes[:, 0], axes[:, 1]) @ axes[:, 2]),
            third,
        ]
    )
    return _Polhode(axes * signs, inverse, split(direction * signs), size, gaps[0], gaps[1])


def _closed_form(
    inertia: Array, rate: Array, time: Array
) -> tuple[Float[Array, "4"], Float[Array, "3"]]:
    axes, inverse, (m1, m2, m3), size, inner, outer = _polhode(inertia, rate)
    limits = jnp.finfo(size.dtype)
    # Spins that are steady to far below rounding; the formulas get a harmless stand-in.
    steady = outer * m3**2 < float(limits.eps) ** 3 * inverse[0]
    outer, m3 = jnp.where(steady, 1, outer), jnp.where(steady, 1, m3)
    spread, ratio = inner + outer, inner / outer

    width, height = (
        safe_sqrt(m1**2 + outer / spread * m2**2),
        jnp.sqrt(m3**2 + inner / spread * m2**2),
    )
    complement = (m3**2 - ratio * m1**2) / height**2
    complement = jnp.maximum(complement, float(limits.eps) ** 2 * (m3 / height) ** 2)
    speed = (
        jnp.where(inverse[0] > inverse[2], 1, -1) * size * height * jnp.sqrt(outer * spread)
    )
    safe_width = jnp.where(width == 0, 1, width)
    sn0, cn0, dn0 = (
        m2 / (safe_width * jnp.sqrt(1 + ratio)),
        jnp.where(width == 0, 1, m1 / safe_width),
        m3 / height,
    )

    def integrals(sn: Array, cn: Array, dn: Array) -> tuple[Array, Array]:
        """The argument, and the integral over it of sn^2 / (1 + ratio sn^2)."""
        first, third = carlson(cn, dn, 1 + ratio * sn * sn)
        return sn * first, sn**3 * third / 3

    one = jnp.ones_like(sn0)
    (start, _), (start_sweep, quarter_sweep) = integrals(
        jnp.stack([sn0, one]),
        jnp.stack([cn0, 0 * one]),
        jnp.stack([dn0, jnp.sqrt(complement)]),
    )
    quarters = (start + speed * time) / quarter_period(complement)
    halves = jnp.round(0.5 * quarters)
    sn, cn, dn = jacobi(quarters - 2 * halves, complement)
    sweep = 2 * halves * quarter_sweep + integrals(sn, cn, dn)[1] - start_sweep
    precession = (
        inverse[0] * size * time - jnp.sqrt(spread / outer) / height * ratio * sweep
    )

    def levelling(sn: Array, cn: Array, dn: Array, halves: Array) -> Components:
        """The rotation that takes the momentum to the third axis."""
        across = jnp.sqrt(1 + ratio) * sn
        tilt = jnp.arctan2(width * jnp.sqrt(cn**2 + across**2), height * dn)
        spin = jnp.arctan2(cn, across) - jnp.pi * (halves - 4 * jnp.floor(halves / 4))
        return multiply(_about(0, tilt), _about(2, spin))

    turn = multiply(
        conjugate(levelling(sn0, cn0, dn0, 0 * halves)),
        multiply(_about(2, precession), levelling(sn, cn, dn, halves)),
    )
    turn = normalise((*transform(axes, turn[:3]), turn[3]))
    odd = 1 - 2 * (halves - 2 * jnp.floor(halves / 2))
    direction = join(
        (odd * width * cn, odd * width * jnp.sqrt(1 + ratio) * sn, height * dn)
    )
    new_rate = axes @ (size * inverse * direction)
    turn = stored(select(steady, exp(split(rate * time)), turn))
    return join(turn), jnp.where(steady, rate, new_rate)


def _about(axis: int, angle: Float[Array, ""]) -> Components:
    return axis_turn(axis, *stored(cos_sin(0.5 * angle)))


def _brief(
    inertia: Array, rate: Array, time: Array
) -> tuple[Float[Array, "4"], Float[Array, "3"]]:
    """A series for a turn so small that the closed form's derivatives would cancel."""
    push = _acceleration(inertia, rate)
    jerk = jax.jvp(lambda w: _acceleration(inertia, w), (rate,), (push,))[1]
    turn = time * (
        rate + time * (push / 2 + time * (jerk / 6 + jnp.cross(rate, push) / 12))
    )
    return join(exp(split(turn))), rate + time * (push + time * jerk / 2)


@jax.custom_jvp
def _tumble(
    inertia: Array, rate: Array, time: Array
) -> tuple[Float[Array, "4"], Float[Array, "3"]]:
    return _closed_form(inertia, rate, time)


@_tumble.defjvp
def _tumble_jvp(primals: tuple, tangents: tuple) -> tuple:
    """The motion is smooth in the inertia and the rate, but its coordinates are not.

    Where moments coincide, on a principal axis and on the separatrix, the derivative is
    taken a hair away.
    """
    inertia, rate, time = primals
    turn, new_rate = _tumble(inertia, rate, time)
    eps = float(jnp.finfo(rate.dtype).eps)
    brief = norm(rate) * jnp.abs(time) < eps**0.25
    odd_rate, odd_inertia = _ODD_RATE.astype(rate.dtype), _ODD_INERTIA.astype(rate.dtype)

    closest = jnp.min(jnp.diff(jnp.linalg.eigvalsh(lax.stop_gradient(inertia))))
    nudged_inertia = (
        inertia + jnp.where(closest < 0.1 * eps**0.5, eps**0.5, 0) * odd_inertia
    )
    size = lax.stop_gradient(norm(rate))
    nudged_rate = jnp.where(size < eps**2, odd_rate, rate)
    special = _is_special(
        _polhode(*lax.stop_gradient((nudged_inertia, nudged_rate))), 0.03 * eps**0.5
    )
    nudged_rate += jnp.where(special, 0.3 * eps**0.5 * size, 0) * odd_rate

    _, far = jax.jvp(
        lambda j, w: _closed_form(j, w, time), (nudged_inertia, nudged_rate), tangents[:2]
    )
    _, near = jax.jvp(
        lambda j, w: _brief(j, w, jnp.where(brief, time, 0)), (inertia, rate), tangents[:2]
    )
    flow = (
        join(quaternion_rate(split(turn), split(new_rate))),
        _acceleration(inertia, new_rate),
    )
    change = tuple(
        jnp.where(brief, a, b) + c * tangents[2]
        for a, b, c in zip(near, far, flow, strict=True)
    )
    return (turn, new_rate), change


def _is_special(polhode: _Polhode, closeness: float) -> Bool[Array, ""]:
    m1, m2, m3 = polhode.direction
    circling, crossing = polhode.outer * m3**2, polhode.inner * m1**2
    on_axis = jnp.minimum(m1**2 + m2**2, m1**2 + m3**2) < closeness**2
    return on_axis | (circling - crossing < closeness * circling)
