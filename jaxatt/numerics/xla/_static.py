"""Carry the leaves that are not arrays through a JAX transformation."""

from typing import final

import equinox as eqx
import jax
from jaxtyping import PyTree, PyTreeDef


@final
class Static(eqx.Module):
    """A tree with no leaves, which holds one whose leaves are not arrays."""

    leaves: tuple[object, ...] = eqx.field(static=True)
    # JAX publishes this type as a variable, which pyright will not take for a class.
    structure: PyTreeDef = eqx.field(static=True)  # pyright: ignore[reportInvalidTypeForm]

    def __init__(self, tree: PyTree):
        leaves, self.structure = jax.tree.flatten(tree)
        self.leaves = tuple(leaves)

    @property
    def tree(self) -> PyTree:
        return jax.tree.unflatten(self.structure, self.leaves)


def separate_static(tree: PyTree) -> tuple[PyTree, Static]:
    """The arrays of a tree, and the rest. `eqx.combine` joins them again."""
    arrays, rest = eqx.partition(tree, eqx.is_array)
    return arrays, Static(rest)
