"""Index an array of rotations or states as NumPy indexes an array of numbers."""

from collections.abc import Sequence
from types import EllipsisType
from typing import TypeAlias, TypeVar

import jax
import numpy as np
from jaxtyping import Array

from jaxatt.numerics import AnyArray
from jaxatt.numerics.xla import is_traced

_Tree = TypeVar("_Tree")

_Positions: TypeAlias = int | np.integer | np.bool_ | np.ndarray | Array
_AxisIndex: TypeAlias = (
    _Positions
    | Sequence[_Positions]
    | Sequence[Sequence[_Positions]]
    | slice
    | EllipsisType
    | None
)
Index: TypeAlias = _AxisIndex | tuple[_AxisIndex, ...]
"""What may stand in the square brackets after a NumPy array."""


def index_leading_axes(tree: _Tree, shape: tuple[int, ...], index: Index) -> _Tree:
    """Index the leading axes `shape` that all the arrays of `tree` share."""
    entries = index if isinstance(index, tuple) else (index,)
    if not is_traced(entries):
        entries = tuple(_list_to_array(i) if isinstance(i, list) else i for i in entries)
        # JAX clamps an index that is out of range, so let NumPy raise for it.
        np.broadcast_to(False, shape)[entries]  # pyright: ignore[reportCallIssue, reportArgumentType]

    def index_array(array: AnyArray) -> AnyArray:
        # Naming the trailing axes keeps an ellipsis from reaching them.
        trailing = [slice(None)] * (array.ndim - len(shape))
        return array[(*entries, *trailing)]

    return jax.tree.map(index_array, tree)


def _list_to_array(positions: Sequence[object]) -> np.ndarray:
    array = np.asarray(positions)
    # An empty list would become floats, which cannot index.
    return array if array.size else array.astype(int)
