"""The orbital compass."""

import jax
import numpy as np
import pytest

import jaxatt as ja
from support.assertions import assert_close, raises
from support.data import each_case, reference
from support.oracles import finite_jacobian

CASES = reference("kinematics")


@pytest.mark.as_users_compile
@each_case(CASES, "compass/nominal", "compass/osc")
def test_compass(given, expected):
    n, drift, bias = given["orbit_rate"], given["gyro_drift"], given["horizon_bias"]
    compass = ja.OrbitalCompass(n, given["gains"])
    assert_close(compass.steady_error(drift), expected["steady_from_drift"], 1e-13)
    assert_close(
        compass.steady_error(horizon_bias=bias), expected["steady_from_bias"], 1e-13
    )
    assert_close(np.sort(compass.poles), np.array(expected["poles_re_im"]) @ [1, 1j], 1e-13)
    assert_close(
        compass.error(given["t"], given["error0"], drift, bias),
        expected["error_at_t"],
        1e-13,
    )
    response = compass.transfer(1j * given["frequency"])
    assert_close(
        [response.real, response.imag],
        [expected["transfer_re"], expected["transfer_im"]],
        1e-13,
    )
    times = np.linspace(0, given["t"], 1201)
    rates, horizon = np.tile(np.add(drift, [0, -n, 0]), (1201, 1)), np.tile(bias, (1201, 1))
    flown = compass.estimate(times, rates, horizon, given["error0"])
    assert_close(flown[-1], expected["error_at_t"], 1e-5)


@each_case(CASES, "compass/free")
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


@pytest.mark.as_users_compile
def test_gradient_in_the_gains_with_a_missing_reading():
    times = np.arange(0, 200, 10.0)
    rates = np.tile([1e-5, -1e-3, 0], (20, 1))
    horizon = np.tile([1e-3, -5e-4], (20, 1))
    horizon[7, 0] = np.nan

    def final(gains):
        return ja.OrbitalCompass(1e-3, gains).estimate(times, rates, horizon)[-1]

    gains = np.array([0.01, 0.02, 0.03])
    expected = finite_jacobian(jax.jit(final), gains, 1e-5)
    assert_close(jax.jit(jax.jacrev(final))(gains), expected, 1e-9)


def test_an_error_that_does_not_settle_is_refused():
    with raises(ValueError, match="does not settle"):
        ja.OrbitalCompass(1e-3, [0, 1, 1]).steady_error()
