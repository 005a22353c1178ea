"""The peers' model of a hub with flexible modes. It is imported, not run.

A state is the quaternion, the total momentum, a complex amplitude for each mode of the free
craft, and the duration. Plain RK4 needs some 25 steps to a period to keep a mode's phase.
The exponential RK4 of Cox and Matthews is exact for a mode under a constant torque, and
needs about two. It is plain RK4 on the other rows.
"""

import casadi as ca
import numpy as np
from ipopt_slews import short_turn
from model_cases import Case, modal_mass
from peer_parts import (
    ATTITUDE,
    attitude_slope,
    bang_bang_time,
    guess_turn,
    held_commands,
    pack,
    state_bounds,
    symbols_like,
)
from piece_shooting import Piece, Problem
from slew_audit import ControlSamples

MOMENTUM = slice(4, 7)
AMPLITUDES = slice(7, -1)  # the real parts, then the imaginary


def time_unit(case: Case) -> float:
    return bang_bang_time(case["inertia"], case["max_torque"], short_turn(case))


def free_modes(case: Case) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One pole of each pair, its response to the net torque, and its share of the rate."""
    count = len(case["frequencies"])
    frequency = 2 * np.pi * case["frequencies"]
    inverse_mass = np.linalg.inv(modal_mass(case))
    reaction = np.linalg.solve(case["inertia"], case["coupling"])
    system = np.eye(2 * count, k=count)
    system[count:, :count] = -inverse_mass * frequency**2
    system[count:, count:] = -inverse_mass * 2 * case["damping"] * frequency
    poles, shapes = np.linalg.eig(system)
    forcing = np.linalg.inv(shapes)[:, count:] @ -inverse_mass @ reaction.T
    ripple = -2 * reaction @ shapes[count:]
    kept = poles.imag > 0
    return poles[kept], forcing[kept], ripple[:, kept]


def shortest_periods(case: Case) -> float:
    """How often the fastest mode rings in the guessed duration."""
    poles, _, _ = free_modes(case)
    return time_unit(case) * poles.imag.max() / (2 * np.pi)


def parameters_of(case: Case) -> dict[str, np.ndarray]:
    duration = time_unit(case)
    moment = np.trace(case["inertia"]) / 3
    poles, forcing, ripple = free_modes(case)
    # Each amplitude is in the unit of its static deflection under full torque.
    deflection = np.abs(forcing) @ case["max_torque"] / np.abs(poles)
    forcing = forcing / deflection[:, None] * moment / duration
    ripple = ripple * deflection * duration
    return {
        "inverse_inertia": moment * np.linalg.inv(case["inertia"]),
        "max_torque": case["max_torque"] * duration**2 / moment,
        "poles": duration * np.column_stack([poles.real, poles.imag]),
        "forcing": np.vstack([forcing.real, forcing.imag]),
        "ripple": np.hstack([ripple.real, -ripple.imag]),
    }


def product(a: ca.SX, b: ca.SX) -> ca.SX:
    """Of complex numbers, each a row of its real and its imaginary part."""
    real = a[:, 0] * b[:, 0] - a[:, 1] * b[:, 1]
    return ca.horzcat(real, a[:, 0] * b[:, 1] + a[:, 1] * b[:, 0])


def exponential_weights(poles: ca.SX, step: ca.SX, plain_rows: int) -> list[ca.SX]:
    """The six factors of a step, after `plain_rows` rows of those of plain RK4."""
    one = ca.repmat(ca.DM([[1, 0]]), poles.size1(), 1)
    inverse = ca.horzcat(poles[:, 0], -poles[:, 1]) / ca.repmat(ca.sum2(poles**2), 1, 2)
    size = ca.exp(poles[:, 0] * step / 2)
    phase = poles[:, 1] * step / 2
    half_decay = ca.horzcat(size * ca.cos(phase), size * ca.sin(phase))
    decay = product(half_decay, half_decay)
    # The responses over a step to forcing by 1, s and s^2 / 2, where s runs from 0 to 1.
    constant = product(decay - one, inverse)
    linear = product(constant / step - one, inverse)
    quadratic = product(linear / step - one / 2, inverse)
    pairs = [
        (1, half_decay),
        (1, decay),
        (step / 2, product(half_decay - one, inverse)),
        (step / 6, constant - 3 * linear + 4 * quadratic),
        (step / 3, 2 * linear - 4 * quadratic),
        (step / 6, 4 * quadratic - linear),
    ]
    real = ca.repmat(ca.SX([[1, 0]]), plain_rows, 1)
    return [ca.vertcat(plain * real, modal) for plain, modal in pairs]


def make_piece(example: Case, substeps: int) -> Piece:
    symbols = symbols_like(parameters_of(example))
    modes = len(example["frequencies"])
    plain = MOMENTUM.stop
    state = ca.SX.sym("state", plain + 2 * modes + 1)
    control = ca.SX.sym("control", 3)
    span = ca.SX.sym("span", 2)

    def as_complex(real_rows: ca.SX, amplitudes: ca.SX) -> ca.SX:
        padded = ca.horzcat(real_rows, ca.SX.zeros(plain))
        return ca.vertcat(padded, amplitudes.reshape((modes, 2)))

    def drive(motion: ca.SX) -> ca.SX:
        """The slope, less that of the modes' free ringing."""
        momentum = motion[MOMENTUM, 0]
        rate = symbols["inverse_inertia"] @ momentum
        rate += symbols["ripple"] @ ca.vec(motion[plain:, :])
        torque = symbols["max_torque"] * control - ca.cross(rate, momentum)
        turning = attitude_slope(motion[ATTITUDE, 0], rate)
        return as_complex(ca.vertcat(turning, torque), symbols["forcing"] @ torque)

    step = span[1] * state[-1] / substeps
    half_decay, decay, half_step, *weights = exponential_weights(
        symbols["poles"], step, plain
    )
    motion = as_complex(state[:plain], state[AMPLITUDES])
    for _ in range(substeps):
        coasted = product(half_decay, motion)
        first = drive(motion)
        middle = coasted + product(half_step, first)
        second = drive(middle)
        third = drive(coasted + product(half_step, second))
        fourth = drive(product(half_decay, middle) + product(half_step, 2 * third - first))
        forced = sum(map(product, weights, (first, second + third, fourth)))
        motion = product(decay, motion) + forced
    reached = ca.vertcat(motion[:plain, 0], ca.vec(motion[plain:, :]), state[-1])
    return Piece(state, control, span, ca.veccat(*symbols.values()), reached, state[-1])


def make_problem(case: Case, pieces: int, _: int) -> Problem:
    parameters = parameters_of(case)
    times = np.linspace(0, 1, pieces + 1)
    attitudes, rates = guess_turn(short_turn(case), times)
    momenta = rates @ np.linalg.inv(parameters["inverse_inertia"])
    at_rest = np.zeros((pieces + 1, 2 * len(case["frequencies"])))
    states = np.column_stack([attitudes, momenta, at_rest, np.ones_like(times)])
    fixed_end = np.r_[:3, MOMENTUM.start : states.shape[1] - 1]
    lower, upper = state_bounds(states, np.inf, fixed_end, fastest=True)
    controls = np.zeros((pieces, 3))
    duration = time_unit(case)
    return Problem(pack(parameters), times, states, controls, lower, upper, 1, duration)


def read_commands(case: Case, solved: Problem) -> ControlSamples:
    times = solved.times * solved.states[0, -1] * solved.cost_unit
    return held_commands(times, solved.controls * case["max_torque"])
