"""Orbits, the Earth and the pointing profiles."""

import erfa
import jax
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_close, assert_consistent, raises
from support.oracles import angle, finite_jacobian

MU, RADIUS, J2 = 3.986004418e14, 6378137.0, 1.08262668e-3
ORBIT = ja.KeplerOrbit(7.1e6, 0.02, 1.7, 0.4, 1.0, -0.3)
TIMES = np.array([0.0, 130, 900])


def flown(orbit, times, j2):
    def field(_, y):
        r = np.linalg.norm(y[:3])
        oblate = 1.5 * j2 * (RADIUS / r) ** 2 * (np.array([1, 1, 3]) - 5 * (y[2] / r) ** 2)
        return np.append(y[3:], -MU * y[:3] / r**3 * (1 + oblate))

    first = np.append(orbit.position(0.0), orbit.velocity(0.0))
    return solve_ivp(
        field, (0, times[-1]), first, "DOP853", times, rtol=1e-13, atol=1e-9
    ).y.T


@pytest.mark.parametrize(("size", "eccentricity"), [(7e6, 0), (2.6e7, 0.72), (8e8, 0.99)])
def test_kepler_orbit(size, eccentricity):
    orbit = ja.KeplerOrbit(size, eccentricity, 1.1, 0.4, 2, -0.001, j2=False)
    times = np.linspace(0, 5e4, 40)
    assert_close(orbit.position(times), flown(orbit, times, 0)[:, :3], 1e-9)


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

    states = flown(orbit, times, J2)
    ours = drifts(np.array(orbit.position(times)), np.array(orbit.velocity(times)))
    np.testing.assert_allclose(ours, drifts(states[:, :3], states[:, 3:]), rtol=0.03)


def test_tabulated_orbit():
    times = np.arange(0, 1201, 20.0)
    states = flown(ORBIT, times, J2)
    orbit = ja.TabulatedOrbit(times[::3], states[::3, :3], states[::3, 3:])
    assert np.abs(orbit.position(times) - states[:, :3]).max() < 1e-4
    rates = ja.PointingProfile.nadir(orbit)([60 - 1e-7, 60 + 1e-7]).rate
    assert_close(rates[0], rates[1], 1e-9)
    with raises(ValueError, match="outside"):
        orbit.position(1201.0)


@pytest.mark.parametrize("date", [(2003, 7, 4), (2020, 1, 30), (2026, 12, 20)])
@pytest.mark.filterwarnings("ignore::erfa.ErfaWarning")
def test_earth_against_erfa(date):
    earth = ja.io.earth_at("{}-{:02}-{:02}T06:00:00".format(*date), 0.3)
    for seconds, tolerance in ((0, 1e-12), (3600, 5e-8), (86400, 1e-6)):
        day, part = erfa.dtf2d("UTC", *date, 6, 0, 0)
        utc = day, part + seconds / 86400
        dcm = erfa.c2t06a(*erfa.taitt(*erfa.utctai(*utc)), *erfa.utcut1(*utc, 0.3), 0, 0)
        assert (
            angle(earth.frame(seconds).xyzw, Rotation.from_matrix(dcm.T).as_quat())
            < tolerance
        )
    assert_close(ja.Earth().site(0.9, -2, 350, 0), erfa.gd2gc(1, -2, 0.9, 350), 1e-15)
    assert earth.elevation(earth.site(0.9, -2, 7e5, 9), 0.9, -2, 0, 9) == pytest.approx(
        np.pi / 2
    )


def test_nadir_is_the_orbital_frame():
    n = np.sqrt(MU / 7e6**3)
    state = ja.PointingProfile.nadir(ja.KeplerOrbit(7e6, 0, 0.9, 0.7, j2=False), start=50)(
        TIMES
    )
    assert (
        angle(state.attitude.xyzw, ja.orbital_frame(0.7, 0.9, n * (TIMES + 50)).xyzw).max()
        < 1e-14
    )
    assert_close(state.rate, [[0, -n, 0]] * 3, 1e-13)


def test_ground_target():
    earth, axes = ja.Earth(), {"boresight": [0.6, 0, 0.8], "second_axis": [0, 1, 0]}
    track = lambda latitude: ja.PointingProfile.ground_target(
        ORBIT, earth, latitude, 0.3, 100, "orbit normal", **axes
    )
    attitudes = track(0.7)(TIMES).attitude
    sight = np.array(earth.site(0.7, 0.3, 100, TIMES) - ORBIT.position(TIMES))
    normal = np.cross(ORBIT.position(TIMES), ORBIT.velocity(TIMES))
    for row in range(3):
        expected = Rotation.align_vectors(
            [sight[row], normal[row]], list(axes.values()), [np.inf, 1]
        )[0]
        assert angle(attitudes.xyzw[row], expected.as_quat()) < 1e-13
    assert_consistent(track(0.7), TIMES, step=0.05)
    rate = lambda latitude: track(latitude)(TIMES).rate
    assert_close(jax.jacfwd(rate)(0.7), finite_jacobian(rate, 0.7)[..., 0], 1e-8)
    assert_close(jax.vmap(track)(np.array([0.2, 0.7]))(130).rate[1], rate(0.7)[1], 1e-12)


def test_sun_and_inertial_pointing():
    assert_close(
        ja.PointingProfile.sun(ORBIT, [0, 3, 4], "nadir")(TIMES).attitude.apply([0, 0, 5]),
        [[0, 3, 4]] * 3,
        1e-14,
    )
    state = ja.PointingProfile.inertial([0, 2, 0])(5.0)
    assert_close(
        state.attitude.apply([[0, 0, 1], [1, 0, 0]]), [[0, 1, 0], [0, 0, 1]], 1e-15
    )
    turning = ja.PointingProfile(
        lambda t: [jax.numpy.cos(t), jax.numpy.sin(t), 0], [0, 0, 1]
    )
    assert_close(turning(0.3).rate, [1, 0, 0], 1e-14)


def test_bad_input():
    refused = {
        "parallel": lambda: ja.PointingProfile.inertial([0, 0, 1]),
        "needs an orbit": lambda: ja.PointingProfile.inertial([1, 0, 0], "nadir"),
        "inside the Earth": lambda: ja.KeplerOrbit(7000),
        "eccentricity": lambda: ja.KeplerOrbit(7e6, 1),
        "radians": lambda: ja.PointingProfile.ground_target(ORBIT, ja.Earth(), 48, 2),
        "rise": lambda: ja.TabulatedOrbit([1, 0], np.full((2, 3), 7e6), np.ones((2, 3))),
    }
    for words, call in refused.items():
        with raises(ValueError, match=words):
            call()
