"""Errors of the interpolants on the recordings in $JAXATT_PUBLIC_DATA, beside SciPy's.

    python experiments/benchmarks/interpolation_accuracy.py [--quick] [NAME ...]

Every k-th record is kept, and those between are predicted. Cells are the RMS and the
largest error, in degrees.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from broad import read_broad
from scipy.spatial.transform import Rotation, RotationSpline, Slerp
from timing import print_header, print_row

import jaxatt as ja

jax.config.update("jax_enable_x64", True)
# Each row has its own shapes and is run once, so the time goes on compiling.
jax.config.update("jax_disable_most_optimizations", True)

# Each recording, with its values of k.
STRIDES = {
    "telemetry/iss_20210610.csv": (2, 5, 10),
    "telemetry/ctim_20230420.csv": (2, 5, 10),
    "spice/cassini.bc": (2, 5, 10),
    "spice/juno.bc": (2, 5),
    "stk/AttitudeSimulator.a": (2, 5),
    "stk/feedback.a": (2, 5),
    "gyro/broad_02_undisturbed_slow_rotation_B.csv": (10,),
    "gyro/broad_07_undisturbed_fast_rotation_B.csv": (10,),
}
PEERS = {"SciPy Slerp": Slerp, "SciPy RotationSpline": RotationSpline}
# The options of `interpolate` for each of our columns.
WITHOUT_RATES = {
    "slerp": {"method": "slerp"},
    "spline": {"method": "spline"},
    "polynomial": {},
}
WITH_RATES = {"with rates, 2 points": {"points": 2}, "with rates, 4 points": {}}
COLUMNS = [*PEERS, *WITHOUT_RATES, *WITH_RATES]


class Records(NamedTuple):
    times: np.ndarray
    xyzw: np.ndarray
    rates: np.ndarray | None


class Job(NamedTuple):
    """A row of the table."""

    folder: str
    name: str
    stride: int


def read_records(path):
    if path.parent.name == "gyro":
        recording = read_broad(path)
        return Records(recording.times, recording.xyzw, recording.rates)

    # This satellite's quaternions are raw counts.
    options = {"normalize": True} if path.name.startswith("ctim") else {}
    segments = ja.io.read(path, **options)
    times = np.concatenate([segment.times for segment in segments])
    xyzw = np.concatenate([segment.xyzw for segment in segments])
    if segments[0].rates is None:
        return Records(times, xyzw, None)
    return Records(times, xyzw, np.concatenate([segment.rates for segment in segments]))


@jax.jit
def predict(kept, times):
    """The quaternions that each of our methods gives at some times."""
    attitudes = ja.Quaternion.from_xyzw(kept.xyzw)
    profiles = {}
    for name, options in WITHOUT_RATES.items():
        profiles[name] = ja.interpolate(kept.times, attitudes, **options)
    if kept.rates is not None:
        for name, options in WITH_RATES.items():
            profiles[name] = ja.interpolate(kept.times, attitudes, kept.rates, **options)
    return {
        name: profile.evaluate(times).attitude.xyzw for name, profile in profiles.items()
    }


def prediction_errors(records, stride):
    """Each method's errors at the records between those that are kept, in degrees."""
    times = records.times - records.times[0]
    truth = Rotation.from_quat(records.xyzw)
    kept_rates = None if records.rates is None else records.rates[::stride]
    kept = Records(times[::stride], records.xyzw[::stride], kept_rates)
    last_kept = (len(times) - 1) // stride * stride
    between = np.flatnonzero(np.arange(last_kept) % stride)

    predictions = {}
    for name, kind in PEERS.items():
        peer = kind(kept.times, truth[::stride])
        predictions[name] = peer(times[between])
    for name, xyzw in predict(kept, times[between]).items():
        predictions[name] = Rotation.from_quat(np.array(xyzw))
    return {
        name: np.degrees((truth[between].inv() * prediction).magnitude())
        for name, prediction in predictions.items()
    }


def compute_row(job):
    records = read_records(Path(job.folder, job.name))
    cells = dict.fromkeys(COLUMNS, "-")
    for column, errors in prediction_errors(records, job.stride).items():
        rms = np.sqrt(np.mean(errors**2))
        cells[column] = f"{rms:.3g} / {errors.max():.3g}"
    return [job.name, job.stride, *cells.values()]


def list_jobs(folder, parts):
    """The rows of the files whose names hold any of these parts, or else of all."""
    jobs = []
    for name, strides in STRIDES.items():
        if not parts or any(part in name for part in parts):
            jobs += [Job(folder, name, stride) for stride in strides]
    return jobs


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("only", nargs="*", help="parts of the names of the files to use")
    parser.add_argument("--quick", action="store_true", help="only the first row")
    parser.add_argument("--workers", type=int, default=2, help="processes that share rows")
    arguments = parser.parse_args()
    folder = os.environ.get("JAXATT_PUBLIC_DATA")
    if not folder or not Path(folder).is_dir():
        parser.error("set JAXATT_PUBLIC_DATA to the folder of public recordings")

    jobs = list_jobs(folder, arguments.only)
    if arguments.quick:
        jobs = jobs[:1]
    print_header("file", "k", *COLUMNS)
    # JAX's threads do not survive a fork.
    with ProcessPoolExecutor(arguments.workers, get_context("spawn")) as pool:
        for cells in pool.map(compute_row, jobs):
            print_row(*cells)


if __name__ == "__main__":
    main()
