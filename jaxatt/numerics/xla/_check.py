"""A check on traced values, as one operation that a program can find and replace.

Left in place it calls back into Python to raise, which keeps the program out of any disk
cache. `_host_checks` takes it out where we own the outermost `jit`.
"""

import contextlib
import enum
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir
from jaxtyping import Array, Bool, Float, Int

from .._types import AnyArray
from ._platform import on_this_platform

_Tree = TypeVar("_Tree")

# Unlike plain flags, these are among the things by which `jit` tells its traces apart.
_is_unchecked = jax.make_user_context(False)
_is_lean = jax.make_user_context(False)


class Blame(enum.Enum):
    INPUT = enum.auto()
    SOLVER = enum.auto()
    LEAN_PROGRAM = enum.auto()


class Cause(NamedTuple):
    """Why a check may fail."""

    message: str
    blame: Blame = Blame.INPUT


_NEEDS_FULL_PROGRAM = Cause(
    "This problem needs a part of the solver that was not compiled.", Blame.LEAN_PROGRAM
)


@contextlib.contextmanager
def unchecked() -> Iterator[None]:
    """Have traced values that are bad turn into NaN, and raise nothing.

    Under your own `jit`, a check raises by calling back into Python, and JAX keeps no such
    program on disk. This removes every one of jaxatt's, so that `cache_compiled` can keep
    it. A bad rotation, vector or duration becomes NaN. So do the numbers of a solve that
    fails with `throw=True`, whose `result` still says why. Values that are known while
    tracing are checked as ever. Use it in a `with` statement or as a decorator.

    Example:
        >>> import jax
        >>> import jax.numpy as jnp
        >>> import jaxatt as ja
        >>> @jax.jit
        ... @ja.unchecked()
        ... def scalar_part(xyzw):
        ...     return ja.Quaternion.from_xyzw(xyzw).xyzw[..., 3]
        >>> print(scalar_part(jnp.array([[0, 0, 0, 1.0], [0, 0, 0, 5.0]])))
        [ 1. nan]
    """
    with _is_unchecked(True):
        yield


def is_unchecked() -> bool:
    return _is_unchecked.value


@contextlib.contextmanager
def tracing_lean(lean: bool) -> Iterator[None]:
    """Say whether the program being traced can be run again in full, if it asks to be."""
    with _is_lean(lean):
        yield


def is_lean() -> bool:
    """Whether a solver may leave out what few problems need, and `require_full_if`."""
    return _is_lean.value


def check(fault: Int[AnyArray, "*batch"], *causes: Cause) -> Float[Array, "*batch"]:
    """One where `fault` is zero. Any other value raises that cause, counted from one.

    The check is dropped unless what it returns is used. Where nothing can be raised, a
    fault gives NaN.
    """
    fault = lax.stop_gradient(jnp.asarray(fault, jnp.int32))
    if is_unchecked():
        return _give_nan(fault)
    return check_primitive.bind(fault, causes=causes)


def require_full_if(needed: Bool[Array, ""], tree: _Tree) -> _Tree:
    """Return `tree`, or have a lean program run again in full. Use what it returns."""
    fault = lax.stop_gradient(needed.astype(jnp.int32))
    one = check_primitive.bind(fault, causes=(_NEEDS_FULL_PROGRAM,))
    return jax.tree.map(lambda leaf: leaf * one.astype(leaf.dtype), tree)


def _give_nan(fault: Int[Array, "*batch"]) -> Float[Array, "*batch"]:
    return jnp.where(fault > 0, jnp.nan, 1).astype(jnp.float32)


def _raise_by_callback(
    fault: Int[Array, "*batch"], causes: tuple[Cause, ...]
) -> Float[Array, "*batch"]:
    messages = ["", *(cause.message for cause in causes)]

    def raise_message(fault: Int[Array, "*batch"]) -> Float[Array, "*batch"]:
        worst = jnp.max(fault, initial=0)
        ones = jnp.ones(fault.shape, jnp.float32)
        return eqx.branched_error_if(ones, worst > 0, worst, messages)

    return on_this_platform(raise_message, _give_nan, fault)


check_primitive = Primitive("check")
check_primitive.def_impl(_raise_by_callback)
check_primitive.def_abstract_eval(
    lambda fault, causes: ShapedArray(fault.shape, jnp.dtype(jnp.float32))
)
mlir.register_lowering(
    check_primitive, mlir.lower_fun(_raise_by_callback, multiple_results=False)
)
batching.defvectorized(check_primitive)
