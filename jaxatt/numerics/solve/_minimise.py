"""Minimise a function: run any optax optimiser until the gradient vanishes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import optax
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float, Int

from ._bfgs import bfgs, rounding_noise
from ._loop import Loop, run_optimizer

_Objective: TypeAlias = Callable[[Float[Array, " n"]], Float[Array, ""]]


class _Tolerances(NamedTuple):
    """Lengths of the gradient, for an objective whose value and curvature are near one."""

    tightest: float
    """The loop never aims below this, where rounding would keep it from stopping."""
    aim: float
    """The loop aims at least this low. The point is then about as accurate."""
    converged: float
    """This counts as success. The value's error is about its square."""


# float32 rounds a gradient far sooner, so all three of its tolerances are looser.
_FLOAT64 = _Tolerances(tightest=1e-13, aim=1e-7, converged=1e-4)
_FLOAT32 = _Tolerances(tightest=1e-5, aim=1e-4, converged=3e-3)

# The loop aims to shrink the first gradient by this factor. So a start that is nearly
# right is still refined, and the solution follows small changes of the problem, as finite
# differences need.
_GRADIENT_REDUCTION = 1e-6

# A solve that has converged stops short of its aim after this many steps without a better
# point, and one more for every few that it has taken: a slow optimiser gets more patience.
_PATIENCE = 8
_STEPS_PER_EXTRA_PATIENCE = 4


def _tolerances(dtype: DTypeLike) -> _Tolerances:
    return _FLOAT64 if jnp.finfo(dtype).bits == 64 else _FLOAT32


def gradient_tolerance(dtype: DTypeLike) -> float:
    """The length of gradient that `minimise` aims to get below, by default."""
    return _tolerances(dtype).aim


class Minimum(NamedTuple):
    """The best point that a solve found."""

    point: Float[Array, "*batch n"]
    value: Float[Array, "*batch"]
    slope: Float[Array, "*batch"]
    """The length of the gradient at `point`."""
    steps: Int[Array, "*batch"]
    """How many steps led to `point`."""

    @property
    def converged(self) -> Bool[Array, "*batch"]:
        """Whether the value is good to about 1e-8, or 1e-5 in float32.

        This is looser than the loop's aim, which first-order optimisers cannot reach.
        """
        return self.slope <= _tolerances(self.slope.dtype).converged


class _Record(NamedTuple):
    best: Minimum
    aim: Float[Array, ""]
    """The length of gradient at which to stop. The first step sets it."""
    steps: Int[Array, ""]


def check_optimizer(optimizer: optax.GradientTransformation | None) -> None:
    """Raise `ValueError` unless a user's optimiser is one of optax's."""
    if optimizer is not None and not isinstance(optimizer, optax.GradientTransformation):
        raise ValueError(
            "optimizer must be an optax.GradientTransformation such as optax.lbfgs(), "
            f"not {optimizer!r}"
        )


def minimise(
    objective: _Objective,
    start: Float[Array, " n"],
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
    tolerance: float | None = None,
) -> Minimum:
    """Minimise an objective that is scaled to have a value and curvature near one.

    The iterations are not differentiable: `implicit_minimiser` supplies derivatives.

    Args:
        objective: The function to minimise.
        start: The first point to try.
        optimizer: Any optax optimiser, or None for `bfgs`.
        max_steps: The most steps to take.
        tolerance: The length of gradient to get below; None for `gradient_tolerance`.

    Returns:
        The best point seen, whether or not it has `converged`.
    """
    descent = Descent(objective, optimizer, max_steps, tolerance)
    return descent.best(descent.run(descent.begin(start), descent.should_continue))


class Descent:
    """The parts of `minimise`, for a caller that pauses it."""

    def __init__(
        self,
        objective: _Objective,
        optimizer: optax.GradientTransformation | None,
        max_steps: int,
        tolerance: float | None = None,
    ):
        self._objective = objective
        self._optimizer = optax.with_extra_args_support(optimizer or bfgs())
        self._tolerance = tolerance
        self.should_continue = partial(_should_continue, max_steps)

    def begin(self, start: Float[Array, " n"]) -> Loop:
        infinity = jnp.array(jnp.inf, start.dtype)
        no_steps = jnp.zeros((), jnp.int32)
        record = _Record(
            best=Minimum(point=start, value=infinity, slope=infinity, steps=no_steps),
            aim=jnp.zeros_like(infinity),
            steps=no_steps,
        )
        return Loop(start, self._optimizer.init(start), record)

    def run(self, loop: Loop, should_continue: Callable[[Loop], Bool[Array, ""]]) -> Loop:
        tolerance = self._tolerance or gradient_tolerance(loop.point.dtype)
        evaluate = partial(_evaluate, self._objective, tolerance)
        return run_optimizer(self._optimizer, evaluate, should_continue, loop)

    @staticmethod
    def best(loop: Loop) -> Minimum:
        return loop.record.best


def _should_continue(max_steps: int, loop: Loop) -> Bool[Array, ""]:
    record = loop.record
    best = record.best
    idle_steps = record.steps - best.steps
    patience = _PATIENCE + best.steps // _STEPS_PER_EXTRA_PATIENCE
    stalled = best.converged & (idle_steps > patience)
    diverged = ~jnp.all(jnp.isfinite(loop.point))
    return (best.slope > record.aim) & (record.steps < max_steps) & ~stalled & ~diverged


def _evaluate(
    objective: _Objective, tolerance: float, loop: Loop
) -> tuple[Float[Array, " n"], dict[str, object], _Record]:
    record = loop.record
    value, gradient = jax.value_and_grad(objective)(loop.point)
    slope = jnp.linalg.norm(gradient)
    current = Minimum(point=loop.point, value=value, slope=slope, steps=record.steps)

    tightest = _tolerances(loop.point.dtype).tightest
    first_aim = jnp.clip(_GRADIENT_REDUCTION * slope, tightest, tolerance)
    record = _Record(
        best=_choose_better(current, record.best),
        aim=jnp.where(record.steps == 0, first_aim, record.aim),
        steps=record.steps + 1,
    )
    return gradient, {"value": value, "grad": gradient, "value_fn": objective}, record


def _choose_better(new: Minimum, old: Minimum) -> Minimum:
    """The one with the lower value; or, if they tie to rounding, the smaller gradient."""
    noise = rounding_noise(new.value)
    no_higher = new.value <= old.value + noise
    lower = new.value < old.value - noise
    is_better = lower | (no_higher & (new.slope < old.slope))
    return jax.tree.map(partial(jnp.where, is_better), new, old)
