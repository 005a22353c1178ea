"""Profiles and attitudes that point at something."""

import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_close, assert_consistent, raises
from support.oracles import angle, finite_jacobian

MU = 3.986004418e14
ORBIT = ja.KeplerOrbit(7.1e6, 0.02, 1.7, 0.4, 1.0, -0.3)
TIMES = np.array([0.0, 130, 900])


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

    def track(latitude):
        return ja.PointingProfile.ground_target(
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

    def rate(latitude):
        return track(latitude)(TIMES).rate

    def batch_rates(latitudes):
        return jax.vmap(track)(latitudes)(TIMES[:, None]).rate

    # One program serves both checks. Under jit it leaves out the acceleration's
    # derivative, which would be most of the compiling.
    @jax.jit
    def rates_and_slopes(latitudes):
        return jax.jvp(batch_rates, (latitudes,), (np.ones(2),))

    rates, slopes = rates_and_slopes(np.array([0.2, 0.7]))
    assert_close(slopes[:, 1], finite_jacobian(rate, 0.7)[..., 0], 1e-8)
    for row in range(3):
        assert_close(rates[row, 1], rate(0.7)[row], 1e-12)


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


@pytest.mark.as_users_compile
def test_pointing_along_a_function_of_time():
    turning = ja.PointingProfile(
        lambda t: [jax.numpy.cos(t), jax.numpy.sin(t), 0], [0, 0, 1]
    )
    state = turning(0.3)
    assert_close(state.rate, [1, 0, 0], 1e-14)
    assert_close(state.acceleration, [0, 0, 0], 1e-14)


@pytest.mark.as_users_compile
@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-14), ("float32", 1e-6)])
def test_star_attitude(dtype, tolerance):
    right_ascension, declination, roll = np.array([2.1, -0.6, 0.4], dtype)
    attitude = ja.star_attitude(right_ascension, declination, roll, [0, 3, 4], [1, 1, 0])
    star = Rotation.from_euler("ZY", [right_ascension, -declination]).apply([1, 0, 0])
    upright = Rotation.align_vectors([star, [0, 0, 1]], [[0, 3, 4], [1, 1, 0]], [np.inf, 1])
    expected = Rotation.from_rotvec(roll * star) * upright[0]
    assert attitude.dtype == dtype
    assert angle(attitude.xyzw, expected.as_quat()) < tolerance


def test_bad_input():
    refused = {
        "parallel": lambda: ja.PointingProfile.inertial([0, 0, 1]),
        "needs an orbit": lambda: ja.PointingProfile.inertial([1, 0, 0], "nadir"),
        "radians": lambda: ja.PointingProfile.ground_target(ORBIT, ja.Earth(), 48, 2),
    }
    for words, call in refused.items():
        with raises(ValueError, match=words):
            call()
