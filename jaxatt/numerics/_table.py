"""A smooth function of time as polynomials on even spans, where it is too dear to call."""

from collections.abc import Callable
from typing import Self, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from ._components import Components
from .xla import materialise

# A sine's error is then 1e-10, on spans of 0.8 rad.
_TERMS = 8

_NODES = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))


@final
class Table(eqx.Module):
    """It has the function's first and second derivatives too."""

    coefficients: Float[Array, "*batch span term value"]
    span: Float[Array, "*batch"]

    @classmethod
    def of(
        cls,
        function: Callable[[Float[Array, ""]], Float[Array, " value"]],
        duration: Float[Array, ""],
        spans: int,
    ) -> Self:
        """From zero to `duration`. Beyond them the outer polynomials go on."""
        span = lax.stop_gradient(duration) / spans
        places = np.arange(spans)[:, None] + (1 + _NODES) / 2
        values = jax.vmap(function)(span * places.ravel().astype(span.dtype))
        values = values.reshape(spans, _TERMS, -1)
        weights = _TO_COEFFICIENTS.astype(values.dtype)
        return cls(jnp.einsum("tn,snv->stv", weights, values, precision="highest"), span)

    @property
    def error(self) -> Float[Array, ""]:
        """As a share of the largest value, from the jumps between the polynomials."""
        signs = (-1.0) ** np.arange(_TERMS, dtype=self.span.dtype)[:, None]
        ends = jnp.sum(self.coefficients[:-1], axis=1)
        starts = jnp.sum(signs * self.coefficients[1:], axis=1)
        # The errors at a span's two ends are alike, so the last term must tell as well.
        last = jnp.max(jnp.abs(self.coefficients[:, -1]))
        before = jnp.max(jnp.abs(self.coefficients[:, 0]))
        relative = (last / before) ** (_TERMS / (_TERMS - 1)) / 2 ** (_TERMS - 1)
        return jnp.maximum(jnp.max(jnp.abs(ends - starts)) / before, relative)

    def __call__(self, time: Float[Array, ""]) -> Components:
        place = time / self.span
        index = jnp.clip(jnp.floor(lax.stop_gradient(place)), 0, len(self.coefficients) - 1)
        x = 2 * (lax.stop_gradient(place) - index) - 1
        terms = self.coefficients.at[index.astype(jnp.int32)].get(mode="clip")
        value = terms[-1]
        slope = jnp.zeros_like(value)
        half_curvature = jnp.zeros_like(value)
        for power in reversed(range(_TERMS - 1)):
            half_curvature = half_curvature * x + slope
            slope = slope * x + value
            value = value * x + terms[power]
        # A zero step from stored terms, so that each derivative costs one product.
        series = materialise(jnp.stack([value, slope, half_curvature]))
        step = 2 * (place - lax.stop_gradient(place))
        return tuple(
            series[0, i] + step * (series[1, i] + step * series[2, i])
            for i in range(len(value))
        )
