"""Bounds along a whole piece, as a few rows of numbers.

A quantity is sampled at four times in a piece. The cubic through those samples lies
between its Bernstein coefficients, so a row that bounds each coefficient bounds the cubic.
Those of its two halves lie four times closer to it, which matters where a path grazes a
bound. What the cubic misses is left to a small standoff, and to the audit.
"""

import enum
import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._components import Components
from ..xla import materialise
from ._problem import FAR, AbstractControlProblem, Order

# Lobatto's nodes.
SAMPLE_FRACTIONS = np.array([0, 0.5 - 0.1 * math.sqrt(5), 0.5 + 0.1 * math.sqrt(5), 1])

_BASIS = np.stack(
    [
        math.comb(3, k) * SAMPLE_FRACTIONS**k * (1 - SAMPLE_FRACTIONS) ** (3 - k)
        for k in range(4)
    ],
    axis=-1,
)
_TO_COEFFICIENTS = np.linalg.inv(_BASIS)


class _Point(enum.Enum):
    """A Bernstein coefficient of the cubic or of a half, as a mix of the cubic's own."""

    start = (1, 0, 0, 0)
    early = (0, 1, 0, 0)
    late = (0, 0, 1, 0)
    end = (0, 0, 0, 1)
    first_early = (1 / 2, 1 / 2, 0, 0)
    first_late = (1 / 4, 1 / 2, 1 / 4, 0)
    second_early = (0, 1 / 4, 1 / 2, 1 / 4)
    second_late = (0, 0, 1 / 2, 1 / 2)


_ENDS = (_Point.start, _Point.end)
_ONWARD = (_Point.early, _Point.late, _Point.end)
_HALVES = (_Point.first_early, _Point.first_late, _Point.second_early, _Point.second_late)

# The points that need a row, under constant and under linear controls. A neighbour or the
# others imply the rest.
_POINTS = {
    Order.control: ((_Point.start,), _ENDS),
    Order.integral: ((_Point.end,), _ONWARD),
    Order.first: (_ONWARD, _ONWARD),
    Order.second: ((*_HALVES, _Point.end),) * 2,
    Order.second_with_fixed_end: (_HALVES, _HALVES),
    Order.any: ((_Point.start, *_ONWARD),) * 2,
}

# An end may be on a bound, or past it by less than this share of the audit's tolerance.
END_ALLOWANCE = 0.9


def make_rows(
    problem: AbstractControlProblem, samples: tuple[Components, ...]
) -> Float[Array, "row *many"]:
    """The rows, from each bound's quantities, whose first axis is `SAMPLE_FRACTIONS`."""
    rows = []
    for bound, quantities in zip(problem.bounds, samples, strict=True):
        points = _POINTS[bound.order][problem.degree]
        if set(points) <= set(_ENDS):
            # These are the first and last samples themselves.
            places = [point.value.index(1) for point in points]
            rows.append(jnp.stack([x[place] for place in places for x in quantities]))
            continue
        values = materialise(jnp.stack(quantities, axis=1))
        mixes = np.array([point.value for point in points])
        weights = (mixes @ _TO_COEFFICIENTS).astype(values.dtype)
        weights = weights.reshape(*weights.shape, *[1] * (values.ndim - 1))
        mixed = sum(weights[:, k] * values[k] for k in range(4))
        rows.append(jnp.reshape(mixed, (-1, *values.shape[2:])))
    return jnp.concatenate(rows)


def _row_table(problem: AbstractControlProblem) -> list[tuple[int, _Point, Order]]:
    """Each row's quantity, point and order."""
    table = []
    first = 0
    for bound in problem.bounds:
        count = len(bound.lower)
        for point in _POINTS[bound.order][problem.degree]:
            table += [(first + i, point, bound.order) for i in range(count)]
        first += count
    return table


def row_quantities(problem: AbstractControlProblem) -> Int[np.ndarray, " row"]:
    """Which quantity each row bounds, counting through all the bounds."""
    return np.array([quantity for quantity, _, _ in _row_table(problem)])


def row_limits(problem: AbstractControlProblem) -> Float[Array, "2 row *lane"]:
    """The lower and the upper limit of each row."""
    lower = jnp.concatenate([bound.lower for bound in problem.bounds])
    upper = jnp.concatenate([bound.upper for bound in problem.bounds])
    return jnp.stack([lower, upper])[:, row_quantities(problem)]


def tolerances(problem: AbstractControlProblem) -> Float[Array, "quantity *lane"]:
    return jnp.concatenate([bound.tolerance for bound in problem.bounds])


def most_standoff(problem: AbstractControlProblem) -> Float[Array, " row"]:
    """What leaves half of the room between each row's limits."""
    lower, upper = row_limits(problem)
    return (upper - lower) / 4


def first_standoff(
    problem: AbstractControlProblem, guard: Float[Array, " piece"]
) -> Float[Array, "piece row"]:
    """How far each row keeps inside its limits, given what each piece's cubic may miss."""
    table = _row_table(problem)
    guarded = np.zeros((len(guard), len(table)), guard.dtype)
    relaxed = np.zeros_like(guarded)
    dropped = np.zeros_like(guarded)
    for row, (_, point, order) in enumerate(table):
        if order is Order.control:
            continue
        guarded[:, row] = point not in _ENDS and order is not Order.integral
        if point in (_Point.first_late, _Point.second_early):
            continue
        # The ends settle some rows, which no control could then bring within a standoff.
        at_start = point in (_Point.start, _Point.early, _Point.first_early)
        piece = 0 if at_start else -1
        guarded[piece, row] = 0
        if point is _Point.first_early or order is Order.second_with_fixed_end:
            dropped[piece, row] = 1
        else:
            relaxed[piece, row] = order is Order.any or point is _Point.end
    allowance = END_ALLOWANCE * tolerances(problem)[row_quantities(problem)]
    standoff = jnp.minimum(guarded * guard[:, None], most_standoff(problem))
    return standoff - relaxed * allowance - dropped * FAR
