"""Hamilton's unit quaternion."""

from collections.abc import Hashable
from typing import Self, final

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.numerics import (
    AnyArray,
    Components,
    FloatLike,
    build_unchecked,
    conjugate,
    join,
    multiply,
    scale,
    split,
)
from jaxatt.numerics.xla import interleave

from ._base import AbstractRotation


@final
class Quaternion(AbstractRotation):
    """A Hamilton unit quaternion: the active rotation from body to reference axes.

    The component order is always named: build one with `from_xyzw` or `from_wxyz`, and
    read it with `.xyzw` or `.wxyz`. Its sign is kept, and its parameter rates are scalar
    last.

    Args:
        *unnamed: Refused, since the order of their components would be a guess.
        xyzw: The components, scalar last and within 1% of unit length. Shape (..., 4).

    Raises:
        ValueError: If the order is not named, or a quaternion is far from unit length or
            not finite.

    Example:
        >>> import jaxatt as ja
        >>> yaw = ja.Quaternion.from_wxyz([0.8, 0, 0, 0.6])
        >>> print(yaw.apply([1, 0, 0]).round(3))  # Body x, in reference axes.
        [0.28 0.96 0.  ]
        >>> print((yaw @ yaw).xyzw.round(3))
        [0.   0.   0.96 0.28]
    """

    _xyzw: Float[Array, "*batch 4"]

    def __init__(self, *unnamed: object, xyzw: FloatLike | None = None):
        if unnamed or xyzw is None:
            raise ValueError(
                "name the component order: Quaternion.from_xyzw or Quaternion.from_wxyz"
            )
        self._xyzw = Quaternion.from_xyzw(xyzw).xyzw

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single rotation."""
        return self._xyzw.shape[:-1]

    @property
    def xyzw(self) -> Float[AnyArray, "*batch 4"]:
        """The components, scalar last. Shape (..., 4)."""
        return self._xyzw

    def _quaternion(self) -> Components:
        return split(self._xyzw)

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Hashable) -> Self:
        return build_unchecked(cls, _xyzw=interleave(q))

    def _parameter_rates(self, rate: Components) -> Float[Array, "*batch 4"]:
        return join(quaternion_rate(self._quaternion(), rate))

    def _body_rate(self, parameter_rates: Float[Array, "*batch 4"]) -> Components:
        return body_rate(self._quaternion(), split(parameter_rates))


def unchecked_quaternion(xyzw: Float[Array | np.ndarray, "*batch 4"]) -> Quaternion:
    """Wrap components that are known to have unit length."""
    return build_unchecked(Quaternion, _xyzw=xyzw)


def quaternion_rate(q: Components, rate: Components) -> Components:
    """The kinematic equation q' = q w / 2, for the body rate w."""
    return multiply(q, (*scale(0.5, rate), jnp.zeros_like(rate[0])))


def body_rate(q: Components, q_rate: Components) -> Components:
    """The inverse of `quaternion_rate`."""
    return scale(2, multiply(conjugate(q), q_rate)[:3])
