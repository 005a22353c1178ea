"""Orbits, against a numerical integration of gravity."""

import jax
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import jaxatt as ja
from support.assertions import assert_close, raises

MU, RADIUS, J2 = 3.986004418e14, 6378137.0, 1.08262668e-3
ORBIT = ja.KeplerOrbit(7.1e6, 0.02, 1.7, 0.4, 1.0, -0.3)


def integrate_orbit(orbit, times, j2):
    def field(_, y):
        r = np.linalg.norm(y[:3])
        oblate = 1.5 * j2 * (RADIUS / r) ** 2 * (np.array([1, 1, 3]) - 5 * (y[2] / r) ** 2)
        return np.append(y[3:], -MU * y[:3] / r**3 * (1 + oblate))

    first = np.append(orbit.position(0.0), orbit.velocity(0.0))
    return solve_ivp(
        field, (0, times[-1]), first, "DOP853", times, rtol=1e-13, atol=1e-9
    ).y.T


@pytest.mark.as_users_compile
@pytest.mark.parametrize(("size", "eccentricity"), [(7e6, 0), (2.6e7, 0.72), (8e8, 0.99)])
def test_kepler_orbit(size, eccentricity):
    orbit = ja.KeplerOrbit(size, eccentricity, 1.1, 0.4, 2, -0.001, j2=False)
    times = np.linspace(0, 5e4, 40)
    assert_close(orbit.position(times), integrate_orbit(orbit, times, 0)[:, :3], 1e-9)


@pytest.mark.as_users_compile
def test_j2_drift():
    orbit, times = ja.KeplerOrbit(7.1e6, 0.05, 0.6, 0.4, 1.0), np.linspace(0, 2e5, 2000)

    def drifts(r, v):
        normal = np.cross(r, v)
        node = np.cross([0, 0, 1], normal)
        perigee = np.cross(v, normal) / MU - r / np.linalg.norm(r, axis=-1, keepdims=True)
        angles = (
            np.arctan2(node[:, 1], node[:, 0]),
            np.arctan2(perigee[:, 1], perigee[:, 0]),
        )
        return np.polyfit(times, np.unwrap(angles).T, 1)[0]

    states = integrate_orbit(orbit, times, J2)
    ours = drifts(np.array(orbit.position(times)), np.array(orbit.velocity(times)))
    np.testing.assert_allclose(ours, drifts(states[:, :3], states[:, 3:]), rtol=0.03)


@pytest.mark.as_users_compile
def test_tabulated_orbit():
    times = np.arange(0, 1201, 20.0)
    states = integrate_orbit(ORBIT, times, J2)
    orbit = ja.TabulatedOrbit(times[::3], states[::3, :3], states[::3, 3:])
    assert np.abs(orbit.position(times) - states[:, :3]).max() < 1e-4
    nadir_rates = jax.jit(lambda profile, times: profile(times).rate)
    rates = nadir_rates(ja.PointingProfile.nadir(orbit), np.array([60 - 1e-7, 60 + 1e-7]))
    assert_close(rates[0], rates[1], 1e-9)
    with raises(ValueError, match="outside"):
        orbit.position(1201.0)


@pytest.mark.as_users_compile
def test_kepler_orbit_in_float32():
    orbit = ja.KeplerOrbit(np.float32(2.6e7), 0.72, 1.1, 0.4, 2, -0.001, j2=False)
    exact = ja.KeplerOrbit(2.6e7, 0.72, 1.1, 0.4, 2, -0.001, j2=False)
    times = np.linspace(0, 5e4, 40)
    positions = jax.jit(ja.KeplerOrbit.position)(orbit, times.astype("float32"))
    assert positions.dtype == "float32"
    assert_close(positions, integrate_orbit(exact, times, 0)[:, :3], 1e-5)


def test_bad_input():
    refused = {
        "inside the Earth": lambda: ja.KeplerOrbit(7000),
        "eccentricity": lambda: ja.KeplerOrbit(7e6, 1),
        "rise": lambda: ja.TabulatedOrbit([1, 0], np.full((2, 3), 7e6), np.ones((2, 3))),
    }
    for words, call in refused.items():
        with raises(ValueError, match=words):
            call()
