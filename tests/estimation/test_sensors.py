"""The sensor models, and the angles that follow from their readings."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxatt as ja
from support.assertions import assert_chi_square, assert_close, raises
from support.data import each_case, random_xyzw, reference

CASES = reference("kinematics")
HOME = ja.Quaternion.identity()


@pytest.mark.as_users_compile
@each_case(CASES, "sun_sensor/aligned", "sun_sensor/tilted")
def test_sun_sensor(given, expected):
    sensor = ja.SunSensor(mounting=ja.RotationMatrix.from_dcm(given["dcm_sb"]))
    sun, (_, pitch, roll) = given["sun_orbital"], given["ypr"]
    alpha = sensor.measure(ja.EulerAngles(given["ypr"], "321"), sun)
    assert alpha == pytest.approx(expected["alpha"], abs=1e-13)
    roots = np.array(sensor.yaw_roots(alpha, sun, pitch, roll))
    assert_close(roots[~np.isnan(roots)], expected["yaw_valid"], 1e-13)
    behind = sensor.yaw_roots(alpha + np.pi, sun, pitch, roll)
    assert_close(np.sort(np.fmin(roots[::-1], behind)), expected["yaw_roots"], 1e-13)


def test_yaw_for_any_mounting():
    def recovered(xyzw, angles, sun):
        sensor = ja.SunSensor(mounting=ja.Quaternion.from_xyzw(xyzw))
        alpha = sensor.measure(ja.EulerAngles(angles, "321"), sun)
        return sensor.yaw(alpha, sun, angles[1], angles[2], angles[0])

    angles, sun = np.random.default_rng(0).uniform(-1.5, 1.5, (2, 300, 3))
    assert_close(
        jax.jit(jax.vmap(recovered))(random_xyzw(1, 300), angles, sun), angles[:, 0], 1e-12
    )


@pytest.mark.as_users_compile
@each_case(CASES, "sun_sensor/linear")
def test_linear_sun_angle(given, expected):
    tilt, azimuth, yaw = given["theta_se"], given["lambda_s"], given["yaw0"]
    sun = [np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), np.cos(tilt)]
    alpha = ja.SunSensor().linearised(np.eye(4, 3) + np.array([yaw, 0, 0]), sun, yaw)
    assert_close(alpha, expected["alpha0"] + np.append(expected["dalpha_dypr"], 0), 1e-14)


@pytest.mark.as_users_compile
@each_case(CASES, "earth_sensor")
def test_earth_sensor(given, expected):
    sensor, rho = ja.EarthSensor(given["cone_angle"], given["spin"]), expected["rho"]
    attitude = ja.EulerAngles(given["ypr"], "321")
    crossings = sensor.measure(attitude, rho)
    assert_close(crossings, [expected["t_in"], expected["t_out"]], 1e-13)
    assert_close(sensor.nadir(crossings, rho), expected["nadir"], 1e-13)
    assert_close(sensor.roll_pitch(crossings, rho), given["ypr"][:0:-1], 1e-12)
    tilted = ja.EarthSensor(
        given["cone_angle"], 9, mounting=ja.RotationVector([0.1, 0.05, 0.2])
    )
    assert_close(tilted.nadir(tilted.measure(attitude, rho), rho), expected["nadir"], 1e-12)


@pytest.mark.as_users_compile
def test_angles_from_the_earth_and_sun_follow_the_true_ones():
    scanner = ja.EarthSensor(0.8, 25)
    sun_sensor = ja.SunSensor()
    sun = [0.5, -0.6, 0.4]

    def recovered(angles):
        attitude = ja.EulerAngles(angles, "321")
        crossings = scanner.measure(attitude, 1.1)
        roll, pitch = scanner.roll_pitch(crossings, 1.1, throw=False)
        sun_angle = sun_sensor.measure(attitude, sun)
        yaw = sun_sensor.yaw(sun_angle, sun, pitch, roll, 0, throw=False)
        return jnp.stack([yaw, pitch, roll])

    slope = jax.jit(jax.jacfwd(recovered))(np.array([0.3, 0.05, -0.08]))
    assert_close(slope, np.eye(3), 1e-13)


@pytest.mark.as_users_compile
def test_fields_of_view_biases_and_noise():
    many, key = ja.Quaternion.identity((4000,)), jax.random.key(0)
    star = ja.VectorSensor(
        0.01, mounting=ja.RotationVector([0, np.pi / 2, 0]), half_angle=0.2
    )
    assert np.isnan(star.measure(HOME, [1, 0.21, 0])).all()
    assert_chi_square(star.measure(many, [1, 0, 0], key)[:, :2], 1e-4 * np.eye(2))
    assert_close(
        ja.VectorSensor(bias=[3, 0, 0]).measure(HOME, [0, 4, 0]), [0.6, 0.8, 0], 1e-15
    )
    sun = ja.SunSensor(0.02, half_angle=1, bias=0.1)
    assert np.isnan(sun.measure(HOME, [[0, 1, 0], [0, 0, 1]])).all()
    assert_chi_square(sun.measure(many, [1, 0, 0], key)[:, None] - 0.1, [[4e-4]])
    earth = ja.EarthSensor(np.pi / 2, 2, 0.01, bias=[0.1, 0])
    assert_chi_square(
        2 * earth.measure(many, 1, key) - np.array([-0.9, 1]), 1e-4 * np.eye(2)
    )
    assert np.isnan(earth.measure(ja.RotationVector([0, 1.2, 0]), 1)).all()
    gyro = ja.Gyro(0.02, 0.003, bias=[1, 2, 3], max_rate=50)
    readings, biases = gyro.measure(np.arange(4000) / 4, np.zeros((4000, 3)), key)
    assert_close(biases[0], [1, 2, 3], 0)
    assert_chi_square(readings - biases, 0.02**2 * 4 * np.eye(3))
    assert_chi_square(np.diff(biases, axis=0), 0.003**2 / 4 * np.eye(3))
    assert gyro.measure([0, 1], np.full((2, 3), 99.0))[0].max() == 50


def test_bad_settings_and_readings_are_refused():
    with raises(ValueError, match="negative"):
        ja.Gyro(-1)
    with raises(ValueError, match="no yaw"):
        ja.SunSensor().yaw(0.0, [0.1, 0, 1], 0, 1, 0)
    with raises(ValueError, match="nothing of yaw"):
        ja.SunSensor().yaw(0.0, [0, 0, 1], 0, 0, 0)
    with raises(ValueError, match="no nadir"):
        ja.EarthSensor(1.3, 1).nadir([-1.0, 1.0], 0.3)
