"""A tree of arrays as one vector, so that one kernel moves it all."""

from typing import Self, final

import equinox as eqx
import jax
from jax import lax
from jaxtyping import Array, PyTree, PyTreeDef, Shaped


@final
class Packed(eqx.Module):
    """The leaves of a tree, end to end in one vector for each dtype.

    The vectors may gain trailing axes, which every leaf then has. With leading axes,
    `unpack` must be mapped over them.
    """

    vectors: dict[str, Shaped[Array, "..."]]
    shapes: tuple[jax.ShapeDtypeStruct, ...] = eqx.field(static=True)
    # JAX publishes this type as a variable, which pyright will not take for a class.
    structure: PyTreeDef = eqx.field(static=True)  # pyright: ignore[reportInvalidTypeForm]

    @classmethod
    def of(cls, tree: PyTree, trailing_axes: int = 0) -> Self:
        """Pack a tree whose leaves all end with the same `trailing_axes`."""
        leaves, structure = jax.tree.flatten(tree)
        shapes = tuple(
            jax.ShapeDtypeStruct(leaf.shape[: leaf.ndim - trailing_axes], leaf.dtype)
            for leaf in leaves
        )
        parts = {}
        for leaf, shape in zip(leaves, shapes, strict=True):
            flat = lax.reshape(leaf, (shape.size, *leaf.shape[shape.ndim :]))
            parts.setdefault(leaf.dtype.name, []).append(flat)
        vectors = {name: lax.concatenate(flats, 0) for name, flats in parts.items()}
        return cls(vectors, shapes, structure)

    @property
    def layout(self) -> PyTree:
        """The tree, with shapes for leaves."""
        return jax.tree.unflatten(self.structure, self.shapes)

    def unpack(self) -> PyTree:
        used = dict.fromkeys(self.vectors, 0)
        leaves = []
        for shape in self.shapes:
            name = shape.dtype.name
            first = used[name]
            used[name] += shape.size
            leaf = lax.slice_in_dim(self.vectors[name], first, used[name])
            leaves.append(lax.reshape(leaf, shape.shape + leaf.shape[1:]))
        return jax.tree.unflatten(self.structure, leaves)
