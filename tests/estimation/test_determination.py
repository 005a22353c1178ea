"""Frames, sensors, TRIAD, Wahba's problem, the compass and Sun capture."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_chi_square, assert_close, raises
from support.data import random_xyzw, reference
from support.oracles import angle, finite_jacobian

CASES = reference("kinematics")
HOME = ja.Quaternion.identity()


def cases(*prefixes):
    names = [name for name in CASES if name.startswith(prefixes)]
    values = [(CASES[name]["inputs"], CASES[name]["expected"]) for name in names]
    return pytest.mark.parametrize(("given", "expected"), values, ids=names)


def dcm(rotation):
    return rotation.to(ja.RotationMatrix).dcm


@cases("orbital/pro", "orbital/retro", "orbital/equa")
def test_orbit_frames(given, expected):
    angles = given["raan"], given["inclination"], given["arg_latitude"]
    assert_close(dcm(ja.orbital_frame(*angles)), expected["dcm"], 1e-14)
    assert_close(ja.orbital_angles(ja.orbital_frame(*angles)), angles, 1e-14)
    axes = [expected["r_unit"], expected["v_unit_circular"]]
    assert_close(dcm(ja.rsw_frame(*angles))[:2], axes, 1e-14)
    assert_close(dcm(ja.perifocal_frame(*angles))[:2], axes, 1e-14)


@given(st.floats(-3, 3), st.floats(0, np.pi), st.floats(-3, 3))
def test_orbital_angles_give_their_frame_back(raan, inclination, argument):
    frame = ja.orbital_frame(raan, inclination, argument)
    assert angle(ja.orbital_frame(*ja.orbital_angles(frame)).xyzw, frame.xyzw) < 1e-14


@cases("rates/sez")
def test_topocentric_frame(given, expected):
    def matrix(time):
        earth = ja.earth_fixed_frame(given["alpha_dot"] * time)
        latitude = given["delta"] + given["delta_dot"] * time
        return dcm(earth @ ja.topocentric_frame(given["alpha"], latitude))

    assert_close(matrix(0.0), expected["dcm"], 1e-14)
    assert_close(jax.jacfwd(matrix)(0.0), expected["dcm_dot"], 1e-14)


@cases("orbital/euler")
def test_euler_rates(given, expected):
    n = given["orbit_rate"]
    rates = ja.orbital_euler_rates(given["ypr"], given["w_body"], n)
    assert_close(rates, expected["ypr_dot"], 1e-14)
    near = 1e-4 * np.array(given["ypr"]), 1e-4 * np.array(given["w_body"]) - [0, n, 0], n
    assert_close(
        ja.orbital_euler_rates(*near, linearised=True), ja.orbital_euler_rates(*near), 1e-4
    )


@cases("sun_sensor/aligned", "sun_sensor/tilted")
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
        jax.jit(jax.vmap(recovered))(random_xyzw(1, 300), angles, sun), angles[:, 0], 1e-10
    )


@cases("sun_sensor/linear")
def test_linear_sun_angle(given, expected):
    tilt, azimuth, yaw = given["theta_se"], given["lambda_s"], given["yaw0"]
    sun = [np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), np.cos(tilt)]
    alpha = ja.SunSensor().linearised(np.eye(4, 3) + np.array([yaw, 0, 0]), sun, yaw)
    assert_close(alpha, expected["alpha0"] + np.append(expected["dalpha_dypr"], 0), 1e-14)


@cases("earth_sensor")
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


@cases("triad")
def test_triad(given, expected):
    found = ja.triad(
        [given["v1_body"], given["v2_body"]], [given["v1_ref"], given["v2_ref"]]
    )
    assert angle(found.xyzw, expected["q"]) < 1e-11


@pytest.mark.parametrize("count", [2, 3, 12])
def test_wahba_matches_scipy(count):
    random = np.random.default_rng(count)
    xyzw = random_xyzw(count, 60)
    xyzw[:20, 3] = 0  # half turns
    known = random.normal(size=(60, count, 3))
    body = np.einsum("kji,knj->kni", Rotation.from_quat(xyzw).as_matrix(), known)
    body[10:] += 0.05 * random.normal(size=body[10:].shape)
    weights = random.uniform(0.1, 2, (60, count))
    expected = [
        Rotation.align_vectors(*row)[0].as_quat()
        for row in zip(known, body, weights, strict=True)
    ]
    assert angle(ja.wahba(body, known, weights).xyzw, expected).max() < 1e-10


@pytest.mark.long_running
def test_wahba_with_weights_far_apart():
    xyzw, known = random_xyzw(0, 4200), np.random.default_rng(1).normal(size=(4200, 2, 3))
    body = np.einsum("kji,knj->kni", Rotation.from_quat(xyzw).as_matrix(), known)
    assert angle(ja.wahba(body, known, [1e8, 1]).xyzw, xyzw).max() < 1e-12
    single = ja.wahba(body.astype("float32"), known.astype("float32"))
    assert single.dtype == "float32"
    assert angle(single.xyzw, xyzw).max() < 1e-4


def test_wahba_derivatives_where_singular_values_repeat():
    def ours(body):
        return ja.wahba(body, np.eye(3)).to(ja.RotationVector).vector

    def scipys(body):
        return Rotation.align_vectors(np.eye(3), body)[0].as_rotvec()

    for body in (np.eye(3), Rotation.from_rotvec([0.3, -1, 0.5]).as_matrix()):
        for jacobian in (jax.jacfwd, jax.jacrev):
            assert_close(
                jacobian(ours)(body).reshape(3, 9), finite_jacobian(scipys, body), 1e-9
            )


def test_covariances_agree_with_the_errors():
    truth = Rotation.from_quat(random_xyzw(5))
    known = np.array([[1, 0, 0], [0.8, 0.6, 0], [0, 0.6, 0.8]])
    clean, noise = truth.inv().apply(known), np.array([1e-3, 4e-3, 2e-3])
    body = clean + noise[:, None] * np.random.default_rng(0).normal(size=(1000, 3, 3))
    error = lambda found: (found.to_scipy().inv() * truth).as_rotvec()
    assert_chi_square(
        error(ja.triad(body[:, :2], known[:2])), ja.triad_covariance(clean[:2], noise[:2])
    )
    assert_chi_square(
        error(ja.wahba(body, known, noise**-2)), ja.wahba_covariance(clean, noise**-2)
    )


def test_what_has_no_solution_is_reported():
    x, y, z = np.eye(3)
    refused = {
        "parallel": [
            lambda: ja.triad([x, -2 * x], [x, y]),
            lambda: ja.wahba([x, y], [z, z]),
            lambda: ja.wahba([x, y], [x, y], [1, 0]),
            lambda: ja.wahba([x, y * np.nan], [x, y]),
            lambda: ja.wahba_covariance([x, x]),
            lambda: ja.triad_covariance([x, x], 1),
            lambda: ja.sun_horizon_attitude(-z, 0, 0),
        ],
        "zero": [
            lambda: ja.triad([x, 0 * y], [x, y]),
            lambda: ja.wahba([x, y], [x, 0 * y]),
        ],
        "negative": [lambda: ja.wahba([x, y], [x, y], [1, -1]), lambda: ja.Gyro(-1)],
        "shape": [lambda: ja.wahba(x, x), lambda: ja.triad([x, y, z], [x, y, z])],
        "no yaw": [lambda: ja.SunSensor().yaw(0.0, [0.1, 0, 1], 0, 1, 0)],
        "nothing of yaw": [lambda: ja.SunSensor().yaw(0.0, z, 0, 0, 0)],
        "no nadir": [lambda: ja.EarthSensor(1.3, 1).nadir([-1.0, 1.0], 0.3)],
        "does not settle": [lambda: ja.OrbitalCompass(1e-3, [0, 1, 1]).steady_error()],
    }
    for words, calls in refused.items():
        for call in calls:
            with raises(ValueError, match=words):
                call()
    with raises(Exception, match="parallel"):
        jax.block_until_ready(jax.jit(ja.triad)(np.array([x, x]), np.array([x, y])))

    rows = np.array([[x, y, z * np.nan], [x, x, x]])
    found = ja.wahba(rows, np.eye(3), throw=False).xyzw
    assert angle(found[0], HOME.xyzw) < 1e-15
    assert np.isnan(found[1]).all()
    slope = jax.grad(lambda known: ja.wahba(rows, known, throw=False).xyzw[0, 2])(
        jnp.eye(3)
    )
    assert_close(slope, [[0, 0.25, 0], [-0.25, 0, 0], [0, 0, 0]], 1e-14)


@cases("compass/nominal", "compass/osc")
def test_compass(given, expected):
    n, drift, bias = given["orbit_rate"], given["gyro_drift"], given["horizon_bias"]
    compass = ja.OrbitalCompass(n, given["gains"])
    assert_close(compass.steady_error(drift), expected["steady_from_drift"], 1e-11)
    assert_close(
        compass.steady_error(horizon_bias=bias), expected["steady_from_bias"], 1e-11
    )
    assert_close(np.sort(compass.poles), np.array(expected["poles_re_im"]) @ [1, 1j], 1e-11)
    assert_close(
        compass.error(given["t"], given["error0"], drift, bias),
        expected["error_at_t"],
        1e-11,
    )
    response = compass.transfer(1j * given["frequency"])
    assert_close(
        [response.real, response.imag],
        [expected["transfer_re"], expected["transfer_im"]],
        1e-11,
    )
    times = np.linspace(0, given["t"], 1201)
    rates, horizon = np.tile(np.add(drift, [0, -n, 0]), (1201, 1)), np.tile(bias, (1201, 1))
    flown = compass.estimate(times, rates, horizon, given["error0"])
    assert_close(flown[-1], expected["error_at_t"], 1e-5)


@cases("compass/free")
def test_compass_without_a_horizon(given, expected):
    n, start = given["orbit_rate"], np.insert(given["roll_yaw0"], 1, 0)
    assert_close(
        ja.OrbitalCompass(n, [0, 0, 0]).error(given["t"], start)[::2],
        expected["roll_yaw"],
        1e-14,
    )
    times, rates = np.linspace(0, given["t"], 1001), np.tile([0, -n, 0], (1001, 1))
    blind = ja.OrbitalCompass(n, [1, 1, 1]).estimate(
        times, rates, np.full((1001, 2), np.nan), start
    )
    assert_close(blind[-1, ::2], expected["roll_yaw"], 1e-6)


@pytest.mark.long_running
def test_noisy_compass_settles_where_predicted():
    compass, drift, bias = (
        ja.OrbitalCompass(1e-3, [0.01, 0.01, 0.03]),
        [1e-6, -2e-6, 3e-6],
        [1e-3, -5e-4],
    )
    times = np.arange(0, 5000, 10.0)

    def settled(key):
        first, second = jax.random.split(key)
        rates = ja.Gyro(1e-6, bias=drift).measure(
            times, np.tile([0, -1e-3, 0], (500, 1)), first
        )[0]
        horizon = np.array(bias) + 1e-4 * jax.random.normal(second, (500, 2))
        return compass.estimate(times, rates, horizon)[-1]

    errors = ja.batch(settled)(jax.random.split(jax.random.key(0), 1000))
    miss = errors.mean(0) - compass.steady_error(drift, bias)
    assert (np.abs(miss) < 4 * errors.std(0) / np.sqrt(1000)).all()


@cases("sun_capture/logic")
def test_sun_capture(given, expected):
    sensors = ja.CoarseSunSensors(given["half_width"])
    capture = ja.capture_sun(HOME, given["sun_body"], sensors, given["rate"])
    assert capture.duration == pytest.approx(expected["time"], abs=1e-12, rel=1e-12)
    final = capture(capture.duration).attitude.inverse().apply(given["sun_body"])
    assert_close(final, expected["sun_final"], 1e-12)
    axes = [rate.tolist() for rate in capture.rates / given["rate"] if rate.any()]
    assert axes == expected["command_axes"]


@pytest.mark.long_running
@pytest.mark.parametrize("step", [None, 0.25])
def test_sun_capture_from_anywhere(step):
    suns = np.vstack(
        [np.eye(3), -np.eye(3), np.random.default_rng(0).normal(size=(1000, 3))]
    )
    suns /= np.linalg.norm(suns, axis=-1, keepdims=True)
    capture = ja.batch(
        lambda sun: ja.capture_sun(HOME, sun, ja.CoarseSunSensors(), 0.02, step=step)
    )(suns)
    assert capture.duration.max() < 1.5 * np.pi / 0.02
    final = capture(capture.duration).attitude.inverse().apply(suns)
    assert final[:, 2].max() < -np.sqrt(1 - 2 * 0.05**2) + 1e-12


def test_capture_time_gradient():
    time = jax.jit(
        lambda x: ja.capture_sun(HOME, x[:3], ja.CoarseSunSensors(x[3]), x[4]).duration
    )
    point = np.array([0.5, 0.6, 0.62, 0.05, 0.02])
    np.testing.assert_allclose(
        jax.grad(time)(point), finite_jacobian(time, point), rtol=1e-6
    )


@cases("sun_capture/attitude")
def test_attitude_from_sun_and_horizon(given, expected):
    found = ja.sun_horizon_attitude(given["sun_orbital"], given["roll_h"], given["pitch_h"])
    assert angle(found.xyzw, expected["q"]) < 1e-13


def test_sun_and_horizon_on_either_side():
    xyzw = random_xyzw(2, 200)
    x, y, z = Rotation.from_quat(xyzw).inv().apply([0, 0, 1]).T
    found = ja.sun_horizon_attitude(
        Rotation.from_quat(xyzw).apply([0, 0, -1]), np.arctan(y / z), np.arctan(-x / z)
    )
    # Both angles near a right angle as z vanishes, and their rounding grows as 1 / z.
    assert (angle(found.xyzw, xyzw) * np.abs(z)).max() < 2e-15


def test_many_wahba_problems_with_one_reference():
    truth = Rotation.from_quat(random_xyzw(3, 2 * 4501))
    known = np.random.default_rng(3).normal(size=(3, 3))
    body = (known @ truth.as_matrix()).reshape(2, 4501, 3, 3)
    found = ja.wahba(body, known).xyzw
    assert found.shape == (2, 4501, 4)
    assert angle(found.reshape(-1, 4), truth.as_quat()).max() < 1e-12
