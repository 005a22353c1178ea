"""The multiplicative Kalman filter."""

import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_chi_square, assert_close, raises
from support.oracles import angle, finite_jacobian

HOME = ja.Quaternion.identity()
KNOWN = np.array([[1, 0, 0], [0, 0.6, 0.8]])
NOISE = np.array([2e-3, 5e-3])
TIMES = np.cumsum(np.random.default_rng(0).uniform(0.1, 0.3, 300))
TRUTH = ja.ConingProfile(HOME, [0.02, -0.01, 0.03], [0.01, 0.02, -0.03])(TIMES)


def readings():
    """One sensor at half the gyro's rate, and one at a fifth that also drops out."""
    body = np.stack([TRUTH.attitude.to_scipy().inv().apply(v) for v in KNOWN], 1)
    rows = np.arange(len(TIMES))
    body[rows % 2 > 0, 0] = body[(rows % 5 > 0) | (abs(rows - 150) < 50), 1] = np.nan
    return body


@pytest.mark.as_users_compile
def test_errors_agree_with_the_covariance():
    mounting = ja.RotationVector([0.4, 1, -0.2])

    def run(key):
        keys = jax.random.split(key, 4)
        gyro = ja.Gyro(
            3e-4, 3e-5, mounting=mounting, bias=1e-3 * jax.random.normal(keys[0], (3,))
        )
        rates, biases = gyro.measure(TIMES, TRUTH.rate, keys[1])
        body = readings() + NOISE[:, None] * jax.random.normal(keys[2], (300, 2, 3))
        guess = TRUTH.attitude[0] @ ja.RotationVector(
            0.02 * jax.random.normal(keys[3], (3,))
        )
        model = ja.Gyro(3e-4, 3e-5, mounting=mounting)
        found = ja.mekf(TIMES, rates, body, KNOWN, NOISE, model, guess, attitude_sigma=0.02)
        return (
            found.error(TRUTH.attitude),
            mounting.apply(biases) - found.biases,
            found.covariances,
        )

    angles, biases, covariances = ja.batch(run)(jax.random.split(jax.random.key(0), 1000))
    for row in (20, 195, 299):
        assert_chi_square(np.hstack([angles[:, row], biases[:, row]]), covariances[:, row])


@pytest.mark.as_users_compile
def test_gaps_float32_and_unix_times():
    rates = np.array(TRUTH.rate) + 1e-3
    rates[[0, 7, 8, 299]] = np.nan
    rates = rates.astype("float32")
    body = readings().astype("float32")
    found = ja.mekf(TIMES + 1.7e9, rates, body, KNOWN, NOISE, ja.Gyro(1e-5), HOME)
    assert found.covariances.dtype == "float32"
    assert angle(found.attitudes.xyzw[-1], TRUTH.attitude.xyzw[-1]) < 1e-4
    assert_close(found.biases[-1], [1e-3] * 3, 2e-3)


@pytest.mark.as_users_compile
def test_gradient_with_missing_measurements():
    @jax.jit
    def loss(x):
        found = ja.mekf(
            TIMES,
            TRUTH.rate + x[2],
            readings(),
            KNOWN,
            NOISE * x[0],
            ja.Gyro(1e-3 * x[1]),
            HOME,
        )
        return np.float64(1e3) * (found.error(TRUTH.attitude) ** 2).sum()

    point = np.array([1.0, 1.0, 0.002])
    np.testing.assert_allclose(
        jax.grad(loss)(point), finite_jacobian(loss, point), rtol=1e-6
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"times": TIMES[::-1]}, "rise at every step"),
        ({"rates": np.full((300, 3), np.nan)}, "every gyro reading is missing"),
        ({"rates": np.zeros((299, 3))}, "shape"),
        ({"body": np.zeros((300, 2, 3))}, "zero vector"),
        ({"reference": np.eye(3)}, "shape"),
        ({"noise": [1, -1]}, "noise must be positive"),
    ],
)
def test_bad_input(change, words):
    good = {
        "times": TIMES,
        "rates": TRUTH.rate,
        "body": readings(),
        "reference": KNOWN,
        "noise": NOISE,
    }
    with raises(ValueError, match=words):
        ja.mekf(**good | change, gyro=ja.Gyro(), attitude=HOME)


@pytest.mark.parametrize(("trial", "documented"), [("02", 1.19), ("07", 3.55)])
def test_broad_recordings(public_data, trial, documented):
    """The RMS errors in degrees that the benchmarks report, with their settings."""
    (path,) = (public_data / "gyro").glob(f"broad_{trial}*")
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    truth = Rotation.from_quat(table[:, 10:14], scalar_first=True).as_quat()
    body = table[:, 4:10].reshape(-1, 2, 3)
    # The first samples are at rest, and give the vertical and the field's dip.
    up, field = (mean / np.linalg.norm(mean) for mean in body[:100].mean(0))
    known = [[0, 0, 1], [0, np.linalg.norm(np.cross(up, field)), up @ field]]
    guess = ja.triad([up, field], known)
    gyro = ja.Gyro(1e-3, 1e-5)
    found = ja.mekf(
        table[:, 0], table[:, 1:4], body, known, [0.5, 0.5], gyro, guess, bias_sigma=0.01
    )
    errors = angle(found.attitudes.xyzw, truth)
    assert np.degrees(np.sqrt(np.mean(errors**2))) < documented + 0.01
