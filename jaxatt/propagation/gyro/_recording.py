"""The body rate between a gyro's samples, as a polynomial in time."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxatt.numerics import (
    Components,
    Stamps,
    add,
    difference,
    divide_by_spans,
    divided_differences,
    horner,
    neighbour_differences,
    scale,
    split,
    take,
)

from ._step import GyroMethod, StepRates, step_turn

_Rows: TypeAlias = Int[Array, "..."] | slice
"""One sample for each step. A slice is the faster, where the steps are consecutive."""

# The cubic through four samples keeps up with the steps of fourth order.
_CUBIC = 3


class Recording(NamedTuple):
    """A gyro's readings, and the method that integrates them."""

    times: Stamps
    readings: Float[Array, "n 3"]
    """The body rate at each time, or the angle gathered over each step."""
    method: GyroMethod

    @property
    def sample_count(self) -> int:
        return len(self.times[0])

    @property
    def has_increments(self) -> bool:
        return len(self.readings) < self.sample_count

    @property
    def degree(self) -> int:
        """Of the polynomial through the rates, or through the increments' totals."""
        if self.method in ("hold", "constant"):
            wanted = 1
        elif self.method == "slew2":
            # It needs a rate that changes, and totals lose a degree when differentiated.
            wanted = 2 if self.has_increments else 1
        else:
            wanted = _CUBIC
        return min(self.sample_count - 1, wanted)

    @property
    def samples_before(self) -> int:
        """How many samples before its step a polynomial passes through, if it can."""
        return (self.degree - 1) // 2


class RatePolynomial(NamedTuple):
    """The body rate over a step."""

    coefficients: list[Components]
    """In powers of the time since the step began, lowest first."""
    step: Float[Array, "..."]
    """The length of the step."""


def rate_polynomial(recording: Recording, interval: Int[Array, "..."]) -> RatePolynomial:
    """The rate over the step that starts at the sample numbered `interval`.

    It is the polynomial through the nearest rates, or the slope of the one through the
    nearest running totals of the increments.
    """
    latest_first = recording.sample_count - 1 - recording.degree
    first = jnp.clip(interval - recording.samples_before, 0, latest_first)
    rows = [first + i for i in range(recording.degree + 1)]
    return fit_rate_polynomial(recording, rows, start=interval, end=interval + 1)


def fit_rate_polynomial(
    recording: Recording, rows: Sequence[_Rows], start: _Rows, end: _Rows
) -> RatePolynomial:
    """`rate_polynomial`, given the samples that it passes through and the step's ends."""
    nodes = [time_between(recording, start, row) for row in rows]
    step = time_between(recording, start, end)

    if recording.has_increments:
        # Each increment is the rise of the running total, which may start from zero.
        rises = [split(recording.readings[row]) for row in rows[:-1]]
        totals = _fit_powers(nodes, scale(0, rises[0]), rises)
        return RatePolynomial(differentiate(totals), step)

    rates = [split(recording.readings[row]) for row in rows]
    coefficients = _fit_powers(nodes, rates[0], neighbour_differences(rates))
    if recording.method in ("hold", "constant"):
        fraction = 0 if recording.method == "hold" else 0.5
        coefficients = [horner(coefficients, fraction * step)]
    return RatePolynomial(coefficients, step)


def time_between(recording: Recording, start: _Rows, end: _Rows) -> Float[Array, "..."]:
    """The time from one sample to another, in the dtype of the readings."""
    elapsed = difference(take(recording.times, end), take(recording.times, start))
    return elapsed.astype(recording.readings.dtype)


def _fit_powers(
    nodes: list[Float[Array, "..."]], first_value: Components, rises: list[Components]
) -> list[Components]:
    """The polynomial that starts from `first_value` and has these rises between nodes."""
    newton = [first_value, *divided_differences(divide_by_spans(rises, nodes), nodes)]
    # Multiply out Newton's form from the inside: p becomes constant + (t - node) p. The
    # few terms are written out, so that they fuse with the step that uses them.
    powers = [newton[-1]]
    for node, constant in zip(nodes[-2::-1], newton[-2::-1], strict=True):
        raised = [constant, *powers[:-1]]
        lower_powers = [
            add(low, scale(-node, high)) for low, high in zip(raised, powers, strict=True)
        ]
        powers = [*lower_powers, powers[-1]]
    return powers


def differentiate(coefficients: list[Components]) -> list[Components]:
    """The coefficients of a polynomial's derivative."""
    if len(coefficients) == 1:
        return [scale(0, coefficients[0])]
    return [scale(power, term) for power, term in enumerate(coefficients[1:], start=1)]


def turn_until(
    polynomial: RatePolynomial, elapsed: Float[Array, "..."], method: GyroMethod
) -> Components:
    """The quaternion of the turn over the first `elapsed` seconds of a step."""
    rates = StepRates(
        first=polynomial.coefficients[0],
        middle=horner(polynomial.coefficients, 0.5 * elapsed),
        last=horner(polynomial.coefficients, elapsed),
    )
    return step_turn(rates, elapsed, method)
