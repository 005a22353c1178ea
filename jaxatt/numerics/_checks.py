"""Refuse options, shapes and values that make no sense, whether known or traced."""

from collections.abc import Callable, Collection
from functools import partial
from typing import TypeAlias, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Inexact, Int

from ._components import split
from ._types import AnyArray
from .xla import Cause, check, is_tracer, is_unchecked

Predicate: TypeAlias = Callable[[AnyArray], AnyArray]
"""Marks the bad entries, or bad rows, of a NumPy or JAX array.

It is a static argument of compiled code, so define it once, at the top of a module.
"""

Check: TypeAlias = tuple[Predicate, str]
"""A test for bad entries, and its message."""

# Above this size one compiled pass is quicker than NumPy's several.
_LARGE_ARRAY = 50_000

# Rows up to the size of a rotation matrix are summed entry by entry, which XLA fuses
# with the other tests. A longer row would make too long a program.
_LONGEST_UNROLLED_ROW = 9


def check_leading_axes(**shapes: tuple[int, ...]) -> None:
    """Raise `ValueError`, naming each argument, unless the shapes broadcast."""
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"the leading axes do not broadcast: {listed}") from None


def check_option(value: object, name: str, options: Collection[object]) -> None:
    """Raise `ValueError`, listing the options, unless `value` is one of them."""
    if value not in options:
        listed = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {listed}, not {value!r}")


def not_finite(value: AnyArray) -> Bool[AnyArray, "..."]:
    """Which entries are infinite or NaN."""
    return ~(abs(value) < np.inf)


def not_positive(value: AnyArray) -> Bool[AnyArray, "..."]:
    """Which entries are not positive, finite numbers."""
    return ~(value > 0) | not_finite(value)


def refuse(
    value: Inexact[Array, "*shape"], *checks: Check, finite: str | None = None
) -> Inexact[Array, "*shape"]:
    """Return `value`, unless a check finds it bad anywhere. Use what it returns.

    A known value raises `ValueError` with the first bad index, and a traced one raises
    when the computation runs. `finite` names a value that must be finite if it is
    known; a traced NaN passes on, so that it spoils only its own row of a batch.
    """
    # Under `grad` alone, a value without its tangent is known.
    primal = lax.stop_gradient(value) if is_tracer(value) else value
    predicates = tuple(is_bad for is_bad, _ in checks)

    if is_tracer(primal):
        if not checks:
            return value
        if is_unchecked():
            return _spoil_bad_rows(value, predicates)
        fault = _first_fault(predicates, primal, False)
        causes = [Cause(message) for _, message in checks]
        return value * check(fault, *causes).astype(value.dtype)

    if primal.size > _LARGE_ARRAY:
        with jax.ensure_compile_time_eval():
            if not _first_fault(predicates, primal, bool(finite)):
                return value
    if finite:
        checks = ((not_finite, f"{finite} must be finite"), *checks)
    for is_bad, message in checks:
        _refuse_on_host(np.asarray(primal), is_bad, message)
    return value


def refuse_known(
    value: Inexact[Array, "*shape"], is_bad: Predicate, message: str
) -> Inexact[Array, "*shape"]:
    """Like `refuse`, but leave a traced value for a solver's `result` to report."""
    return value if is_tracer(value) else refuse(value, (is_bad, message))


def _refuse_on_host(value: np.ndarray, is_bad: Predicate, message: str) -> None:
    with np.errstate(all="ignore"):
        bad = np.asarray(is_bad(cast(AnyArray, value)))
    if not bad.any():
        return
    if bad.ndim == 0:
        raise ValueError(message)
    index = ", ".join(map(str, np.argwhere(bad)[0]))
    raise ValueError(f"{message} (at index {index})")


@partial(jax.jit, static_argnums=(0, 2))
def _first_fault(
    predicates: tuple[Predicate, ...], value: Inexact[Array, "..."], finite: bool
) -> Int[Array, ""]:
    """The number of the first test that fails, counted from one; zero if none does."""
    masks = [is_bad(value) for is_bad in predicates]
    if finite:
        # Row by row like the tests, so that all of them share one pass over the data.
        rows = value.reshape(*masks[0].shape, -1) if masks else value.sum()[None]
        masks.append(not_finite(_row_sums(rows)))

    # Each row takes the place of its first failed test, or `passed` if there is none.
    passed = len(masks)
    place = np.int32(passed)
    for number in reversed(range(passed)):
        place = jnp.where(masks[number], np.int32(number), place)
    first = jnp.min(place, initial=passed)
    return (first + 1) % (passed + 1)


def _row_sums(rows: Inexact[Array, "*batch n"]) -> Inexact[Array, "*batch"]:
    if rows.shape[-1] > _LONGEST_UNROLLED_ROW:
        return rows.sum(-1)
    return cast(Array, sum(split(rows)))


def _spoil_bad_rows(
    value: Inexact[Array, "*shape"], predicates: tuple[Predicate, ...]
) -> Inexact[Array, "*shape"]:
    for is_bad in predicates:
        bad = is_bad(lax.stop_gradient(value))
        bad = bad.reshape(bad.shape + (1,) * (value.ndim - bad.ndim))
        value = value * jnp.where(bad, jnp.nan, 1).astype(value.dtype)
    return value
