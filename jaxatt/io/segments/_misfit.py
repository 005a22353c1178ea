"""How well the rates in some records agree with their attitudes."""

import numpy as np
from jaxtyping import Bool, Float

from ._host_rotations import (
    invert_quaternions,
    multiply_quaternions,
    rotation_vectors_to_quaternions,
)

# Rates fit their attitudes if the misfit is less. Rates that explain none of the motion
# score about 1, and flight telemetry that is read rightly a few hundredths or less.
MAX_MISFIT = 0.2

# In rad/s. Attitudes that change more slowly differ only by rounding, and give no scale.
_STILL_RATE = 1e-12

# A step may differ from its rates by this many times the change of mean rate beside it.
# Less would reject the true rates of a manoeuvre that is coarsely sampled.
_CHANGE_FACTOR = 1.0
# In radians. Smaller differences are noise, or the rounding of printed digits.
_LEAST_CONTRADICTION = 1e-4
_FEWEST_TO_SHOW_CHANGE = 4


def step_rotations(xyzw: Float[np.ndarray, "n 4"]) -> Float[np.ndarray, "n-1 3"]:
    """The rotation vector from each attitude to the next, in body axes, the short way."""
    step = multiply_quaternions(invert_quaternions(xyzw[:-1]), xyzw[1:])
    vector = step[:, :3]
    scalar = step[:, 3:]
    length = np.linalg.norm(vector, axis=-1, keepdims=True)
    sign = np.where(scalar < 0, -1, 1)
    angle = 2 * np.arctan2(length, np.abs(scalar)) * sign
    return vector * angle / np.where(length == 0, 1, length)


def unexplained_angles(
    times: Float[np.ndarray, " n"],
    xyzw: Float[np.ndarray, "n 4"],
    rates: Float[np.ndarray, "n 3"],
) -> Float[np.ndarray, " n-1"]:
    """The angle by which each step differs from what the mean of its end rates gives."""
    mean_rates = 0.5 * (rates[1:] + rates[:-1])
    step = rotation_vectors_to_quaternions(mean_rates * np.diff(times)[:, None])
    expected = multiply_quaternions(xyzw[:-1], step)
    error = multiply_quaternions(invert_quaternions(expected), xyzw[1:])
    return 2 * np.arctan2(np.linalg.norm(error[:, :3], axis=-1), np.abs(error[:, 3]))


def misfit(
    times: Float[np.ndarray, " n"],
    xyzw: Float[np.ndarray, "n 4"],
    rates: Float[np.ndarray, "n 3"],
) -> float:
    """The median disagreement of rates and attitudes, over the median rate.

    It is NaN if time never advances, or nothing moves.
    """
    steps = np.diff(times)
    forward = steps > 0
    if not forward.any():
        return np.nan
    rate_errors = unexplained_angles(times, xyzw, rates)[forward] / steps[forward]
    step_angles = np.linalg.norm(step_rotations(xyzw), axis=-1)
    typical_rate = np.median(step_angles[forward] / steps[forward])
    if typical_rate < _STILL_RATE:
        typical_rate = max(typical_rate, np.median(np.linalg.norm(rates, axis=-1)))
    if typical_rate > 0:
        return float(np.median(rate_errors) / typical_rate)
    return np.nan


def contradicted_steps(
    times: Float[np.ndarray, " n"],
    xyzw: Float[np.ndarray, "n 4"],
    rates: Float[np.ndarray, "n 3"],
) -> Bool[np.ndarray, " n-1"]:
    """The steps that their end rates cannot explain. If most cannot, that is all."""
    steps = np.diff(times)
    turns = step_rotations(xyzw)
    mean_rates = turns / np.where(steps > 0, steps, np.inf)[:, None]
    end_speeds = np.linalg.norm(rates[1:] + rates[:-1], axis=-1) / 2
    size = np.maximum(np.linalg.norm(turns, axis=-1), end_speeds * steps)

    # The attitudes show how fast the rate changes; a false rate would excuse itself.
    change = np.pad(np.linalg.norm(np.diff(mean_rates, axis=0), axis=-1), 1)
    allowed = _CHANGE_FACTOR * steps * np.maximum(change[1:], change[:-1])
    allowed = np.maximum(allowed, np.maximum(MAX_MISFIT * size, _LEAST_CONTRADICTION))
    is_contradicted = (steps > 0) & (unexplained_angles(times, xyzw, rates) > allowed)
    if len(times) < _FEWEST_TO_SHOW_CHANGE:
        # The body may start and stop between so few records. Only steady rates are judged.
        rate_change = np.linalg.norm(np.diff(rates, axis=0), axis=-1)
        is_contradicted &= rate_change < MAX_MISFIT * end_speeds

    is_moving = size > _LEAST_CONTRADICTION
    if 2 * is_contradicted.sum() > is_moving.sum():
        return np.ones_like(is_contradicted)
    return is_contradicted
