"""Polynomials on [0, 1] with given end values and slopes, in a well-scaled basis.

The basis is Hermite's four cubics and then the interior functions, which vanish with
their slopes at both ends. The interior functions' second derivatives are orthonormal, so
the integral of squared acceleration has the identity as its Hessian.
"""

from functools import cache

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float
from numpy.polynomial import Legendre, Polynomial
from numpy.polynomial.legendre import leggauss, legint, legvander

from ._components import Components
from ._types import AnyArray

END_TERMS = 4
"""The coefficients before the interior ones: start, end minus start, and both slopes."""

# The cubics that those four multiply, lowest power first.
_HERMITE_CUBICS = ([1], [0, 0, 3, -2], [0, 1, -2, 1], [0, 0, -1, 1])

# A Legendre coefficient below this is the rounding of one that is exactly zero.
_ROUNDING = 1e-14


@cache
def gauss_nodes(
    count: int,
) -> tuple[Float[np.ndarray, " node"], Float[np.ndarray, " node"]]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _legendre_at_nodes(nodes: int, degree: int) -> Float[np.ndarray, "node degree"]:
    """Legendre's polynomials on [0, 1], up to `degree`, at Gauss nodes."""
    fractions, _ = gauss_nodes(nodes)
    return legvander(2 * fractions - 1, degree)


@cache
def _legendre_series(interior_terms: int) -> Float[np.ndarray, "3 degree term"]:
    """The basis and its first two derivatives as Legendre series."""
    basis = [
        Polynomial(cubic).convert(domain=[0, 1], kind=Legendre) for cubic in _HERMITE_CUBICS
    ]
    for degree in range(2, interior_terms + 2):
        orthonormal = np.sqrt(2 * degree + 1) * Legendre.basis(degree, domain=[0, 1])
        basis.append(orthonormal.integ(2, lbnd=0))

    series = np.zeros((3, len(basis), len(basis)))
    for term, function in enumerate(basis):
        for order in range(3):
            coefficients = function.deriv(order).coef
            series[order, : len(coefficients), term] = coefficients
    return np.where(np.abs(series) < _ROUNDING, 0, series)


@cache
def basis_at_nodes(interior_terms: int, nodes: int) -> Float[np.ndarray, "3 node term"]:
    """The basis and its first two derivatives at Gauss nodes."""
    degree = interior_terms + END_TERMS - 1
    return _legendre_at_nodes(nodes, degree) @ _legendre_series(interior_terms)


@cache
def interior_projection(interior_terms: int, nodes: int) -> Float[np.ndarray, "term node"]:
    """The matrix that takes second derivatives at Gauss nodes to interior coefficients."""
    _, weights = gauss_nodes(nodes)
    second_derivatives = basis_at_nodes(interior_terms, nodes)[2, :, END_TERMS:]
    return second_derivatives.T * weights


@cache
def running_integral(nodes: int) -> Float[np.ndarray, "node node"]:
    """The matrix that takes values at Gauss nodes to their integrals from zero."""
    to_series = np.linalg.inv(_legendre_at_nodes(nodes, nodes - 1))
    to_integrated_series = legint(to_series, lbnd=-1, scl=0.5)
    return _legendre_at_nodes(nodes, nodes) @ to_integrated_series


def values_at_nodes(
    ends: Float[AnyArray, "size 4"], interior: Float[Array, " n"], nodes: int
) -> list[Components]:
    """A polynomial's components and their first two derivatives at Gauss nodes.

    `interior` holds all of the first component's coefficients, then the second's.
    """
    # One product for each component: XLA does not vectorise the reverse of a slice.
    pairs = zip(ends, jnp.split(interior, len(ends)), strict=True)
    components = [jnp.concatenate(pair) for pair in pairs]
    basis = basis_at_nodes(interior.size // len(ends), nodes).astype(interior.dtype)

    def combine(functions: Float[np.ndarray, "node term"]) -> Components:
        return tuple(
            jnp.matmul(coefficients, functions.T, precision="highest")
            for coefficients in components
        )

    return [combine(derivative) for derivative in basis]


def evaluate_with_derivatives(
    coefficients: Float[Array, "*#batch term size"], fraction: Float[Array, "*#batch"]
) -> Float[Array, "3 *batch size"]:
    """A polynomial and its first two derivatives, anywhere in [0, 1]."""
    terms = coefficients.shape[-2]
    dtype = jnp.result_type(coefficients, fraction)
    # The axes are: order of derivative, Legendre degree k, term, and size.
    basis = jnp.asarray(_legendre_series(terms - END_TERMS), dtype)
    series = jnp.einsum("okt,...ts->...kos", basis, coefficients, precision="highest")
    legendre = _legendre_polynomials(terms, (2 * fraction - 1).astype(dtype))
    return jnp.einsum("k...,...kos->o...s", legendre, series, precision="highest")


def _legendre_polynomials(
    count: int, x: Float[Array, "*batch"]
) -> Float[Array, "k *batch"]:
    """The first `count` of Legendre's polynomials on [-1, 1], by Bonnet's recurrence."""

    def raise_degree(
        pair: tuple[Array, Array], degree: Float[Array, ""]
    ) -> tuple[tuple[Array, Array], Array]:
        lower, current = pair
        higher = ((2 * degree + 1) * x * current - degree * lower) / (degree + 1)
        return (current, higher), current

    first_pair = (jnp.zeros_like(x), jnp.ones_like(x))
    _, values = lax.scan(raise_degree, first_pair, jnp.arange(count, dtype=x.dtype))
    return values
