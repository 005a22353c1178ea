"""Derivatives of a minimum from its optimality condition, in either mode."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, PyTree

from ..xla import call_if

Objective = Callable[[Float[Array, " n"], Any], Float[Array, ""]]


def implicit_minimiser(
    objective: Objective,
    point: Float[Array, " n"],
    parameters: PyTree[Array],
    used: Bool[Array, ""],
    rough_hessian: Callable[[Array, Any], Float[Array, "n n"]] | None = None,
) -> Float[Array, " n"]:
    """Return `point`, a minimiser of `objective(point, parameters)`, differentiably.

    Where it is not `used`, its derivative is zero and costs nothing. A `rough_hessian`
    saves forming the exact one: conjugate gradients make up the difference.
    """
    return _minimiser(objective, rough_hessian, point, parameters, used)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _minimiser(
    objective: Objective, rough_hessian: Any, point: Array, parameters: Any, used: Array
) -> Array:
    return point


@_minimiser.defjvp
def _minimiser_jvp(
    objective: Objective, rough_hessian: Any, primals: tuple, tangents: tuple
) -> tuple:
    point, parameters, used = primals
    point = _minimiser(objective, rough_hessian, point, parameters, used)
    gradient = jax.grad(objective)
    _, pull = jax.jvp(lambda p: gradient(point, p), (parameters,), (tangents[1],))
    inverse = call_if(
        lambda row: jnp.linalg.inv((rough_hessian or jax.jacfwd(gradient))(*row)),
        used,
        (point, parameters),
        lanes=max(1, 512 // point.size),
    )
    shift = lax.custom_linear_solve(
        lambda v: jax.jvp(lambda x: gradient(x, parameters), (point,), (v,))[1],
        pull,
        lambda times, b: _refined(times, inverse, b) if rough_hessian else inverse @ b,
        symmetric=True,
    )
    return point, -shift


def _refined(
    times: Callable[[Array], Array], inverse: Array, b: Float[Array, " n"]
) -> Array:
    """Preconditioned conjugate gradients."""

    def step(carry: tuple) -> tuple:
        count, x, residual, direction, size = carry
        image = times(direction)
        length = size / (direction @ image)
        residual = residual - length * image
        eased = inverse @ residual
        new_size = residual @ eased
        return (
            count + 1,
            x + length * direction,
            residual,
            eased + new_size / size * direction,
            new_size,
        )

    first = inverse @ b
    goal = jnp.finfo(b.dtype).eps * jnp.abs(b @ first)
    unfinished = lambda carry: (carry[0] < 30) & (jnp.abs(carry[4]) > goal)
    return lax.while_loop(unfinished, step, (0, jnp.zeros_like(b), b, first, b @ first))[1]


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def implicit_minimum(
    objective: Objective,
    value: Float[Array, ""],
    minimiser: Float[Array, " n"],
    parameters: PyTree[Array],
) -> Float[Array, ""]:
    """Return `value`, the objective at an `implicit_minimiser`, differentiably.

    The minimiser's own motion does not change the value to first order, so a
    gradient needs no linear solve.
    """
    return value


@implicit_minimum.defjvp
def _minimum_jvp(objective: Objective, primals: tuple, tangents: tuple) -> tuple:
    _, minimiser, parameters = primals
    _, change = jax.jvp(partial(objective, minimiser), (parameters,), (tangents[2],))
    return implicit_minimum(objective, *primals), change
