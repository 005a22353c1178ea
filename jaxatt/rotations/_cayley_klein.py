"""The Cayley-Klein parameters."""

from collections.abc import Hashable
from typing import Self, TypeAlias, final

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Complex, Inexact

from jaxatt.numerics import Components, build_unchecked, check_leading_axes, join

from ._base import AbstractRotation
from ._inputs import ComplexLike
from ._quaternion import Quaternion, body_rate, quaternion_rate

_AlphaBeta: TypeAlias = tuple[Complex[Array, "*#batch"], Complex[Array, "*#batch"]]


@final
class CayleyKlein(AbstractRotation):
    """Two complex numbers that hold the unit quaternion's x, y, z and w.

    The pair must be within 1% of unit length, and is scaled to it. The parameter rates
    are a tuple: alpha's and beta's.

    Args:
        alpha: w + i z. Of any shape.
        beta: y + i x. It is broadcast with `alpha`.

    Raises:
        ValueError: If the pair is far from unit length or not finite, or the shapes do
            not broadcast.
    """

    alpha: Complex[Array, "*batch"]
    beta: Complex[Array, "*batch"]

    def __init__(self, alpha: ComplexLike, beta: ComplexLike):
        try:
            with jax.ensure_compile_time_eval():
                alpha = jnp.asarray(alpha)
                beta = jnp.asarray(beta)
        except TypeError as error:
            raise ValueError("alpha and beta must be complex numbers") from error
        check_leading_axes(alpha=alpha.shape, beta=beta.shape)
        # The factor turns integers into floats, and leaves other dtypes as they are.
        xyzw = join(_to_components(1.0 * alpha, 1.0 * beta))
        self.alpha, self.beta = _to_alpha_beta(Quaternion.from_xyzw(xyzw)._quaternion())

    @property
    def matrix(self) -> Complex[Array, "*batch 2 2"]:
        """The unitary matrix [[alpha, beta], [-beta*, alpha*]]. Shape (..., 2, 2).

        That of `a @ b` is `b.matrix @ a.matrix`.
        """
        top = (self.alpha, self.beta)
        bottom = (-self.beta.conj(), self.alpha.conj())
        return jnp.stack([jnp.stack(top, axis=-1), jnp.stack(bottom, axis=-1)], axis=-2)

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single rotation."""
        return self.alpha.shape

    def _quaternion(self) -> Components:
        return _to_components(self.alpha, self.beta)

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Hashable) -> Self:
        alpha, beta = _to_alpha_beta(q)
        return build_unchecked(cls, alpha=alpha, beta=beta)

    def _parameter_rates(self, rate: Components) -> _AlphaBeta:
        return _to_alpha_beta(quaternion_rate(self._quaternion(), rate))

    def _body_rate(self, parameter_rates: _AlphaBeta) -> Components:
        return body_rate(self._quaternion(), _to_components(*parameter_rates))


def _to_components(
    alpha: Inexact[Array, "*#batch"], beta: Inexact[Array, "*#batch"]
) -> Components:
    return beta.imag, beta.real, alpha.imag, alpha.real


def _to_alpha_beta(q: Components) -> _AlphaBeta:
    x, y, z, w = jnp.broadcast_arrays(*q)
    return lax.complex(w, z), lax.complex(y, x)
