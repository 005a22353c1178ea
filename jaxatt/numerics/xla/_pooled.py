"""Let a function of one problem see all the problems of the `vmap`s around it.

`jax.custom_batching` can do so too, but traces the function once more for each `vmap`, and
again for each loop that holds it. This traces it once, when the program is lowered.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir
from jaxtyping import Array, PyTree

_Inputs = TypeVar("_Inputs")
_Function: TypeAlias = Callable[..., Sequence[Array]]
_Shapes: TypeAlias = tuple[jax.ShapeDtypeStruct, ...]


def call_pooled(
    function: Callable[[_Inputs], PyTree],
    inputs: _Inputs,
    outputs: PyTree[jax.ShapeDtypeStruct],
    *,
    captures: bool = False,
) -> PyTree:
    """The result for `inputs`, of a function whose arrays have a row for each problem.

    `outputs` has the shapes of one row of the result. The function is not differentiated.
    If it `captures` anything that is traced it cannot be put off, and sees one problem.
    """
    leaves, structure = jax.tree.flatten(lax.stop_gradient(inputs))
    shapes, output_structure = jax.tree.flatten(outputs)

    def of_leaves(*leaves: Array) -> list[Array]:
        return jax.tree.leaves(function(jax.tree.unflatten(structure, leaves)))

    rows = [jnp.expand_dims(leaf, 0) for leaf in leaves]
    if captures:
        results = lax.stop_gradient(of_leaves(*rows))
    else:
        results = _pooled.bind(*rows, function=of_leaves, shapes=tuple(shapes))
    return jax.tree.unflatten(output_structure, [result[0] for result in results])


def _run(*rows: Array, function: _Function, shapes: _Shapes) -> Sequence[Array]:
    if len(rows[0]) == 0:
        return [jnp.zeros((0, *shape.shape), shape.dtype) for shape in shapes]
    return function(*rows)


def _output_types(
    *rows: ShapedArray, function: _Function, shapes: _Shapes
) -> list[ShapedArray]:
    return [ShapedArray((rows[0].shape[0], *shape.shape), shape.dtype) for shape in shapes]


def _pool(
    rows: Sequence[Array], axes: Sequence[int | None], **parameters: object
) -> tuple[list[Array], list[int]]:
    """Merge the axis of a `vmap` into the rows."""
    pairs = list(zip(rows, axes, strict=True))
    size = next(x.shape[axis] for x, axis in pairs if axis is not None)
    stacks = [
        jnp.broadcast_to(x, (size, *x.shape)) if axis is None else jnp.moveaxis(x, axis, 0)
        for x, axis in pairs
    ]
    count = stacks[0].shape[1]
    merged = [x.reshape(size * count, *x.shape[2:]) for x in stacks]
    results = _pooled.bind(*merged, **parameters)
    return [x.reshape(size, count, *x.shape[1:]) for x in results], [0] * len(results)


_pooled = Primitive("pooled")
_pooled.multiple_results = True
_pooled.def_impl(_run)
_pooled.def_abstract_eval(_output_types)
mlir.register_lowering(_pooled, mlir.lower_fun(_run, multiple_results=True))
batching.primitive_batchers[_pooled] = _pool
