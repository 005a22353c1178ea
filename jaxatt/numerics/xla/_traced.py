"""A function as a tree of the arrays that it captured."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, Self, final

import equinox as eqx
import jax
from jax.core import Tracer, eval_jaxpr
from jaxtyping import Array


@final
class Traced(eqx.Module):
    """A function traced once for arguments of fixed shapes.

    What it captured from enclosing transformations becomes its leaves, where custom
    derivative and batching rules can see them.
    """

    captured: list[Array]
    _run: Callable[..., Any] = eqx.field(static=True)

    @classmethod
    def of(cls, function: Callable[..., Any], *examples: Any) -> Self:
        return cls.with_outputs(function, *examples)[0]

    @classmethod
    def with_outputs(cls, function: Callable[..., Any], *examples: Any) -> tuple[Self, Any]:
        """Also the shapes of what the function returns."""
        traced, outputs = jax.make_jaxpr(lambda *args: function(*args), return_shape=True)(
            *examples
        )
        jaxpr, structure = traced.jaxpr, jax.tree.structure(outputs)
        known = [None if isinstance(const, Tracer) else const for const in traced.consts]

        def run(captured: list[Array], *args: Any) -> Any:
            given = iter(captured)
            consts = [next(given) if const is None else const for const in known]
            return jax.tree.unflatten(
                structure, eval_jaxpr(jaxpr, consts, *jax.tree.leaves(args))
            )

        return cls(
            [const for const in traced.consts if isinstance(const, Tracer)], run
        ), outputs

    def __call__(self, *args: Any) -> Any:
        return self._run(self.captured, *args)


class _Fixed(eqx.Module):
    """A function that is no leaf, so that what holds it is a tree of arrays."""

    function: Callable[..., Any] = eqx.field(static=True)

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)


def portable(function: Any, name: str, *examples: Any) -> Callable[..., Any]:
    """A user's function, in a form that a profile can carry out of `vmap` or `jit`.

    One that captured nothing traced is kept as it is, so that compiled code is reused.
    """
    if not callable(function):
        raise ValueError(f"{name} must be a function, not {type(function).__name__}")
    only_arrays = all(map(eqx.is_array, jax.tree.leaves(function)))
    if only_arrays and issubclass(type(function), eqx.Module):
        return function
    traced = Traced.of(function, *examples)
    return (
        traced
        if traced.captured or not isinstance(function, FunctionType)
        else _Fixed(function)
    )
