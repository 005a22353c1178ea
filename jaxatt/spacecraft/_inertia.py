"""Turn what a caller passes into an inertia matrix, and refuse one that is impossible."""

from typing import cast

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Real

from jaxatt.numerics import AnyArray, FloatLike, as_float, cross, dot, refuse_known
from jaxatt.numerics.xla import is_tracer
from jaxatt.rotations import matrix_rows

# The largest asymmetry, as a share of the largest entry. It is loose enough for a matrix
# that was rounded for printing, or nudged entry by entry.
_SYMMETRY_TOLERANCE = 1e-3


def is_bad_inertia(
    inertia: Real[AnyArray | np.ndarray, "*batch 3 3"],
) -> Bool[AnyArray, "*batch"]:
    """Whether a matrix fails to be symmetric positive definite, by Sylvester's test."""
    size = abs(inertia).max(axis=(-2, -1), keepdims=True)
    scaled = cast(AnyArray, inertia / size)
    symmetric = abs(scaled - scaled.mT).max(axis=(-2, -1)) <= _SYMMETRY_TOLERANCE
    rows = matrix_rows(scaled)
    cofactors = cross(rows[0], rows[1])
    determinant = dot(cofactors, rows[2])
    # The leading minors of one, two and three rows must be positive.
    return ~(symmetric & (rows[0][0] > 0) & (cofactors[2] > 0) & (determinant > 0))


def as_inertia(value: FloatLike) -> Float[Array, "3 3"]:
    """The matrix of three principal values, or the full matrix as it is."""
    inertia = as_float(value, "inertia")
    if inertia.shape not in ((3,), (3, 3)):
        raise ValueError(
            "inertia must be three principal values or a 3 x 3 matrix, but has shape "
            f"{inertia.shape}; for many spacecraft, build each inside jaxatt.batch"
        )
    if inertia.ndim == 1:
        # Known numbers stay known, and need nothing compiled.
        diagonal = jnp.diag if is_tracer(inertia) else np.diag
        inertia = as_float(diagonal(inertia), "inertia")
    return refuse_known(
        inertia, is_bad_inertia, "inertia must be finite, symmetric and positive definite"
    )
