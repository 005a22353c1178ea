"""The solve loop, which every solver runs with an optax transformation for its step."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, PyTree

from ..xla import Traced


class Loop(NamedTuple):
    """The state of the loop."""

    point: PyTree
    """The next point to evaluate."""
    optimizer_state: PyTree
    record: PyTree
    """What the caller keeps of the points so far."""


def run_optimizer(
    optimizer: optax.GradientTransformationExtraArgs,
    evaluate: Callable[[Loop], tuple[PyTree, dict[str, object], PyTree]],
    should_continue: Callable[[Loop], Bool[Array, ""]],
    first: Loop,
) -> Loop:
    """Take the optimiser's steps for as long as `should_continue`.

    `evaluate` returns the gradient, the optimiser's extra arguments and the new record.
    """

    def step(loop: Loop) -> Loop:
        gradient, extra_arguments, record = evaluate(loop)
        updates, optimizer_state = optimizer.update(
            gradient, loop.optimizer_state, loop.point, **extra_arguments
        )
        # Some optax states change precision when float32 is used with x64 enabled.
        optimizer_state = _cast_like(optimizer_state, loop.optimizer_state)
        point = _cast_like(optax.apply_updates(loop.point, updates), loop.point)
        return Loop(point, optimizer_state, record)

    return lax.while_loop(should_continue, step, first)


def captures_tracers(optimizer: optax.GradientTransformation | None) -> bool:
    """Whether an optimiser was built from traced values, such as its learning rate."""
    if optimizer is None:
        return False
    general = optax.with_extra_args_support(optimizer)

    def take_step(x: Array) -> PyTree:
        return general.update(x, general.init(x), x, value=x[0], grad=x, value_fn=jnp.sum)

    return bool(Traced.of(take_step, jnp.ones(1)).captured)


def _cast_like(tree: PyTree, model: PyTree) -> PyTree:
    """Give each leaf of `tree` the dtype that it has in `model`."""
    return jax.tree.map(
        lambda new, old: jnp.asarray(new, jnp.result_type(old)), tree, model
    )
