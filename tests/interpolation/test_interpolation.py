import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation, RotationSpline, Slerp

import jaxatt as ja
from jaxatt.interpolation._cubic import hermite
from support.assertions import assert_close, assert_consistent, raises
from support.data import random_xyzw, reference
from support.oracles import angle, finite_jacobian

CASES = reference("interpolation")
HOME = ja.Quaternion.identity()


def motion(a, b):
    """Exp(a t) Exp(b t)."""
    return ja.ConingProfile(HOME, np.add(a, b), -np.array(b, float))


def through(truth, times, with_rates, points=4, **options):
    states = truth(times)
    return ja.interpolate(
        times, states.attitude, states.rate if with_rates else None, points, **options
    )


def test_hermite_basis():
    case = CASES["hermite_basis"]
    basis = hermite(*(tuple(jnp.array(row)) for row in np.eye(3)), jnp.array(2.0), 0.3)
    for ours, key in zip(basis, ("value", "d1", "d2"), strict=True):
        assert_close(np.array(ours), np.array(case["expected"][key])[[2, 1, 3]], 1e-14)


def test_five_step_values():
    case = CASES["five_step_values"]
    for expected in case["expected"]:
        profile = through(
            motion(**case["inputs"]), expected["nodes"], expected["rates"], expected["N"]
        )
        state = profile(expected["t"])
        actual = np.concatenate([state.attitude.xyzw, state.rate, state.acceleration])
        np.testing.assert_allclose(
            actual, expected["q"] + expected["w"] + expected["wdot"], atol=1e-11
        )


def test_jumps_of_the_papers_form_and_of_ours():
    case = CASES["five_step_jumps"]

    def jumps(profile, time):
        sides = profile(np.array([time - 1e-14, time + 1e-14]))
        gaps = (
            np.linalg.norm(np.diff(x, axis=0)) for x in (sides.rate, sides.acceleration)
        )
        return [angle(*sides.attitude.xyzw), *gaps]

    for expected in case["expected"]:
        h, settings = expected["h"], (expected["rates"], expected["N"])
        paper, ours = (
            through(motion(**case["inputs"]), h * np.arange(-4, 5), *settings, reference=r)
            for r in ("nearest", "left")
        )
        np.testing.assert_allclose(
            jumps(paper, h / 2), expected["midpoint"], rtol=1e-3, atol=1e-11
        )
        np.testing.assert_allclose(jumps(paper, 0), expected["node"], rtol=1e-3, atol=1e-11)
        np.testing.assert_allclose(
            jumps(ours, 0), expected["node_left_reference"], rtol=1e-3, atol=1e-11
        )
        np.testing.assert_allclose(jumps(ours, h / 2), 0, atol=1e-11)


def test_unwrapping():
    for expected in CASES["unwrapping"]["expected"]:
        truth, h = motion(expected["a"], [0, 0, 1]), expected["h"]
        times = np.linspace(0, h, 41)
        errors = {}
        for spin in ("unwrap", "remove", "auto"):
            profile = through(truth, [0, h], True, 2, spin=spin)
            errors[spin] = profile(times).attitude.angle_to(truth(times).attitude).max()
            key = {"unwrap": "unwrapped", "remove": "despun"}.get(spin)
            if key and not (spin == "unwrap" and np.isclose(h, 2 * np.pi)):
                assert angle(profile(0.3 * h).attitude.xyzw, expected[f"q_{key}"]) < 1e-9
                assert errors[spin] == pytest.approx(expected[f"max_error_{key}"], abs=1e-9)
        assert errors["auto"] <= errors["remove"] + 1e-12


def test_unwrapping_a_window():
    case = CASES["unwrapping_window"]
    truth = motion(case["inputs"]["a"], case["inputs"]["b"])
    for expected in case["expected"]:
        profile = through(
            truth,
            case["inputs"]["nodes"],
            True,
            expected["N"],
            spin="unwrap" if expected["unwrap"] else "ignore",
        )
        assert profile(1.0).attitude.angle_to(truth(1.0).attitude) == pytest.approx(
            expected["error"], rel=1e-5
        )


@pytest.mark.as_users_compile
@pytest.mark.parametrize(
    ("per_step", "anchor"), [(2 * np.pi, "left"), (15, "left"), (15, "nearest")]
)
def test_a_fast_constant_spin_is_exact(per_step, anchor):
    truth = ja.ConingProfile(
        ja.Quaternion.from_xyzw(random_xyzw(0)),
        per_step * np.array([2, -3, 6]) / 7,
        [0, 0, 0],
    )
    times = np.linspace(0, 7, 50)
    states = through(truth, np.arange(8.0), True, reference=anchor)(times)
    assert_close(states.attitude.xyzw, truth(times).attitude.xyzw, 1e-12)
    assert_close(states.rate, truth(times).rate, 1e-12)


def uneven(count):
    times = np.arange(count + 1.0)
    times[1:-1] += 0.25 * np.sin(2.4 * times[1:-1])
    return 12 * times / count


@pytest.mark.parametrize(
    ("with_rates", "points", "method", "order"),
    [
        (False, 2, "slerp", 2),
        (False, 3, "polynomial", 3),
        (False, 4, "polynomial", 4),
        (False, 6, "polynomial", 6),
        (False, 4, "spline", 4),
        (True, 2, "polynomial", 4),
        (True, 4, "polynomial", 8),
    ],
)
def test_order_on_coning_motion_whatever_the_signs(with_rates, points, method, order):
    truth, times = (
        ja.ConingProfile(HOME, [0.4, -0.1, 0.3], [0.2, 0.5, -0.6]),
        np.linspace(0, 12, 1500),
    )
    errors = []
    for count in (24, 48):
        profile = through(truth, uneven(count), with_rates, points, method=method)
        errors.append(
            np.sqrt(np.mean(profile(times).attitude.angle_to(truth(times).attitude) ** 2))
        )
    # On so few samples the ends, where the error is largest, can make it look higher.
    assert order - 0.4 < np.log2(errors[0] / errors[1]) < order + 1.5

    samples = truth(uneven(48))
    signs = np.append(1, np.random.default_rng(0).choice([-1, 1], 48))[:, None]
    flipped = ja.Quaternion.from_xyzw(samples.attitude.xyzw * signs)
    again = ja.interpolate(
        uneven(48), flipped, samples.rate if with_rates else None, points, method=method
    )
    assert_close(again(times).attitude.xyzw, profile(times).attitude.xyzw, 1e-13)
    assert_consistent(profile, uneven(48)[:-1] + 0.05)


def test_slerp_and_spline_against_scipy():
    times = np.cumsum(np.random.default_rng(0).uniform(0.5, 2, 60))
    samples = Rotation.from_rotvec(
        np.cumsum(np.random.default_rng(1).normal(0, 0.5, (60, 3)), axis=0)
    )
    attitudes, middle = (
        ja.Quaternion.from_scipy(samples),
        np.linspace(times[25], times[35], 99),
    )
    slerp, spline = (
        ja.interpolate(times, attitudes, method=m) for m in ("slerp", "spline")
    )
    assert (
        angle(slerp(middle).attitude.xyzw, Slerp(times, samples)(middle).as_quat()).max()
        < 1e-14
    )
    # The two splines differ in their end conditions only.
    assert (
        angle(
            spline(middle).attitude.xyzw, RotationSpline(times, samples)(middle).as_quat()
        ).max()
        < 1e-8
    )
    assert_close(
        spline(times[1:-1] - 1e-11).acceleration, spline(times[1:-1]).acceleration, 1e-9
    )


@pytest.mark.as_users_compile
@pytest.mark.parametrize("method", ["polynomial", "slerp", "spline"])
def test_pitfalls(method):
    turns = Rotation.from_rotvec(np.radians([[0, 0, z] for z in (150, 170, 190, 210)]))
    state = ja.interpolate(
        [0, 1, 2, 3], ja.Quaternion.from_xyzw(turns.as_quat(canonical=True)), method=method
    )(0.5)
    assert (
        angle(state.attitude.xyzw, Rotation.from_rotvec(np.radians([0, 0, 160])).as_quat())
        < 1e-14
    )
    assert_close(state.rate, np.radians([0, 0, 20]), 1e-14)
    q = np.array([0, 0.6, 0, 0.8])
    still = ja.interpolate(
        [0, 1, 2, 3], ja.Quaternion.from_xyzw([q, q, -q, q]), method=method
    )
    assert_close(still([0.5, 1.5]).attitude.xyzw, [q, q], 1e-15)


@pytest.mark.parametrize(
    "method", [pytest.param("polynomial", marks=pytest.mark.as_users_compile), "spline"]
)
def test_gradients(method):
    times, truth = uneven(5), ja.ConingProfile(HOME, [0.2, -0.1, 0.1], [0.1, 0.2, -0.2])
    samples = truth(times)

    def value(x):
        rates = samples.rate + x[:, 3:6] if method == "polynomial" else None
        profile = ja.interpolate(
            times + x[:, 6],
            samples.attitude @ ja.RotationVector(x[:, :3]),
            rates,
            method=method,
        )
        state = profile(5.5 + x[0, 7])
        return jnp.append(state.attitude.xyzw, state.rate)

    x = np.zeros((6, 8))
    assert_close(
        jax.jit(jax.jacrev(value))(x).reshape(7, -1),
        finite_jacobian(jax.jit(value), x),
        1e-8,
    )


@pytest.mark.as_users_compile
def test_unix_time_in_float32():
    program = """
import numpy as np, jaxatt as ja
steps = np.arange(0, 90_000, 0.5)
wobble = lambda t: np.sin(t)[:, None] * np.array([0, 0, 1.0])
profile = ja.interpolate(
    1.7e9 + 0.123 + steps, ja.RotationVector(wobble(steps)), wobble(steps + np.pi / 2)
)
asked = np.array([0.0, 0.7001, 89_990.3217])
state = profile(1.7e9 + 0.123 + asked)
assert state.rate.dtype == np.float32
assert state.attitude.angle_to(ja.RotationVector(wobble(asked))).max() < 2e-6
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_batches_and_extrapolation():
    times = np.array([[0, 1, 2.0], [0, 2, 5.0]])
    turns = ja.RotationVector(times[..., None] * np.array([0, 0, 0.1]))
    profiles = ja.batch(ja.interpolate)(times, turns, points=3, extrapolate=True)
    asked = np.array([[-1.0], [1.5], [7.0]])
    assert_close(
        profiles(asked).attitude.to(ja.RotationVector).vector[..., 2],
        np.tile(0.1 * asked, 2),
        1e-13,
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda q: ja.interpolate([0, 1, 1, 2], q), "repeats.*index 2"),
        (lambda q: ja.interpolate([0, 1, 2], q), "to match the times"),
        (lambda q: ja.interpolate([0, 1, 2], q[:3]), "4 are needed, but there are 3"),
        (
            lambda q: ja.interpolate([0, 1, 2, 3], q, np.full((4, 3), np.nan)),
            "finite.*index 0",
        ),
        (lambda q: ja.interpolate([0, 1, 2, 3], q)([1, 3.1]), "extrapolate=True.*index 1"),
        (lambda q: ja.interpolate([0, 1, 2, 3], q)(np.nan), "finite"),
        (
            lambda q: ja.interpolate([0, 1, 2, 3], q, np.ones((4, 3)), method="slerp"),
            "cannot use rates",
        ),
    ],
)
def test_bad_input(build, message):
    with raises(ValueError, match=message):
        build(ja.Quaternion.identity(4))


@pytest.mark.as_users_compile
def test_many_queries_and_their_gradient():
    times = np.linspace(0, 10, 41)
    truth = motion([0, 0, 0.3], [0.2, 0, 0])
    profile = through(truth, times, True)
    when = np.random.default_rng(0).uniform(0, 10, (3, 3001))
    assert angle(profile(when).attitude.xyzw, truth(when).attitude.xyzw).max() < 1e-12
    slopes = jax.grad(lambda when: profile(when).rate.sum())(when)
    assert_close(slopes, truth(when).acceleration.sum(-1), 1e-9)
