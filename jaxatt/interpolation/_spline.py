"""The rates at which a chain of cubics has continuous acceleration."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import conjugate, join, multiply, split
from jaxatt.numerics.xla import stored
from jaxatt.rotations import body_motion, inverse_jacobian_times, log

from ._cubic import hermite

_MOST_SWEEPS = 400


def spline_rates(
    steps: Float[Array, " step"], xyzw: Float[Array, "n 4"], end_rates: Float[Array, "2 3"]
) -> tuple[Float[Array, "n 3"], Bool[Array, ""]]:
    """The rate at every sample, and whether the iteration for them converged.

    The equations are tridiagonal and diagonally dominant, so Jacobi's sweeps converge
    at a pace that does not depend on the number of samples.
    """
    turn = stored(log(multiply(conjugate(split(xyzw[:-1])), split(xyzw[1:]))))
    weights = (0.25 * steps[1:] * steps[:-1] / (steps[1:] + steps[:-1]))[:, None]

    def with_ends(inner: Array) -> Array:
        return jnp.concatenate([end_rates[:1], inner, end_rates[1:]])

    def jumps(inner: Float[Array, "inner 3"]) -> Float[Array, "inner 3"]:
        """The jumps in acceleration, scaled to be nearly the errors of the rates."""
        rates = with_ends(inner)
        first, last = (
            split(rates[:-1]),
            stored(inverse_jacobian_times(turn, split(rates[1:]))),
        )
        leaving = join(hermite(turn, first, last, steps, 0.0)[2])
        arriving = join(
            body_motion(turn, last, hermite(turn, first, last, steps, 1.0)[2])[1]
        )
        return weights * (arriving[:-1] - leaving[1:])

    def linear_solve(linear: Callable[[Array], Array], b: Array) -> Array:
        return _relax(lambda x: linear(x) - b, b)

    mean = join(turn) / steps[:, None]
    guess = lax.stop_gradient(0.5 * (mean[1:] + mean[:-1]))
    inner = lax.custom_root(
        jumps,
        guess,
        _relax,
        lambda linear, b: lax.custom_linear_solve(linear, b, linear_solve, linear_solve),
    )
    tolerance = float(jnp.finfo(xyzw.dtype).eps) ** 0.6 * jnp.max(jnp.abs(mean))
    return with_ends(inner), jnp.max(jnp.abs(jumps(inner))) <= tolerance


def _relax(residual: Callable[[Array], Array], x: Array) -> Array:
    def sweep(carry: tuple) -> tuple:
        count, x, _ = carry
        error = residual(x)
        return (
            count + 1,
            x - 0.9 * error,
            jnp.max(jnp.abs(error)) > 16 * jnp.finfo(x.dtype).eps * jnp.max(jnp.abs(x)),
        )

    return lax.while_loop(
        lambda c: c[2] & (c[0] < _MOST_SWEEPS), sweep, (0, x, jnp.array(True))
    )[1]
