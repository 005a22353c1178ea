"""Why a solver stopped."""

from typing import TypeVar

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Bool, Float

from .xla import Blame, Cause, check, is_traced

_Tree = TypeVar("_Tree")


class Result(eqx.Enumeration):
    """The outcome of a solve, as the `result` of a slew or of an integration.

    Compare it with `==`, which also works under `jit` and on a batch. `Result[result]`
    gives its message. With `throw=True` a solver raises that message instead: as a
    `ValueError` for the three codes that blame the input, and as a `RuntimeError` for the
    rest. Under your own `jit` or `vmap` all are raised by JAX, when the computation runs.

    Attributes:
        successful: The solve succeeded.
        invalid_input: A number is not finite, the duration or a limit is not positive, the
            inertia is not symmetric positive definite, the wheels do not span three axes,
            or another part or an orbit is unfit. It blames the input.
        not_converged: The optimiser stopped before it converged.
        unresolved: The motion varies too quickly for its `resolution`.
        infeasible: No slew was found that keeps every limit.
        end_violates_constraint: The start or the end breaks a constraint. It blames the
            input.
        out_of_steps: An integration reached `max_steps`, or met a NaN.
        not_at_rest: An eigenaxis slew was given an end rate. It blames the input.

    Example:
        >>> import jaxatt as ja
        >>> print(ja.Result[ja.Result.successful])
        The solve succeeded.
    """

    successful = "The solve succeeded."
    invalid_input = (
        "The problem is not valid: every number must be finite, the duration "
        "and the limits positive, the inertia symmetric positive definite, and any "
        "wheels must span three axes. Modes and gyros must be such as their constructors "
        "take, and an orbit must cover the slew."
    )
    not_converged = (
        "The optimiser did not converge. Raise `max_steps`, or use the default optimiser."
    )
    unresolved = (
        "The motion varies too quickly for its basis. Raise `resolution`, or split "
        "the slew."
    )
    infeasible = (
        "No slew was found that keeps every limit: the duration is too short, or the "
        "path is blocked. `margins` shows what the nearest attempt breaks."
    )
    end_violates_constraint = (
        "The start or the end breaks a constraint. `margins` shows which, and by how much."
    )
    out_of_steps = (
        "The integration ran out of steps, or met a NaN. Raise `max_steps`, or loosen "
        "`tolerance`."
    )
    not_at_rest = (
        "An eigenaxis slew joins attitudes, and cannot meet end rates. Use `optimal_slew`."
    )


# In the order of the codes above. Equinox has no public way to list their names.
_NAMES = (
    "ok",
    "invalid_input",
    "not_converged",
    "unresolved",
    "infeasible",
    "end_violates_constraint",
    "out_of_steps",
    "not_at_rest",
)

_BAD_INPUT = ("invalid_input", "end_violates_constraint", "not_at_rest")

_CAUSES = tuple(
    Cause(
        Result[getattr(Result, name)], Blame.INPUT if name in _BAD_INPUT else Blame.SOLVER
    )
    for name in _NAMES[1:]
)


def result_names(result: Result) -> np.ndarray:
    """Each result's name, with "ok" for success, in an array of the same shape."""
    (codes,) = jax.tree.leaves(result)
    return np.asarray(np.take(_NAMES, np.asarray(codes)))


def first_failure(*checks: tuple[Bool[Array, ""], Result]) -> Result:
    """The result paired with the first condition that is false, or success."""
    result = Result.successful
    for holds, failure in reversed(checks):
        result = Result.where(holds, result, failure)
    return result


def raise_on_failure(tree: _Tree, result: Result) -> _Tree:
    """Return `tree`, or raise the message of `result`. Use what it returns."""
    (code,) = jax.tree.leaves(result)
    if is_traced(code):
        return _multiply_floats(tree, check(code, *_CAUSES))
    if not int(code):
        return tree
    message, blame = _CAUSES[int(code) - 1]
    raise (ValueError if blame is Blame.INPUT else RuntimeError)(message)


def _multiply_floats(tree: _Tree, one: Float[Array, "..."]) -> _Tree:
    """Make every floating leaf depend on a check, so that XLA cannot drop it."""
    floats, rest = eqx.partition(tree, eqx.is_inexact_array)
    floats = jax.tree.map(lambda leaf: leaf * one.astype(leaf.dtype), floats)
    return eqx.combine(floats, rest)
