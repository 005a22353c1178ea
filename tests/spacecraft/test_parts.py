"""Modes, gyros and disturbances: their constructors, and their flight by `simulate`."""

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import jaxatt as ja
from jaxatt.numerics.xla import compiled_quickly
from jaxatt.spacecraft import CMGsPart, nearest_angles
from support.assertions import assert_close, raises
from support.models import EARTH_GM, circular_gravity, model_cases

INERTIA = np.array([[110, 4, -7], [4, 90, 3], [-7, 3, 130.0]])
START = ja.State(ja.RotationVector([0.3, -0.2, 0.5]), [0.01, -0.02, 0.015])
GYROS = ja.CMGs.pyramid(0.955, [4, 4, 5, 3], 1, angles=[0.1, -0.4, 2, 1])
Z_AND_X = np.array([[0, 0, 1.0], [1, 0, 0]])


def test_the_pyramid_is_the_usual_one():
    case = model_cases("gyros")[0]
    gyros = ja.CMGs.pyramid(case["skew"], 1, 1)
    assert_close(gyros.gimbal_axes, case["gimbal_axes"], 1e-15)
    assert_close(gyros.spin_axes, case["spin_axes"], 1e-15)


@given(st.lists(st.floats(-3, 3), min_size=4, max_size=4))
def test_angles_are_found_for_any_momentum_that_the_gyros_hold(angles):
    spin = np.asarray(GYROS.momentum[:, None] * GYROS.spin_axes)
    held = np.cos(angles) @ spin + np.sin(angles) @ np.cross(GYROS.gimbal_axes, spin)
    guesses = np.random.default_rng(1).uniform(-3, 3, (4, 16))
    nearest = _nearest_angles(
        CMGsPart(GYROS), jnp.asarray(held[:, None]), jnp.asarray(guesses)
    )
    found = np.asarray(nearest.angles[:, np.argmin(nearest.miss)])
    reached = np.cos(found) @ spin + np.sin(found) @ np.cross(GYROS.gimbal_axes, spin)
    assert np.linalg.norm(reached - held) < 1e-3 * 16


_nearest_angles = compiled_quickly(nearest_angles)


@pytest.mark.as_users_compile
def test_gyros_modes_and_two_disturbances_fly_as_scipy_has_them():
    coupling = np.array([[4.0, 0.5], [1, -3], [-2, 1]])
    omega = 2 * np.pi * np.array([0.2, 0.5])
    craft = ja.Spacecraft(INERTIA, cmgs=GYROS, modes=ja.Modes(coupling, [0.2, 0.5], 0.02))
    rates = np.array([0.3, -0.5, 0.2, 0.4])
    gravity = ja.GravityGradient(ja.KeplerOrbit(7e6, j2=False))
    flight = ja.simulate(
        craft,
        START,
        lambda time, state: rates * jnp.cos(time),
        6.0,
        disturbance=[gravity, lambda time, state: -2 * state.rate],
        command="gimbal rate",
    )

    spin = np.asarray(GYROS.momentum[:, None] * GYROS.spin_axes)
    across = np.cross(GYROS.gimbal_axes, spin)
    mass = np.block([[INERTIA, coupling], [coupling.T, np.eye(2)]])
    pull = circular_gravity(INERTIA, np.sqrt(EARTH_GM / 7e6**3), *Z_AND_X[::-1])

    def slope(time, y):
        q, w, eta, velocity = np.split(y, [4, 7, 9])
        angles = np.asarray(GYROS.angles) + rates * np.sin(time)
        stored = np.cos(angles) @ spin + np.sin(angles) @ across
        turning = rates * np.cos(time)
        torque = (turning * np.sin(angles)) @ spin - (turning * np.cos(angles)) @ across
        torque += pull(time, Rotation.from_quat(q), w) - 2 * w
        torque -= np.cross(w, INERTIA @ w + stored + coupling @ velocity)
        change = np.linalg.solve(
            mass, [*torque, *(-omega * (0.04 * velocity + omega * eta))]
        )
        q_rate = np.append(q[3] * w + np.cross(q[:3], w), -q[:3] @ w) / 2
        return [*q_rate, *change[:3], *velocity, *change[3:]]

    first = [*START.attitude.xyzw, *START.rate, 0, 0, 0, 0]
    last = solve_ivp(slope, (0, 6), first, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    assert_close(flight(6.0).attitude.xyzw, last[:4], 1e-10)
    assert_close(flight(6.0).rate, last[4:7], 1e-10)
    assert_close(flight.modal_displacement(6.0), last[7:9], 1e-10)
    assert_close(flight.modal_velocity(6.0), last[9:], 1e-10)
    assert_close(flight.gimbal_angles(6.0), GYROS.angles + rates * np.sin(6), 1e-10)
    with raises(ValueError, "with wheels"):
        flight.wheel_momentum(1.0)
    expected = pull(100, Rotation.from_quat(START.attitude.xyzw), None)
    assert_close(gravity.torque(100, START, INERTIA), expected, 1e-14)


def test_wheel_torques_that_cancel_leave_the_body_alone():
    craft = ja.Spacecraft(INERTIA, wheels=ja.Wheels.pyramid(0.6, max_torque_rate=1e-3))
    torques = np.array([1, -1, 1, -1.0])
    still = ja.State(START.attitude)
    flight = ja.simulate(craft, still, lambda *_: torques, 3.0, command="wheel torque")
    assert_close(flight.wheel_momentum(3.0), 3 * torques, 1e-12)
    assert_close(flight(3.0).rate, np.zeros(3), 1e-14)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ja.Modes([1, 2, 3], 1), r"shape \(3, n\)"),
        (lambda: ja.Modes(np.ones((3, 2)), [1, 0]), "frequencies must be positive"),
        (lambda: ja.Modes(np.ones((3, 2)), [1, 2, 3]), "one number or 2"),
        (lambda: ja.Modes(np.ones((3, 1)), 1, -0.1), "not negative"),
        (
            lambda: ja.Spacecraft([2, 2, 2], modes=ja.Modes(np.ones((3, 1)), 1)),
            r"J - D D\^T must be positive definite",
        ),
        (lambda: ja.CMGs(Z_AND_X, [[1, 0, 0], [0.01, 1, 0]], 1, 1), "normal to its gimbal"),
        (lambda: ja.CMGs(Z_AND_X, [[1, 0, 0]], 1, 1), "must both have shape"),
        (lambda: ja.CMGs.pyramid(1, 0, 1), "momentum must be positive"),
        (lambda: ja.CMGs.pyramid(1, 1, -1), "max_gimbal_rate must be positive"),
        (lambda: ja.Wheels(np.eye(3), max_total_momentum=[1, 2, 3]), "a single number"),
        (lambda: ja.Wheels(np.eye(3), max_total_momentum=0), "must be positive"),
        (
            lambda: ja.Spacecraft(INERTIA, cmgs=GYROS, wheels=ja.Wheels(np.eye(3))),
            "not both",
        ),
        (
            lambda: ja.Spacecraft(INERTIA, cmgs=GYROS, max_torque_rate=1),
            "cannot be combined",
        ),
        (lambda: ja.Spacecraft(INERTIA, modes=GYROS), "must be a jaxatt.Modes"),
        (lambda: ja.GravityGradient(7e6), "orbit must be"),
        (
            lambda: ja.simulate(ja.Spacecraft(INERTIA, cmgs=GYROS), START, lambda *_: 0, 1),
            "steering law",
        ),
        (
            lambda: ja.simulate(
                ja.Spacecraft(INERTIA), START, None, 1, command="gimbal rate"
            ),
            "needs a spacecraft with cmgs",
        ),
    ],
)
def test_bad_parts_are_refused_with_the_cause(build, message):
    with raises(ValueError, message):
        build()
