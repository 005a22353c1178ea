"""Euler's equations and the wheels, against NumPy's linear algebra."""

import jax
import numpy as np
import pytest

import jaxatt as ja
from jaxatt.spacecraft import least_squares_sharing
from support.assertions import assert_close
from support.oracles import finite_jacobian

pytestmark = pytest.mark.as_users_compile

INERTIA = np.array([[10, 1, -2], [1, 20, 3], [-2, 3, 30.0]])
PYRAMID = np.array([[0.8, 0, 0.6], [0, 0.8, 0.6], [-0.8, 0, 0.6], [0, -0.8, 0.6]])


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-14), ("float32", 1e-6)])
def test_eulers_equations_in_both_directions(dtype, tolerance):
    rate, acceleration = np.array([[0.1, -0.2, 0.3], [0.03, 0.01, -0.02]], dtype)
    wheels = ja.Wheels.pyramid(np.arcsin(0.6, dtype=dtype), momentum=[1, 2, 3, -4])
    spacecraft = ja.Spacecraft(INERTIA.astype(dtype), momentum=[0, 5, 0], wheels=wheels)
    momentum = INERTIA @ rate + [0, 5, 0] + [1, 2, 3, -4] @ PYRAMID
    expected = INERTIA @ acceleration + np.cross(rate, momentum)
    state = ja.State(ja.Quaternion.identity(dtype=dtype), rate, acceleration)
    torque = spacecraft.torque(state)
    assert torque.dtype == dtype
    assert_close(torque, expected, tolerance)
    assert_close(spacecraft.acceleration(rate, torque), acceleration, tolerance)


def test_least_squares_sharing_and_its_derivative():
    @jax.jit
    def allocation_and_slope(elevation):
        return jax.jvp(
            lambda e: least_squares_sharing(ja.Wheels.pyramid(e)), (elevation,), (1.0,)
        )

    def pseudoinverse(elevation):
        ratios = [np.cos(elevation) / 0.8] * 2 + [np.sin(elevation) / 0.6]
        return np.linalg.pinv(PYRAMID * ratios).T

    elevation = np.arcsin(0.6)
    shares, slopes = allocation_and_slope(elevation)
    assert_close(shares, pseudoinverse(elevation), 1e-14)
    assert_close(slopes, finite_jacobian(pseudoinverse, elevation)[..., 0], 1e-9)
