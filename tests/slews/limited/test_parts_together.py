"""The spacecraft's parts in combination, and the slews that they rule out."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import jaxatt as ja
from support.assertions import assert_close, raises
from support.models import EARTH_GM, assert_flies, fly, row_of

INERTIA = np.array([[110, 4, -7], [4, 90, 3], [-7, 3, 130.0]])
COUPLING = np.array([[4.0], [1], [-2]])
REST = ja.Quaternion.identity()
TURNED = ja.RotationVector([0.1, 0.6, -0.2])
GYROS = ja.CMGs.pyramid(0.955, momentum=4, max_gimbal_rate=1)


def bias(time, state):
    return jnp.array([0.02 * jnp.sin(0.2 * time), 0.03, state.rate[0]])


def bias_in_scipy(time, _, rate):
    return np.array([0.02 * np.sin(0.2 * time), 0.03, rate[0]])


@pytest.mark.long_running
def test_ramped_wheels_and_a_mode_between_moving_ends_with_a_disturbance_and_a_cone():
    start = ja.State(REST, [0.004, 0, -0.003], [1e-4, 0, 0])
    end = ja.State(TURNED, [0, 0.005, 0.002], [0, -2e-4, 0])
    sun = np.array([0.3, -0.05, 0.95])
    held = np.array([1.0, -0.5, 0.2, 0.4])

    def plan(frequency, coupling, ramp):
        wheels = ja.Wheels.pyramid(
            0.6, 0.6, momentum=held, max_torque_rate=ramp, max_total_momentum=4
        )
        craft = ja.Spacecraft(INERTIA, wheels=wheels, modes=ja.Modes(coupling, frequency))
        cone = ja.KeepOut([0, 0, 1], sun, 0.15)
        return ja.fastest_slew(start, end, craft, [cone], throw=False, disturbance=bias)

    rows = [
        (0.15, COUPLING, 0.3),
        (40.0, COUPLING, 0.3),
        (-1.0, COUPLING, 0.3),
        (0.15, 5 * COUPLING, 0.3),
        (0.15, COUPLING, 0.0),
    ]
    slews = jax.jit(jax.vmap(plan))(*map(np.array, zip(*rows, strict=True)))
    assert row_of(slews, 1).result == ja.Result.unresolved
    for number in (2, 3, 4):
        assert row_of(slews, number).result == ja.Result.invalid_input

    slew = row_of(slews, 0)
    flight = assert_flies(slew, start, end, bias_in_scipy)
    assert flight.modal_energy[-1] < 1e-6 * flight.modal_energy.max()
    clearance = np.arccos(flight.attitude.apply([0, 0, 1]) @ sun / np.linalg.norm(sun))
    assert 0.15 - 1e-6 < clearance.min() < 0.151
    total = np.linalg.norm(flight.actuator @ slew.spacecraft.wheels.axes, axis=1)
    assert float(slew.margins["wheel_max_total_momentum"]) == pytest.approx(
        4 - total.max(), abs=1e-4
    )
    # At each end the torque gives the hub that end's acceleration.
    for state, place in ((start, 0), (end, -1)):
        time = flight.times[place]
        needed = slew.spacecraft.torque(state, flight.actuator[place]) - bias(time, state)
        needed -= COUPLING @ COUPLING.T @ state.acceleration
        assert_close(flight.torque[place], needed, 1e-6)

    left = ja.residual_vibration(slew, frequency_error=0.1)
    detuned = fly(slew, start, bias_in_scipy, ja.Modes(COUPLING, 0.165))
    assert left.energy == pytest.approx(detuned.modal_energy[-1], 1e-5)


@pytest.mark.long_running
def test_least_torque_under_a_ramp_is_the_known_optimum_in_float32():
    """A generous limit leaves the cubic's cost, and a tight one adds to it."""
    with jax.enable_x64(False):
        end = ja.RotationVector([0, 0, 0.5])

        def plan(ramp):
            craft = ja.Spacecraft([2, 2, 2], max_torque_rate=ramp)
            return ja.optimal_slew(ja.Quaternion.identity(), end, 2.0, craft, throw=False)

        slews = jax.jit(jax.vmap(plan))(jnp.array([1000, 4.04]))
        assert slews.cost.dtype == jnp.float32
        assert slews.success.all()
        # About one axis the least rate is 32 J A / T^3 = 4, whose torque peaks at 2.
        np.testing.assert_allclose(slews.cost[0], 12 * 2**2 * 0.5**2 / 2**3, rtol=5e-3)
        assert 0.8 * 8 / 3 < slews.cost[1] < 8 / 3


@pytest.mark.long_running
def test_gravity_unloads_the_wheels_along_a_tabulated_orbit():
    kepler = ja.KeplerOrbit(6800e3, 0.02, 0.9)
    times = np.linspace(0, 3600, 61)
    orbit = ja.TabulatedOrbit(times, kepler.position(times), kepler.velocity(times))
    wheels = ja.Wheels(np.eye(3), momentum=[0.02, 0, -0.01])
    craft = ja.Spacecraft(INERTIA, wheels=wheels)
    options = {"disturbance": ja.GravityGradient(orbit), "end_momentum": 0}
    slew = ja.optimal_slew(REST, REST, 3000, craft, **options)

    samples = np.linspace(0, 3600, 1801)
    position = CubicSpline(samples, orbit.position(samples))

    def gravity(time, attitude, _):
        up = attitude.apply(position(time), inverse=True)
        return 3 * EARTH_GM / (up @ up) ** 2.5 * np.cross(up, INERTIA @ up)

    flight = assert_flies(slew, ja.State(REST), ja.State(REST), gravity)
    assert np.abs(flight.actuator[-1]).max() < 1e-6
    with raises(ValueError, "the orbit is known from 0 to 3600 s"):
        ja.optimal_slew(REST, REST, 4000, craft, **options)


@pytest.mark.parametrize(
    ("craft", "end", "options", "message"),
    [
        (
            ja.Spacecraft(INERTIA, cmgs=GYROS),
            ja.State(TURNED, [0, 0, 0.11]),
            {},
            "the gyros cannot hold the end state",
        ),
        (
            ja.Spacecraft(INERTIA, 0.01, max_torque_rate=1),
            ja.State(TURNED, [0.1, 0, 0.1]),
            {},
            "the end breaks max_torque",
        ),
        (
            ja.Spacecraft(INERTIA, wheels=ja.Wheels.pyramid(0.6, 1, momentum=0.5)),
            TURNED,
            {"end_momentum": 0},
            "Only a disturbance can change the total momentum",
        ),
        (
            ja.Spacecraft(INERTIA, wheels=ja.Wheels.pyramid(0.6, max_total_momentum=1)),
            ja.State(TURNED, [0, 0.1, 0]),
            {},
            r"the end breaks wheel_max_total_momentum by 8\.014 N m s",
        ),
        (
            ja.Spacecraft(INERTIA, 1),
            TURNED,
            {"end_momentum": 0},
            "needs a spacecraft with wheels",
        ),
        (
            ja.Spacecraft(INERTIA, 1),
            TURNED,
            {"disturbance": [0, 0, 1]},
            "a disturbance must be",
        ),
        (
            ja.Spacecraft(INERTIA, 1),
            TURNED,
            {"disturbance": lambda time, state: time},
            r"disturbance\(t, state\) must have shape \(3,\)",
        ),
        (
            ja.Spacecraft(INERTIA, cmgs=GYROS),
            TURNED,
            {"constraints": ja.KeepOut([0, 0, 1], [1, 0, 0], 0.1, name="max_gimbal_rate")},
            "is that of a limit",
        ),
    ],
)
def test_a_slew_that_cannot_be_is_refused_with_the_cause(craft, end, options, message):
    with raises(ValueError, message):
        ja.fastest_slew(REST, end, craft, **options)


def test_planners_refuse_what_they_would_ignore():
    flexible = ja.Spacecraft(INERTIA, modes=ja.Modes(COUPLING, 0.2))
    with raises(ValueError, "cannot keep limits or use wheels, gyros or modes"):
        ja.cubic_slew(REST, TURNED, 10, flexible)
    with raises(ValueError, "needs a spacecraft with wheels"):
        ja.optimal_slew(REST, TURNED, 10, flexible, effort="wheel torque")
    with raises(ValueError, "effort must be one of"):
        ja.optimal_slew(REST, TURNED, 10, flexible, effort="power")
    with raises(ValueError, "needs a spacecraft to act on"):
        ja.optimal_slew(REST, TURNED, 10, disturbance=bias)
