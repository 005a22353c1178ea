"""The solve loop: run any optax optimiser until the gradient vanishes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float, Int

from ._bfgs import bfgs, rounding_noise


class Minimum(NamedTuple):
    point: Float[Array, "*batch n"]
    value: Float[Array, "*batch"]
    slope: Float[Array, "*batch"]
    """The length of the gradient at `point`."""
    steps: Int[Array, "*batch"]

    @property
    def converged(self) -> Bool[Array, "*batch"]:
        """Whether the value is good to about 1e-8, or 1e-5 in float32.

        This is looser than the loop's aim, which first-order optimisers cannot reach.
        """
        return self.slope <= (1e-4 if self.slope.dtype == jnp.float64 else 3e-3)


class _Carry(NamedTuple):
    best: Minimum
    point: Float[Array, " n"]
    state: Any
    tolerance: Float[Array, ""]
    steps: Int[Array, ""]


def gradient_tolerance(dtype: DTypeLike) -> float:
    return 1e-7 if jnp.finfo(dtype).bits == 64 else 1e-4


def _tightest(dtype: DTypeLike) -> float:
    return 1e-13 if jnp.finfo(dtype).bits == 64 else 1e-5


def check_optimizer(optimizer: Any, max_steps: Any) -> None:
    if optimizer is not None and not isinstance(optimizer, optax.GradientTransformation):
        raise ValueError(
            "optimizer must be an optax.GradientTransformation such as optax.lbfgs(), "
            f"not {optimizer!r}"
        )
    if max_steps is not None and not (isinstance(max_steps, int) and max_steps > 0):
        raise ValueError(f"max_steps must be a positive integer, not {max_steps!r}")


def minimise(
    objective: Callable[[Float[Array, " n"]], Float[Array, ""]],
    start: Float[Array, " n"],
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
    tolerance: float | None = None,
) -> Minimum:
    """Minimise an objective that is scaled to have a value and curvature near one.

    The iterations are not differentiable: see `_implicit` for derivatives.
    """
    optimizer = optax.with_extra_args_support(optimizer or bfgs())
    loosest, tightest = gradient_tolerance(start.dtype), _tightest(start.dtype)
    loosest = tolerance or loosest

    def unfinished(carry: _Carry) -> Bool[Array, ""]:
        idle = carry.steps - carry.best.steps
        stalled = carry.best.converged & (idle > 8 + carry.best.steps // 4)
        lost = ~jnp.all(jnp.isfinite(carry.point))
        return (
            (carry.best.slope > carry.tolerance)
            & (carry.steps < max_steps)
            & ~stalled
            & ~lost
        )

    def step(carry: _Carry) -> _Carry:
        value, gradient = jax.value_and_grad(objective)(carry.point)
        here = Minimum(carry.point, value, jnp.linalg.norm(gradient), carry.steps)
        margin = rounding_noise(value)
        level = value <= carry.best.value + margin
        better = (value < carry.best.value - margin) | (
            level & (here.slope < carry.best.slope)
        )
        best = jax.tree.map(lambda a, b: jnp.where(better, a, b), here, carry.best)
        updates, state = optimizer.update(
            gradient,
            carry.state,
            carry.point,
            value=value,
            grad=gradient,
            value_fn=objective,
        )
        # Some optax states change precision when float32 is used with x64 enabled.
        state = jax.tree.map(_like, state, carry.state)
        point = _like(optax.apply_updates(carry.point, updates), carry.point)
        # A start that is nearly right is still refined, so that the solution follows
        # small changes of the problem, as finite differences need.
        wanted = jnp.clip(1e-6 * here.slope, tightest, loosest)
        tolerance = jnp.where(carry.steps == 0, wanted, carry.tolerance)
        return _Carry(best, point, state, tolerance, carry.steps + 1)

    infinity, zero = jnp.array(jnp.inf, start.dtype), jnp.zeros((), jnp.int32)
    nothing = Minimum(start, infinity, infinity, zero)
    carry = _Carry(nothing, start, optimizer.init(start), jnp.zeros_like(infinity), zero)
    return lax.while_loop(unfinished, step, carry).best


def _like(new: Any, old: Any) -> Array:
    return jnp.asarray(new, jnp.result_type(old))
