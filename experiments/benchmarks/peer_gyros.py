"""The peers' model of control moment gyros. It is imported, not run.

The total momentum is zero, so the gimbal angles give the body rate. A state is the
quaternion, the gimbal angles and the duration. The controls are the gimbal rates.
"""

import casadi as ca
import numpy as np
from fatrop_slews import unit
from ipopt_slews import short_turn
from model_cases import Case, transverse_axes
from peer_parts import (
    ATTITUDE,
    attitude_slope,
    guess_turn,
    held_commands,
    pack,
    runge_kutta,
    state_bounds,
    symbols_like,
)
from piece_shooting import Piece, Problem
from slew_audit import ControlSamples

GIMBALS = slice(4, -1)
# The share of the guessed duration that a gimbal may swing for, in each direction.
REACH = 0.5
# In radians. It breaks the symmetry of a turn about an axis of the pyramid.
JITTER = 0.1
# Gauss-Newton steps that take random gimbal angles to a state with no momentum.
UNLOADING_STEPS = 20
# The most of a first guess that each of its two swings may take.
LONGEST_SWING = 0.45
# A third of the pieces go at each end, over at most this many typical swings.
END_SPAN = 1.5


def aligned_angles(case: Case) -> np.ndarray:
    """The gimbal angles that store the most momentum against the turn."""
    needed = -case["inertia"] @ short_turn(case)
    return np.arctan2(transverse_axes(case) @ needed, case["spin_axes"] @ needed)


def rotor_sum(case: Case, angles: np.ndarray) -> np.ndarray:
    """The stored momentum, over that of one rotor."""
    return np.cos(angles) @ case["spin_axes"] + np.sin(angles) @ transverse_axes(case)


def swing_time(case: Case) -> float:
    """That of a typical swing, which is a quarter turn."""
    return np.pi / 2 / case["max_gimbal_rate"]


def time_unit(case: Case) -> float:
    """The duration of a coast on the momentum envelope, and of the swings at its ends."""
    needed = -case["inertia"] @ short_turn(case)
    capacity = case["rotor_momentum"] * rotor_sum(case, aligned_angles(case)) @ unit(needed)
    coast = np.linalg.norm(needed) / capacity
    swing = swing_time(case)
    return coast + swing if coast > swing else 2 * np.sqrt(coast * swing)


def parameters_of(case: Case) -> dict[str, np.ndarray]:
    duration = time_unit(case)
    to_rate = -duration * case["rotor_momentum"] * np.linalg.inv(case["inertia"])
    return {
        "spin_rates": to_rate @ case["spin_axes"].T,
        "transverse_rates": to_rate @ transverse_axes(case).T,
        "max_gimbal_rate": duration * case["max_gimbal_rate"],
    }


def make_piece(example: Case, substeps: int) -> Piece:
    symbols = symbols_like(parameters_of(example))
    count = len(example["gimbal_angles"])
    state = ca.SX.sym("state", ATTITUDE.stop + count + 1)
    control = ca.SX.sym("control", count)
    span = ca.SX.sym("span", 2)
    length = span[1] * state[-1]
    swing = symbols["max_gimbal_rate"] * length * control

    def body_rate(angles: ca.SX) -> ca.SX:
        along_spin = symbols["spin_rates"] @ ca.cos(angles)
        return along_spin + symbols["transverse_rates"] @ ca.sin(angles)

    def slope(attitude: ca.SX, gone: float) -> ca.SX:
        return attitude_slope(attitude, body_rate(state[GIMBALS] + gone * swing))

    attitude = runge_kutta(slope, state[ATTITUDE], length, substeps)
    reached = ca.vertcat(attitude, state[GIMBALS] + swing, state[-1])
    parameters = ca.veccat(*symbols.values())
    arrival = body_rate(state[GIMBALS])
    return Piece(state, control, span, parameters, reached, state[-1], arrival=arrival)


def unload(case: Case, angles: np.ndarray) -> np.ndarray:
    """Nearby gimbal angles that store no momentum."""
    for _ in range(UNLOADING_STEPS):
        jacobian = transverse_axes(case).T * np.cos(angles)
        jacobian -= case["spin_axes"].T * np.sin(angles)
        step = np.linalg.lstsq(jacobian, rotor_sum(case, angles))[0]
        angles = angles - step / max(1, np.abs(step).max())
    return angles


def wrap(angles: np.ndarray) -> np.ndarray:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def guess_gimbals(case: Case, times: np.ndarray, start: int) -> np.ndarray:
    """Swing each rotor towards the momentum needed, coast, and then unload at random."""
    random = np.random.default_rng(start)
    first = case["gimbal_angles"]
    swing = wrap(aligned_angles(case) - first)
    # A short slew has no time for a full swing.
    reach = REACH * time_unit(case) * case["max_gimbal_rate"]
    coasting = first + np.clip(swing, -reach, reach) + random.normal(0, JITTER, len(first))
    last = unload(case, coasting + min(reach, np.pi) * random.uniform(-1, 1, len(first)))
    share = min(swing_time(case) / time_unit(case), LONGEST_SWING)
    corners = np.column_stack([first, coasting, coasting, last])
    return np.column_stack([np.interp(times, [0, share, 1 - share, 1], c) for c in corners])


def node_times(case: Case, pieces: int) -> np.ndarray:
    """Nodes that are closer at the ends, where the gimbals swing, if the coast is long."""
    share = min(END_SPAN * swing_time(case) / time_unit(case), 1 / 3)
    even = np.linspace(0, 1, pieces + 1)
    return np.interp(even, [0, 1 / 3, 2 / 3, 1], [0, share, 1 - share, 1])


def make_problem(case: Case, pieces: int, start: int) -> Problem:
    parameters = parameters_of(case)
    times = node_times(case, pieces)
    attitudes, _ = guess_turn(short_turn(case), times)
    angles = guess_gimbals(case, times, start)
    states = np.column_stack([attitudes, angles, np.ones_like(times)])
    rates = np.diff(angles, axis=0) / np.diff(times)[:, None]
    controls = np.clip(rates / parameters["max_gimbal_rate"], -1, 1)
    lower, upper = state_bounds(states, np.inf, np.r_[:3], fastest=True)
    duration = time_unit(case)
    return Problem(pack(parameters), times, states, controls, lower, upper, 1, duration)


def read_commands(case: Case, solved: Problem) -> ControlSamples:
    times = solved.times * solved.states[0, -1] * solved.cost_unit
    return held_commands(times, solved.controls * case["max_gimbal_rate"])
