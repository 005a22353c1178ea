"""Tanygin's continuous guidance law, and the motion under it."""

from typing import Any, Literal, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.interpolation import continuous_log
from jaxatt.motion import ChainedProfile, State, as_single_state, coast, state_of
from jaxatt.numerics import (
    Components,
    Result,
    as_duration,
    as_float,
    check_option,
    join,
    raise_on_failure,
    split,
    unchecked,
)
from jaxatt.numerics.xla import typed_jit
from jaxatt.propagation import AbstractSystem, Settings, as_rotation_rate, solve, unit_xyzw
from jaxatt.rotations import AbstractRotation, inverse_jacobian_times, log
from jaxatt.slews import (
    CubicProfile,
    Request,
    Slew,
    checked_request,
    cubic_terms,
    finished,
    flown,
    made_safe,
    refuse_limits,
    signed_for_way,
    turn_to_go,
)
from jaxatt.spacecraft import Spacecraft

Way = Literal["short", "long", "shortest at each instant"]

# The law's gains grow without bound, so this last share of the time is flown open loop.
_OPEN_LOOP = 1e-3
# As feedback it cannot be, so there the time to go is kept above this share.
_LEAST_HORIZON = 1e-5


@final
class GuidanceLaw(eqx.Module):
    """Tanygin's law: `law(time, state)` is the body acceleration that it commands.

    It follows the sign of the state's quaternion, so it keeps to the `way` that it chose
    from `start`. From `duration` on it tracks the end state, which coasts.
    """

    target: State
    duration: Float[Array, ""]
    way: Way = eqx.field(static=True)

    def __init__(
        self,
        start: State | AbstractRotation,
        end: State | AbstractRotation,
        duration: Any,
        way: Way = "short",
    ):
        check_option(way, "way", ("short", "long", "shortest at each instant"))
        self.target, self.way = (
            signed_for_way(
                as_single_state(start, "start"), as_single_state(end, "end"), way
            ),
            way,
        )
        self.duration = as_duration(duration, self.target.rate.dtype).astype(
            self.target.rate.dtype
        )

    @typed_jit
    def __call__(self, time: Any, state: State) -> Float[Array, "*batch 3"]:
        to_go = self.duration - as_float(time, "time", like=self.duration.dtype)
        least = self.duration * (
            _LEAST_HORIZON if to_go.dtype == jnp.float64 else 5 * _OPEN_LOOP
        )
        horizon = jnp.maximum(to_go, least)
        phi = self._turn(state, coast(self.target, horizon - to_go, self.duration))
        last, horizon = (
            join(inverse_jacobian_times(phi, split(self.target.rate))),
            horizon[..., None],
        )
        return 6 * join(phi) / horizon**2 - (4 * state.rate + 2 * last) / horizon

    def _turn(self, state: State, target: State) -> Components:
        return (log if self.way == "shortest at each instant" else continuous_log)(
            turn_to_go(state, target)
        )


class _ClosedLoop(AbstractSystem):
    law: GuidanceLaw

    def derivative(self, time: Float[Array, ""], y: Any) -> Any:
        state = self.state(time, y)
        return as_rotation_rate(y[0], state.rate), state.acceleration * self.law.duration

    def state(self, time: Float[Array, ""], y: Any) -> State:
        xyzw, rate = unit_xyzw(y[0]), y[1] / self.law.duration
        return state_of(xyzw, rate, self.law(time, state_of(xyzw, rate, 0 * rate)))


def guide(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: Any,
    way: Way = "short",
) -> ChainedProfile:
    """The motion under Tanygin's continuous guidance law, up to the final instant."""
    start, end, duration, *_ = checked_request(start, end, duration, None, True)
    profile, result = guided(GuidanceLaw(start, end, duration, way), start)
    return eqx.tree_at(
        lambda p: p.durations, profile, raise_on_failure(profile.durations, result)
    )


@eqx.filter_jit
def guided(law: GuidanceLaw, start: State) -> tuple[ChainedProfile, Any]:
    tail = law.duration * (
        _OPEN_LOOP if law.duration.dtype == jnp.float64 else 20 * _OPEN_LOOP
    )
    first = start.attitude, start.rate * law.duration
    closed = solve(_ClosedLoop(law), first, law.duration - tail, Settings(max_steps=1024))
    state = closed.evaluate(closed.duration)
    terms = cubic_terms(law._turn(state, law.target), state, law.target)
    last = CubicProfile(tail, state.attitude.xyzw[None], terms[None])
    return unchecked(
        ChainedProfile,
        profiles=(closed, last),
        durations=jnp.stack([closed.duration, tail]),
    ), closed.result


def guided_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: Any,
    spacecraft: Spacecraft | None = None,
    *,
    throw: bool = True,
) -> Slew:
    """The motion of `guide` the short way round, as a `Slew` with its cost."""
    request = checked_request(start, end, duration, spacecraft, throw)
    refuse_limits(spacecraft, "a guided slew")
    return finished(_guided_slew(request), throw)


@eqx.filter_jit
def _guided_slew(request: Request) -> Slew:
    request, valid = made_safe(request)
    law = unchecked(
        GuidanceLaw,
        target=signed_for_way(request.start, request.end, "short"),
        duration=request.duration,
        way="short",
    )
    profile, result = guided(law, request.start)
    slew = flown(profile, request, valid, 8, 16)
    return eqx.tree_at(lambda s: s.result, slew, Result.where(valid, result, slew.result))
