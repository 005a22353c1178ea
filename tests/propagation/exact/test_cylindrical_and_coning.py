"""Zentgraf's and Patera's profiles."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_close, assert_consistent
from support.data import random_xyzw, reference
from support.oracles import angle, finite_jacobian, quaternion_rate, solve_ode

CASES = reference("propagation")
HOME = ja.Quaternion.identity()


def cases(*prefixes):
    return [case for name, case in CASES.items() if name.startswith(prefixes)]


def connect(inputs, **options):
    origin = ja.Quaternion.from_xyzw(inputs["q0"])
    return ja.CylindricalProfile.connect(
        origin, inputs["w0"], inputs["w1"], inputs["t1"], inputs["frame"], **options
    )


@pytest.mark.as_users_compile
def test_zentgraf_reference():
    for case in cases("zentgraf"):
        inputs, expected = case["inputs"], case["expected"]
        profile = connect(inputs)
        states = profile(inputs["t1"] * np.array([0, 0.5, 1]))
        rates = states.rate if inputs["frame"] == "body" else states.inertial_rate
        assert (
            angle(
                states.attitude.xyzw, [inputs["q0"], expected["q_mid"], expected["q1"]]
            ).max()
            < case["tol"]
        ), case["name"]
        np.testing.assert_allclose(
            rates, [inputs["w0"], expected["w_mid"], inputs["w1"]], atol=case["tol"]
        )
        if "axis" in expected:
            np.testing.assert_allclose(profile.axis, expected["axis"], atol=case["tol"])
            assert profile.axial_rate(0.0) == pytest.approx(
                expected["omega_s0"], abs=case["tol"]
            )


@pytest.mark.parametrize(
    "optimizer", [None, optax.lbfgs(), optax.adam(0.02)], ids=["default", "lbfgs", "adam"]
)
def test_zentgrafs_root(optimizer):
    profile = connect(CASES["zentgraf/paper_example"]["inputs"], optimizer=optimizer)
    assert profile.axial_rate(0.0) == pytest.approx(0.141013094137377, abs=1e-13)


@pytest.mark.as_users_compile
def test_zentgraf_meets_any_end_rates():
    random = np.random.default_rng(0)
    w0, w1 = random.normal(size=(2, 3000, 3)) * 10 ** random.uniform(-4, 0, (2, 3000, 1))
    w1[:500] = (
        np.cross(w0[:500], w1[:500]) + 10 ** random.uniform(-16, -2, (500, 1)) * w0[:500]
    )
    duration = 10 ** random.uniform(-2, 3, 3000)
    profiles = ja.batch(lambda *given: ja.CylindricalProfile.connect(HOME, *given))(
        w0, w1, duration
    )
    size = np.linalg.norm([w0, w1], axis=-1).max(0)[:, None]
    assert np.abs((profiles(0 * duration).rate - w0) / size).max() < 1e-11
    assert np.abs((profiles(duration).rate - w1) / size).max() < 1e-11


@eqx.filter_jit
def diffrax_error(profile, times):
    q = solve_ode(
        lambda t, q: quaternion_rate(q, profile(t).rate), profile(0.0).attitude.xyzw, times
    )
    return profile(times).attitude.angle_to(ja.Quaternion.from_xyzw(q)).max()


@pytest.mark.parametrize("frame", ["body", "inertial"])
def test_cylindrical_profile_with_any_functions(frame):
    origin = ja.Quaternion.from_xyzw(random_xyzw(0))
    profile = ja.CylindricalProfile(
        origin,
        [0, 3, 4],
        [1, 0, 0],
        lambda t: jnp.cos(t) + 0.3 * t,
        lambda t: jnp.log1p(t * t),
        frame,
    )
    assert angle(profile(0).attitude.xyzw, origin.xyzw) < 1e-15
    assert_consistent(profile, [0.3, 2, 7])
    state = profile(2.0)
    rate = state.rate if frame == "body" else state.inertial_rate
    assert rate @ np.array([0, 0.6, 0.8]) == pytest.approx(0.3 - np.sin(2))


@pytest.mark.as_users_compile
def test_closed_forms_agree_with_diffrax_on_random_cases():
    random = np.random.default_rng(1)
    for seed in range(5):
        origin, (a, b) = (
            ja.Quaternion.from_xyzw(random_xyzw(seed)),
            random.normal(0, 0.3, (2, 3)),
        )
        for profile in (
            ja.CylindricalProfile.connect(origin, a, b, 30.0),
            ja.ConingProfile(origin, a, b),
        ):
            assert diffrax_error(profile, np.linspace(0, 30, 4)) < 1e-10


@pytest.mark.as_users_compile
def test_zentgraf_gradients():
    def final(x):
        return ja.CylindricalProfile.connect(HOME, x[:3], x[3:6], x[6])(
            0.7 * x[6]
        ).attitude.xyzw

    forward, reverse, w = (
        jax.jit(jax.jacfwd(final)),
        jax.jit(jax.jacrev(final)),
        np.array([0.125, -0.25, 0.0625]),
    )
    for first, last in ((w, [-0.2, 0.1, 0.15]), (w, 2 * w), (w, -0.5 * w), (0 * w, w)):
        x = np.array([*first, *last, 8.0])
        expected = finite_jacobian(final, x, 1e-4)
        assert_close(forward(x), expected, 1e-8)
        assert_close(reverse(x), expected, 1e-8)


def warp_of(constants):
    f0, f1, f2, f3 = constants
    return lambda t: f0 * t + f1 * t**2 / 2 + (f2 / f3 * (1 - jnp.cos(f3 * t)) if f3 else 0)


@pytest.mark.as_users_compile
def test_patera_reference():
    for case in cases("axisymmetric", "cone/", "coning"):
        inputs, expected = case["inputs"], case["expected"]
        origin, warp = ja.Quaternion.from_xyzw(inputs["q0"]), warp_of(inputs["profile"])
        if "epsilon" in inputs:
            profile = ja.ConingProfile.pure(inputs["epsilon"], warp)
        elif "alpha" in inputs:
            profile = ja.ConingProfile(origin, inputs["w0"], inputs["alpha"], warp)
        else:
            profile = ja.ConingProfile.axisymmetric(
                origin, inputs["w0"], inputs["I_t"], inputs["I_s"], warp
            )
        last = profile(inputs["t1"])
        assert angle(last.attitude.xyzw, expected["q1"]) < case["tol"], case["name"]
        np.testing.assert_allclose(last.rate, expected["w1"], atol=case["tol"])
    assert_consistent(profile, [0.2, 3.0], 1e-7)


@pytest.mark.as_users_compile
@pytest.mark.parametrize(
    "slew_rate", [[0.2, 0.5, -0.6], [0, 0, 0], [-0.4, 0.1, -0.3], [0.8, -0.2, 0.6]]
)
def test_pivot_vector_form(slew_rate):
    profile = ja.ConingProfile(HOME, [0.4, -0.1, 0.3], slew_rate)
    times = np.array([0, 1.0, 9.0])
    assert profile.pivots(times).angle_to(profile(times).attitude).max() < 1e-14


@pytest.mark.as_users_compile
def test_coning_gradient():
    def final(x):
        return ja.ConingProfile(HOME, x[:3], x[3:6], lambda t: x[6] * t * t)(
            3.0
        ).attitude.xyzw

    x = np.array([0.4, -0.1, 0.3, 0, 0, 0, 0.5])
    assert_close(jax.jit(jax.jacrev(final))(x), finite_jacobian(jax.jit(final), x), 1e-9)


@pytest.mark.as_users_compile
@pytest.mark.parametrize("order", ["rotate first", "slew first"])
def test_slewing_transformation(order):
    for case in cases("slewing"):
        theta, phi = case["inputs"]["theta"], case["expected"]["phi"]
        axis = np.array([np.sin(theta), 0, np.cos(theta)])
        slewing = ja.slewing_transformation(axis, [0, 0, phi], order)
        assert angle(slewing.xyzw, case["expected"]["q_transport"]) < case["tol"]
        np.testing.assert_allclose(
            slewing.apply(axis), case["expected"]["final_axis"], atol=case["tol"]
        )
        rotation = ja.rotational_transformation(axis, [0, 0, phi], order)
        whole = slewing @ rotation if order == "rotate first" else rotation @ slewing
        assert angle(whole.xyzw, Rotation.from_rotvec([0, 0, phi]).as_quat()) < case["tol"]


def test_ishlinskiis_theorem():
    """An axis carried round a cone comes back turned by the cone's solid angle."""
    for theta in (0.1, 0.7, 2.0):
        axis = np.array([np.sin(theta), 0, np.cos(theta)])
        expected = Rotation.from_rotvec(2 * np.pi * (1 - np.cos(theta)) * axis).as_quat()
        assert (
            angle(ja.slewing_transformation(axis, [0, 0, 2 * np.pi]).xyzw, expected) < 1e-14
        )
