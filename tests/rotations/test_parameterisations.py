"""One suite for every parameterisation."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_close, raises
from support.data import random_xyzw
from support.oracles import angle, finite_jacobian

SEQUENCES = ["".join(s) for s in itertools.product("XYZ", repeat=3) if s[0] != s[1] != s[2]]
PLAIN = [
    kind for kind in ja.AbstractRotation.__subclasses__() if kind is not ja.EulerAngles
]
EULER = [(ja.EulerAngles, {"sequence": sequence}) for sequence in SEQUENCES]
ALL = [(kind, {}) for kind in PLAIN] + EULER
SOME = [entry for entry in ALL if entry[1].get("sequence", "ZYX") in ("ZYX", "ZXZ")]
AXIS = np.array([2.0, -3, 6]) / 7


def over(entries, as_users_compile=()):
    cases = [
        pytest.param(
            kind,
            options,
            id=kind.__name__ + options.get("sequence", ""),
            marks=pytest.mark.as_users_compile
            if (kind, options) in as_users_compile
            else (),
        )
        for kind, options in entries
    ]
    return pytest.mark.parametrize(("kind", "options"), cases)


def awkward_rotations():
    sizes = [0, 1e-12, 1e-6, 1, np.pi - 1e-8, np.pi, np.pi + 1e-12, 2 * np.pi - 1e-12]
    vectors = [size * axis for size in sizes for axis in (AXIS, *np.eye(3))]
    locked = [
        Rotation.from_euler(sequence, [0.7, middle + nudge, -2.1]).as_quat()
        for sequence in SEQUENCES
        for middle in (0, np.pi / 2, -np.pi / 2, np.pi)
        for nudge in (0, 1e-15, -1e-12, 1e-7)
    ]
    exact = [[0.6, 0.8, 0, 0], *np.eye(4), [0.5, 0.5, 0.5, 0.5]]
    return np.vstack(
        [Rotation.from_rotvec(vectors).as_quat(), locked, exact, random_xyzw(0, 300)]
    )


@over(ALL, as_users_compile=SOME)
@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 3e-15), ("float32", 1e-6)])
def test_round_trips(kind, options, dtype, tolerance):
    xyzw = awkward_rotations().astype(dtype)
    rotation = kind.from_xyzw(xyzw, **options)
    assert rotation.dtype == rotation.xyzw.dtype == dtype
    assert angle(rotation.xyzw, xyzw).max() < tolerance


@over(SOME)
def test_algebra_matches_scipy_with_broadcasting(kind, options):
    p, q = random_xyzw(1, 4, 1), random_xyzw(2, 3)
    a, b = kind.from_xyzw(p, **options), ja.MRP.from_xyzw(q)
    left, right = (Rotation.from_quat(x.reshape(-1, 4)) for x in np.broadcast_arrays(p, q))
    product = a @ b
    assert (type(product), product.shape, len(product)) == (kind, (4, 3), 4)
    assert angle(product.xyzw.reshape(-1, 4), (left * right).as_quat()).max() < 1e-14
    assert angle(a.inverse().xyzw, p * [-1, -1, -1, 1]).max() < 1e-14
    assert angle(a.to(ja.RotationMatrix).xyzw, p).max() < 1e-14
    assert_close(
        a.apply(np.tile([1, 2, 3], (3, 1))).reshape(-1, 3), left.apply([1, 2, 3]), 1e-14
    )
    assert_close(a.angle_to(b).ravel(), (left.inv() * right).magnitude(), 1e-14)
    assert angle(product[-1, ::2].xyzw, product.xyzw[-1, ::2]).max() < 1e-14
    assert product[..., 0].shape == (4,)
    assert repr(product[0, 0]).startswith(f"{kind.__name__}(")
    assert "f64" not in repr(product)
    with raises(IndexError):
        product[4]


vectors = st.tuples(*[st.floats(-4, 4, allow_subnormal=False)] * 3)


@over(SOME)
@given(vectors, vectors, vectors)
def test_group_axioms(kind, options, u, v, w):
    a, b, c = (ja.RotationVector(x).to(kind, **options) for x in (u, v, w))
    assert ((a @ b) @ c).angle_to(a @ (b @ c)) < 1e-14
    assert (a @ a.inverse()).angle_to(kind.identity(**options)) < 1e-14


def real_leaves(tree):
    return jnp.concatenate([jnp.append(x.real, x.imag) for x in jax.tree.leaves(tree)])


@over(ALL, as_users_compile=SOME)
def test_kinematic_equation(kind, options):
    q, rate = random_xyzw(3), np.array([0.11, -0.23, 0.37])
    rotation, truth = kind.from_xyzw(q, **options), Rotation.from_quat(q)
    rates = rotation.parameter_rates(rate)

    # Moving the parameters at their rates must turn the body at the given rate.
    def turn(time):
        leaves, structure = jax.tree.flatten(rotation)
        moved = [
            x + time * dx for x, dx in zip(leaves, jax.tree.leaves(rates), strict=True)
        ]
        return (truth.inv() * jax.tree.unflatten(structure, moved).to_scipy()).as_rotvec()

    assert_close(finite_jacobian(turn, 0.0, 1e-4)[:, 0], rate, 1e-9)
    assert_close(rotation.angular_velocity(rates), rate, 1e-13)
    if (kind, options) in SOME:
        inertial = truth.apply(rate)
        assert_close(rotation.angular_velocity(rates, frame="inertial"), inertial, 1e-13)
        again = rotation.parameter_rates(inertial, frame="inertial")
        assert_close(real_leaves(again), real_leaves(rates), 1e-13)


def switch_points():
    """Rotation vectors at the identity, at half turns, and astride each switch."""
    tie = 2 * np.pi / 3 * np.ones(3) / np.sqrt(3)  # all four rows of the matrix tie
    pivot = np.array([np.sqrt(0.51), 0, 0.7])
    points = [np.zeros(3), 1e-9 * AXIS, np.pi * AXIS, np.pi * np.array([0, 1.0, 0])]
    for nudge in (-1e-9, 1e-9):
        points += [(size + nudge) * AXIS for size in (2.5, np.pi, 5, 3 * np.pi)]
        points += [tie * (1 + nudge), pivot + np.array([0, 0, nudge])]
    return np.array(points)


def has_derivative(kind, options, point):
    size = np.linalg.norm(point)
    if kind is ja.Gibbs:
        return abs(np.cos(size / 2)) > 1e-3
    if kind is ja.EulerAngles:
        i, _, k = ("XYZ".index(axis) for axis in options["sequence"])
        return abs(Rotation.from_rotvec(point).as_matrix()[i, k]) < 0.999
    return size > 1e-3 or kind not in (ja.AxisAngle, ja.PivotVectors)


@over(SOME, as_users_compile=SOME)
def test_the_gradient_of_a_round_trip(kind, options):
    """The first derivative alone, which is cheap enough to compile with optimisations."""

    def height(xyzw):
        rotation = ja.Quaternion.from_xyzw(xyzw, normalize=True).to(kind, **options)
        return rotation.apply(jnp.array([1.0, -2, 0.5]))[2]

    def truth(xyzw):
        return Rotation.from_quat(xyzw).apply([1.0, -2, 0.5])[2]

    points = [point for point in switch_points() if has_derivative(kind, options, point)]
    xyzw = Rotation.from_rotvec(points).as_quat()
    gradients = jax.jit(jax.vmap(jax.grad(height)))(xyzw)
    assert_close(gradients, [finite_jacobian(truth, row, 1e-4) for row in xyzw], 1e-10)


@over(SOME)
def test_first_and_second_derivatives_of_a_round_trip(kind, options):
    """The matrix is smooth even where the parameters jump, and SciPy gives its slopes."""

    def matrix(vector):
        rotation = ja.Quaternion.from_xyzw(ja.RotationVector(vector).xyzw).to(
            kind, **options
        )
        return rotation.apply(jnp.array([1.0, -2, 0.5]))

    def truth(vector):
        return Rotation.from_rotvec(vector).apply([1.0, -2, 0.5])

    def slope(vector):
        return finite_jacobian(truth, vector, 1e-2)

    def derivatives(vector):
        forward, reverse = jax.jacfwd(matrix), jax.jacrev(matrix)
        return forward(vector), reverse(vector), jax.jacfwd(reverse)(vector)

    points = switch_points()
    results = jax.jit(jax.vmap(derivatives))(points)
    for point, forward, reverse, second in zip(points, *results, strict=True):
        assert np.isfinite(forward).all()
        assert np.isfinite(reverse).all()
        if has_derivative(kind, options, point):
            assert_close(forward, finite_jacobian(truth, point, 1e-3), 1e-10)
            assert_close(reverse, forward, 1e-13)
            assert_close(second, finite_jacobian(slope, point, 1e-2), 1e-8)


@over(
    [
        entry
        for entry in SOME
        if entry[0] in (ja.EulerAngles, ja.AxisAngle, ja.PivotVectors, ja.Gibbs)
    ]
)
def test_a_singular_element_does_not_spoil_its_batch(kind, options):
    half = np.sqrt(0.5)
    xyzw = np.array([random_xyzw(4), [0, 0, 0, 1], [0, half, 0, half], [1, 0, 0, 0]])

    @jax.jit
    @jax.grad
    def gradient(shared, xyzw):
        rotations = (ja.Quaternion.from_xyzw(xyzw) @ ja.RotationVector(shared)).to(
            kind, **options
        )
        first = jax.tree.map(
            lambda x: x[0], (rotations, rotations.parameter_rates(shared + 1))
        )
        return jnp.sum(real_leaves(first))

    assert_close(
        gradient(np.zeros(3), xyzw), gradient(np.zeros(3), xyzw[[0, 0, 0, 0]]), 1e-13
    )
