"""Tanygin's two-point cubic manoeuvre, and its re-planning."""

from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxatt.interpolation import continuous_log, hermite, wound
from jaxatt.motion import AbstractProfile, State, clamp, coast, over_leading_axes, state_of
from jaxatt.numerics import Components, conjugate, join, multiply, sign_of, split
from jaxatt.rotations import (
    AbstractRotation,
    body_motion,
    exp,
    inverse_jacobian_times,
    log,
    quaternion,
)
from jaxatt.spacecraft import Spacecraft

from .._slew import (
    Request,
    Slew,
    checked_request,
    finished,
    flown,
    made_safe,
    refuse_limits,
)


@final
class CubicProfile(AbstractProfile):
    """Cubics in the rotation vector, planned at even steps and each aimed at the end."""

    duration: Float[Array, "*batch"]
    _xyzw: Float[Array, "*batch plan 4"]
    _terms: Float[Array, "*batch plan 3 3"]
    """For each plan: the rotation vector to the end, and its first and last rates."""

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """Outside the slew the body coasts at the nearer end's rate."""

        def one(profile: CubicProfile, time: Array) -> State:
            plans = len(profile._xyzw)
            period = profile.duration / plans
            plan = jnp.clip(jnp.floor(time / period), 0, plans - 1)
            index, begun = plan.astype(jnp.int32), plan * period
            return _along_cubic(
                profile._xyzw[index],
                profile._terms[index],
                profile.duration - begun,
                time - begun,
            )

        inside = clamp(time, self.duration)
        return coast(
            over_leading_axes(one, self, self.duration.shape, inside),
            time - inside,
            self.duration,
        )


def _along_cubic(xyzw: Array, terms: Array, duration: Array, time: Array) -> State:
    change, first, last = map(split, terms)
    phi, slope, bend = hermite(change, first, last, duration, time / duration)
    rate, acceleration = body_motion(phi, slope, bend)
    return state_of(join(multiply(split(xyzw), exp(phi))), join(rate), join(acceleration))


def turn_to_go(state: State, target: State) -> Components:
    return multiply(conjugate(split(state.attitude.xyzw)), split(target.attitude.xyzw))


def cubic_terms(turn: Components, state: State, target: State) -> Float[Array, "3 3"]:
    return jnp.stack(
        [join(turn), state.rate, join(inverse_jacobian_times(turn, split(target.rate)))]
    )


def signed_for_way(start: State, end: State, way: str) -> State:
    """The end, with the sign that makes following the quaternion go the chosen way."""
    sign = sign_of(turn_to_go(start, end)[3]) * (-1 if way == "long" else 1)
    return state_of(sign * end.attitude.xyzw, end.rate, end.acceleration)


def cubic_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: Any,
    spacecraft: Spacecraft | None = None,
    *,
    turns: int = 0,
    plans: int = 1,
    throw: bool = True,
) -> Slew:
    """Tanygin's cubic manoeuvre, planned `plans` times at even steps.

    `turns` whole turns are added to the short way; -1 is the long way. A spacecraft only
    makes `cost` that of the torque.
    """
    if not (isinstance(plans, int) and 1 <= plans <= 100_000 and isinstance(turns, int)):
        raise ValueError("turns must be an integer, and plans an integer from 1 to 100,000")
    if plans > 1 and turns not in (0, -1):
        raise ValueError(
            "a re-planned slew goes the short way (turns=0) or the long (turns=-1)"
        )
    request = checked_request(start, end, duration, spacecraft, throw)
    refuse_limits(spacecraft, "a cubic slew")
    return finished(_cubic_slew(request, jnp.asarray(turns), plans), throw)


@eqx.filter_jit
def _cubic_slew(request: Request, turns: Array, plans: int) -> Slew:
    request, valid = made_safe(request)
    start, end, duration = request[:3]
    target = signed_for_way(start, end, "short")
    target = eqx.tree_at(
        lambda s: s.attitude,
        target,
        quaternion(jnp.where(turns == -1, -1, 1) * target.attitude.xyzw),
    )
    first = cubic_terms(
        wound(log(turn_to_go(start, end)), turns.astype(duration.dtype)), start, end
    )

    def replan(carry: tuple[Array, Array], remaining: Array) -> tuple[tuple, tuple]:
        state = _along_cubic(*carry, remaining, duration / plans)
        return (
            state.attitude.xyzw,
            cubic_terms(continuous_log(turn_to_go(state, target)), state, target),
        ), carry

    remaining = duration * jnp.arange(plans, 0, -1, dtype=duration.dtype) / plans
    last, earlier = lax.scan(replan, (start.attitude.xyzw, first), remaining[:-1])
    xyzw, terms = jax.tree.map(lambda a, b: jnp.concatenate([a, b[None]]), earlier, last)
    return flown(
        CubicProfile(duration, xyzw, terms), request, valid, max(6, 96 // plans), plans
    )
