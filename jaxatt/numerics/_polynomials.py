"""Polynomials whose coefficients are arrays, or tuples of component arrays."""

from collections.abc import Sequence
from typing import TypeVar

import jax
from jaxtyping import Array, Float

_Term = TypeVar("_Term")


def horner(coefficients: Sequence[_Term], x: Float[Array, "..."]) -> _Term:
    """A polynomial's value by Horner's rule, with the lowest power first."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = jax.tree.map(lambda high, low: high * x + low, total, coefficient)
    return total
