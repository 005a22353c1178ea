"""Interpolants beside SciPy's Slerp and RotationSpline, on one core.

    python experiments/benchmarks/interpolation.py [--quick]

One table times queries, and the other the building of an interpolant.
"""

from timing import print_header, print_row, time_calls, use_cores

use_cores(1)

import argparse
from typing import NamedTuple

import jax
import numpy as np
from scipy.spatial.transform import Rotation, RotationSpline, Slerp

import jaxatt as ja

jax.config.update("jax_enable_x64", True)

# The motion is Exp(Z_RATE t z) Exp(X_RATE t x), whose axis keeps moving.
Z_RATE = 0.3
X_RATE = 0.2
# Far more queries than samples, as when a recording is resampled.
QUERIED_SAMPLES = 10_000
QUERIES = 1_000_000
QUICK_QUERIES = 100_000
# Three sizes show whether time and memory grow in proportion.
BUILD_SIZES = (10_000, 100_000, 1_000_000)
# SciPy's spline would take most of this benchmark's time on the largest size.
LARGEST_SCIPY_BUILD = 100_000


class Method(NamedTuple):
    """Our options, whether rates are used, and the nearest thing in SciPy."""

    options: dict
    uses_rates: bool
    peer: type


METHODS = {
    "slerp": Method({"method": "slerp"}, uses_rates=False, peer=Slerp),
    "spline": Method({"method": "spline"}, uses_rates=False, peer=RotationSpline),
    "polynomial": Method({}, uses_rates=False, peer=RotationSpline),
    "polynomial with rates": Method({}, uses_rates=True, peer=RotationSpline),
}


class Samples(NamedTuple):
    times: np.ndarray
    xyzw: np.ndarray
    rates: np.ndarray


def sample_motion(count):
    """The motion at uneven times, about a second apart."""
    times = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, count))
    cos_z = np.cos(Z_RATE / 2 * times)
    sin_z = np.sin(Z_RATE / 2 * times)
    cos_x = np.cos(X_RATE / 2 * times)
    sin_x = np.sin(X_RATE / 2 * times)
    xyzw = np.column_stack([cos_z * sin_x, sin_z * sin_x, sin_z * cos_x, cos_z * cos_x])

    x_angle = X_RATE * times
    rates = [np.full(count, X_RATE), Z_RATE * np.sin(x_angle), Z_RATE * np.cos(x_angle)]
    return Samples(times, xyzw, np.column_stack(rates))


def build_profile(name, samples):
    method = METHODS[name]
    attitudes = ja.Quaternion.from_xyzw(samples.xyzw)
    rates = samples.rates if method.uses_rates else None
    return ja.interpolate(samples.times, attitudes, rates, **method.options)


@jax.jit
def attitude_alone(profile, times):
    """What SciPy's call gives. Compiled so, ours drops the rate and the acceleration."""
    return profile(times).attitude


def time_queries(sample_count, query_count):
    samples = sample_motion(sample_count)
    profiles = {name: build_profile(name, samples) for name in METHODS}
    rotations = Rotation.from_quat(samples.xyzw)
    peers = {kind: kind(samples.times, rotations) for kind in (Slerp, RotationSpline)}
    random = np.random.default_rng(1)
    random_times = random.uniform(samples.times[0], samples.times[-1], query_count)

    print_header(
        f"{query_count} queries on {sample_count} samples",
        "order",
        "peer, ms",
        "attitude, ms",
        "faster by",
        "whole state, ms",
        "faster by",
    )
    for order, times in (("rising", np.sort(random_times)), ("random", random_times)):
        seconds_by_peer = {
            kind: time_calls(peer, times, repeats=2).best for kind, peer in peers.items()
        }
        for name, profile in profiles.items():
            peer_seconds = seconds_by_peer[METHODS[name].peer]
            attitude_seconds = time_calls(attitude_alone, profile, times).best
            state_seconds = time_calls(profile, times).best
            print_row(
                name,
                order,
                round(peer_seconds * 1e3),
                attitude_seconds * 1e3,
                peer_seconds / attitude_seconds,
                state_seconds * 1e3,
                peer_seconds / state_seconds,
            )


def program_bytes(program):
    """The memory of a compiled program: its inputs, results and scratch space."""
    use = program.memory_analysis()
    return use.argument_size_in_bytes + use.output_size_in_bytes + use.temp_size_in_bytes


def print_build(name, size, seconds, memory=""):
    print_row(name, size, round(seconds * 1e3), seconds / size * 1e6, memory)


def time_building(sizes):
    print_header("building", "samples", "time, ms", "us a sample", "memory, bytes a sample")
    samples_by_size = {size: sample_motion(size) for size in sizes}
    for name in ("spline", "polynomial with rates"):
        for size, samples in samples_by_size.items():
            program = (
                jax.jit(build_profile, static_argnums=0).lower(name, samples).compile()
            )
            seconds = time_calls(program, samples, repeats=1).best
            print_build(name, size, seconds, round(program_bytes(program) / size))

    size = max(size for size in sizes if size <= LARGEST_SCIPY_BUILD)
    samples = samples_by_size[size]
    rotations = Rotation.from_quat(samples.xyzw)
    timing = time_calls(RotationSpline, samples.times, rotations, repeats=1)
    print_build("SciPy RotationSpline", size, timing.best)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="run at a small size")
    quick = parser.parse_args().quick
    time_queries(QUERIED_SAMPLES, QUICK_QUERIES if quick else QUERIES)
    time_building(BUILD_SIZES[:1] if quick else BUILD_SIZES)


if __name__ == "__main__":
    main()
