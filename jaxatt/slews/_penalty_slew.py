"""Rigger's penalty form of a pointing constraint."""

import optax

from jaxatt.motion import State
from jaxatt.numerics import FloatLike, IntLike, as_shaped, not_positive, refuse_known
from jaxatt.rotations import AbstractRotation
from jaxatt.spacecraft import Spacecraft

from ._options import checked_options
from ._request import checked_request, refuse_limits
from ._slew import Slew, check_slew
from .constraints import PathFunction
from .free import PROJECTED_TERMS, Penalty, free_slew

# More than a plain slew's, since a heavy penalty bends the path sharply.
_DEFAULT_RESOLUTION = 48


def penalty_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: FloatLike,
    error: PathFunction,
    weight: FloatLike = 1.0,
    spacecraft: Spacecraft | None = None,
    optimizer: optax.GradientTransformation | None = None,
    throw: bool = True,
    *,
    resolution: IntLike | None = None,
    max_steps: IntLike | None = None,
) -> Slew:
    """Rigger's penalty form, which discourages a pointing error but does not forbid it.

    The cost of `optimal_slew` gains `weight` times the integral of z^2, where z starts at
    zero and has the slope `error(time, state)`. To forbid the error, give `optimal_slew`
    a constraint.

    Args:
        start: The attitude and body rate at time zero. A bare rotation is at rest.
        end: The attitude and body rate to reach, likewise.
        duration: The time that the slew takes, in seconds. One positive number.
        error: A JAX function of the seconds since the slew began and one `State`. It
            returns a number or a vector.
        weight: The weight of the penalty, one positive number. It is in the unit of the
            cost over that of the integral of z^2.
        spacecraft: A body with no limits or wheels, whose torque is minimised. With
            None, the angular acceleration is.
        optimizer: Any optax optimiser. The default is the fastest.
        throw: Whether a failure raises. If False, it is only reported in `slew.result`.
        resolution: The terms of the polynomial beyond the cubic, from 24 to 256. The
            default is 48.
        max_steps: The most steps from each start. The default is 320, or 8000 with your
            own `optimizer`.

    Returns:
        A `Slew` whose `cost` includes the penalty. On failure its `result` is
        `Result.invalid_input`, with a cost and profile of NaN, or `Result.unresolved` or
        `Result.not_converged`.

    Raises:
        ValueError: If a type, shape or option is wrong, `weight` is not positive, or the
            spacecraft has limits or wheels. With `throw`, also if the input is invalid.
        RuntimeError: With `throw`, if the slew is unresolved or did not converge.
    """
    request = checked_request(start, end, duration, spacecraft, throw)
    refuse_limits(spacecraft, "a penalty slew")
    resolution = resolution or _DEFAULT_RESOLUTION
    options = checked_options(
        optimizer, max_steps, resolution, None, min_resolution=PROJECTED_TERMS
    )
    if not callable(error):
        raise ValueError("error must be a function of time and state")
    dtype = request.start.rate.dtype
    weight = as_shaped(weight, "weight", (), dtype)
    weight = refuse_known(weight, not_positive, "weight must be positive")
    penalty = Penalty(error, weight.astype(dtype))
    return check_slew(free_slew(request, options, penalty), throw)
