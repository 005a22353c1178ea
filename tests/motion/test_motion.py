"""States, and what all profiles share."""

import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from jaxatt.motion._span import clamp, coast
from support.assertions import assert_close, raises
from support.data import random_xyzw
from support.oracles import angle

pytestmark = pytest.mark.as_users_compile


class Yaw(ja.AbstractProfile):
    start: jax.Array
    rate: jax.Array

    def evaluate(self, time):
        z_axis = np.array([0, 0, 1], time.dtype)
        attitude = ja.RotationVector((self.start + self.rate * time)[..., None] * z_axis)
        return ja.State(attitude, self.rate * z_axis)


def test_a_state_takes_inertial_vectors_and_broadcasts():
    xyzw = random_xyzw(0, 2)
    state = ja.State(ja.Quaternion.from_xyzw(xyzw), [1, 2, 3], [4, 5, 6], frame="inertial")
    to_body = Rotation.from_quat(xyzw).inv()
    assert_close(state.rate, to_body.apply([1, 2, 3]), 1e-14)
    assert_close(state[1].acceleration, to_body[1].apply([4, 5, 6]), 1e-14)
    assert_close(state.inertial_rate, [[1, 2, 3]] * 2, 1e-14)
    with raises(IndexError):
        state[2]


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-14), ("float32", 1e-6)])
def test_a_chain_keeps_the_sign_and_its_slope_is_the_rate(dtype, tolerance):
    # The second starts a whole turn on, so its own quaternion has the other sign.
    first = Yaw(*np.array([0, 0.1], dtype))
    second = Yaw(*np.array([0.4 - 2 * np.pi, 0.3], dtype))
    chain = ja.ChainedProfile([first, second], [4, 5])
    times = np.array([-1, 2, 4, 9, 10], dtype)

    @jax.jit
    def states_and_slopes(chain, times):
        return jax.jvp(chain, (times,), (np.ones(5, dtype),))

    states, slopes = states_and_slopes(chain, times)
    yaw = np.array([-0.1, 0.2, 0.4, 1.9, 2.2])
    rate = np.array([0.1, 0.1, 0.3, 0.3, 0.3])
    assert states.attitude.dtype == dtype
    assert_close(states.attitude.xyzw[:, 3], np.cos(yaw / 2), tolerance)
    assert_close(states.rate[:, 2], rate, tolerance)
    assert_close(slopes.attitude.xyzw[:, 2], rate / 2 * np.cos(yaw / 2), 10 * tolerance)


def test_coasting_starts_only_beyond_the_rounding_of_the_end():
    xyzw = random_xyzw(1)
    rate = np.array([0.1, -0.2, 0.3])
    end = ja.State(ja.Quaternion.from_xyzw(np.tile(xyzw, (3, 1))), rate, [1, 2, 3])

    @jax.jit
    def beyond(end, times, duration):
        return coast(end, times - clamp(times, duration), duration)

    states = beyond(end, np.array([10, np.nextafter(10, 11), 12]), 10.0)
    expected = Rotation.from_quat(xyzw) * Rotation.from_rotvec(np.outer([0, 0, 2], rate))
    assert angle(states.attitude.xyzw, expected.as_quat()).max() < 1e-14
    assert states.acceleration.tolist() == [[1, 2, 3], [1, 2, 3], [0, 0, 0]]
