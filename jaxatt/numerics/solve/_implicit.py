"""Derivatives of a minimum from its optimality condition, in either mode.

At a minimiser x of f(x, p) the gradient g(x, p) is zero. It stays zero as the parameters
p change, so H dx = -(dg/dp) dp, where H is the Hessian in x.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, PyTree

from .._types import AnyArray
from ..xla import call_if

_Vector: TypeAlias = Float[Array, " n"]
_LinearMap: TypeAlias = Callable[[_Vector], _Vector]
_Solver: TypeAlias = Callable[[_Vector, PyTree], _LinearMap]

Objective: TypeAlias = Callable[[_Vector, PyTree], Float[Array, ""]]
"""A function of the unknowns, and of a tree of parameters."""

# A batch forms Hessians for about this many unknowns at once. Each unknown carries a
# tangent through the objective, so this bounds the working memory.
_UNKNOWNS_AT_ONCE = 512


def implicit_minimiser(
    objective: Objective,
    point: Float[Array, " n"],
    parameters: PyTree[Array],
    used: Bool[AnyArray, ""],
    solver: _Solver | None = None,
) -> Float[Array, " n"]:
    """Return `point`, a minimiser of `objective(point, parameters)`, differentiably.

    Where it is not `used`, its derivative is zero and costs nothing. Any stationary
    point will do. `solver(point, parameters)` gives the product with the inverse Hessian,
    for one with a structure that saves forming it.
    """
    return _minimiser(objective, solver, point, parameters, used)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _minimiser(
    objective: Objective,
    solver: _Solver | None,
    point: _Vector,
    parameters: PyTree,
    used: Bool[AnyArray, ""],
) -> _Vector:
    return point


@_minimiser.defjvp
def _minimiser_jvp(
    objective: Objective,
    solver: _Solver | None,
    primals: tuple[_Vector, PyTree, Bool[AnyArray, ""]],
    tangents: tuple[PyTree, PyTree, PyTree],
) -> tuple[_Vector, _Vector]:
    point, parameters, used = primals
    _, parameter_tangents, _ = tangents
    # Through the rule again, so that higher derivatives see the point move.
    point = _minimiser(objective, solver, point, parameters, used)
    gradient = jax.grad(objective)
    _, gradient_change = jax.jvp(
        partial(gradient, point), (parameters,), (parameter_tangents,)
    )

    solve = (solver or partial(_dense_solver, objective, used))(point, parameters)

    def hessian_times(vector: _Vector) -> _Vector:
        _, product = jax.jvp(lambda x: gradient(x, parameters), (point,), (vector,))
        return product

    shift = lax.custom_linear_solve(
        hessian_times, gradient_change, lambda _, vector: solve(vector), symmetric=True
    )
    return point, -shift


def _dense_solver(
    objective: Objective, used: Bool[AnyArray, ""], point: _Vector, parameters: PyTree
) -> _LinearMap:
    inverse = call_if(
        lambda arguments: jnp.linalg.inv(jax.hessian(objective)(*arguments)),
        used,
        (point, parameters),
        lanes=max(1, _UNKNOWNS_AT_ONCE // point.size),
    )
    return lambda vector: inverse @ vector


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
