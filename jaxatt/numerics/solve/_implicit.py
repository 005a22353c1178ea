"""Derivatives of a minimum from its optimality condition, in either mode.

At a minimiser x of f(x, p) the gradient g(x, p) is zero. It stays zero as the parameters
p change, so H dx = -(dg/dp) dp, where H is the Hessian in x.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PyTree

from .._types import AnyArray
from ..xla import call_if

_Vector: TypeAlias = Float[Array, " n"]
_LinearMap: TypeAlias = Callable[[_Vector], _Vector]
_Hessian: TypeAlias = Callable[[_Vector, PyTree], Float[Array, "n n"]]

Objective: TypeAlias = Callable[[_Vector, PyTree], Float[Array, ""]]
"""A function of the unknowns, and of a tree of parameters."""

# A batch forms Hessians for about this many unknowns at once. Each unknown carries a
# tangent through the objective, so this bounds the working memory.
_UNKNOWNS_AT_ONCE = 512

# A good preconditioner needs few steps. This bounds the cost of a poor one.
_MAX_CONJUGATE_GRADIENT_STEPS = 30


def implicit_minimiser(
    objective: Objective,
    point: Float[Array, " n"],
    parameters: PyTree[Array],
    used: Bool[AnyArray, ""],
    rough_hessian: _Hessian | None = None,
) -> Float[Array, " n"]:
    """Return `point`, a minimiser of `objective(point, parameters)`, differentiably.

    Where it is not `used`, its derivative is zero and costs nothing. A `rough_hessian`
    saves forming the exact one: conjugate gradients make up the difference.
    """
    return _minimiser(objective, rough_hessian, point, parameters, used)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _minimiser(
    objective: Objective,
    rough_hessian: _Hessian | None,
    point: _Vector,
    parameters: PyTree,
    used: Bool[AnyArray, ""],
) -> _Vector:
    return point


@_minimiser.defjvp
def _minimiser_jvp(
    objective: Objective,
    rough_hessian: _Hessian | None,
    primals: tuple[_Vector, PyTree, Bool[AnyArray, ""]],
    tangents: tuple[PyTree, PyTree, PyTree],
) -> tuple[_Vector, _Vector]:
    point, parameters, used = primals
    _, parameter_tangents, _ = tangents
    # Through the rule again, so that higher derivatives see the point move.
    point = _minimiser(objective, rough_hessian, point, parameters, used)
    gradient = jax.grad(objective)
    _, gradient_change = jax.jvp(
        partial(gradient, point), (parameters,), (parameter_tangents,)
    )

    hessian = rough_hessian or jax.jacfwd(gradient)
    inverse = call_if(
        lambda arguments: jnp.linalg.inv(hessian(*arguments)),
        used,
        (point, parameters),
        lanes=max(1, _UNKNOWNS_AT_ONCE // point.size),
    )

    def hessian_times(vector: _Vector) -> _Vector:
        _, product = jax.jvp(lambda x: gradient(x, parameters), (point,), (vector,))
        return product

    def solve(matrix_times: _LinearMap, vector: _Vector) -> _Vector:
        if rough_hessian is None:
            return inverse @ vector
        return _conjugate_gradients(matrix_times, inverse, vector)

    shift = lax.custom_linear_solve(hessian_times, gradient_change, solve, symmetric=True)
    return point, -shift


class _ConjugateGradientState(NamedTuple):
    steps: Int[Array, ""] | int
    solution: _Vector
    residual: _Vector
    direction: _Vector
    squared_residual: Float[Array, ""]
    """In the norm of the preconditioner."""


def _conjugate_gradients(
    matrix_times: _LinearMap, preconditioner: Float[Array, "n n"], vector: _Vector
) -> _Vector:
    """Solve a symmetric system, given a rough inverse of its matrix."""
    first_direction = preconditioner @ vector
    first_squared_residual = vector @ first_direction
    goal = jnp.finfo(vector.dtype).eps * jnp.abs(first_squared_residual)

    def should_continue(state: _ConjugateGradientState) -> Bool[Array, ""]:
        has_steps_left = state.steps < _MAX_CONJUGATE_GRADIENT_STEPS
        return has_steps_left & (jnp.abs(state.squared_residual) > goal)

    def step(state: _ConjugateGradientState) -> _ConjugateGradientState:
        image = matrix_times(state.direction)
        length = state.squared_residual / (state.direction @ image)
        residual = state.residual - length * image
        preconditioned = preconditioner @ residual
        squared_residual = residual @ preconditioned
        reduction = squared_residual / state.squared_residual
        return _ConjugateGradientState(
            steps=state.steps + 1,
            solution=state.solution + length * state.direction,
            residual=residual,
            direction=preconditioned + reduction * state.direction,
            squared_residual=squared_residual,
        )

    first_state = _ConjugateGradientState(
        steps=0,
        solution=jnp.zeros_like(vector),
        residual=vector,
        direction=first_direction,
        squared_residual=first_squared_residual,
    )
    return lax.while_loop(should_continue, step, first_state).solution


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
def _minimum_jvp(
    objective: Objective,
    primals: tuple[Float[Array, ""], _Vector, PyTree],
    tangents: tuple[PyTree, PyTree, PyTree],
) -> tuple[Float[Array, ""], Float[Array, ""]]:
    value, minimiser, parameters = primals
    _, _, parameter_tangents = tangents
    _, change = jax.jvp(partial(objective, minimiser), (parameters,), (parameter_tangents,))
    return implicit_minimum(objective, value, minimiser, parameters), change
