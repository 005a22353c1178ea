"""Sun capture from 0/1 sensors."""

import jax
import numpy as np
import pytest

import jaxatt as ja
from support.assertions import assert_close
from support.data import each_case, reference
from support.oracles import finite_jacobian

CASES = reference("kinematics")
HOME = ja.Quaternion.identity()


@pytest.mark.as_users_compile
@each_case(CASES, "sun_capture/logic")
def test_sun_capture(given, expected):
    sensors = ja.CoarseSunSensors(given["half_width"])
    capture = ja.capture_sun(HOME, given["sun_body"], sensors, given["rate"])
    assert capture.duration == pytest.approx(expected["time"], abs=1e-12, rel=1e-12)
    final = capture(capture.duration).attitude.inverse().apply(given["sun_body"])
    assert_close(final, expected["sun_final"], 1e-12)
    axes = [rate.tolist() for rate in capture.rates / given["rate"] if rate.any()]
    assert axes == expected["command_axes"]


@pytest.mark.as_users_compile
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


@pytest.mark.as_users_compile
def test_capture_time_gradient():
    time = jax.jit(
        lambda x: ja.capture_sun(HOME, x[:3], ja.CoarseSunSensors(x[3]), x[4]).duration
    )
    point = np.array([0.5, 0.6, 0.62, 0.05, 0.02])
    np.testing.assert_allclose(
        jax.grad(time)(point), finite_jacobian(time, point), rtol=1e-9
    )
