"""Tanygin's two-point cubic manoeuvre, and its re-planning."""

from typing import NamedTuple, final

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxatt.interpolation import add_turns, continuous_log, hermite
from jaxatt.motion import (
    AbstractProfile,
    State,
    clamp,
    coast,
    over_leading_axes,
    unchecked_state,
)
from jaxatt.numerics import Components, FloatLike, IntLike, as_count, join, multiply, split
from jaxatt.numerics.xla import compiled_quickly
from jaxatt.rotations import AbstractRotation, body_motion, exp, inverse_jacobian_times, log
from jaxatt.spacecraft import Spacecraft

from .._request import Request, checked_request, refuse_limits, replace_if_invalid
from .._slew import Slew, check_slew
from .._turns import signed_target, turn_to_go
from ._cost import slew_along

# Each plan is a step of a loop, and is stored.
_MAX_PLANS = 100_000
# The plans share the Gauss nodes of the cost. A short plan is nearly a polynomial, and
# needs few.
_COST_NODES = 96
_MIN_NODES_PER_PLAN = 6


class _Plan(NamedTuple):
    """One cubic: the attitude that it leaves, and its `cubic_terms`."""

    xyzw: Float[Array, "*batch 4"]
    terms: Float[Array, "*batch 3 3"]


@final
class CubicProfile(AbstractProfile):
    """Cubics in the rotation vector, planned at even steps and each aimed at the end.

    Attributes:
        duration: The time that the whole slew takes, in seconds.
    """

    duration: Float[Array, "*batch"]
    _xyzw: Float[Array, "*batch plan 4"]
    _terms: Float[Array, "*batch plan 3 3"]

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """The state at some times. Outside the slew it coasts at the nearer end's rate."""
        inside = clamp(time, self.duration)
        state = over_leading_axes(_evaluate_one, self, self.duration.shape, inside)
        return coast(state, time - inside, self.duration)


def _evaluate_one(profile: CubicProfile, time: Float[Array, ""]) -> State:
    plans = len(profile._xyzw)
    period = profile.duration / plans
    number = jnp.clip(jnp.floor(time / period), 0, plans - 1)
    index = number.astype(jnp.int32)
    planned_at = number * period
    plan = _Plan(profile._xyzw[index], profile._terms[index])
    return _follow_plan(plan, profile.duration - planned_at, time - planned_at)


def _follow_plan(plan: _Plan, duration: Float[Array, ""], time: Float[Array, ""]) -> State:
    """The state at `time` after a plan was made, with `duration` then left to go."""
    turn, start_slope, end_slope = map(split, plan.terms)
    phi, phi_dot, phi_ddot = hermite(
        turn, start_slope, end_slope, duration, time / duration
    )
    rate, acceleration = body_motion(phi, phi_dot, phi_ddot)
    xyzw = join(multiply(split(plan.xyzw), exp(phi)))
    return unchecked_state(xyzw, join(rate), join(acceleration))


def cubic_terms(turn: Components, state: State, target: State) -> Float[Array, "3 3"]:
    """The rotation vector `turn` from `state` to `target`, and its slope at each."""
    end_slope = inverse_jacobian_times(turn, split(target.rate))
    return jnp.stack([join(turn), state.rate, join(end_slope)])


def cubic_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: FloatLike,
    spacecraft: Spacecraft | None = None,
    *,
    turns: IntLike = 0,
    plans: IntLike = 1,
    throw: bool = True,
) -> Slew:
    """Tanygin's manoeuvre: a cubic in the rotation vector, which meets any end rates.

    It is in closed form, and keeps no limits.

    Args:
        start: The attitude and body rate at time zero. A bare rotation is at rest.
        end: The attitude and body rate to reach, likewise.
        duration: The time that the slew takes, in seconds. One positive number.
        spacecraft: A body with no limits or wheels. It does not change the motion, but
            gives the slew a torque, and makes `cost` that of the torque.
        turns: Whole turns to add to the short way round; -1 is the long way. With more
            than one plan, it must be 0 or -1.
        plans: How many times the cubic is planned, at even steps, from the state that
            has been reached. From 1 to 100,000. With many, it tends to `guided_slew`.
        throw: Whether invalid input raises. If False, `slew.result` is
            `Result.invalid_input` and the cost is NaN.

    Returns:
        A `Slew` whose `cost` is the integral of squared torque, or without a spacecraft
        of squared acceleration.

    Raises:
        ValueError: If a type, shape or option is wrong, or the spacecraft has limits or
            wheels. With `throw`, also if a number is not finite or the duration is not
            positive.

    Example:
        >>> import jaxatt as ja
        >>> start = ja.Quaternion.identity()
        >>> end = ja.State(ja.RotationVector([0, 0, 1.0]), [0.01, 0.02, 0.03])
        >>> slew = ja.cubic_slew(start, end, 60)
        >>> print(slew.profile(60).rate.round(6))
        [0.01 0.02 0.03]
    """
    plans = as_count(plans, "plans", 1, _MAX_PLANS)
    if not isinstance(turns, int | np.integer):
        raise ValueError(f"turns must be an integer, not {turns!r}")
    if plans > 1 and turns not in (0, -1):
        raise ValueError(
            "a re-planned slew goes the short way (turns=0) or the long (turns=-1)"
        )
    request = checked_request(start, end, duration, spacecraft, throw)
    refuse_limits(spacecraft, "a cubic slew")
    return check_slew(_cubic_slew(request, jnp.asarray(int(turns)), plans), throw)


@compiled_quickly
def _cubic_slew(request: Request, turns: Int[Array, ""], plans: int) -> Slew:
    request, valid = replace_if_invalid(request)
    start = request.start
    end = request.end
    duration = request.duration

    # Later plans follow the target's sign, and so keep to the way that the first took.
    target = signed_target(start, end, long_way=False)
    sign = jnp.where(turns == -1, -1, 1)
    target = unchecked_state(sign * target.attitude.xyzw, target.rate, target.acceleration)
    turn = add_turns(log(turn_to_go(start, end)), turns.astype(duration.dtype))
    first_plan = _Plan(start.attitude.xyzw, cubic_terms(turn, start, end))

    def replan(plan: _Plan, time_to_go: Float[Array, ""]) -> tuple[_Plan, _Plan]:
        state = _follow_plan(plan, time_to_go, duration / plans)
        turn = continuous_log(turn_to_go(state, target))
        return _Plan(state.attitude.xyzw, cubic_terms(turn, state, target)), plan

    times_to_go = duration * jnp.arange(plans, 0, -1, dtype=duration.dtype) / plans
    last_plan, earlier_plans = lax.scan(replan, first_plan, times_to_go[:-1])
    all_plans = jax.tree.map(
        lambda earlier, last: jnp.concatenate([earlier, last[None]]),
        earlier_plans,
        last_plan,
    )
    profile = CubicProfile(duration, all_plans.xyzw, all_plans.terms)
    nodes = max(_MIN_NODES_PER_PLAN, _COST_NODES // plans)
    return slew_along(profile, request, valid, nodes, plans)
