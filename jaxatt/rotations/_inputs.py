"""Turn what a caller passes into the parameters of rotations, and refuse bad ones."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    AnyArray,
    Check,
    FloatLike,
    as_float,
    check_option,
    dot,
    refuse,
    split,
)

from ._directions import is_zero

Frame: TypeAlias = Literal["body", "inertial"]
"""The axes of a vector's components: the body's, or the reference axes."""

_Complex: TypeAlias = Array | np.ndarray | np.number | complex
ComplexLike: TypeAlias = (
    _Complex
    | Sequence[_Complex]
    | Sequence[Sequence[_Complex]]
    | Sequence[Sequence[Sequence[_Complex]]]
    | Sequence[Sequence[Sequence[Sequence[_Complex]]]]
)
"""Like `FloatLike`, for numbers that may be complex."""

UNIT_TOLERANCE = 0.01
"""How far from one a unit length may be.

Rounded digits stay inside this; wrong columns almost never do.
"""


def check_frame(frame: str) -> None:
    check_option(frame, "frame", ("body", "inertial"))


def as_parameters(
    value: FloatLike, name: str, trailing: tuple[int, ...], *checks: Check
) -> Float[Array, "..."]:
    """An array of the right shape that passes the checks, and is finite if known."""
    return refuse(as_float(value, name, trailing), *checks, finite=name)


def _is_far_from_unit(quaternion: Float[AnyArray, "*batch 4"]) -> Bool[AnyArray, "*batch"]:
    squared = dot(split(quaternion), split(quaternion))
    too_short = squared < (1 - UNIT_TOLERANCE) ** 2
    too_long = squared > (1 + UNIT_TOLERANCE) ** 2
    return too_short | too_long


_ZERO: Check = (is_zero, "a quaternion must not be zero")
_FAR_FROM_UNIT: Check = (
    _is_far_from_unit,
    "a quaternion is zero or far from unit length; check its components, or pass "
    "normalize=True",
)


def as_quaternion_array(value: FloatLike, normalize: bool) -> Float[Array, "*batch 4"]:
    """Four components of nearly unit length, or of any but zero if `normalize`."""
    check = _ZERO if normalize else _FAR_FROM_UNIT
    return as_parameters(value, "a quaternion", (4,), check)


def _is_negative(weights: Float[AnyArray, "*shape"]) -> Bool[AnyArray, "*shape"]:
    return weights < 0


def as_weights(
    weights: FloatLike | None, count: int, dtype: DTypeLike
) -> Float[Array, "*batch count"]:
    """The weights of a mean, which are equal by default."""
    if weights is None:
        return jnp.ones(count, dtype)
    weights = as_float(weights, "weights", (count,), dtype)
    return refuse(weights, (_is_negative, "weights must not be negative"), finite="weights")
