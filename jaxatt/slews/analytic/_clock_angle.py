"""Tanygin's clock angle: the best roll about a spinner's axis at the end of a slew.

The slew is a cubic in phi, the rotation vector from the given end, in unit time.
"""

from typing import Literal, NamedTuple, TypeAlias, cast, get_args

import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Float

from jaxatt.interpolation import hermite
from jaxatt.motion import State, unchecked_state
from jaxatt.numerics import (
    AnyArray,
    Components,
    FloatLike,
    Result,
    add,
    as_vector,
    check_option,
    dot,
    first_failure,
    gauss_nodes,
    join,
    multiply,
    raise_on_failure,
    scale,
    split,
    subtract,
    unit,
)
from jaxatt.numerics.solve import check_optimizer, implicit_minimiser, minimise
from jaxatt.numerics.xla import compiled_quickly
from jaxatt.rotations import (
    AbstractRotation,
    as_direction,
    body_motion,
    exp,
    inverse_jacobian_times,
    log,
)

from .._request import Request, checked_request
from .._turns import turn_to_go

Cost: TypeAlias = Literal["closed form", "paper", "true"]

# Gauss nodes. The true cost is no polynomial, and may span several turns.
_COST_NODES = 48
# The second derivative of the paper's cost by the angle, which `minimise` wants near one.
_CURVATURE = 24
# A user's optimiser may be of first order, and need far more steps than the default.
_MAX_STEPS = 100
_MAX_STEPS_OF_ANY_OPTIMIZER = 5000
# Tighter than the loop's default, since the answer is the minimiser and not the minimum.
_GRADIENT_TOLERANCE = 1e-11


class _Boundary(NamedTuple):
    """What is given at the ends of the cubic."""

    start_phi: Components
    start_slope: Components
    end_rate: Components
    roll_axis: Components


def clock_angle(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: FloatLike,
    axis: FloatLike | None = None,
    cost: Cost = "closed form",
    optimizer: optax.GradientTransformation | None = None,
) -> Float[Array, ""]:
    """Tanygin's clock angle: the best turn of `end` about its spin axis, for a cubic slew.

    The cubic is relative to the end's attitude, so the result depends a little on that
    attitude's own roll. To optimise the roll and the path together, give `optimal_slew`
    a `free_roll`.

    Args:
        start: The attitude and body rate at time zero. A bare rotation is at rest.
        end: The attitude and body rate to reach, but for the roll.
        duration: The time that the slew takes, in seconds. One positive number.
        axis: The spin axis in body axes, of any length. Shape (3,). By default it is
            that of the end rate.
        cost: What to minimise. "closed form" is the paper's eq. 42. Optax minimises the
            other two: "paper" is the squared acceleration of the rotation vector, which
            that equation solves, and "true" that of the body.
        optimizer: Any optax optimiser, for the costs "paper" and "true". The default is
            the fastest.

    Returns:
        The angle about `axis`, in radians. It is not wrapped, so it counts whole turns.

    Raises:
        ValueError: If a type, shape or option is wrong, the duration is not positive, a
            rate is not finite, or the spin axis is zero.
        RuntimeError: If the optimiser does not converge.
    """
    check_option(cost, "cost", get_args(Cost))
    check_optimizer(optimizer)
    request = checked_request(start, end, duration, None, throw=True)
    end_rate = request.end.rate
    axis = end_rate if axis is None else as_vector(axis, "axis", end_rate.dtype)
    axis = unit(as_direction(axis, "the spin axis", traced=True))
    angle, result = _clock_angle(request._replace(roll_axis=axis), cost, optimizer)
    return angle if cost == "closed form" else raise_on_failure(angle, result)


def _boundary_of(request: Request) -> _Boundary:
    assert request.roll_axis is not None
    start_phi = log(turn_to_go(request.end, request.start))
    start_rate = split(request.start.rate * request.duration)
    return _Boundary(
        start_phi=start_phi,
        start_slope=inverse_jacobian_times(start_phi, start_rate),
        end_rate=split(request.end.rate * request.duration),
        roll_axis=split(request.roll_axis),
    )


def _closed_form_angle(boundary: _Boundary) -> Float[Array, ""]:
    """Eq. 42: how far about the axis the mean of the two rates would carry the body."""
    mean_rate = scale(0.5, add(boundary.start_slope, boundary.end_rate))
    return dot(boundary.roll_axis, add(boundary.start_phi, mean_rate))


@compiled_quickly
def _clock_angle(
    request: Request, cost: Cost, optimizer: optax.GradientTransformation | None
) -> tuple[Float[Array, ""], Result]:
    boundary = _boundary_of(request)
    if cost == "closed form":
        return _closed_form_angle(boundary), Result.successful
    dtype = request.duration.dtype
    nodes, weights = (values.astype(dtype) for values in gauss_nodes(_COST_NODES))

    def objective(angle: Float[Array, "1"], boundary: _Boundary) -> Float[Array, ""]:
        end_phi = scale(angle[0], boundary.roll_axis)
        change, phi_dot, phi_ddot = hermite(
            subtract(end_phi, boundary.start_phi),
            boundary.start_slope,
            inverse_jacobian_times(end_phi, boundary.end_rate),
            jnp.ones_like(angle[0]),
            cast(AnyArray, nodes),
        )
        if cost == "true":
            _, effort = body_motion(add(boundary.start_phi, change), phi_dot, phi_ddot)
        else:
            effort = phi_ddot
        return jnp.sum(weights * dot(effort, effort)) / _CURVATURE

    fixed = lax.stop_gradient(boundary)
    if cost == "true":
        guess = _closed_form_angle(fixed)
    else:
        # Eq. 42 is this cost's minimum, so a search that began there would check nothing.
        guess = dot(fixed.start_phi, fixed.roll_axis)
    minimum = minimise(
        lambda angle: objective(angle, fixed),
        guess[None],
        optimizer,
        _MAX_STEPS if optimizer is None else _MAX_STEPS_OF_ANY_OPTIMIZER,
        _GRADIENT_TOLERANCE,
    )
    angle = implicit_minimiser(objective, minimum.point, boundary, jnp.array(True))[0]
    return angle, first_failure((minimum.converged, Result.not_converged))


def guess_end_roll(request: Request, fastest: bool) -> Request:
    """If the end's roll is free, turn the end to where a search for it should start."""
    axis = request.roll_axis
    if axis is None:
        return request
    # First the roll that leaves the least turn.
    turn = turn_to_go(request.end, request.start)
    sine, cosine = lax.stop_gradient((dot(turn[:3], split(axis)), turn[3]))
    nearest = _roll_end(request, axis, 2 * jnp.arctan2(sine, cosine))
    if fastest:
        return nearest
    # Then eq. 42 about that attitude, for which the duration must be known.
    return _roll_end(nearest, axis, _closed_form_angle(_boundary_of(nearest)))


def _roll_end(
    request: Request, axis: Float[Array, "3"], angle: Float[Array, ""]
) -> Request:
    end = request.end
    roll = exp(split(lax.stop_gradient(angle) * axis))
    xyzw = join(multiply(split(end.attitude.xyzw), roll))
    return request._replace(end=unchecked_state(xyzw, end.rate, end.acceleration))
