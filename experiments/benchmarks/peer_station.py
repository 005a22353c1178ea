"""The peers' model of wheels under the gravity gradient. It is imported, not run.

A state is the quaternion, the body rate and each wheel's momentum over its limit. A wheel's
torque is constant on each piece, so the momentum limits hold between the nodes.
"""

import casadi as ca
import numpy as np
from fatrop_slews import rotate
from ipopt_slews import conjugate, short_turn
from model_cases import Case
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
from scipy.spatial.transform import Rotation
from slew_audit import ControlSamples

RATE = slice(4, 7)
WHEELS = slice(7, None)
# A control of one fills a wheel this often in the slew, which makes the cost about one.
FILLS = 4.0


def momentum_limit(case: Case) -> float:
    return case.get("wheel_max_momentum", case.get("max_momentum_norm"))


def torque_unit(case: Case) -> float:
    return FILLS * momentum_limit(case) / case["duration"]


def parameters_of(case: Case) -> dict[str, np.ndarray]:
    moment = np.trace(case["inertia"]) / 3
    to_end_axes = Rotation.from_quat(case["q1"]).inv()
    ahead = np.cross(case["orbit_normal"], case["orbit_radial"])
    return {
        "inertia": case["inertia"] / moment,
        "inverse_inertia": moment * np.linalg.inv(case["inertia"]),
        "momenta": case["wheel_axes"].T * momentum_limit(case) * case["duration"] / moment,
        "orbit_rate": case["orbit_rate"] * case["duration"],
        "orbit_plane": to_end_axes.apply([case["orbit_radial"], ahead]).T,
    }


def make_piece(example: Case, substeps: int) -> Piece:
    symbols = symbols_like(parameters_of(example))
    wheels = len(example["wheel_axes"])
    state = ca.SX.sym("state", RATE.stop + wheels)
    control = ca.SX.sym("control", wheels)
    span = ca.SX.sym("span", 2)
    inertia = symbols["inertia"]
    stored = symbols["momenta"] @ state[WHEELS]
    storing = FILLS * symbols["momenta"] @ control

    def slope(motion: ca.SX, gone: float) -> ca.SX:
        phase = symbols["orbit_rate"] * (span[0] + gone * span[1])
        up = symbols["orbit_plane"] @ ca.vertcat(ca.cos(phase), ca.sin(phase))
        up = rotate(conjugate(motion[ATTITUDE]), up)
        gravity = 3 * symbols["orbit_rate"] ** 2 * ca.cross(up, inertia @ up)
        rate = motion[RATE]
        momentum = inertia @ rate + stored + gone * span[1] * storing
        torque = gravity - storing - ca.cross(rate, momentum)
        acceleration = symbols["inverse_inertia"] @ torque
        return ca.vertcat(attitude_slope(motion[ATTITUDE], rate), acceleration)

    motion = runge_kutta(slope, state[: RATE.stop], span[1], substeps)
    reached = ca.vertcat(motion, state[WHEELS] + FILLS * span[1] * control)
    parameters = ca.veccat(*symbols.values())
    piece = Piece(state, control, span, parameters, reached, ca.sumsqr(control))
    if "max_momentum_norm" in example:
        total = example["wheel_axes"].T @ state[WHEELS]
        return piece._replace(path=ca.sumsqr(total) - 1)
    return piece


def make_problem(case: Case, pieces: int, _: int) -> Problem:
    times = np.linspace(0, 1, pieces + 1)
    attitudes, rates = guess_turn(short_turn(case), times)
    rates += case["duration"] * np.linspace(case["w0"], case["w1"], pieces + 1)
    last = case.get("wheel_momentum_end", case["wheel_momentum"])
    momenta = np.linspace(case["wheel_momentum"], last, pieces + 1) / momentum_limit(case)
    states = np.hstack([attitudes, rates, momenta])

    limits = np.full(states.shape[1], np.inf)
    if "wheel_max_momentum" in case:
        limits[WHEELS] = 1
    fixed_stop = len(limits) if "wheel_momentum_end" in case else RATE.stop
    fixed_end = np.r_[:3, RATE.start : fixed_stop]
    lower, upper = state_bounds(states, limits, fixed_end, fastest=False)
    parameters = pack(parameters_of(case))
    controls = np.zeros_like(momenta[1:])
    cost_unit = torque_unit(case) ** 2 * case["duration"]
    return Problem(parameters, times, states, controls, lower, upper, np.inf, cost_unit)


def read_commands(case: Case, solved: Problem) -> ControlSamples:
    torques = solved.controls * torque_unit(case)
    return held_commands(solved.times * case["duration"], torques)
