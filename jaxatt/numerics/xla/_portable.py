"""Let a profile hold a user's function and still be a tree of arrays."""

from collections.abc import Callable
from types import FunctionType
from typing import TypeVar, final

import equinox as eqx
import jax
from jaxtyping import PyTree

from ._traced import Traced

_Output = TypeVar("_Output")


@final
class _StaticFunction(eqx.Module):
    """A function that is no leaf, so that what holds it is a tree of arrays."""

    function: Callable[..., PyTree] = eqx.field(static=True)

    def __call__(self, *args: PyTree) -> PyTree:
        return self.function(*args)


def as_portable(
    function: Callable[..., _Output], name: str, *examples: PyTree
) -> Callable[..., _Output]:
    """A user's function, in a form that a profile can carry out of `vmap` or `jit`.

    One that captured nothing traced is kept as it is, so that compiled code is reused.
    Any other may be called only with arguments like `examples`.
    """
    if not callable(function):
        raise ValueError(f"{name} must be a function, not {type(function).__name__}")
    holds_only_arrays = all(map(eqx.is_array, jax.tree.leaves(function)))
    if holds_only_arrays and issubclass(type(function), eqx.Module):
        return function
    traced = Traced.of(function, *examples)
    if isinstance(function, FunctionType) and not traced.captured:
        return _StaticFunction(function)
    return traced
