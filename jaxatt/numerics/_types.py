"""The type of the numbers that a caller may pass."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from jaxtyping import Array

_Leaf: TypeAlias = Array | np.ndarray | np.floating | np.integer | float | int

# Spelt out level by level: a string is a sequence of itself, and would match a
# recursive alias.
FloatLike: TypeAlias = (
    _Leaf
    | Sequence[_Leaf]
    | Sequence[Sequence[_Leaf]]
    | Sequence[Sequence[Sequence[_Leaf]]]
    | Sequence[Sequence[Sequence[Sequence[_Leaf]]]]
)
"""Real numbers: a JAX or NumPy array, a number, or nested lists or tuples of them."""
