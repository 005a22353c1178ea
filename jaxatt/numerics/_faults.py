"""Report the rows of a closed-form result that have no solution."""

from functools import cache

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ._checks import Predicate, refuse
from .xla import is_traced, is_unchecked


def fault_code(*conditions: Bool[Array, "*#batch"]) -> Float[Array, "*batch"]:
    """The number of the first true condition, counted from one; zero if none is."""
    code = jnp.zeros((), "float32")
    for number, condition in reversed(list(enumerate(conditions, 1))):
        code = jnp.where(condition, number, code)
    return code


def report_faults(
    value: Float[Array, "..."], code: Float[Array, "..."], throw: bool, *messages: str
) -> Float[Array, "..."]:
    """Return `value`, or raise the message of a row's fault code. Use what it returns.

    `value` must already be NaN in those rows, which is all that `throw=False` leaves.
    """
    if not throw or (is_unchecked() and is_traced(code)):
        return value
    checks = [(_equals(number), text) for number, text in enumerate(messages, 1)]
    checked = refuse(code, *checks)
    if not is_traced(checked):
        return value
    # The codes are all zero here. Adding them stops XLA from dropping the check.
    return value + jnp.sum(checked).astype(value.dtype)


@cache
def _equals(number: int) -> Predicate:
    """Cached, so that the compiled check is reused."""
    return lambda code: code == number
