"""Have XLA compute an array once, not again in each kernel that uses it.

XLA copies cheap arithmetic into each kernel that uses it. That costs time, and the copies
can round differently, which is fatal where a direction or a choice rests on rounding
alone. It never copies a division, so everything here ends on one, behind a barrier.
"""

from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array, Float

from .._types import AnyArray

_Tree = TypeVar("_Tree")


def _divide_by_one(x: Array) -> Array:
    # XLA does not see that this is one. LLVM does, so no division is ever run.
    real = jnp.real(x)
    bits = lax.bitcast_convert_type(real, f"int{jnp.finfo(real.dtype).bits}")
    return lax.optimization_barrier(x / ((bits | 1) & 1).astype(x.dtype))


# As a linear primitive it also stores the tangents and cotangents that pass through it.
_store = Primitive("store")
_store.def_impl(lambda x: x)
_store.def_abstract_eval(lambda x: x)
mlir.register_lowering(_store, mlir.lower_fun(_divide_by_one, multiple_results=False))
ad.deflinear2(_store, lambda cotangent, _: [_store.bind(cotangent)])
batching.defvectorized(_store)


def materialise(tree: _Tree) -> _Tree:
    """The same arrays, computed once and stored."""
    return jax.tree.map(_store.bind, tree)


def divide_once(
    numerators: tuple[Float[AnyArray, "..."], ...], divisor: Float[Array, "..."]
) -> tuple[Float[Array, "..."], ...]:
    """The quotients, stored. It saves the further division that `materialise` needs."""
    return lax.optimization_barrier(tuple(part / divisor for part in numerators))


def sign_of(x: Float[AnyArray, "*batch"]) -> Float[Array, "*batch"]:
    """One, or minus one if `x` is negative; decided once for all its users."""
    sign = jnp.where(x < 0, -1, 1).astype(x.dtype)
    return lax.optimization_barrier(sign / jnp.abs(sign))
