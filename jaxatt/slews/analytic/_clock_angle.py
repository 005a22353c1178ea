"""Tanygin's clock angle: the best roll about a spinner's axis at the end of a slew."""

from typing import Any, Literal, get_args

import equinox as eqx
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Float

from jaxatt.interpolation import hermite
from jaxatt.motion import State, state_of
from jaxatt.numerics import (
    Components,
    Result,
    add,
    as_vector,
    check_option,
    conjugate,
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
from jaxatt.rotations import (
    AbstractRotation,
    as_direction,
    body_motion,
    exp,
    inverse_jacobian_times,
    log,
)

from .._slew import Request, checked_request

Cost = Literal["closed form", "paper", "true"]


def clock_angle(
    start: State | AbstractRotation,
    end: State,
    duration: Any,
    axis: Any = None,
    cost: Cost = "closed form",
    optimizer: optax.GradientTransformation | None = None,
) -> Float[Array, ""]:
    """The best turn of `end` about its spin axis, for a cubic slew. It is not wrapped.

    `axis` is in body axes, and defaults to that of the end rate. "closed form" is the
    paper's eq. 42. Optax minimises the other two: "paper" is the squared acceleration of
    the rotation vector, and "true" that of the body. The cubic is relative to
    `end.attitude`, so the result depends a little on that attitude's own roll.
    """
    check_option(cost, "cost", get_args(Cost))
    check_optimizer(optimizer, None)
    request = checked_request(start, end, duration, None, True)
    axis = (
        request.end.rate
        if axis is None
        else as_vector(axis, "axis", request.end.rate.dtype)
    )
    request = request._replace(
        roll_axis=unit(as_direction(axis, "the spin axis", traced=True))
    )
    angle, result = _clock_angle(request, cost, optimizer)
    return angle if cost == "closed form" else raise_on_failure(angle, result)


def _chart(request: Request) -> tuple[Components, Components, Components, Components]:
    """The start's rotation vector from the end, its rate, the end rate and the axis."""
    start, end, duration, _, axis = request
    assert axis is not None
    phi = log(multiply(conjugate(split(end.attitude.xyzw)), split(start.attitude.xyzw)))
    return (
        phi,
        inverse_jacobian_times(phi, split(start.rate * duration)),
        split(end.rate * duration),
        split(axis),
    )


def _closed_form(
    phi: Components, first: Components, last: Components, axis: Components
) -> Float[Array, ""]:
    return dot(axis, add(phi, scale(0.5, add(first, last))))


@eqx.filter_jit
def _clock_angle(
    request: Request, cost: Cost, optimizer: Any
) -> tuple[Float[Array, ""], Result]:
    chart = _chart(request)
    if cost == "closed form":
        return _closed_form(*chart), Result.successful
    nodes, weights = (x.astype(request.duration.dtype) for x in gauss_nodes(48))

    def effort(angle: Float[Array, "1"], chart: tuple) -> Float[Array, ""]:
        phi, first, last, axis = chart
        end = scale(angle[0], axis)
        moved, velocity, push = hermite(
            subtract(end, phi),
            first,
            inverse_jacobian_times(end, last),
            jnp.ones_like(angle[0]),
            nodes,
        )
        if cost == "true":
            push = body_motion(add(phi, moved), velocity, push)[1]
        # The curvature of the paper's cost is 24.
        return jnp.sum(weights * dot(push, push)) / 24

    fixed = lax.stop_gradient(chart)
    guess = _closed_form(*fixed) if cost == "true" else dot(fixed[0], fixed[3])
    found = minimise(
        lambda angle: effort(angle, fixed),
        guess[None],
        optimizer,
        100 if optimizer is None else 5000,
        1e-11,
    )
    angle = implicit_minimiser(effort, found.point, chart, jnp.array(True))[0]
    return angle, first_failure((found.converged, Result.not_converged))


def rolled_to_guess(request: Request, fastest: bool) -> Request:
    """If the end's roll is free, turn the end to where a search for it should start."""
    if request.roll_axis is None:
        return request
    start, end, axis = request.start, request.end, request.roll_axis
    # First the roll that leaves the least turn, then eq. 42 about that attitude.
    turn = multiply(conjugate(split(end.attitude.xyzw)), split(start.attitude.xyzw))

    def rolled(request: Request, angle: Array) -> Request:
        roll = exp(split(lax.stop_gradient(angle) * axis))
        xyzw = join(multiply(split(request.end.attitude.xyzw), roll))
        return request._replace(end=state_of(xyzw, end.rate, end.acceleration))

    nearest = rolled(
        request, 2 * jnp.arctan2(*lax.stop_gradient((dot(turn[:3], split(axis)), turn[3])))
    )
    return nearest if fastest else rolled(nearest, _closed_form(*_chart(nearest)))
