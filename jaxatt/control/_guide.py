"""The motion under Tanygin's guidance law, as a profile and as a slew."""

from typing import NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import ChainedProfile, State, unchecked_state
from jaxatt.numerics import FloatLike, Result, build_unchecked, raise_on_failure
from jaxatt.numerics.xla import compiled_quickly
from jaxatt.propagation import (
    AbstractSystem,
    Settings,
    as_rotation_rate,
    solve_system,
    unit_xyzw,
)
from jaxatt.rotations import AbstractRotation
from jaxatt.slews import (
    CubicProfile,
    Request,
    Slew,
    check_slew,
    checked_request,
    cubic_terms,
    refuse_limits,
    replace_if_invalid,
    signed_target,
    slew_along,
)
from jaxatt.spacecraft import Spacecraft

from ._guidance_law import GuidanceLaw, Way

# The law's gains grow without bound, so this last share of the time follows one cubic,
# open loop. It must exceed the law's least horizon.
_OPEN_LOOP = 1e-3
_OPEN_LOOP_FLOAT32 = 2e-2
# The dense output keeps room for every step, so this sets the size of a profile.
_MAX_STEPS = 1024
# The cost's quadrature: even pieces of the whole slew, and Gauss nodes on each.
_COST_PIECES = 16
_COST_NODES = 8


class _Variables(NamedTuple):
    """What is integrated. The rate is times the duration, so its errors are angles."""

    attitude: AbstractRotation
    scaled_rate: Float[Array, "3"]


@final
class _ClosedLoop(AbstractSystem):
    """A body that has exactly the acceleration that the law commands."""

    law: GuidanceLaw

    def derivative(self, time: Float[Array, ""], y: _Variables) -> _Variables:
        state = self.state(time, y)
        attitude_rate = as_rotation_rate(y.attitude, state.rate)
        return _Variables(attitude_rate, state.acceleration * self.law.duration)

    def state(self, time: Float[Array, ""], y: _Variables) -> State:
        xyzw = unit_xyzw(y.attitude)
        rate = y.scaled_rate / self.law.duration
        command = self.law(time, unchecked_state(xyzw, rate, 0 * rate))
        return unchecked_state(xyzw, rate, command)


def guide(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: FloatLike,
    way: Way = "short",
) -> ChainedProfile:
    """The motion under Tanygin's continuous guidance law, up to the final instant.

    The body has exactly the acceleration that `GuidanceLaw` commands. The law's gains
    grow without bound, so the last 0.1% of the time, or 2% in float32, follows one cubic.

    Args:
        start: The attitude and body rate at time zero. A bare rotation is at rest.
        end: The attitude and body rate to reach, likewise.
        duration: The time that the motion takes, in seconds. One positive number.
        way: "short" or "long" keeps to that way round from the start. With "shortest at
            each instant", the acceleration jumps if the turn to go passes a half turn.

    Returns:
        The motion, as a profile. After `duration` it coasts at the end's rate.

    Raises:
        ValueError: If a type, shape or option is wrong, a rate is not finite, or the
            duration is not positive.
        RuntimeError: If the integration runs out of steps.
    """
    request = checked_request(start, end, duration, None, throw=True)
    law = GuidanceLaw(request.start, request.end, request.duration, way)
    profile, result = _follow_law(law, request.start)
    durations = raise_on_failure(profile.durations, result)
    return eqx.tree_at(lambda profile: profile.durations, profile, durations)


@compiled_quickly
def _follow_law(law: GuidanceLaw, start: State) -> tuple[ChainedProfile, Result]:
    """The closed loop and then the last cubic, and the result of the integration."""
    is_double = law.duration.dtype == jnp.float64
    open_time = law.duration * (_OPEN_LOOP if is_double else _OPEN_LOOP_FLOAT32)
    initial = _Variables(start.attitude, start.rate * law.duration)
    settings = Settings(max_steps=_MAX_STEPS)
    closed_loop = solve_system(
        _ClosedLoop(law), initial, law.duration - open_time, settings
    )

    handover = closed_loop.evaluate(closed_loop.duration)
    terms = cubic_terms(law._rotation_vector(handover, law.target), handover, law.target)
    open_loop = CubicProfile(open_time, handover.attitude.xyzw[None], terms[None])
    profile = build_unchecked(
        ChainedProfile,
        profiles=(closed_loop, open_loop),
        durations=jnp.stack([closed_loop.duration, open_time]),
    )
    return profile, closed_loop.result


def guided_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: FloatLike,
    spacecraft: Spacecraft | None = None,
    *,
    throw: bool = True,
) -> Slew:
    """The motion of `guide` the short way round, as a `Slew` with its cost.

    Use it to compare Tanygin's guidance law with the other planners. It keeps no limits.

    Args:
        start: The attitude and body rate at time zero. A bare rotation is at rest.
        end: The attitude and body rate to reach, likewise.
        duration: The time that the slew takes, in seconds. One positive number.
        spacecraft: A body with no limits or wheels. It does not change the motion, but
            gives the slew a torque, and makes `cost` that of the torque.
        throw: Whether a failure raises. If False, `slew.result` is
            `Result.invalid_input` with a cost of NaN, or `Result.out_of_steps`.

    Returns:
        A `Slew` whose `cost` is the integral of squared torque, or without a spacecraft
        of squared acceleration.

    Raises:
        ValueError: If a type or shape is wrong, or the spacecraft has limits or wheels.
            With `throw`, also if a number is not finite or the duration is not positive.
        RuntimeError: With `throw`, if the integration runs out of steps.
    """
    request = checked_request(start, end, duration, spacecraft, throw)
    refuse_limits(spacecraft, "a guided slew")
    return check_slew(_guided_slew(request), throw)


@compiled_quickly
def _guided_slew(request: Request) -> Slew:
    request, valid = replace_if_invalid(request)
    # The constructor's check of a traced duration would put a callback in the program.
    law = build_unchecked(
        GuidanceLaw,
        target=signed_target(request.start, request.end, long_way=False),
        duration=request.duration,
        way="short",
    )
    profile, integration_result = _follow_law(law, request.start)
    slew = slew_along(profile, request, valid, _COST_NODES, _COST_PIECES)
    result = Result.where(valid, integration_result, slew.result)
    return eqx.tree_at(lambda slew: slew.result, slew, result)
