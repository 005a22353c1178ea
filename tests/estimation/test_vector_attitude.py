"""Attitude from vectors at one instant: TRIAD, Wahba's problem, and Sun and horizon."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_chi_square, assert_close, raises
from support.data import each_case, random_xyzw, reference
from support.oracles import angle, finite_jacobian

CASES = reference("kinematics")
HOME = ja.Quaternion.identity()


@pytest.mark.as_users_compile
@each_case(CASES, "triad")
def test_triad(given, expected):
    found = ja.triad(
        [given["v1_body"], given["v2_body"]], [given["v1_ref"], given["v2_ref"]]
    )
    assert angle(found.xyzw, expected["q"]) < 1e-14


@pytest.mark.as_users_compile
def test_triad_derivatives():
    known = np.array([[1, 0, 0], [0, 0.6, 0.8]])
    body = np.array([[0.3, -1, 0.5], [0.9, 0.2, 0.4]])

    def ours(body):
        return ja.triad(body, known, throw=False).to(ja.RotationVector).vector

    def scipys(body):
        return Rotation.align_vectors(known, body, [np.inf, 1])[0].as_rotvec()

    slope = jax.jit(jax.jacrev(ours))(body)
    assert_close(slope.reshape(3, 6), finite_jacobian(scipys, body), 1e-9)


@pytest.mark.parametrize(
    "count", [2, 3, pytest.param(12, marks=pytest.mark.as_users_compile)]
)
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
    # Two random vectors may be nearly parallel, which magnifies rounding.
    tolerance = 1e-11 if count == 2 else 1e-13
    assert angle(ja.wahba(body, known, weights).xyzw, expected).max() < tolerance


@pytest.mark.as_users_compile
def test_wahba_with_weights_far_apart():
    xyzw, known = random_xyzw(0, 4200), np.random.default_rng(1).normal(size=(4200, 2, 3))
    body = np.einsum("kji,knj->kni", Rotation.from_quat(xyzw).as_matrix(), known)
    assert angle(ja.wahba(body, known, [1e8, 1]).xyzw, xyzw).max() < 1e-12
    single = ja.wahba(body.astype("float32"), known.astype("float32"))
    assert single.dtype == "float32"
    assert angle(single.xyzw, xyzw).max() < 1e-4


@pytest.mark.as_users_compile
def test_many_wahba_problems_with_one_reference():
    truth = Rotation.from_quat(random_xyzw(3, 2 * 4501))
    known = np.random.default_rng(3).normal(size=(3, 3))
    body = (known @ truth.as_matrix()).reshape(2, 4501, 3, 3)
    found = ja.wahba(body, known).xyzw
    assert found.shape == (2, 4501, 4)
    assert angle(found.reshape(-1, 4), truth.as_quat()).max() < 1e-14


@pytest.mark.as_users_compile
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


@pytest.mark.as_users_compile
def test_covariances_agree_with_the_errors():
    truth = Rotation.from_quat(random_xyzw(5))
    known = np.array([[1, 0, 0], [0.8, 0.6, 0], [0, 0.6, 0.8]])
    clean, noise = truth.inv().apply(known), np.array([1e-3, 4e-3, 2e-3])
    body = clean + noise[:, None] * np.random.default_rng(0).normal(size=(1000, 3, 3))

    def error(found):
        return (found.to_scipy().inv() * truth).as_rotvec()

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
        "negative": [lambda: ja.wahba([x, y], [x, y], [1, -1])],
        "shape": [lambda: ja.wahba(x, x), lambda: ja.triad([x, y, z], [x, y, z])],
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


@each_case(CASES, "sun_capture/attitude")
def test_attitude_from_sun_and_horizon(given, expected):
    found = ja.sun_horizon_attitude(given["sun_orbital"], given["roll_h"], given["pitch_h"])
    assert angle(found.xyzw, expected["q"]) < 1e-13


@pytest.mark.as_users_compile
def test_sun_and_horizon_on_either_side():
    xyzw = random_xyzw(2, 200)
    x, y, z = Rotation.from_quat(xyzw).inv().apply([0, 0, 1]).T
    found = ja.sun_horizon_attitude(
        Rotation.from_quat(xyzw).apply([0, 0, -1]), np.arctan(y / z), np.arctan(-x / z)
    )
    # Both angles near a right angle as z vanishes, and their rounding grows as 1 / z.
    assert (angle(found.xyzw, xyzw) * np.abs(z)).max() < 2e-15
