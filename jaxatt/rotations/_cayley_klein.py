"""The Cayley-Klein parameters."""

from typing import Any, Self, final

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Complex

from jaxatt.numerics import Components, check_leading_axes, join, unchecked

from ._base import AbstractRotation
from ._quaternion import Quaternion, body_rate, quaternion_rate


@final
class CayleyKlein(AbstractRotation):
    """alpha = w + i z and beta = y + i x, in terms of the unit quaternion."""

    alpha: Complex[Array, "*batch"]
    beta: Complex[Array, "*batch"]

    def __init__(self, alpha: Any, beta: Any):
        try:
            with jax.ensure_compile_time_eval():
                alpha, beta = jnp.asarray(alpha), jnp.asarray(beta)
        except TypeError as error:
            raise ValueError("alpha and beta must be complex numbers") from error
        check_leading_axes(alpha=alpha.shape, beta=beta.shape)
        q = Quaternion.from_xyzw(join(_components(1.0 * alpha, 1.0 * beta)))
        self.alpha, self.beta = _parameters(q._quaternion())

    @property
    def matrix(self) -> Complex[Array, "*batch 2 2"]:
        """The unitary [[alpha, beta], [-beta*, alpha*]]. That of a @ b is b's times a's."""
        rows = (self.alpha, self.beta), (-self.beta.conj(), self.alpha.conj())
        return jnp.stack([jnp.stack(row, axis=-1) for row in rows], axis=-2)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.alpha.shape

    def _quaternion(self) -> Components:
        return _components(self.alpha, self.beta)

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Any) -> Self:
        alpha, beta = _parameters(q)
        return unchecked(cls, alpha=alpha, beta=beta)

    def _parameter_rates(self, rate: Components) -> tuple[Array, Array]:
        return _parameters(quaternion_rate(self._quaternion(), rate))

    def _body_rate(self, parameter_rates: tuple[Array, Array]) -> Components:
        return body_rate(self._quaternion(), _components(*parameter_rates))


def _components(alpha: Array, beta: Array) -> Components:
    return beta.imag, beta.real, alpha.imag, alpha.real


def _parameters(q: Components) -> tuple[Array, Array]:
    x, y, z, w = jnp.broadcast_arrays(*q)
    return lax.complex(w, z), lax.complex(y, x)
