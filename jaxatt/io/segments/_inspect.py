"""What a segment's records say about themselves: their faults, and how to read them."""

import dataclasses
import itertools
import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..time import Seconds
from ._host_rotations import invert_quaternions, unrotate_vectors
from ._misfit import MAX_MISFIT, misfit, step_rotations, unexplained_angles
from ._segment import Segment

# Each of the 36 readings passes over this many records, which is plenty for a median.
_MAX_RECORDS_TESTED = 20_000
# A reading ties with the best if its misfit is within this factor, or within rounding.
_TIE_FACTOR = 1.5
_TIE_ROUNDING = 1e-9

# A jump stands out from the file's noise. It is this many times the unexplained angle
# that this share of the steps do not exceed.
_JUMP_FACTOR = 10
_NOISE_QUANTILE = 0.9
# In radians. Without a floor, the rounding of printed digits would count as jumps.
_MIN_JUMP = 1e-4
# Without rates, a step may differ from its neighbours by this many times their difference
# from each other. So a changing rate is not taken for a jump.
_NEIGHBOUR_FACTOR = 3


class Reading(NamedTuple):
    """One way to have read the file, as changes to the way it was read."""

    misfit: float
    order: int
    """1 if the scalar is really first, -1 if it is really last, and 0 if it is right."""
    inverted: bool
    inertial_rates: bool
    rate_scale: float


@dataclasses.dataclass(frozen=True)
class Findings:
    """A segment's faults. The integer arrays hold the index of the record before each."""

    gaps: Int[np.ndarray, " gaps"]
    repeats: Int[np.ndarray, " repeats"]
    reversals: Int[np.ndarray, " reversals"]
    sign_flips: Int[np.ndarray, " sign_flips"]
    jumps: Int[np.ndarray, " jumps"]
    unexplained: Float[np.ndarray, " steps"]
    """For each step, the angle that the rates, or else its neighbours, do not explain."""
    readings: list[Reading]
    """Best first; empty if there are no rates or the body does not move."""

    @property
    def fitting(self) -> list[Reading]:
        """The readings that fit about as well as the best, if that fits at all."""
        if not self.readings or self.readings[0].misfit >= MAX_MISFIT:
            return []
        limit = _TIE_FACTOR * self.readings[0].misfit + _TIE_ROUNDING
        return [reading for reading in self.readings if reading.misfit <= limit]


class _StepErrors(NamedTuple):
    """Angles in radians, one for each step between records."""

    unexplained: Float[np.ndarray, " steps"]
    allowed: Float[np.ndarray, " steps"]
    """As much as smooth motion could leave unexplained."""


def inspect_segment(segment: Segment, max_gap: Seconds | None = None) -> Findings:
    """Find a segment's gaps, bad stamps and jumps, and test each reading of its rates."""
    steps = np.diff(segment.times)
    gaps = segment.gaps(max_gap)
    if segment.rates is None:
        errors = _errors_from_neighbours(segment.xyzw, steps)
        readings = []
    else:
        errors = _errors_from_rates(segment.times, segment.xyzw, segment.rates)
        tested = slice(_MAX_RECORDS_TESTED)
        readings = _rank_readings(
            segment.times[tested], segment.xyzw[tested], segment.rates[tested]
        )
    neighbour_products = np.sum(segment.xyzw[1:] * segment.xyzw[:-1], axis=-1)
    return Findings(
        gaps=gaps,
        repeats=np.flatnonzero(steps == 0),
        reversals=np.flatnonzero(steps < 0),
        sign_flips=np.flatnonzero(neighbour_products < 0),
        jumps=_find_jumps(errors, steps, gaps),
        unexplained=errors.unexplained,
        readings=readings,
    )


def _errors_from_rates(
    times: Float[np.ndarray, " n"],
    xyzw: Float[np.ndarray, "n 4"],
    rates: Float[np.ndarray, "n 3"],
) -> _StepErrors:
    # The mean of the end rates is only as good as the rates nearby are alike.
    change = np.linalg.norm(np.diff(rates, axis=0), axis=-1)
    padded = np.pad(change, 1)
    largest_nearby = np.max([padded[:-2], change, padded[2:]], axis=0)
    allowed = largest_nearby * np.abs(np.diff(times))
    return _StepErrors(unexplained_angles(times, xyzw, rates), allowed)


def _errors_from_neighbours(
    xyzw: Float[np.ndarray, "n 4"], steps: Float[np.ndarray, " n-1"]
) -> _StepErrors:
    """Predict each step by the mean rate of whichever neighbour predicts it better."""
    if len(steps) == 0:
        return _StepErrors(np.zeros(0), np.zeros(0))
    turns = step_rotations(xyzw)
    mean_rates = turns / np.where(steps > 0, steps, np.inf)[:, None]
    padded = np.pad(mean_rates, ((1, 1), (0, 0)), "reflect")
    rate_before = padded[:-2]
    rate_after = padded[2:]

    error_before = np.linalg.norm(turns - rate_before * steps[:, None], axis=-1)
    error_after = np.linalg.norm(turns - rate_after * steps[:, None], axis=-1)
    change = np.linalg.norm(rate_after - rate_before, axis=-1)
    allowed = _NEIGHBOUR_FACTOR * change * np.abs(steps)
    return _StepErrors(np.minimum(error_before, error_after), allowed)


def _find_jumps(
    errors: _StepErrors, steps: Float[np.ndarray, " steps"], gaps: Int[np.ndarray, " gaps"]
) -> Int[np.ndarray, " jumps"]:
    is_regular = steps > 0
    is_regular[gaps] = False
    noise = 0.0
    if is_regular.any():
        regular_errors = errors.unexplained[is_regular]
        noise = float(np.quantile(regular_errors, _NOISE_QUANTILE, method="lower"))
    threshold = np.maximum(errors.allowed, max(_JUMP_FACTOR * noise, _MIN_JUMP))
    return np.flatnonzero(is_regular & (errors.unexplained > threshold))


def _rank_readings(
    times: Float[np.ndarray, " n"],
    xyzw: Float[np.ndarray, "n 4"],
    rates: Float[np.ndarray, "n 3"],
) -> list[Reading]:
    """Try each quaternion order and direction with each frame and unit of the rates."""
    orders = (0, 1, -1)
    either = (False, True)
    rate_scales = (1, math.radians(1), math.degrees(1))
    readings = []
    for order, inverted, inertial_rates, rate_scale in itertools.product(
        orders, either, either, rate_scales
    ):
        trial_xyzw = np.roll(xyzw, -order, axis=1)
        if inverted:
            trial_xyzw = invert_quaternions(trial_xyzw)
        body_rates = unrotate_vectors(trial_xyzw, rates) if inertial_rates else rates
        score = misfit(times, trial_xyzw, rate_scale * body_rates)
        if np.isfinite(score):
            readings.append(Reading(score, order, inverted, inertial_rates, rate_scale))
    return sorted(readings)
