"""The types of the numbers that a caller may pass, and of those that work on the host."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from jaxtyping import Array
from typing_extensions import TypeAliasType

_Leaf: TypeAlias = Array | np.ndarray | np.floating | np.integer | float | int

# Spelt out level by level: a string is a sequence of itself, and would match a
# recursive alias. A plain alias would be spelt out again for each argument in `help()`.
FloatLike = TypeAliasType(
    "FloatLike",
    _Leaf
    | Sequence[_Leaf]
    | Sequence[Sequence[_Leaf]]
    | Sequence[Sequence[Sequence[_Leaf]]]
    | Sequence[Sequence[Sequence[Sequence[_Leaf]]]],
)
"""Real numbers: a JAX or NumPy array, a number, or nested lists or tuples of them."""

# For code that runs on JAX and NumPy arrays alike, and returns the kind that it is given.
# A union would make every caller narrow the result, so pyright is told of JAX's alone.
if TYPE_CHECKING:
    AnyArray: TypeAlias = Array
else:
    AnyArray = Array | np.ndarray | np.generic
