"""Rigger's slews about a fixed axis, in closed form."""

from typing import Any, Literal, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import AbstractProfile, State, clamp, coast, state_of
from jaxatt.numerics import Result, check_option, first_failure, join, multiply, split
from jaxatt.numerics.xla import stored
from jaxatt.rotations import AbstractRotation, Quaternion, exp, log
from jaxatt.spacecraft import Spacecraft

from .._problem import short_turn
from .._slew import (
    Request,
    Slew,
    checked_request,
    effort_along,
    finished,
    made_safe,
    refuse_limits,
)


@final
class EigenaxisProfile(AbstractProfile):
    """A turn by the rotation vector `turn`, from rest to rest if `smooth`."""

    origin: Quaternion
    turn: Float[Array, "*batch 3"]
    duration: Float[Array, "*batch"]
    smooth: bool = eqx.field(static=True)

    def evaluate(self, time: Float[Array, "..."]) -> State:
        inside = clamp(time, self.duration)
        s, duration = (inside / self.duration)[..., None], self.duration[..., None]
        if self.smooth:
            done, speed, push = s * s * (3 - 2 * s), 6 * s * (1 - s), 6 - 12 * s
        else:
            done, speed, push = s, jnp.ones_like(s), jnp.zeros_like(s)
        turned = stored(exp(split(done * self.turn)))
        attitude = join(multiply(split(self.origin.xyzw), turned))
        state = state_of(
            attitude, speed * self.turn / duration, push * self.turn / duration**2
        )
        return coast(state, time - inside, self.duration)


def eigenaxis_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: Any,
    spacecraft: Spacecraft | None = None,
    *,
    least: Literal["acceleration", "rate"] = "acceleration",
    throw: bool = True,
) -> Slew:
    """The short turn about a fixed axis between two attitudes, which have no rates.

    With `least="acceleration"` it goes from rest to rest. With `least="rate"` it
    turns at a constant rate, and `cost` is the integral of the squared rate.
    """
    check_option(least, "least", ("acceleration", "rate"))
    request = checked_request(start, end, duration, spacecraft, throw)
    refuse_limits(spacecraft, "an eigenaxis slew")
    slew = _eigenaxis_slew(request, least == "acceleration")
    return finished(slew, throw)


@eqx.filter_jit
def _eigenaxis_slew(request: Request, smooth: bool) -> Slew:
    (start, end, duration, spacecraft, _), valid = made_safe(request)
    turn = jnp.where(valid, join(log(split(short_turn(start, end)))), jnp.nan)
    profile = EigenaxisProfile(start.attitude, turn, duration, smooth)
    # The torque is a polynomial of degree four, so five nodes are exact.
    cost = (
        effort_along(profile, duration, spacecraft, 5)
        if smooth
        else jnp.sum(turn**2) / duration
    )
    at_rest = jnp.all(start.rate == 0) & jnp.all(end.rate == 0)
    result = first_failure((valid, Result.invalid_input), (at_rest, Result.not_at_rest))
    return Slew(profile, duration, cost, result, jnp.zeros((), jnp.int32), spacecraft)
