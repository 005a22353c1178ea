"""The peers' model of a limit on the torque's rate. It is imported, not run.

The torque is a state and its rate is the control, so both limits hold between the nodes.
"""

import casadi as ca
import numpy as np
from ipopt_slews import short_turn
from model_cases import Case
from peer_parts import (
    ATTITUDE,
    attitude_slope,
    bang_bang_time,
    guess_turn,
    light_bend,
    pack,
    runge_kutta,
    state_bounds,
    symbols_like,
)
from piece_shooting import Piece, Problem
from slew_audit import GAUSS_POINTS, ControlSamples

RATE = slice(4, 7)
TORQUE = slice(7, 10)  # over its limit
STATE_SIZE = 11


def ramp_times(case: Case) -> np.ndarray:
    return case["max_torque"] / case["max_torque_rate"]


def time_unit(case: Case) -> float:
    """The duration about a fixed axis, if the torque reaches its limit."""
    rigid = bang_bang_time(case["inertia"], case["max_torque"], short_turn(case))
    ramp = ramp_times(case).mean()
    return ramp + np.hypot(ramp, rigid)


def parameters_of(case: Case) -> dict[str, np.ndarray]:
    duration = time_unit(case)
    inertia = case["inertia"] / (case["max_torque"].mean() * duration**2)
    return {
        "inertia": inertia,
        "inverse_inertia": np.linalg.inv(inertia),
        "max_torque": case["max_torque"] / case["max_torque"].mean(),
        "ramp_rate": duration / ramp_times(case),
    }


def make_piece(example: Case, substeps: int) -> Piece:
    symbols = symbols_like(parameters_of(example))
    state = ca.SX.sym("state", STATE_SIZE)
    control = ca.SX.sym("control", 3)
    span = ca.SX.sym("span", 2)
    length = span[1] * state[-1]
    change = symbols["ramp_rate"] * control * length

    def slope(motion: ca.SX, gone: float) -> ca.SX:
        rate = motion[RATE]
        torque = symbols["max_torque"] * (state[TORQUE] + gone * change)
        torque -= ca.cross(rate, symbols["inertia"] @ rate)
        acceleration = symbols["inverse_inertia"] @ torque
        return ca.vertcat(attitude_slope(motion[ATTITUDE], rate), acceleration)

    motion = runge_kutta(slope, state[: RATE.stop], length, substeps)
    reached = ca.vertcat(motion, state[TORQUE] + change, state[-1])
    return Piece(state, control, span, ca.veccat(*symbols.values()), reached, state[-1])


def node_times(case: Case, pieces: int) -> np.ndarray:
    """Even nodes, but for a short piece at each end if the torque ramps up within one."""
    ramp = min(ramp_times(case).mean() / time_unit(case), 1 / pieces)
    return np.concatenate([[0], np.linspace(ramp, 1 - ramp, pieces - 1), [1]])


def make_problem(case: Case, pieces: int, _: int) -> Problem:
    times = node_times(case, pieces)
    states = np.zeros((pieces + 1, STATE_SIZE))
    turn = short_turn(case)
    bend = light_bend(case["inertia"], turn)
    states[:, ATTITUDE], states[:, RATE] = guess_turn(turn, times, bend)
    states[:, -1] = 1
    limits = np.full(STATE_SIZE, np.inf)
    limits[TORQUE] = 1
    lower, upper = state_bounds(states, limits, np.r_[:3, RATE, TORQUE], fastest=True)
    parameters = pack(parameters_of(case))
    controls = np.zeros((pieces, 3))
    return Problem(parameters, times, states, controls, lower, upper, 1, time_unit(case))


def read_commands(case: Case, solved: Problem) -> ControlSamples:
    torques = case["max_torque"] * solved.states[:, None, TORQUE]
    shares = (GAUSS_POINTS[:, None] + 1) / 2
    samples = torques[:-1] + shares * np.diff(torques, axis=0)
    return ControlSamples(solved.times * solved.states[0, -1] * solved.cost_unit, samples)
