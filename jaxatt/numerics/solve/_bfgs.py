"""Dense BFGS as an optax transformation that needs one evaluation a step.

Each update judges the trial point that the last one proposed. If the objective fell
enough, the trial is accepted, the inverse Hessian learns from it, and a quasi-Newton step
follows. Otherwise the next trial lies part of the way back to the last accepted point.
"""

from typing import NamedTuple, TypeAlias, cast

import jax.numpy as jnp
import optax
from jaxtyping import Array, Bool, Float

_Scalar: TypeAlias = Float[Array, ""]
_Vector: TypeAlias = Float[Array, " n"]

# The unknowns are scaled to be near one, so a longer step leaves the region that the
# curvature describes.
_MAX_STEP = 1.0

# Armijo's condition: the share of the predicted decrease that a trial must achieve. It is
# small, so that a full quasi-Newton step is nearly always accepted.
_SUFFICIENT_DECREASE = 1e-4

# The update divides by the curvature along the step. Below this share of the slope, it
# would blow the inverse Hessian up, and is skipped.
_LEAST_CURVATURE = 1e-6

# The share of a rejected step that the next trial keeps. The floor stops a wild value
# from collapsing the step, and the ceiling makes sure that it shrinks.
_SHORTEST_BACKTRACK = 0.1
_LONGEST_BACKTRACK = 0.5

# An objective is trusted to this power of its dtype's epsilon: 5e-12 in float64. Trusted
# further, good steps near the minimum would be rejected for their rounding.
_NOISE_EXPONENT = 0.72


class _State(NamedTuple):
    """The last point that lowered the objective, and the curvature learnt so far."""

    point: _Vector
    value: _Scalar
    gradient: _Vector
    inverse_hessian: Float[Array, "n n"]
    newton: _Vector
    """The inverse Hessian times the gradient, kept to save a product."""


def rounding_noise(value: _Scalar) -> _Scalar:
    """How much of a change in an objective may be rounding, cancellation included."""
    return float(jnp.finfo(value.dtype).eps) ** _NOISE_EXPONENT * jnp.abs(value)


def bfgs() -> optax.GradientTransformationExtraArgs:
    """BFGS for a vector of unknowns scaled so that the Hessian is near the identity.

    There is no inner line search, which would make a batch wait for its slowest
    member at every step. A step that fails to descend is shortened by the next one.
    """
    # Optax's types allow any tree of unknowns, and these take a single vector.
    return optax.GradientTransformationExtraArgs(
        cast(optax.TransformInitFn, _init),
        cast(optax.TransformUpdateExtraArgsFn, _update),
    )


def _init(point: _Vector) -> _State:
    identity = jnp.eye(point.size, dtype=point.dtype)
    # Any finite value is lower, so the first trial is accepted.
    infinity = jnp.array(jnp.inf, point.dtype)
    zeros = jnp.zeros_like(point)
    return _State(
        point=point, value=infinity, gradient=zeros, inverse_hessian=identity, newton=zeros
    )


def _update(
    gradient: _Vector, state: _State, point: _Vector, *, value: _Scalar, **_: object
) -> tuple[_Vector, _State]:
    """The move from the trial `point` to the next trial, and the new state."""
    step = point - state.point
    gradient_change = gradient - state.gradient
    slope = jnp.sum(step * state.gradient)
    curvature = jnp.sum(step * gradient_change)

    noise = rounding_noise(value)
    highest_value = state.value + _SUFFICIENT_DECREASE * slope + noise
    accept = (value <= highest_value) & jnp.isfinite(value)
    learn = accept & (curvature > -_LEAST_CURVATURE * slope) & (curvature > 0)

    inverse_hessian, newton = _update_inverse_hessian(
        state, gradient, step, gradient_change, curvature, learn
    )
    advance = _descent_step(newton, step, learn)
    retreat = (_backtrack_share(value - state.value, slope) - 1) * step

    new_state = _State(
        point=jnp.where(accept, point, state.point),
        value=jnp.where(accept, value, state.value),
        gradient=jnp.where(accept, gradient, state.gradient),
        inverse_hessian=inverse_hessian,
        newton=jnp.where(accept, newton, state.newton),
    )
    return jnp.where(accept, advance, retreat), new_state


def _update_inverse_hessian(
    state: _State,
    gradient: _Vector,
    step: _Vector,
    gradient_change: _Vector,
    curvature: _Scalar,
    learn: Bool[Array, ""],
) -> tuple[Float[Array, "n n"], _Vector]:
    """The new inverse Hessian H, and its product with `gradient`.

    With s the step, y the change of gradient and rho = 1 / (s . y), BFGS adds s u' + u s'
    to H, where u = rho ((1 + rho y' H y) s / 2 - H y). Unless `learn`, it adds zero.
    """
    s = jnp.where(learn, step, 0)
    y = jnp.where(learn, gradient_change, 0)
    rho = 1 / jnp.where(learn, curvature, 1)
    newton = jnp.matmul(gradient, state.inverse_hessian, precision="highest")
    h_y = jnp.where(learn, newton - state.newton, 0)
    u = rho * (0.5 * (1 + rho * jnp.sum(y * h_y)) * s - h_y)
    inverse_hessian = state.inverse_hessian + s[:, None] * u + u[:, None] * s
    newton += s * jnp.sum(u * gradient) + u * jnp.sum(s * gradient)
    return inverse_hessian, newton


def _descent_step(newton: _Vector, last_step: _Vector, learn: Bool[Array, ""]) -> _Vector:
    """The quasi-Newton step from an accepted point, no longer than `_MAX_STEP`."""
    # Where the objective curves downwards, a doubled step leaves a saddle sooner.
    direction = jnp.where(learn, 0, last_step) - newton
    return direction / jnp.maximum(1, jnp.linalg.norm(direction) / _MAX_STEP)


def _backtrack_share(rise: _Scalar, slope: _Scalar) -> _Scalar:
    """Where along a rejected step the parabola with this rise and first slope is lowest."""
    lowest = -slope / (2 * (rise - slope))
    clipped = jnp.clip(lowest, _SHORTEST_BACKTRACK, _LONGEST_BACKTRACK)
    return jnp.where(jnp.isfinite(lowest), clipped, _SHORTEST_BACKTRACK)
