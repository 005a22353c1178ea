"""Optimising over rotations: steps are small turns, so a rotation stays a rotation."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import PyTree

from jaxatt.numerics import multiply, normalise, split

from ._base import AbstractRotation
from ._exponential import exp


def _is_rotation(node: Any) -> bool:
    return isinstance(node, AbstractRotation)


def tangent_zeros(parameters: PyTree) -> PyTree:
    """A zero step, with three numbers for each rotation. Give it to `optimizer.init`."""

    def zeros(leaf: Any) -> Any:
        if _is_rotation(leaf):
            return jnp.zeros((*leaf.shape, 3), leaf.dtype)
        return jnp.zeros_like(leaf)

    return jax.tree.map(zeros, parameters, is_leaf=_is_rotation)


@jax.jit
def retract(parameters: PyTree, steps: PyTree) -> PyTree:
    """`optax.apply_updates` for rotations: turn each by its step, in body axes."""

    def move(leaf: Any, step: Any) -> Any:
        if _is_rotation(leaf):
            return leaf._like(normalise(multiply(leaf._quaternion(), exp(split(step)))))
        return leaf + step

    return jax.tree.map(move, parameters, steps, is_leaf=_is_rotation)


def tangent_value_and_grad(
    function: Callable[..., Any], has_aux: bool = False
) -> Callable[..., Any]:
    """`jax.value_and_grad`, with respect to the steps that `retract` takes."""

    def value_and_grad(parameters: PyTree, *args: Any, **kwargs: Any) -> Any:
        def moved(steps: PyTree) -> Any:
            return function(retract(parameters, steps), *args, **kwargs)

        return jax.value_and_grad(moved, has_aux=has_aux)(tangent_zeros(parameters))

    return value_and_grad
