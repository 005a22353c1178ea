"""Integrating gyro data."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_close, raises
from support.data import reference
from support.oracles import angle, finite_jacobian

CASES = reference("propagation")
HOME = ja.Quaternion.identity()


def general_rate(t):
    """The body rate of the "general" reference cases."""
    x, y = 0.6 + 0.5 * jnp.sin(1.3 * t), 0.8 * jnp.cos(0.7 * t + 0.3)
    return jnp.stack([x, y, 0.9 + 0.1 * t + 0.3 * jnp.sin(2.1 * t)], -1)


@pytest.mark.as_users_compile
def test_reference_steps():
    for name in ("step/general_t0", "step/general_t3"):
        inputs = CASES[name]["inputs"]
        for method in ("constant", "magnus4", "slew2", "slew3", "slew3_corrected"):
            expected = CASES[name]["expected"][
                "midpoint" if method == "constant" else method
            ]
            assert_close(
                ja.gyro_step(inputs["samples"], inputs["h"], method).xyzw, expected, 1e-12
            )


def uneven_times(count):
    times = np.arange(count + 1.0)
    times[1:-1] += 0.3 * np.sin(2.4 * times[1:-1])
    return 10 * times / count


def general_angles(times):
    nodes, weights = np.polynomial.legendre.leggauss(6)
    steps = np.diff(times)[:, None]
    return np.einsum(
        "kn,knc->kc",
        steps * weights / 2,
        general_rate(times[:-1, None] + steps * (nodes + 1) / 2),
    )


@pytest.mark.parametrize(
    ("method", "increments", "order"),
    [
        pytest.param("hold", False, 1, marks=pytest.mark.as_users_compile),
        ("constant", False, 2),
        ("slew2", False, 2),
        ("slew3", False, 2),
        ("slew3_corrected", False, 4),
        ("magnus4", False, 4),
        ("constant", True, 2),
        pytest.param("magnus4", True, 4, marks=pytest.mark.as_users_compile),
    ],
)
def test_order_of_convergence_on_uneven_steps(method, increments, order):
    errors = []
    for count in (300, 600):
        times = uneven_times(count)
        readings = general_angles(times) if increments else general_rate(times)
        profile = ja.integrate_gyro(
            times, readings, HOME, method=method, increments=increments
        )
        truth = [CASES[name]["expected"]["q1"] for name in ("general/t2", "general/t10")]
        errors.append(angle(profile([2.0, 10.0]).attitude.xyzw, truth).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)


@pytest.mark.as_users_compile
def test_gyro_gradients_and_few_samples():
    times = uneven_times(6)

    def final(x):
        return ja.integrate_gyro(times + x[:, 3], x[:, :3], HOME)(7.7).attitude.xyzw

    x = np.column_stack([0.3 * general_rate(times), 0 * times])
    assert_close(
        jax.jit(jax.jacrev(final))(x).reshape(4, -1),
        finite_jacobian(jax.jit(final), x),
        1e-8,
    )
    for count in (2, 3):
        still = ja.integrate_gyro(
            np.arange(count),
            np.tile([0, 0, 0.5], (count, 1)),
            HOME,
            method="slew3_corrected",
        )
        assert still(1).attitude.angle_to(ja.RotationVector([0, 0, 0.5])) < 1e-15


@pytest.mark.parametrize(
    ("times", "rates", "message"),
    [
        ([0, 2, 1, 3], np.ones((4, 3)), "goes back.*index 2"),
        ([0, 1, 1, 3], np.ones((4, 3)), "repeats.*index 2"),
        ([0, np.nan, 2], np.ones((3, 3)), "times must be finite.*index 1"),
        (
            [0, 1, 2],
            [[0, 0, 0], [0, 0, 0], [0, np.nan, 0]],
            "rates must be finite.*index 2, 1",
        ),
        ([0, 1, 2], np.ones((4, 3)), r"\(3, 3\) to match the times"),
        ([0], np.ones((1, 3)), "at least 2"),
    ],
)
def test_bad_gyro_data(times, rates, message):
    with raises(ValueError, match=message):
        ja.integrate_gyro(times, rates, HOME)


@pytest.mark.parametrize(("trial", "baseline"), [("02", 1.20), ("07", 2.76)])
def test_broad_recordings(public_data, trial, baseline):
    (path,) = (public_data / "gyro").glob(f"broad_{trial}*")
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    truth = Rotation.from_quat(table[:, 10:14], scalar_first=True).as_quat()
    rates = table[:, 1:4] - table[: np.argmax(table[:, 14] > 0), 1:4].mean(0)
    profile = ja.integrate_gyro(table[:, 0], rates, ja.Quaternion.from_xyzw(truth[0]))
    assert (
        np.degrees(np.sqrt(np.mean(angle(profile.attitudes.xyzw, truth) ** 2)))
        < 1.05 * baseline
    )


@pytest.mark.as_users_compile
@pytest.mark.parametrize(
    ("method", "increments"), [("magnus4", False), ("constant", False), ("slew2", True)]
)
def test_a_long_recording_is_its_parts_in_turn(method, increments):
    random = np.random.default_rng(0)
    times, rates = (
        np.cumsum(random.uniform(0.5, 1.5, 9001)),
        random.normal(0, 0.1, (9001, 3)),
    )
    options = {"method": method, "increments": increments}

    def attitudes(first, last):
        given = times[first:last], rates[first : last - increments]
        return ja.integrate_gyro(*given, ja.Quaternion.identity(), **options).attitudes

    whole, early, late = attitudes(0, 9001), attitudes(0, 5000), attitudes(4001, 9001)
    assert angle(whole.xyzw[:4990], early.xyzw[:4990]).max() < 1e-12
    joined = whole[4011] @ late[10].inverse() @ late[10:]
    assert angle(whole.xyzw[4011:], joined.xyzw).max() < 1e-12
