"""Polynomials whose coefficients are numbers, arrays, or tuples of component arrays."""

import operator
from collections.abc import Sequence
from typing import TypeAlias, TypeVar, cast, overload

import jax
import numpy as np
from jax import lax
from jaxtyping import Array, Float, PyTree

from ._components import Components, scale
from ._types import AnyArray

_Term = TypeVar("_Term", bound=AnyArray | Components)

_Nodes: TypeAlias = Float[Array, "node ..."] | list[Float[Array, "..."]]
_Column = TypeVar("_Column", bound=Array | list[Components])
"""A column of Newton's table, with its entries stacked on axis 0 or kept in a list.

Stacked, a long table is a short program. Listed, a short table fuses into its users.
"""


@overload
def horner(
    coefficients: Sequence[float], x: Float[Array, "..."]
) -> Float[Array, "..."]: ...


@overload
def horner(coefficients: Sequence[_Term], x: Float[Array, "..."]) -> _Term: ...


def horner(
    coefficients: Sequence[float] | Sequence[_Term], x: Float[Array, "..."]
) -> Float[Array, "..."] | _Term:
    """A polynomial's value by Horner's rule, with the lowest power first.

    Plain numbers take the dtype of `x`. Arrays and components broadcast against it.
    """
    # `lax` traces several times faster than the operators, which counts in a long series.
    # It neither promotes nor broadcasts, so it serves only for numbers.
    if isinstance(coefficients[0], float | int):
        *lower, highest = np.array(coefficients, x.dtype)
        total = lax.full_like(x, highest)
        multiply_add = _multiply_add_by_lax
    else:
        *lower, total = coefficients
        multiply_add = _multiply_add_by_leaf
    for coefficient in reversed(lower):
        total = multiply_add(total, x, coefficient)
    return cast(_Term, total)


def _multiply_add_by_lax(total: PyTree, x: Array, coefficient: PyTree) -> PyTree:
    return lax.add(lax.mul(total, x), coefficient)


def _multiply_add_by_leaf(total: PyTree, x: Array, coefficient: PyTree) -> PyTree:
    return jax.tree.map(lambda high, low: high * x + low, total, coefficient)


def neighbour_differences(column: _Column) -> _Column:
    """Each entry of a column but the first, less the one before it."""
    return jax.tree.map(operator.sub, column[1:], column[:-1])


def divide_by_spans(rises: _Column, nodes: _Nodes, order: int = 1) -> _Column:
    """Divide each entry by the span of the `order` + 1 nodes that it comes from."""
    spans = jax.tree.map(operator.sub, nodes[order:], nodes[:-order])
    return jax.tree.map(_divide, spans, rises)


def _divide(span: Array, rise: Array | Components) -> Array | Components:
    # One reciprocal serves all the components.
    return scale(1 / span, rise) if isinstance(rise, tuple) else rise / span


def divided_differences(slopes: Array | list[Components], nodes: _Nodes) -> list[PyTree]:
    """Newton's coefficients f[x0, x1], f[x0, x1, x2] and so on, like entries of `slopes`.

    `slopes` holds the first differences f[x0, x1], f[x1, x2] and so on. A node may be
    given twice, with the derivative there as the slope between its copies.
    """
    column = slopes
    coefficients = [column[0]]
    for order in range(2, len(nodes)):
        column = divide_by_spans(neighbour_differences(column), nodes, order)
        coefficients.append(column[0])
    return coefficients
