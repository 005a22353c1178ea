"""Reference values, known pitfalls, and what surrounds the parameterisations."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_close, raises
from support.data import random_xyzw, reference
from support.oracles import angle, finite_jacobian

CASES = reference("kinematics")


def named(prefix):
    return pytest.mark.parametrize(
        "name", [name for name in CASES if name.startswith(prefix)]
    )


@named(("convert/", "problem/8.7"))
def test_reference_conversions(name):
    inputs, expected = CASES[name]["inputs"], CASES[name]["expected"]
    if "dcm" in inputs:
        r = ja.RotationMatrix.from_dcm(inputs["dcm"])
    elif "rotvec" in inputs:
        r = ja.RotationVector(inputs["rotvec"])
    else:
        r = ja.EulerAngles(inputs["euler321"], "321")
    actual = {
        "q": r.xyzw,
        "dcm": r.to(ja.RotationMatrix).dcm,
        "axis": r.to(ja.AxisAngle).axis,
        "angle": r.to(ja.AxisAngle).angle,
        "rotvec": r.to(ja.RotationVector).vector,
        "gibbs": r.to(ja.Gibbs).vector,
        "mrp": r.to(ja.MRP).vector,
    } | {
        f"euler{s}": r.to(ja.EulerAngles, sequence=s).angles
        for s in ("123", "231", "313", "321")
    }
    for key in expected.keys() - {"determinant", "orthogonality_error"}:
        np.testing.assert_allclose(
            actual[key], expected[key], rtol=0, atol=CASES[name]["tol"]
        )


@named(("rates/example", "rates/large"))
def test_reference_rates(name):
    inputs, expected = CASES[name]["inputs"], CASES[name]["expected"]

    def rates(kind):
        return kind.from_xyzw(inputs["q"]).parameter_rates(inputs["w_body"])

    axis_rate, angle_rate = rates(ja.AxisAngle)
    actual = {
        "q_dot": rates(ja.Quaternion),
        "dcm_dot": rates(ja.RotationMatrix).T,
        "axis_dot": axis_rate,
        "angle_dot": angle_rate,
        "rotvec_dot": rates(ja.RotationVector),
        "gibbs_dot": rates(ja.Gibbs),
        "mrp_dot": rates(ja.MRP),
    }
    for key, value in expected.items():
        np.testing.assert_allclose(actual[key], value, rtol=0, atol=CASES[name]["tol"])


@named("euler/")
def test_reference_euler_angles(name):
    inputs, expected = CASES[name]["inputs"], CASES[name]["expected"]
    r = ja.EulerAngles(inputs["angles"], inputs["sequence"])
    assert angle(r.xyzw, expected["q"]) < 1e-13
    assert_close(r.parameter_rates(inputs["w_body"]), expected["angle_rates"], 1e-13)
    back = ja.EulerAngles.from_xyzw(expected["q"], sequence=inputs["sequence"])
    assert_close(back.angles, inputs["angles"], 1e-13)


@pytest.mark.as_users_compile
def test_jacobians_and_the_second_derivative_relation():
    case = reference("interpolation")["kinematics"]
    v, push = np.array(case["inputs"]["phidot"]), np.array(case["inputs"]["phiddot"])
    for expected in case["expected"]:
        r, w, wdot = ja.RotationVector(expected["phi"]), expected["w"], expected["wdot"]
        assert_close(r.jacobian() @ v, w, 1e-12)
        assert_close(r.inverse_jacobian() @ np.array(w), v, 1e-11)
        assert_close(r.jacobian("inertial") @ v, r.apply(w), 1e-12)
        assert_close(r.inverse_jacobian("inertial") @ r.apply(w), v, 1e-11)
        assert_close(r.angular_acceleration(v, push), wdot, 1e-12)
        assert_close(r.angular_acceleration(v, push, "inertial"), r.apply(wdot), 1e-12)
        assert_close(r.parameter_accelerations(w, wdot), push, 1e-10)


@pytest.mark.parametrize(
    "mode", [jax.jacfwd, pytest.param(jax.jacrev, marks=pytest.mark.as_users_compile)]
)
def test_pitfalls_of_derivatives(mode):
    def log(q):
        return ja.RotationVector.from_xyzw(q).vector

    assert_close(mode(log)(jnp.array([0, 0, 0, 1.0])), 2 * np.eye(3, 4), 1e-15)
    entry = mode(lambda v: ja.RotationVector(v).to(ja.RotationMatrix).matrix[1, 0])
    assert_close(entry(jnp.zeros(3)), [0, 0, 1], 1e-15)
    squared = mode(lambda q: jnp.sum(log(q) ** 2))(jnp.array([0, 1.0, 0, 0]))
    assert_close(squared, [0, 0, 0, -4 * np.pi], 1e-14)
    expected = [[0, -0.25, 0], [0.25, 0, 0], [0, 0, 0]]
    for build in (ja.RotationMatrix, ja.RotationMatrix.nearest):
        assert_close(
            mode(lambda m, build=build: build(m).xyzw[2])(jnp.eye(3)), expected, 1e-15
        )


@pytest.mark.as_users_compile
def test_pitfalls_of_values():
    half_turn = ja.RotationMatrix([[-0.28, 0.96, 0], [0.96, 0.28, 0], [0, 0, -1]])
    assert_close(
        abs(half_turn.to(ja.RotationVector).vector), [1.88495559, 2.51327412, 0], 1e-8
    )
    for pitch, yaw in ((90, 15), (-90, 65)):
        locked = ja.EulerAngles(np.radians([40, pitch, 25]), "ZYX").to(ja.Quaternion)
        assert_close(
            np.degrees(locked.to(ja.EulerAngles, sequence="321").angles),
            [yaw, pitch, 0],
            1e-14,
        )


def test_other_tools_conventions():
    # The example on MATLAB's page for quat2dcm.
    dcm = ja.RotationMatrix.from_wxyz([1, 0, 1, 0], normalize=True).dcm
    assert_close(dcm, [[0, 0, -1], [0, 1, 0], [1, 0, 0]], 1e-15)
    scipy = Rotation.from_quat(random_xyzw(0, 5))
    assert_close(ja.MRP.from_scipy(scipy).vector, scipy.as_mrp(), 1e-15)
    assert_close(
        ja.Gibbs.from_scipy(scipy).to_scipy().as_matrix(), scipy.as_matrix(), 1e-14
    )
    spiceypy = pytest.importorskip("spiceypy")
    q = random_xyzw(1)
    assert_close(
        ja.Quaternion.from_wxyz(q).inverse().to(ja.RotationMatrix).dcm,
        spiceypy.q2m(q),
        1e-14,
    )


@pytest.mark.as_users_compile
def test_what_only_some_parameterisations_have():
    s = ja.MRP([0.3, -0.1, 0.2])
    assert s.shadow().angle_to(s) < 1e-15
    assert_close(s.shadow().vector, -np.array([0.3, -0.1, 0.2]) / 0.14, 1e-15)
    assert_close(s.shadow().shortest().vector, s.vector, 1e-15)

    first, second = np.array([1, 2, 2]) / 3, np.array([0, 0.6, 0.8])
    half_turns = Rotation.from_rotvec(np.pi * first) * Rotation.from_rotvec(np.pi * second)
    assert angle(ja.PivotVectors(3 * first, second).xyzw, half_turns.as_quat()) < 1e-15

    a, b = ja.CayleyKlein(0.6, 0.8j), ja.CayleyKlein.from_xyzw(random_xyzw(2))
    assert_close(a.xyzw, [0.8, 0, 0, 0.6], 1e-15)
    assert_close((a @ b).matrix, b.matrix @ a.matrix, 1e-15)
    assert_close(
        ja.AxisAngle([0, 0, 2], [0.5, 1]).to(ja.RotationVector).vector[:, 2],
        [0.5, 1],
        1e-15,
    )


def test_random_rotations_are_uniform():
    r = ja.AxisAngle.random(jax.random.key(0), 5000)
    assert stats.kstest(r.angle, lambda x: (x - np.sin(x)) / np.pi).pvalue > 0.01
    assert stats.kstest(r.apply([0, 0, 1])[:, 0], stats.uniform(-1, 2).cdf).pvalue > 0.01


@pytest.mark.as_users_compile
def test_weighted_mean():
    xyzw, weights = random_xyzw(5, 2, 7), np.arange(7.0)
    mean = ja.Quaternion.from_xyzw(xyzw).mean(weights, axis=1)
    for ours, rows in zip(mean, xyzw, strict=True):
        assert angle(ours.xyzw, Rotation.from_quat(rows).mean(weights).as_quat()) < 1e-14


def test_the_derivative_of_a_weighted_mean():
    xyzw, weights = random_xyzw(5, 2, 7), np.arange(7.0)

    def vector(weights):
        return ja.RotationVector.from_xyzw(xyzw[0]).mean(weights + 1).vector

    assert_close(
        jax.jit(jax.jacrev(vector))(weights), finite_jacobian(vector, weights), 1e-8
    )


def test_nearest_rotation_with_two_derivatives():
    def by_svd(m):
        u, _, vt = np.linalg.svd(m)
        return u @ vt

    noise = np.random.default_rng(0).normal(size=(50, 3, 3))
    noisy = 1e6 * (Rotation.from_quat(random_xyzw(6, 50)).as_matrix() + 0.15 * noise)
    assert_close(ja.RotationMatrix.nearest(noisy).matrix, by_svd(noisy), 1e-14)

    def along(s):
        return ja.RotationMatrix.nearest(np.diag([1.0, -1, -1]) + s * noise[0]).matrix

    def slope(s):
        return finite_jacobian(
            lambda s: by_svd(np.diag([1.0, -1, -1]) + s * noise[0]), s, 1e-3
        )

    assert_close(
        jax.jit(jax.hessian(along))(0.0), finite_jacobian(slope, 0.0, 1e-3)[..., 0, 0], 1e-8
    )


@pytest.mark.parametrize("apart", [0, 1e-12, 1, np.pi - 1e-9, np.pi])
@pytest.mark.as_users_compile
def test_shortest_rotation_between_vectors(apart):
    source, normal = np.array([2.0, -3, 6]) / 7, np.array([3.0, 2, 0]) / np.sqrt(13)
    target = Rotation.from_rotvec(apart * normal).apply(source)
    turn = ja.AxisAngle.between(1e-200 * source, 5 * target)
    assert_close(turn.apply(source), target, 1e-15)
    assert turn.angle == pytest.approx(apart, abs=1e-15)
    assert ja.Quaternion.between([0, 0, 1], [0, 0, -1]).apply([0, 0, 1])[
        2
    ] == pytest.approx(-1)


@pytest.mark.as_users_compile
def test_optimising_stays_on_the_group():
    target = ja.Quaternion.from_xyzw([0, 1, 0, 0])  # a half turn from the start
    optimizer = optax.sgd(0.2)

    def loss(p):
        return p["r"].angle_to(target) ** 2 + (p["x"] - 2) ** 2

    @jax.jit
    def step(p, state):
        updates, state = optimizer.update(ja.tangent_value_and_grad(loss)(p)[1], state)
        return ja.retract(p, updates), state

    p = {"r": ja.RotationMatrix.identity(), "x": jnp.array(0.0)}
    state = optimizer.init(ja.tangent_zeros(p))
    for _ in range(60):
        p, state = step(p, state)
    assert_close(p["r"].matrix, np.diag([-1, 1, -1]), 1e-12)
    assert p["x"] == pytest.approx(2)


def test_a_list_picks_rotations_even_if_it_is_empty():
    vectors = np.arange(9.0).reshape(3, 3)
    for picks in ([2, 0], [True, False, True], []):
        picked = ja.RotationVector(vectors)[picks]
        np.testing.assert_array_equal(picked.vector, vectors[picks], strict=True)


def test_rounded_and_integer_input_is_accepted_and_dtypes_are_kept():
    assert_close(
        ja.Quaternion.from_xyzw([0, 0, 0.70711, 0.70711]).apply([1, 0, 0]), [0, 1, 0], 1e-15
    )
    assert ja.RotationMatrix(np.eye(3, dtype=int)).wxyz.tolist() == [1, 0, 0, 0]
    assert ja.CayleyKlein(1, 0).dtype == "float64"
    single = ja.Quaternion.identity(dtype="float32")
    assert single.apply([1, 2, 3]).dtype == ja.State(single).rate.dtype == "float32"


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ja.Quaternion([0, 0, 0, 1]), "component order"),
        (lambda: ja.Quaternion.from_xyzw([0, 0, 1]), r"\(\.\.\., 4\), not \(3,\)"),
        (lambda: ja.Quaternion.from_xyzw([[0, 0, 0, 1], [0, 0, 0, 0]]), "zero.*index 1"),
        (lambda: ja.Quaternion.from_xyzw(np.zeros((20_000, 4))), "zero.*index 0"),
        (lambda: ja.Quaternion.from_wxyz([0, 0, 0, 0], normalize=True), "must not be zero"),
        (lambda: ja.Quaternion.from_xyzw([0, 0, np.nan, 1]), "finite"),
        (lambda: ja.Quaternion.from_xyzw("text"), "real numbers"),
        (lambda: ja.RotationMatrix(np.diag([1, 1, -1])), "reflection"),
        (lambda: ja.RotationMatrix.nearest(np.diag([1, 1, -1])), "reflection"),
        (lambda: ja.RotationMatrix.nearest(np.ones((3, 3))), "rank"),
        (lambda: ja.RotationMatrix(2 * np.eye(3)), "far from orthogonal"),
        (lambda: ja.EulerAngles([0, 0, 0], "112"), "unknown Euler sequence"),
        (lambda: ja.EulerAngles([0, 0, 0], "xyz"), "fixed axes"),
        (lambda: ja.MRP.identity().to(ja.EulerAngles), "sequence"),
        (lambda: ja.MRP.identity().shadow(), "infinite"),
        (lambda: ja.AxisAngle([0, 0, 0], 1), "zero vector"),
        (lambda: ja.CayleyKlein(1, 1), "unit length"),
        (lambda: ja.MRP.identity(2) @ ja.MRP.identity(3), "do not broadcast"),
        (lambda: ja.MRP.identity() @ np.ones(3), "apply"),
        (lambda: ja.MRP.identity().parameter_rates([0, 0, 1], frame="world"), "frame"),
        (lambda: ja.MRP.identity(2).mean([1, -1]), "negative"),
        (lambda: ja.MRP([[0, 0, 0], [1, 0, 0]]).mean(), "not unique"),
    ],
)
def test_bad_input(build, message):
    with raises(ValueError, match=message):
        build()


def test_bad_traced_values_raise_too():
    convert = jax.jit(jax.vmap(lambda m: ja.RotationMatrix(m).xyzw))
    for matrix, message in (
        (np.diag([1.0, 1, -1]), "reflection"),
        (np.ones((3, 3)), "orthogonal"),
    ):
        with raises(Exception, match=message):
            jax.block_until_ready(convert(np.array([np.eye(3), matrix])))
