"""`jax.jit` for methods, whose signatures it would hide from a type checker."""

from collections.abc import Callable
from typing import TypeVar, cast

import jax

_Function = TypeVar("_Function", bound=Callable[..., object])


def typed_jit(function: _Function) -> _Function:
    """Compile a function or method of arrays, and keep its declared types."""
    return cast(_Function, jax.jit(function))
