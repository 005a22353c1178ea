"""Optimising over rotations: steps are small turns, so a rotation stays a rotation."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array

from jaxatt.numerics import multiply, normalise, split
from jaxatt.numerics.xla import typed_jit

from ._base import AbstractRotation
from ._exponential import exp

# No static type can say "this tree, with an array for each rotation". Jaxtyping's own
# `PyTree` says no more, and a strict type checker reports it as unknown.
if TYPE_CHECKING:
    PyTree: TypeAlias = Any
else:
    from jaxtyping import PyTree

_Tree = TypeVar("_Tree")
_Value = TypeVar("_Value")
_Rest = ParamSpec("_Rest")


def _is_rotation(node: object) -> bool:
    return isinstance(node, AbstractRotation)


def tangent_zeros(parameters: PyTree) -> PyTree:
    """A zero step for `retract`. Give it to `optimizer.init`.

    Args:
        parameters: Any pytree of rotations and arrays.

    Returns:
        The same tree, with zeros of shape (..., 3) for each rotation and zeros like each
        other leaf.
    """

    def zeros(leaf: AbstractRotation | ArrayLike) -> Array:
        if isinstance(leaf, AbstractRotation):
            return jnp.zeros((*leaf.shape, 3), leaf.dtype)
        return jnp.zeros_like(leaf)

    return jax.tree.map(zeros, parameters, is_leaf=_is_rotation)


@typed_jit
def retract(parameters: _Tree, steps: PyTree) -> _Tree:
    """`optax.apply_updates` for rotations: turn each by its step.

    Args:
        parameters: Any pytree of rotations and arrays.
        steps: A tree shaped like `tangent_zeros(parameters)`. A rotation's step is a
            rotation vector in its body axes, in radians. Any other step is added.

    Returns:
        The moved parameters. Each rotation keeps its class.
    """

    def move(leaf: AbstractRotation | Array, step: Array) -> AbstractRotation | Array:
        if isinstance(leaf, AbstractRotation):
            turned = multiply(leaf._quaternion(), exp(split(step)))
            return leaf._with_quaternion(normalise(turned))
        return leaf + step

    return jax.tree.map(move, parameters, steps, is_leaf=_is_rotation)


def tangent_value_and_grad(
    function: Callable[Concatenate[_Tree, _Rest], _Value], has_aux: bool = False
) -> Callable[Concatenate[_Tree, _Rest], tuple[_Value, PyTree]]:
    """`jax.value_and_grad`, with respect to the steps that `retract` takes.

    Args:
        function: A scalar function whose first argument is a pytree of rotations and
            arrays. Only that argument is differentiated.
        has_aux: Whether `function` returns a pair of the scalar and anything else.

    Returns:
        A function of the same arguments. It gives what `function` does, and a gradient
        shaped like `tangent_zeros(parameters)`: for a rotation, per radian of a turn
        about each body axis.

    Example:
        >>> import jaxatt as ja
        >>> def height(attitude):
        ...     return attitude.apply([0, 1, 0])[2]
        >>> _, gradient = ja.tangent_value_and_grad(height)(ja.Quaternion.identity())
        >>> print(f"{gradient[0]:.3f}")  # A roll lifts the y axis.
        1.000
    """

    def value_and_grad(
        parameters: _Tree, *args: _Rest.args, **kwargs: _Rest.kwargs
    ) -> tuple[_Value, PyTree]:
        def value_after(steps: PyTree) -> _Value:
            return function(retract(parameters, steps), *args, **kwargs)

        return jax.value_and_grad(value_after, has_aux=has_aux)(tangent_zeros(parameters))

    return value_and_grad
