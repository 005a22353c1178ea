"""Keep callbacks into Python out of programs that are exported to other platforms."""

from collections.abc import Callable
from typing import TypeVar

import jax
from jax import lax
from jaxtyping import PyTree

_Output = TypeVar("_Output")


def on_this_platform(
    check: Callable[..., _Output], otherwise: Callable[..., _Output], *args: PyTree
) -> _Output:
    """Run `check`, which may call back into Python, unless exported elsewhere.

    A program that `jax.export` lowers for another platform has no Python to call, and
    runs `otherwise`.
    """
    backend = jax.default_backend()
    platforms = ("cuda", "rocm") if backend == "gpu" else (backend,)
    branches = dict.fromkeys(platforms, check)
    return lax.platform_dependent(*args, default=otherwise, **branches)
