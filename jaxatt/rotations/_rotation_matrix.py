"""The rotation matrix, and its transpose the direction cosine matrix."""

from functools import reduce
from typing import Any, Self, final

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    add,
    as_float,
    cross,
    dot,
    interleave,
    join,
    scale,
    split,
    unchecked,
)
from jaxatt.numerics.xla import typed_jit

from ._base import UNIT_TOLERANCE, AbstractRotation, as_parameters
from ._matrix_algebra import entries_of, quaternion_of
from ._nearest import nearest_quaternion
from ._quaternion import quaternion


def _rows(matrix: Any) -> list[Components]:
    return [tuple(matrix[..., i, j] for j in range(3)) for i in range(3)]


def _is_reflection(matrix: Any) -> Any:
    x, y, z = _rows(matrix)
    return dot(x, cross(y, z)) < 0


def _is_skewed(matrix: Any) -> Any:
    rows = _rows(matrix)
    errors = (dot(rows[i], rows[j]) - (i == j) for i in range(3) for j in range(i, 3))
    return reduce(lambda a, b: a | b, (abs(error) > 2 * UNIT_TOLERANCE for error in errors))


_REFLECTION = _is_reflection, "the matrix is a reflection: its determinant is negative"
_SKEWED = (
    _is_skewed,
    "the matrix is far from orthogonal; RotationMatrix.nearest accepts that",
)


@final
class RotationMatrix(AbstractRotation):
    """The matrix that takes body components to reference components."""

    matrix: Float[Array, "*batch 3 3"]

    def __init__(self, matrix: Any):
        self.matrix = as_parameters(
            matrix, "a rotation matrix", (3, 3), _SKEWED, _REFLECTION
        )

    @classmethod
    def from_dcm(cls, dcm: Any) -> Self:
        """From the matrix that takes reference components to body components."""
        return cls(as_float(dcm, "a direction cosine matrix", (3, 3)).mT)

    @classmethod
    def nearest(cls, matrix: Any) -> Self:
        """The rotation nearest to a noisy matrix, in the Frobenius norm."""
        matrix = as_parameters(matrix, "the matrix", (3, 3), _REFLECTION)
        entries = matrix.reshape(*matrix.shape[:-2], 9)
        not_unique = "the matrix has a rank below two, so no one rotation is nearest"
        return quaternion(nearest_quaternion(entries, not_unique)).to(cls)

    @property
    def dcm(self) -> Float[Array, "*batch 3 3"]:
        """The direction cosine matrix, which is the transpose."""
        return self.matrix.mT

    @property
    def shape(self) -> tuple[int, ...]:
        return self.matrix.shape[:-2]

    @typed_jit
    def inverse(self) -> Self:
        """The transpose."""
        return unchecked(type(self), matrix=self.dcm)

    def _quaternion(self) -> Components:
        return quaternion_of(split(self.matrix.reshape(*self.shape, 9)))

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Any) -> Self:
        entries = interleave(entries_of(q))
        return unchecked(cls, matrix=entries.reshape(*entries.shape[:-1], 3, 3))

    def _parameter_rates(self, rate: Components) -> Float[Array, "*batch 3 3"]:
        return jnp.stack([join(cross(row, rate)) for row in _rows(self.matrix)], axis=-2)

    def _body_rate(self, parameter_rates: Float[Array, "*batch 3 3"]) -> Components:
        pairs = zip(_rows(parameter_rates), _rows(self.matrix), strict=True)
        return scale(0.5, add(*(cross(change, row) for change, row in pairs)))
