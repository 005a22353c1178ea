"""What only the constrained planners take, beyond a `Request`."""

from typing import Literal, NamedTuple, TypeAlias, get_args

from jaxtyping import Array, Float

from jaxatt.numerics import FloatLike, as_each, check_option, not_finite, refuse_known
from jaxatt.spacecraft import Disturbance, DisturbanceLike, as_disturbances

from ._request import Request, in_state_dtype

Effort: TypeAlias = Literal["body torque", "wheel torque"]


class Extras(NamedTuple):
    disturbances: tuple[Disturbance, ...] = ()
    end_momentum: Float[Array, " wheel"] | None = None
    effort: Effort = "body torque"


def checked_extras(
    request: Request,
    disturbance: DisturbanceLike,
    end_momentum: FloatLike | None,
    effort: Effort,
    throw: bool,
) -> Extras:
    """Check types and shapes, and if `throw` also the values that are known."""
    check_option(effort, "effort", get_args(Effort))
    disturbances = as_disturbances(disturbance)
    spacecraft = request.spacecraft
    if disturbances and spacecraft is None:
        raise ValueError("a disturbance needs a spacecraft to act on")
    wheels = None if spacecraft is None else spacecraft.wheels
    if effort == "wheel torque" and wheels is None:
        raise ValueError('effort="wheel torque" needs a spacecraft with wheels')
    if end_momentum is None:
        return in_state_dtype(Extras(disturbances, None, effort), request)
    if wheels is None:
        raise ValueError("end_momentum needs a spacecraft with wheels")
    count = wheels.momentum.shape[-1]
    momentum = as_each(end_momentum, "end_momentum", count, request.duration.dtype)
    if throw:
        refuse_known(momentum, not_finite, "end_momentum must be finite")
    return in_state_dtype(Extras(disturbances, momentum, effort), request)
