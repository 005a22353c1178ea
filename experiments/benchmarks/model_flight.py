"""A plan's commands flown with SciPy, in SI units. It is imported, not run.

The equations are written out again here, and share no code with any solver. Cases are as
in model_cases.py. A state is the quaternion, the body rate and then the family's own rows.
"""

from typing import NamedTuple

import numpy as np
from model_cases import Case, modal_mass, transverse_axes
from numpy.polynomial import legendre
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from slew_audit import GAUSS_POINTS, SHORTEST_PIECE, ControlSamples, cross

# Far below the least miss that is judged, and the least modal amplitude.
TOLERANCES = {"rtol": 1e-10, "atol": 1e-13}

ATTITUDE = slice(0, 4)
RATE = slice(4, 7)
INTERNAL = slice(7, None)


class Flight(NamedTuple):
    """What a slew misses at its end, and what it breaks on the way."""

    attitude_miss: float  # rad
    energy_left: float  # over the peak modal energy, or zero without modes
    breach: float  # the largest share by which a limit is passed


def rigid_slope(case: Case, _: float, state: np.ndarray, torque: np.ndarray) -> np.ndarray:
    rate = state[RATE]
    inertia = case["inertia"]
    return np.linalg.solve(inertia, torque - cross(rate, inertia @ rate))


def flexible_slope(
    case: Case, _: float, state: np.ndarray, torque: np.ndarray
) -> np.ndarray:
    rate = state[RATE]
    displacement, velocity = state[INTERNAL].reshape(2, -1)
    coupling = case["coupling"]
    frequency = 2 * np.pi * case["frequencies"]
    force = -frequency * (2 * case["damping"] * velocity + frequency * displacement)
    momentum = case["inertia"] @ rate + coupling @ velocity
    hub_torque = torque - cross(rate, momentum) - coupling @ force
    acceleration = np.linalg.solve(case["inertia"] - coupling @ coupling.T, hub_torque)
    return np.concatenate([acceleration, velocity, force - acceleration @ coupling])


def gyro_slope(
    case: Case, time: float, state: np.ndarray, gimbal_rates: np.ndarray
) -> np.ndarray:
    cosines = np.cos(state[INTERNAL])
    sines = np.sin(state[INTERNAL])
    spin = case["rotor_momentum"] * case["spin_axes"]
    transverse = case["rotor_momentum"] * transverse_axes(case)
    stored = cosines @ spin + sines @ transverse
    storing = (gimbal_rates * cosines) @ transverse - (gimbal_rates * sines) @ spin
    torque = -storing - cross(state[RATE], stored)
    return np.concatenate([rigid_slope(case, time, state, torque), gimbal_rates])


def station_slope(
    case: Case, time: float, state: np.ndarray, wheel_torques: np.ndarray
) -> np.ndarray:
    phase = case["orbit_rate"] * time
    ahead = cross(case["orbit_normal"], case["orbit_radial"])
    up = case["orbit_radial"] * np.cos(phase) + ahead * np.sin(phase)
    up = up @ Rotation.from_quat(state[ATTITUDE]).as_matrix()
    gravity = 3 * case["orbit_rate"] ** 2 * cross(up, case["inertia"] @ up)
    axes = case["wheel_axes"]
    torque = gravity - wheel_torques @ axes - cross(state[RATE], state[INTERNAL] @ axes)
    return np.concatenate([rigid_slope(case, time, state, torque), wheel_torques])


# The slope of all the rows after the quaternion.
SLOPES = {
    "smooth": rigid_slope,
    "flexible": flexible_slope,
    "gyros": gyro_slope,
    "station": station_slope,
}


def start_state(case: Case) -> np.ndarray:
    modes = np.zeros(2 * len(case.get("frequencies", ())))
    actuators = case.get("gimbal_angles", case.get("wheel_momentum", ()))
    return np.concatenate([case["q0"], case["w0"], modes, actuators])


def modal_energy(case: Case, states: np.ndarray) -> np.ndarray:
    """The energy of vibration, for a column of `states` at each time."""
    displacement, velocity = np.split(states[INTERNAL], 2)
    kinetic = np.sum(velocity * (modal_mass(case) @ velocity), axis=0)
    strain = (2 * np.pi * case["frequencies"]) ** 2 @ displacement**2
    return (kinetic + strain) / 2


def torque_rates(commands: ControlSamples) -> np.ndarray:
    """Between all the samples, and from zero at both ends, so that a jump shows."""
    times = commands.times
    lengths = np.diff(times)
    kept = lengths > SHORTEST_PIECE * times[-1]
    inside = times[:-1, None] + lengths[:, None] * (GAUSS_POINTS + 1) / 2
    sample_times = np.concatenate([times[:1], inside[kept].ravel(), times[-1:]])
    torques = np.pad(np.concatenate(commands.controls[kept]), ((1, 1), (0, 0)))
    return np.diff(torques, axis=0) / np.diff(sample_times)[:, None]


def limit_breach(case: Case, commands: ControlSamples, states: np.ndarray) -> float:
    """At the commands' samples and the integrator's steps."""
    limited = {
        "max_torque": commands.controls,
        "max_torque_rate": torque_rates(commands),
        "max_gimbal_rate": commands.controls,
        "wheel_max_momentum": states[INTERNAL],
    }
    if "wheel_axes" in case:
        total = case["wheel_axes"].T @ states[INTERNAL]
        limited["max_momentum_norm"] = np.linalg.norm(total, axis=0)
    return (
        max(np.max(np.abs(limited[key]) / case[key]) for key in limited.keys() & case) - 1
    )


def fly(family: str, case: Case, commands: ControlSamples) -> Flight:
    """Integrate piece by piece, so that no step straddles a jump of the commands."""

    def slope(
        time: float, state: np.ndarray, begin: float, length: float, series: np.ndarray
    ) -> np.ndarray:
        command = legendre.legval(2 * (time - begin) / length - 1, series)
        rate = state[RATE]
        turning = np.append(state[3] * rate + cross(state[:3], rate), -state[:3] @ rate)
        return np.concatenate([turning / 2, SLOPES[family](case, time, state, command)])

    times = commands.times
    history = [start_state(case)[:, None]]
    for begin, end, samples in zip(times[:-1], times[1:], commands.controls, strict=True):
        length = end - begin
        if length <= 0:
            continue
        series = legendre.legfit(GAUSS_POINTS, samples, len(GAUSS_POINTS) - 1)
        if length <= SHORTEST_PIECE * times[-1]:
            series = samples[len(samples) // 2][None]
        piece = (begin, length, series)
        state = history[-1][:, -1]
        solution = solve_ivp(slope, (begin, end), state, "DOP853", args=piece, **TOLERANCES)
        history.append(solution.y)

    states = np.hstack(history)
    miss = Rotation.from_quat(case["q1"]).inv() * Rotation.from_quat(states[ATTITUDE, -1])
    breach = limit_breach(case, commands, states)
    if family != "flexible":
        return Flight(miss.magnitude(), 0.0, breach)
    energy = modal_energy(case, states)
    return Flight(miss.magnitude(), energy[-1] / energy.max(), breach)
