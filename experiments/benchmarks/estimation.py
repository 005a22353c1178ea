"""Wahba's problem beside SciPy, and the Kalman filter beside AHRS's EKF and VQF.

    python experiments/benchmarks/estimation.py

The filter's rows need the BROAD recordings in the gyro folder of $JAXATT_PUBLIC_DATA.
"""

import os
from pathlib import Path

import jax
import numpy as np
from broad import read_broad
from scipy.spatial.transform import Rotation
from timing import print_header, print_row, time_calls

import jaxatt as ja

# Enough problems to hide the cost of a call. SciPy solves them one by one, so gets fewer.
WAHBA_COUNT = 100_000
SCIPY_COUNT = 3000
# On each component of a measured vector. Without it the weights would not matter.
WAHBA_NOISE = 0.01

# A recording starts at rest, where this many samples give the vertical and the field.
RESTING_SAMPLES = 100
# In radians. A hand's accelerations, not the sensors' own noise, set these deviations.
DIRECTION_NOISE = [0.5, 0.5]
# What the filter assumes of the gyro.
GYRO_NOISE = 1e-3  # rad/s^0.5
GYRO_DRIFT = 1e-5  # rad/s^1.5
BIAS_SIGMA = 0.01  # rad/s; the recordings start with a bias of a few thousandths


def compare_wahba():
    random = np.random.default_rng(0)
    reference = random.normal(size=(WAHBA_COUNT, 3, 3))
    weights = random.uniform(0.5, 2, (WAHBA_COUNT, 3))
    attitudes = Rotation.random(WAHBA_COUNT, random_state=0).as_matrix()
    body = reference @ attitudes + WAHBA_NOISE * random.normal(size=reference.shape)
    problems = [(reference[i], body[i], weights[i]) for i in range(SCIPY_COUNT)]

    def solve_by_scipy():
        return [Rotation.align_vectors(*problem)[0] for problem in problems]

    theirs = time_calls(solve_by_scipy, repeats=2)
    ours = time_calls(ja.wahba, body, reference, weights)
    our_attitudes = ours.result[:SCIPY_COUNT].to_scipy()
    differences = (our_attitudes.inv() * Rotation.concatenate(theirs.result)).magnitude()

    our_seconds = ours.best / WAHBA_COUNT
    their_seconds = theirs.best / SCIPY_COUNT
    print_header(
        "Wahba problems", "jaxatt [us]", "SciPy [us]", "ratio", "largest difference [rad]"
    )
    print_row(
        WAHBA_COUNT,
        1e6 * our_seconds,
        1e6 * their_seconds,
        their_seconds / our_seconds,
        differences.max(),
    )


def filter_recording(recording):
    """Filter a recording into east, north and up, with no use of its true attitudes."""
    gravity, field = recording.directions[:RESTING_SAMPLES].mean(axis=0)
    up = gravity / np.linalg.norm(gravity)
    field = field / np.linalg.norm(field)
    # North is the direction of the field's horizontal part.
    horizontal = np.linalg.norm(np.cross(up, field))
    reference = np.array([[0, 0, 1], [0, horizontal, up @ field]])
    return ja.mekf(
        recording.times,
        recording.rates,
        recording.directions,
        reference,
        DIRECTION_NOISE,
        ja.Gyro(GYRO_NOISE, GYRO_DRIFT),
        ja.triad([up, field], reference),
        bias_sigma=BIAS_SIGMA,
    )


def rms_error(wxyz, recording):
    """The RMS angle between estimates and a recording's true attitudes, in degrees."""
    estimates = Rotation.from_quat(np.array(wxyz), scalar_first=True)
    angles = (estimates.inv() * Rotation.from_quat(recording.xyzw)).magnitude()
    return np.degrees(np.sqrt(np.mean(angles**2)))


def compare_filters(path):
    """Print a recording's row: our time beside AHRS's, and our error beside VQF's."""
    from ahrs.filters import EKF
    from vqf import VQF

    recording = read_broad(path)
    step = np.mean(np.diff(recording.times))
    # VQF takes only contiguous arrays.
    readings = [
        np.ascontiguousarray(recording.rates),
        np.ascontiguousarray(recording.directions[:, 0]),
        np.ascontiguousarray(recording.directions[:, 1]),
    ]

    def filter_by_ahrs():
        return EKF(*readings, frequency=1 / step, frame="ENU").Q

    ours = time_calls(filter_recording, recording, repeats=10)
    ahrs = time_calls(filter_by_ahrs, repeats=1)
    vqf_wxyz = VQF(step).updateBatch(*readings)["quat9D"]
    count = len(recording.times)
    print_row(
        path.name[: len("broad_00")],
        1e6 * ours.best / count,
        1e6 * ahrs.best / count,
        ahrs.best / ours.best,
        rms_error(ours.result.attitudes.wxyz, recording),
        rms_error(vqf_wxyz, recording),
    )


def main():
    jax.config.update("jax_enable_x64", True)
    compare_wahba()
    if "JAXATT_PUBLIC_DATA" not in os.environ:
        return
    print_header(
        "trial",
        "jaxatt [us]",
        "AHRS EKF [us]",
        "ratio",
        "jaxatt RMS [deg]",
        "VQF RMS [deg]",
    )
    folder = Path(os.environ["JAXATT_PUBLIC_DATA"], "gyro")
    for path in sorted(folder.glob("broad_*.csv")):
        compare_filters(path)


if __name__ == "__main__":
    main()
