"""Have XLA compute an array once, not again in each kernel that uses it."""

from typing import Any

import jax
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array


def _divided(x: Array) -> Array:
    # XLA copies cheap arithmetic into its users, but never a division.
    return lax.optimization_barrier(x / (0 * x + 1))


# As a linear primitive it also stores the tangents and cotangents that pass through it.
_store = Primitive("store")
_store.def_impl(lambda x: x)
_store.def_abstract_eval(lambda x: x)
mlir.register_lowering(_store, mlir.lower_fun(_divided, multiple_results=False))
ad.deflinear2(_store, lambda cotangent, _: [_store.bind(cotangent)])
batching.defvectorized(_store)


def stored(tree: Any) -> Any:
    """The same arrays, if they are finite."""
    return jax.tree.map(_store.bind, tree)
