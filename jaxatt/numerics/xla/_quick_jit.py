"""Compile a large program in half the time, when it is called by itself."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import equinox as eqx
import jax
from jax.extend import core

_Parameters = ParamSpec("_Parameters")
_Output = TypeVar("_Output")

# This XLA's older code generator. Its code is as fast for one problem, though slower for a
# batch. Later versions lack it.
_HAS_QUICK_GENERATOR = jax.__version_info__[:2] == (0, 10)
_QUICK_GENERATOR = {"xla_cpu_use_fusion_emitters": False}


def quick_jit(function: Callable[_Parameters, _Output]) -> Callable[_Parameters, _Output]:
    """`eqx.filter_jit`, for a function whose compiling outweighs a single call by far."""
    nested = eqx.filter_jit(function)
    if not _HAS_QUICK_GENERATOR:
        return nested
    # Equinox passes this on to JAX, though its signature does not say so.
    alone = eqx.filter_jit(function, compiler_options=_QUICK_GENERATOR)  # pyright: ignore[reportCallIssue]

    @functools.wraps(function)
    def call(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Output:
        # Only the outermost jit may have options.
        is_outermost = type(core.find_top_trace(())).__name__ == "EvalTrace"
        is_alone = is_outermost and jax.default_backend() == "cpu"
        return (alone if is_alone else nested)(*args, **kwargs)

    return call
