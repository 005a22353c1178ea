"""Trees as the arrays that compiled code takes, and all the rest."""

import pickle
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import PyTree


class Layout(NamedTuple):
    """A tree without its arrays."""

    structure: Any
    others: tuple[tuple[int, str, object], ...]
    """The place, type and value of every other leaf. The type tells 1 from 1.0."""

    def fill(self, arrays: list[PyTree]) -> PyTree:
        leaves = list(arrays)
        for place, _, value in self.others:
            leaves.insert(place, value)
        return jax.tree.unflatten(self.structure, leaves)

    def __reduce__(self) -> tuple:
        # Equinox's structures hold a marker that no copy would match, so a tree is saved.
        blanks = [np.empty(0)] * (self.structure.num_leaves - len(self.others))
        tree = pickle.dumps(self.fill(blanks))
        if _read_layout(tree) != self:
            raise pickle.PicklingError("the tree does not survive being saved")
        return _read_layout, (tree,)


def _read_layout(tree: bytes) -> Layout:
    _, layout = take_arrays(pickle.loads(tree))
    return layout


def take_arrays(tree: PyTree) -> tuple[list[PyTree], Layout]:
    leaves, structure = jax.tree.flatten(tree)
    arrays = []
    others = []
    for place, leaf in enumerate(leaves):
        if eqx.is_array(leaf):
            arrays.append(leaf)
        else:
            others.append((place, type(leaf).__name__, leaf))
    return arrays, Layout(structure, tuple(others))
