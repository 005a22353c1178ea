"""The model sets' cases, and a flight of any slew's commands by SciPy alone."""

import json
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.data import ROOT

EARTH_GM = 3.986004418e14


def model_cases(family):
    cases = json.loads((ROOT / "tests/data/models" / f"{family}.json").read_text())
    return [{key: np.array(value, float) for key, value in case.items()} for case in cases]


def stacked(cases):
    return jax.tree.map(lambda *values: np.stack(values), *cases)


def ends_of(case):
    return (
        ja.State(ja.Quaternion.from_xyzw(case["q0"]), case["w0"]),
        ja.State(ja.Quaternion.from_xyzw(case["q1"]), case["w1"], case.get("a1")),
    )


def spacecraft_of(case):
    parts = {key: case[key] for key in ("max_torque", "max_torque_rate") if key in case}
    if "coupling" in case:
        parts["modes"] = ja.Modes(case["coupling"], case["frequencies"], case["damping"])
    if "skew" in case:
        parts["cmgs"] = ja.CMGs.pyramid(
            case["skew"],
            case["rotor_momentum"],
            case["max_gimbal_rate"],
            case["gimbal_angles"],
        )
    if "wheel_axes" in case:
        parts["wheels"] = ja.Wheels(
            case["wheel_axes"],
            max_momentum=case.get("wheel_max_momentum"),
            momentum=case["wheel_momentum"],
            max_total_momentum=case.get("max_momentum_norm"),
        )
    return ja.Spacecraft(case["inertia"], **parts)


def orbit_of(case):
    normal = case["orbit_normal"]
    raan = jnp.arctan2(normal[0], -normal[1])
    node = jnp.array([jnp.cos(raan), jnp.sin(raan), 0])
    up = case["orbit_radial"]
    latitude = jnp.arctan2(up @ jnp.cross(normal, node), up @ node)
    radius = jnp.cbrt(EARTH_GM / case["orbit_rate"] ** 2)
    return ja.KeplerOrbit(radius, 0, jnp.arccos(normal[2]), raan, 0, latitude, j2=False)


def plan(case, **options):
    craft = spacecraft_of(case)
    if "orbit_rate" not in case:
        return ja.fastest_slew(*ends_of(case), craft, throw=False, **options)
    return ja.optimal_slew(
        *ends_of(case),
        case["duration"],
        craft,
        throw=False,
        disturbance=ja.GravityGradient(orbit_of(case)),
        end_momentum=case.get("wheel_momentum_end"),
        effort="wheel torque",
        **options,
    )


def circular_gravity(inertia, rate, radial, normal):
    """The gravity gradient as a function of a time, a SciPy rotation and a body rate."""

    def torque(time, attitude, _):
        up = radial * np.cos(rate * time) + np.cross(normal, radial) * np.sin(rate * time)
        up = attitude.apply(up, inverse=True)
        return 3 * rate**2 * np.cross(up, inertia @ up)

    return torque


def gravity_of(case):
    if "orbit_rate" not in case:
        return None
    keys = ("inertia", "orbit_rate", "orbit_radial", "orbit_normal")
    return circular_gravity(*(case[key] for key in keys))


class Flight(NamedTuple):
    """Samples, with a first axis of times."""

    times: np.ndarray
    attitude: Rotation
    rate: np.ndarray
    actuator: np.ndarray
    """The wheels' momenta, or the gimbal angles."""
    command: np.ndarray
    command_rate: np.ndarray
    torque: np.ndarray
    displacement: np.ndarray
    modal_energy: np.ndarray


def commands_of(slew):
    craft = slew.spacecraft
    if craft.cmgs is not None:
        return slew.gimbal_rates
    return slew.torque if craft.wheels is None else slew.wheel_torque


def _actuator(craft):
    """Its first state, and a function of state and command for its momentum and torque."""
    if craft.cmgs is not None:
        spin = np.asarray(craft.cmgs.spin_axes) * np.asarray(craft.cmgs.momentum)[:, None]
        across = np.cross(np.asarray(craft.cmgs.gimbal_axes), spin)
        return np.asarray(craft.cmgs.angles), lambda d, u: (
            np.cos(d) @ spin + np.sin(d) @ across,
            (u * np.sin(d)) @ spin - (u * np.cos(d)) @ across,
        )
    if craft.wheels is not None:
        axes = np.asarray(craft.wheels.axes)
        return np.asarray(craft.wheels.momentum), lambda h, u: (h @ axes, -u @ axes)
    return np.zeros(0), lambda _, u: (np.zeros(3), u)


def fly(slew, start, disturbance=None, modes=None, samples=24):
    """Integrate the commands piece by piece, each as a polynomial through samples."""
    craft = slew.spacecraft
    modes = modes or craft.modes
    inertia = np.asarray(craft.inertia, float)
    coupling = np.zeros((3, 0)) if modes is None else np.asarray(modes.coupling, float)
    omega = (
        np.zeros(0) if modes is None else 2 * np.pi * np.asarray(modes.frequencies, float)
    )
    damping = np.zeros(0) if modes is None else np.asarray(modes.damping, float)
    count = len(omega)
    inverse_mass = np.linalg.inv(
        np.block([[inertia, coupling], [coupling.T, np.eye(count)]])
    )
    first, act = _actuator(craft)
    constant = np.asarray(craft.momentum, float)
    edges = np.cumsum([4, 3, count, count])

    knots = np.asarray(slew.profile.times, float)
    nodes = np.cos(np.pi * (np.arange(6) + 0.5) / 6)
    sampled = knots[:-1, None] + np.diff(knots)[:, None] * (1 + nodes) / 2
    commands = np.asarray(commands_of(slew)(sampled), float)
    fits = np.linalg.solve(np.vander(nodes, increasing=True), commands)

    def slope(x, y, begin, half, fit):
        q, w, eta, velocity, own = np.split(y, edges)
        command = np.polynomial.polynomial.polyval(x, fit)
        stored, torque = act(own, command)
        momentum = inertia @ w + constant + stored + coupling @ velocity
        torque = torque - np.cross(w, momentum)
        if disturbance is not None:
            torque = torque + disturbance(begin + half * (1 + x), Rotation.from_quat(q), w)
        force = -2 * damping * omega * velocity - omega**2 * eta
        change = inverse_mass @ np.concatenate([torque, force])
        turning = np.append(q[3] * w + np.cross(q[:3], w), -q[:3] @ w) / 2
        rates = [turning, change[:3], velocity, change[3:], command[: len(own)]]
        return half * np.concatenate(rates)

    y = np.concatenate([start.attitude.xyzw, start.rate, np.zeros(2 * count), first])
    looks = np.linspace(-1, 1, samples)
    rows = []
    for begin, half, fit in zip(knots, np.diff(knots) / 2, fits, strict=False):
        ys = solve_ivp(
            slope,
            (-1, 1),
            y,
            "DOP853",
            looks,
            args=(begin, half, fit),
            rtol=1e-11,
            atol=1e-14,
        ).y.T
        y = ys[-1]
        command = np.polynomial.polynomial.polyval(looks, fit).T
        rate = np.polynomial.polynomial.polyval(
            looks, np.polynomial.polynomial.polyder(fit)
        )
        rows.append((begin + half * (1 + looks), ys, command, rate.T / half))
    times, ys, command, command_rate = map(np.concatenate, zip(*rows, strict=True))
    q, w, eta, velocity, own = np.split(ys, edges, axis=1)
    mass = np.eye(count) - coupling.T @ np.linalg.solve(inertia, coupling)
    energy = np.sum(velocity @ mass * velocity + (omega * eta) ** 2, axis=1) / 2
    torque = act(own, command)[1]
    return Flight(
        times, Rotation.from_quat(q), w, own, command, command_rate, torque, eta, energy
    )


def overloads(craft, flight):
    """The largest share of each limit that a flight uses, less one."""
    used = {"max_torque": flight.torque, "max_rate": flight.rate}
    limits = {name: getattr(craft, name) for name in (*used, "max_torque_rate")}
    used["max_torque_rate"] = flight.command_rate
    if craft.cmgs is not None:
        used["max_gimbal_rate"] = flight.command
        limits["max_gimbal_rate"] = craft.cmgs.max_gimbal_rate
    if craft.wheels is not None:
        axes = np.asarray(craft.wheels.axes)
        used["max_torque_rate"] = flight.command_rate @ axes
        of_wheels = {
            "max_torque": flight.command,
            "max_torque_rate": flight.command_rate,
            "max_momentum": flight.actuator,
            "max_total_momentum": np.linalg.norm(flight.actuator @ axes, axis=1),
        }
        for name, values in of_wheels.items():
            used[f"wheel_{name}"] = values
            limits[f"wheel_{name}"] = getattr(craft.wheels, name)
    return {
        name: np.max(np.abs(used[name]) / np.asarray(limit)) - 1
        for name, limit in limits.items()
        if limit is not None
    }


def end_miss(flight, end):
    return (flight.attitude[-1].inv() * Rotation.from_quat(end.attitude.xyzw)).magnitude()


def row_of(tree, number):
    return jax.tree.map(lambda rows: jnp.asarray(np.asarray(rows)[number]), tree)


def assert_flies(slew, start, end, disturbance=None):
    """A success must reach its end, and keep its limits, in the independent flight."""
    assert slew.success
    flight = fly(slew, start, disturbance)
    assert end_miss(flight, end) < 1e-6
    assert np.abs(flight.rate[-1] - end.rate).max() < 1e-5 * np.abs(flight.rate).max()
    assert all(share < 1e-6 for share in overloads(slew.spacecraft, flight).values())
    return flight
