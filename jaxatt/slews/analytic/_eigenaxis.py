"""Rigger's slews about a fixed axis, in closed form."""

from typing import Literal, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import AbstractProfile, State, clamp, coast, unchecked_state
from jaxatt.numerics import (
    FloatLike,
    Result,
    check_option,
    first_failure,
    join,
    multiply,
    split,
)
from jaxatt.numerics.xla import compiled_quickly, materialise
from jaxatt.rotations import AbstractRotation, Quaternion, exp, log
from jaxatt.spacecraft import Spacecraft

from .._request import Request, checked_request, refuse_limits, replace_if_invalid
from .._slew import Slew, check_slew
from .._turns import short_turn
from ._cost import integrate_effort

# The torque is a polynomial of degree four, so five Gauss nodes are exact for its square.
_COST_NODES = 5


@final
class EigenaxisProfile(AbstractProfile):
    """A turn about a fixed axis.

    Attributes:
        origin: The attitude at time zero.
        turn: The rotation vector of the whole turn, in body axes, in radians.
        duration: The time that it takes, in seconds.
        smooth: Whether the angle is a cubic from rest to rest, or grows at one rate.
    """

    origin: Quaternion
    turn: Float[Array, "*batch 3"]
    duration: Float[Array, "*batch"]
    smooth: bool = eqx.field(static=True)

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """The state at some times. Outside the slew it coasts at the nearer end's rate."""
        inside = clamp(time, self.duration)
        s = (inside / self.duration)[..., None]
        duration = self.duration[..., None]
        # The share of the turn that is done, and its derivatives by the fraction s.
        if self.smooth:
            share = s * s * (3 - 2 * s)
            share_dot = 6 * s * (1 - s)
            share_ddot = 6 - 12 * s
        else:
            share = s
            share_dot = jnp.ones_like(s)
            share_ddot = jnp.zeros_like(s)
        turned = materialise(exp(split(share * self.turn)))
        xyzw = join(multiply(split(self.origin.xyzw), turned))
        rate = share_dot * self.turn / duration
        acceleration = share_ddot * self.turn / duration**2
        return coast(
            unchecked_state(xyzw, rate, acceleration), time - inside, self.duration
        )


def eigenaxis_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: FloatLike,
    spacecraft: Spacecraft | None = None,
    *,
    least: Literal["acceleration", "rate"] = "acceleration",
    throw: bool = True,
) -> Slew:
    """The short turn about a fixed axis between two attitudes.

    It is in closed form, and keeps no limits.

    Args:
        start: The attitude at time zero. A `State` must be at rest.
        end: The attitude to reach, likewise.
        duration: The time that the slew takes, in seconds. One positive number.
        spacecraft: A body with no limits or wheels. It does not change the motion, but
            gives the slew a torque.
        least: What to make least. With "acceleration", the angle is a cubic from rest
            to rest. With "rate", the body turns at one rate throughout.
        throw: Whether a failure raises. If False, `slew.result` is `Result.not_at_rest`
            for an end with a rate, or `Result.invalid_input` with a cost of NaN.

    Returns:
        A `Slew` whose `cost` is the integral of squared torque, or without a spacecraft
        of squared acceleration. With `least="rate"` it is that of the squared rate.

    Raises:
        ValueError: If a type, shape or option is wrong, or the spacecraft has limits or
            wheels. With `throw`, also if an end has a rate, a number is not finite or
            the duration is not positive.

    Example:
        >>> import jaxatt as ja
        >>> start = ja.Quaternion.identity()
        >>> slew = ja.eigenaxis_slew(start, ja.RotationVector([0, 0, 1.0]), 10)
        >>> print(slew.profile([2.5, 5, 7.5]).rate[:, 2].round(4))
        [0.1125 0.15   0.1125]
        >>> print(f"{slew.cost:.3f}")
        0.012
    """
    check_option(least, "least", ("acceleration", "rate"))
    request = checked_request(start, end, duration, spacecraft, throw)
    refuse_limits(spacecraft, "an eigenaxis slew")
    return check_slew(_eigenaxis_slew(request, least == "acceleration"), throw)


@compiled_quickly
def _eigenaxis_slew(request: Request, smooth: bool) -> Slew:
    request, valid = replace_if_invalid(request)
    duration = request.duration
    turn = join(log(split(short_turn(request.start, request.end))))
    turn = jnp.where(valid, turn, jnp.nan)
    profile = EigenaxisProfile(request.start.attitude, turn, duration, smooth)
    if smooth:
        cost = integrate_effort(profile, duration, request.spacecraft, _COST_NODES)
    else:
        cost = jnp.sum(turn**2) / duration
    at_rest = jnp.all(request.start.rate == 0) & jnp.all(request.end.rate == 0)
    return Slew(
        profile=profile,
        duration=duration,
        cost=cost,
        result=first_failure((valid, Result.invalid_input), (at_rest, Result.not_at_rest)),
        steps=jnp.zeros((), jnp.int32),
        spacecraft=request.spacecraft,
    )
