"""The rotation matrix, and its transpose the direction cosine matrix."""

import operator
from collections.abc import Hashable
from functools import reduce
from typing import Self, final

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    AnyArray,
    Check,
    Components,
    FloatLike,
    add,
    as_float,
    build_unchecked,
    cross,
    dot,
    join,
    scale,
    split,
)
from jaxatt.numerics.xla import interleave, typed_jit

from ._base import AbstractRotation
from ._inputs import UNIT_TOLERANCE, as_parameters
from ._matrix_algebra import matrix_entries, matrix_rows, matrix_to_quaternion
from ._nearest import nearest_quaternion
from ._quaternion import unchecked_quaternion


def _is_reflection(matrix: Float[AnyArray, "*batch 3 3"]) -> Bool[AnyArray, "*batch"]:
    x, y, z = matrix_rows(matrix)
    return dot(x, cross(y, z)) < 0


def _is_skewed(matrix: Float[AnyArray, "*batch 3 3"]) -> Bool[AnyArray, "*batch"]:
    rows = matrix_rows(matrix)
    errors = (dot(rows[i], rows[j]) - (i == j) for i in range(3) for j in range(i, 3))
    # A squared length has twice the relative error of the length.
    too_large = (abs(error) > 2 * UNIT_TOLERANCE for error in errors)
    return reduce(operator.or_, too_large)


_REFLECTION: Check = (
    _is_reflection,
    "the matrix is a reflection: its determinant is negative",
)
_SKEWED: Check = (
    _is_skewed,
    "the matrix is far from orthogonal; RotationMatrix.nearest accepts that",
)


@final
class RotationMatrix(AbstractRotation):
    """The matrix that takes body components to reference components.

    The textbook direction cosine matrix is its transpose: see `from_dcm` and `dcm`.

    Args:
        matrix: Its columns are the body axes, in reference axes. It must be orthogonal to
            about 1%, and is kept as given. Shape (..., 3, 3).

    Raises:
        ValueError: If a matrix is not finite, a reflection, or far from orthogonal.
            `nearest` accepts the last.
    """

    matrix: Float[Array, "*batch 3 3"]

    def __init__(self, matrix: FloatLike):
        self.matrix = as_parameters(
            matrix, "a rotation matrix", (3, 3), _SKEWED, _REFLECTION
        )

    @classmethod
    def from_dcm(cls, dcm: FloatLike) -> Self:
        """The rotation of a direction cosine matrix.

        Args:
            dcm: The matrix that takes reference components to body components, orthogonal
                to about 1%. Shape (..., 3, 3).

        Returns:
            The rotation whose `matrix` is the transpose.

        Raises:
            ValueError: If a matrix is not finite, a reflection, or far from orthogonal.
        """
        return cls(as_float(dcm, "a direction cosine matrix", (3, 3)).mT)

    @classmethod
    def nearest(cls, matrix: FloatLike) -> Self:
        """The rotation nearest to a noisy matrix, in the Frobenius norm.

        Args:
            matrix: Roughly from body to reference components, at any scale.
                Shape (..., 3, 3).

        Returns:
            A matrix that is orthogonal to rounding, with first and second derivatives.

        Raises:
            ValueError: If a matrix is not finite, is a reflection, or has a rank below
                two.
        """
        matrix = as_parameters(matrix, "the matrix", (3, 3), _REFLECTION)
        entries = matrix.reshape(*matrix.shape[:-2], 9)
        not_unique = "the matrix has a rank below two, so no one rotation is nearest"
        return unchecked_quaternion(nearest_quaternion(entries, not_unique)).to(cls)

    @property
    def dcm(self) -> Float[Array, "*batch 3 3"]:
        """The direction cosine matrix, from reference to body: the transpose."""
        return self.matrix.mT

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single rotation."""
        return self.matrix.shape[:-2]

    @typed_jit
    def inverse(self) -> Self:
        """The rotation that undoes this one: the transpose."""
        return build_unchecked(type(self), matrix=self.dcm)

    def _quaternion(self) -> Components:
        return matrix_to_quaternion(split(self.matrix.reshape(*self.shape, 9)))

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Hashable) -> Self:
        entries = interleave(matrix_entries(q))
        return build_unchecked(cls, matrix=entries.reshape(*entries.shape[:-1], 3, 3))

    def _parameter_rates(self, rate: Components) -> Float[Array, "*batch 3 3"]:
        # Each row is a reference axis in body axes, and seems to turn backwards.
        row_rates = [join(cross(row, rate)) for row in matrix_rows(self.matrix)]
        return jnp.stack(row_rates, axis=-2)

    def _body_rate(self, parameter_rates: Float[Array, "*batch 3 3"]) -> Components:
        # Each row sees the part of the rate that is normal to it, so the sum is twice it.
        normal_parts = map(cross, matrix_rows(parameter_rates), matrix_rows(self.matrix))
        return scale(0.5, add(*normal_parts))
