"""Hamilton's unit quaternion."""

from typing import Any, Self, final

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    conjugate,
    interleave,
    join,
    multiply,
    scale,
    split,
    unchecked,
)

from ._base import AbstractRotation


@final
class Quaternion(AbstractRotation):
    """A unit quaternion. Its sign is kept, and its parameter rates are scalar last.

    The component order is always named: use `from_xyzw` or `from_wxyz`.
    """

    _xyzw: Float[Array, "*batch 4"]

    def __init__(self, *unnamed: Any, xyzw: Any = None):
        if unnamed or xyzw is None:
            raise ValueError(
                "name the component order: Quaternion.from_xyzw or Quaternion.from_wxyz"
            )
        self._xyzw = Quaternion.from_xyzw(xyzw).xyzw

    @property
    def shape(self) -> tuple[int, ...]:
        return self._xyzw.shape[:-1]

    @property
    def xyzw(self) -> Float[Array, "*batch 4"]:
        """The components, scalar last."""
        return self._xyzw

    def _quaternion(self) -> Components:
        return split(self._xyzw)

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Any) -> Self:
        return unchecked(cls, _xyzw=interleave(q))

    def _parameter_rates(self, rate: Components) -> Float[Array, "*batch 4"]:
        return join(quaternion_rate(self._quaternion(), rate))

    def _body_rate(self, parameter_rates: Float[Array, "*batch 4"]) -> Components:
        return body_rate(self._quaternion(), split(parameter_rates))


def quaternion(xyzw: Any) -> Quaternion:
    """Wrap components that are known to have unit length."""
    return unchecked(Quaternion, _xyzw=xyzw)


def quaternion_rate(q: Components, rate: Components) -> Components:
    return multiply(q, (*scale(0.5, rate), jnp.zeros_like(rate[0])))


def body_rate(q: Components, change: Components) -> Components:
    return scale(2, multiply(conjugate(q), change)[:3])
