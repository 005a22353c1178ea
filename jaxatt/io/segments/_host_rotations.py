"""The little rotation algebra that files need, in float64 whatever JAX is set to."""

from typing import Any

import numpy as np

from jaxatt.numerics import axis_turn, conjugate, continuity_signs, multiply, rotate, split

Array = np.ndarray


def _stacked(parts: Any) -> Array:
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def _parts(array: Any) -> Any:
    return split(array)


def product(p: Array, q: Array) -> Array:
    return _stacked(multiply(_parts(p), _parts(q)))


def inverse(q: Array) -> Array:
    return _stacked(conjugate(_parts(q)))


def turned(q: Array, vector: Array) -> Array:
    return _stacked(rotate(_parts(q), _parts(vector)))


def from_euler(
    sequence: str, angles: Array, angle_rates: Array | None = None
) -> tuple[Array, Array | None]:
    """The quaternions of intrinsic angles, and the body rates if their rates are given."""
    q, rate = np.array([0, 0, 0, 1.0]), np.zeros(3)
    for i, digit in enumerate(sequence):
        half = angles[:, i] / 2
        turn = _stacked(
            axis_turn(int(digit) - 1, *_parts(np.stack([np.cos(half), np.sin(half)], -1)))
        )
        q = product(q, turn)
        if angle_rates is not None:
            rate = (
                turned(inverse(turn), rate)
                + angle_rates[:, i, None] * np.eye(3)[int(digit) - 1]
            )
    return q, None if angle_rates is None else rate


def steps_between(xyzw: Array) -> Array:
    """The rotation vector from each attitude to the next, in body axes, the short way."""
    step = product(inverse(xyzw[:-1]), xyzw[1:])
    length = np.linalg.norm(step[:, :3], axis=-1, keepdims=True)
    angle = 2 * np.arctan2(length, np.abs(step[:, 3:])) * np.where(step[:, 3:] < 0, -1, 1)
    return step[:, :3] * angle / np.where(length == 0, 1, length)


def unexplained_turns(times: Array, xyzw: Array, rates: Array) -> Array:
    """The angle by which each step differs from what the mean of its end rates gives."""
    turn = 0.5 * (rates[1:] + rates[:-1]) * np.diff(times)[:, None]
    angle = np.linalg.norm(turn, axis=-1, keepdims=True)
    expected = product(
        xyzw[:-1], np.hstack([turn * 0.5 * np.sinc(angle / (2 * np.pi)), np.cos(angle / 2)])
    )
    miss = product(inverse(expected), xyzw[1:])
    return 2 * np.arctan2(np.linalg.norm(miss[:, :3], axis=-1), np.abs(miss[:, 3]))


def misfit(times: Array, xyzw: Array, rates: Array) -> float:
    """The median disagreement of rates and attitudes, over the median rate."""
    moving = np.diff(times) > 0
    if not moving.any():
        return np.nan
    steps = np.diff(times)[moving]
    errors = unexplained_turns(times, xyzw, rates)[moving] / steps
    size = np.median(np.linalg.norm(steps_between(xyzw), axis=-1)[moving] / steps)
    size = max(size, np.median(np.linalg.norm(rates, axis=-1))) if size < 1e-12 else size
    return float(np.median(errors) / size) if size > 0 else np.nan


def with_continuous_signs(xyzw: Array) -> Array:
    """The same attitudes, with no quaternion's sign flipping from the one before."""
    signs = continuity_signs(_parts(xyzw[:-1]), _parts(xyzw[1:]))
    return xyzw * np.asarray(signs)[:, None]
