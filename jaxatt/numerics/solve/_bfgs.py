"""Dense BFGS as an optax transformation that needs one evaluation a step."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import optax
from jaxtyping import Array, Float


class _State(NamedTuple):
    """The last point that lowered the objective, and the curvature learnt so far."""

    point: Float[Array, " n"]
    value: Float[Array, ""]
    gradient: Float[Array, " n"]
    inverse_hessian: Float[Array, "n n"]
    newton: Float[Array, " n"]
    """The inverse Hessian times the gradient, kept to save a product."""


def rounding_noise(value: Float[Array, ""]) -> Float[Array, ""]:
    """How much of a change in an objective may be rounding, cancellation included."""
    return float(jnp.finfo(value.dtype).eps) ** 0.72 * jnp.abs(value)


def bfgs(max_step: float = 1.0) -> optax.GradientTransformationExtraArgs:
    """BFGS for a vector of unknowns scaled so that the Hessian is near the identity.

    There is no inner line search, which would make a batch wait for its slowest
    member at every step. A step that fails to descend is shortened by the next one.
    """

    def init(params: Any) -> _State:
        identity = jnp.eye(params.size, dtype=params.dtype)
        infinity = jnp.array(jnp.inf, params.dtype)
        zeros = jnp.zeros_like(params)
        return _State(params, infinity, zeros, identity, zeros)

    def update(
        updates: Any, state: Any, params: Any = None, *, value: Any = None, **_: Any
    ) -> tuple[Array, _State]:
        step, change = params - state.point, updates - state.gradient
        slope, curvature = jnp.sum(step * state.gradient), jnp.sum(step * change)
        noise = rounding_noise(value)
        descended = (value <= state.value + 1e-4 * slope + noise) & jnp.isfinite(value)

        learn = descended & (curvature > -1e-6 * slope) & (curvature > 0)
        step, change = jnp.where(learn, step, 0), jnp.where(learn, change, 0)
        inverse = 1 / jnp.where(learn, curvature, 1)
        newton = jnp.matmul(updates, state.inverse_hessian, precision="highest")
        mapped = jnp.where(learn, newton - state.newton, 0)
        mixed = inverse * (0.5 * (1 + inverse * jnp.sum(change * mapped)) * step - mapped)
        inverse_hessian = (
            state.inverse_hessian + step[:, None] * mixed + mixed[:, None] * step
        )

        newton += step * jnp.sum(mixed * updates) + mixed * jnp.sum(step * updates)
        # Where the objective curves downwards, a doubled step leaves a saddle sooner.
        onward = params - state.point
        direction = jnp.where(learn, 0, onward) - newton
        direction /= jnp.maximum(1, jnp.linalg.norm(direction) / max_step)

        parabola = -slope / (2 * (value - state.value - slope))
        keep = jnp.where(jnp.isfinite(parabola), jnp.clip(parabola, 0.1, 0.5), 0.1)
        return jnp.where(descended, direction, (keep - 1) * onward), _State(
            jnp.where(descended, params, state.point),
            jnp.where(descended, value, state.value),
            jnp.where(descended, updates, state.gradient),
            inverse_hessian,
            jnp.where(descended, newton, state.newton),
        )

    return optax.GradientTransformationExtraArgs(init, update)
