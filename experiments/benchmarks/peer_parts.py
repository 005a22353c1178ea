"""What the peers' four models share. It is imported, not run.

A state begins with the quaternion, taken from the end attitude, so that arriving is a bound
on its vector part. In a fastest slew the last row is the duration over its first guess.
"""

from collections.abc import Callable

import casadi as ca
import numpy as np
from fatrop_slews import SKEW_DIRECTION, STRETCH_RANGE, unit
from ipopt_slews import multiply
from scipy.spatial.transform import Rotation
from slew_audit import CONTROL_SAMPLES, ControlSamples

ATTITUDE = slice(0, 4)
# The bend in the middle of a first guess, over the size of the turn up to a radian. A
# slighter one leaves the solver many steps from the saddle of a straight path.
BEND = 0.5
# A skew keeps the bend defined in a turn about the axis of least inertia.
BEND_SKEW = 0.1


def symbols_like(values: dict[str, np.ndarray]) -> dict[str, ca.SX]:
    return {name: ca.SX.sym(name, *np.shape(value)) for name, value in values.items()}


def pack(values: dict[str, np.ndarray]) -> np.ndarray:
    """The numbers in the order that `ca.veccat` gives their symbols."""
    return np.concatenate([np.ravel(value, order="F") for value in values.values()])


def attitude_slope(attitude: ca.SX, rate: ca.SX) -> ca.SX:
    return multiply(attitude, ca.vertcat(rate / 2, ca.SX(1, 1)))


def runge_kutta(
    slope: Callable[[ca.SX, float], ca.SX], state: ca.SX, length: ca.SX, substeps: int
) -> ca.SX:
    """RK4 over a piece. `slope` takes a state and the share of the piece that has gone."""
    step = length / substeps
    for index in range(substeps):
        middle = (index + 0.5) / substeps
        first = slope(state, index / substeps)
        second = slope(state + step / 2 * first, middle)
        third = slope(state + step / 2 * second, middle)
        fourth = slope(state + step * third, (index + 1) / substeps)
        state = state + step / 6 * (first + 2 * (second + third) + fourth)
    return state


def bang_bang_time(inertia: np.ndarray, max_torque: np.ndarray, turn: np.ndarray) -> float:
    """The duration of a rigid turn about a fixed axis, without the gyroscopic torque."""
    return 2 * np.sqrt(np.max(np.abs(inertia @ turn) / max_torque))


def light_bend(inertia: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """A bend towards the axis of least inertia, which a fastest slew tends to borrow."""
    lightest = np.linalg.eigh(inertia).eigenvectors[:, 0] + BEND_SKEW * SKEW_DIRECTION
    across = unit(np.cross(turn, np.cross(lightest, turn)))
    return BEND * min(np.linalg.norm(turn), 1) * across


def guess_turn(
    turn: np.ndarray, times: np.ndarray, sideways: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The quaternions and the rough rates of a cubic turn, bent in its middle."""
    gone = times[:, None]
    bump = gone * (1 - gone)
    path = turn * (gone**2 * (3 - 2 * gone) - 1) + 16 * sideways * bump**2
    rates = 6 * turn * bump + 32 * sideways * bump * (1 - 2 * gone)
    return Rotation.from_rotvec(path).as_quat(), rates


def state_bounds(
    states: np.ndarray, limits: np.ndarray, fixed_end: np.ndarray, fastest: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Bounds that pin a guess at its start, and at its end in the `fixed_end` rows."""
    upper = np.broadcast_to(limits, states.shape).copy()
    lower = -upper
    for bound, stretch in zip((lower, upper), STRETCH_RANGE, strict=True):
        bound[0] = states[0]
        bound[-1, fixed_end] = states[-1, fixed_end]
        if fastest:
            bound[0, -1] = stretch
    return lower, upper


def held_commands(times: np.ndarray, controls: np.ndarray) -> ControlSamples:
    """Commands that are constant on each piece."""
    return ControlSamples(times, np.repeat(controls[:, None], CONTROL_SAMPLES, axis=1))
