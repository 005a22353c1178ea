"""How well the rates in some records agree with their attitudes."""

import numpy as np
from jaxtyping import Float

from ._host_rotations import invert_quaternions, multiply_quaternions

# Rates fit their attitudes if the misfit is less. Rates that explain none of the motion
# score about 1, and flight telemetry that is read rightly a few hundredths or less.
MAX_MISFIT = 0.2

# In rad/s. Attitudes that change more slowly differ only by rounding, and give no scale.
_STILL_RATE = 1e-12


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
    turn = mean_rates * np.diff(times)[:, None]
    angle = np.linalg.norm(turn, axis=-1, keepdims=True)
    # The turn's quaternion. NumPy's sinc(x) is sin(pi x) / (pi x), and is safe at zero.
    vector = turn * 0.5 * np.sinc(angle / (2 * np.pi))
    step = np.hstack([vector, np.cos(angle / 2)])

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
