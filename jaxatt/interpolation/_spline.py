"""The rates at which a chain of cubics has continuous acceleration."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxatt.numerics import (
    AnyArray,
    Stamps,
    conjugate,
    join,
    multiply,
    refuse,
    split,
    steps_between,
)
from jaxatt.numerics.xla import materialise
from jaxatt.rotations import body_motion, inverse_jacobian_times, log

from ._cubic import hermite
from ._windows import Windows, fit_windows

_InnerRates: TypeAlias = Float[Array, "inner 3"]
_Residual: TypeAlias = Callable[[_InnerRates], _InnerRates]

# The ends take the slopes of their nearest cubics, which keeps the fourth order.
_END_POINTS = 4

# For small turns a sweep about halves the error. Samples that need more sweeps than this
# are too far apart for the iteration.
_MAX_SWEEPS = 400

# The share of each correction that a sweep takes. Full ones overshoot more readily where
# large turns weaken the diagonal.
_RELAXATION = 0.9

# The sweeps stop at corrections of this many epsilons of the largest rate. Rounding would
# keep them from reaching much less.
_ROUNDING_UNITS = 16

# The rates are accepted if good to this power of epsilon, 4e-10 in float64, so that
# sweeps which rounding stalls short of their aim are not refused.
_ACCEPTANCE_EXPONENT = 0.6


def spline_rates(times: Stamps, xyzw: Float[Array, "n 4"]) -> Float[Array, "n 3"]:
    """The spline's body rate at every sample. It raises if they cannot be found."""
    message = 'the samples are too far apart for a spline; use method="slerp"'
    # The flag travels in the rates' array, so that they depend on a traced check.
    flagged = refuse(_flagged_rates(times, xyzw), (_has_not_converged, message))
    return flagged[:, :3]


def _has_not_converged(flagged: Float[AnyArray, "n 4"]) -> Bool[AnyArray, ""]:
    return flagged[0, 3] == 0


@jax.jit
def _flagged_rates(times: Stamps, xyzw: Float[Array, "n 4"]) -> Float[Array, "n 4"]:
    """The spline's rates, and a last column that is zero if they did not converge."""
    steps = steps_between(times).astype(xyzw.dtype)
    rates = _end_rates(times, xyzw, steps)
    converged = jnp.array(True)
    if len(xyzw) > 2:
        rates, converged = _solve_rates(steps, xyzw, rates)
    # A traced NaN passes on, as elsewhere, and is not blamed on the spacing.
    flag = converged | jnp.any(jnp.isnan(xyzw))
    return jnp.pad(rates, ((0, 0), (0, 1)), constant_values=flag)


def _end_rates(
    times: Stamps, xyzw: Float[Array, "n 4"], steps: Float[Array, " step"]
) -> Float[Array, "2 3"]:
    """The rates at the first and last samples."""
    count = len(xyzw)
    points = min(count, _END_POINTS)
    windows = Windows(
        interval=jnp.array([0, count - 2], jnp.int32),
        reference=jnp.array([0, count - 1], jnp.int32),
        first=jnp.array([0, count - points], jnp.int32),
        points=points,
    )
    cells = fit_windows(times, xyzw, None, windows, "unwrap")
    return cells.powers[:, 0] / steps[jnp.array([0, -1]), None]


def _solve_rates(
    steps: Float[Array, " step"], xyzw: Float[Array, "n 4"], end_rates: Float[Array, "2 3"]
) -> tuple[Float[Array, "n 3"], Bool[Array, ""]]:
    """The rate at every sample, and whether the iteration for them converged.

    The equations are tridiagonal and diagonally dominant, so Jacobi's sweeps converge
    at a pace that does not depend on the number of samples.
    """
    turn = materialise(log(multiply(conjugate(split(xyzw[:-1])), split(xyzw[1:]))))
    # The diagonal is 4 / h1 + 4 / h2, for the steps h1 and h2 on either side of a sample.
    inverse_diagonal = (0.25 * steps[1:] * steps[:-1] / (steps[1:] + steps[:-1]))[:, None]

    def with_ends(inner: _InnerRates) -> Float[Array, "n 3"]:
        return jnp.concatenate([end_rates[:1], inner, end_rates[1:]])

    def jumps(inner: _InnerRates) -> _InnerRates:
        """The jumps in acceleration, scaled to be nearly the errors of the rates."""
        rates = with_ends(inner)
        first_slope = split(rates[:-1])
        last_slope = materialise(inverse_jacobian_times(turn, split(rates[1:])))
        # At its start a cubic's second derivative is the body acceleration.
        _, _, leaving = hermite(turn, first_slope, last_slope, steps, 0.0)
        _, _, last_curvature = hermite(turn, first_slope, last_slope, steps, 1.0)
        _, arriving = body_motion(turn, last_slope, last_curvature)
        return inverse_diagonal * (join(arriving)[:-1] - join(leaving)[1:])

    mean_rates = join(turn) / steps[:, None]
    guess = lax.stop_gradient(0.5 * (mean_rates[1:] + mean_rates[:-1]))
    inner = lax.custom_root(jumps, guess, _relax, _solve_tangent)

    precision = float(jnp.finfo(xyzw.dtype).eps) ** _ACCEPTANCE_EXPONENT
    tolerance = precision * jnp.max(jnp.abs(mean_rates))
    return with_ends(inner), jnp.max(jnp.abs(jumps(inner))) <= tolerance


def _solve_tangent(linear: _Residual, target: _InnerRates) -> _InnerRates:
    """Solve the linearised equations, in a way that reverse mode can transpose."""
    return lax.custom_linear_solve(linear, target, _relax_linear, _relax_linear)


def _relax_linear(linear: _Residual, target: _InnerRates) -> _InnerRates:
    return _relax(lambda rates: linear(rates) - target, target)


class _SweepState(NamedTuple):
    sweeps: Int[Array, ""] | int
    rates: _InnerRates
    is_moving: Bool[Array, ""]


def _relax(residual: _Residual, guess: _InnerRates) -> _InnerRates:
    """The root of a residual whose Jacobian is near the identity, by damped sweeps."""

    def should_continue(state: _SweepState) -> Bool[Array, ""]:
        return state.is_moving & (state.sweeps < _MAX_SWEEPS)

    def sweep(state: _SweepState) -> _SweepState:
        error = residual(state.rates)
        rounding = _ROUNDING_UNITS * jnp.finfo(state.rates.dtype).eps
        return _SweepState(
            sweeps=state.sweeps + 1,
            rates=state.rates - _RELAXATION * error,
            is_moving=jnp.max(jnp.abs(error)) > rounding * jnp.max(jnp.abs(state.rates)),
        )

    first_state = _SweepState(sweeps=0, rates=guess, is_moving=jnp.array(True))
    return lax.while_loop(should_continue, sweep, first_state).rates
