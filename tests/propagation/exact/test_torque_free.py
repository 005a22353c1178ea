"""Free tumbling, against Diffrax."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_close, assert_consistent
from support.data import random_xyzw
from support.oracles import angle, finite_jacobian, fly

HOME = ja.Quaternion.identity()
TILT = Rotation.from_quat(random_xyzw(7)).as_matrix()
SEPARATRIX = np.array([np.sqrt(3), 0.4, 1.0])  # for the moments 1, 2 and 3
BODIES = {
    "about the heavy axis": ([1, 2, 3], [0.2, -0.3, 0.9]),
    "about the light axis": ([1, 2, 3], [-0.9, 0.3, -0.2]),
    "near the separatrix": ([1, 2, 3], SEPARATRIX + np.array([1e-9, 0, 0])),
    "on the separatrix": ([1, 2, 3], SEPARATRIX),
    "near the middle axis": ([1, 2, 3], [1e-7, -1, 2e-7]),
    "on the middle axis": ([1, 2, 3], [0, 1, 0]),
    "on the heavy axis": ([1, 2, 3], [0, 0, -1]),
    "oblate": ([2, 2, 3], [0.3, 0.1, -0.5]),
    "prolate": ([2, 2, 0.5], [0.3, 0.1, -0.5]),
    "nearly symmetric": ([2, 2 + 1e-11, 3], [0.6, 0.8, 1e-6]),
    "less nearly symmetric": ([2, 2 + 1e-7, 3], [0.2, 0.8, 1e-5]),
    "flat spin": ([2, 2, 3], [0.6, 0.8, 0]),
    "axial spin": ([2, 2, 3], [0, 0, 0.7]),
    "sphere": ([2, 2, 2], [0, 0, 0.7]),
    "at rest": ([1, 2, 3], [0, 0, 0]),
}


@jax.jit
def tumbling_by_diffrax(inertia, rate, times):
    return fly(lambda _: 0, jnp.array([0, 0, 0, 1.0]), rate, inertia, 0, times)


@pytest.mark.as_users_compile
@pytest.mark.parametrize("name", BODIES)
def test_free_tumbling_in_any_axes(name):
    moments, rate = map(np.array, BODIES[name])
    times = np.array([0, 0.01, 3, 9.0])
    for axes in (np.eye(3), TILT):
        inertia = axes @ np.diag(moments) @ axes.T
        states = ja.TorqueFree(ja.State(HOME, axes @ rate), inertia)(times)
        q, w = tumbling_by_diffrax(inertia, axes @ rate, times)
        np.testing.assert_allclose(states.attitude.xyzw, q, atol=2e-10)
        np.testing.assert_allclose(states.rate, w, atol=2e-10)


@pytest.mark.as_users_compile
def test_free_tumbling_for_long():
    inertia, rate = TILT @ np.diag([2.0, 3, 4.2]) @ TILT.T, np.array([0.5, -0.6, 0.62])
    profile, times = (
        ja.TorqueFree(ja.State(HOME, rate), inertia),
        np.array([0, 1, 50, 100]) * 2 * np.pi,
    )
    assert (
        angle(
            profile(times).attitude.xyzw, tumbling_by_diffrax(inertia, rate, times)[0]
        ).max()
        < 1e-8
    )
    late = profile(2e6 * np.pi + np.arange(4.0))
    assert_close(
        late.attitude.apply(late.rate @ inertia), np.tile(inertia @ rate, (4, 1)), 1e-13
    )
    assert_close(np.sum(late.rate @ inertia * late.rate, -1), rate @ inertia @ rate, 1e-13)
    assert_consistent(profile, [-40, 0.5, 7, 300])
    single = ja.TorqueFree(
        ja.State(ja.Quaternion.identity(dtype="float32"), np.float32(rate)), inertia
    )(20.0)
    assert single.rate.dtype == "float32"
    assert angle(single.attitude.xyzw, profile(20.0).attitude.xyzw) < 1e-4


@pytest.mark.as_users_compile
def test_free_tumbling_gradients():
    def arguments(x):
        return x[3:9][np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])], x[:3]

    def ours(x):
        inertia, rate = arguments(x)
        state = ja.TorqueFree(ja.State(HOME, rate), inertia)(x[9])
        return jnp.append(state.attitude.xyzw, state.rate)

    def theirs(x):
        q, w = tumbling_by_diffrax(*arguments(x), np.array([0, 0.1, 1, x[9]]))
        return np.append(q[-1], w[-1])

    reverse = jax.jit(jax.jacrev(ours))
    for name, ((a, b, c), rate) in BODIES.items():
        x = np.array([*rate, a, 0, 0, b, 0, c, 4.0])
        np.testing.assert_allclose(
            reverse(x), finite_jacobian(theirs, x, 1e-3), atol=2e-5, err_msg=name
        )


def test_chained_profiles():
    first = ja.ConingProfile(
        ja.Quaternion.from_xyzw(random_xyzw(0)), [0.1, 0.2, 0], [0, 0, 0.3]
    )
    join = first(4.0)
    second = ja.TorqueFree(
        ja.State(ja.Quaternion.from_xyzw(-join.attitude.xyzw), join.rate), [1, 2, 3]
    )
    states = ja.ChainedProfile([first, second], [4, 5])([1, 4, 6])
    assert_close(
        states.attitude.xyzw,
        [first(1).attitude.xyzw, join.attitude.xyzw, -second(2).attitude.xyzw],
        1e-14,
    )
