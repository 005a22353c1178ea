"""Closed forms beside Diffrax and SciPy at 1e-10 rad, and gyro data, on one core.

    python experiments/benchmarks/propagation.py [--quick]

The closed forms are Zentgraf's profile and torque-free motion. The integration of gyro
samples is timed beside numpy-quaternion, and its memory is measured in new processes.
"""

from timing import print_header, print_row, run_python, time_calls, use_cores

use_cores(1)

import argparse
import functools
from typing import NamedTuple

import diffrax
import jax
import numpy as np
import ode_peers
import quaternion

import jaxatt as ja

jax.config.update("jax_enable_x64", True)

# The error, in radians, that a peer must reach. It tries tolerances half a decade apart.
ACCURACY = 1e-10
TOLERANCES = 10 ** np.arange(-7, -15.1, -0.5)
IDENTITY = np.array([0, 0, 0, 1.0])  # xyzw

# The closed forms are so quick that the best of a few calls would be unsteady.
EVALUATION_REPEATS = 50
SOLVE_REPEATS = 20

# In rad/s on each axis: about 8 deg/s in all, as in Zentgraf's example.
RATE_DEVIATION = 0.08

# The bodies' principal moments lie this near to these, so that no two are ever equal.
MOMENTS = np.array([2, 3, 4.2])
MOMENT_SCATTER = 0.2
# The closed form should take the same time for any span. An integrator does not.
TURNS = (1, 100, 10_000, 1_000_000)
PEER_TURNS = 100
# Each try of so long a span is slow, so the loose tolerances are skipped.
TUMBLING_TOLERANCES = TOLERANCES[TOLERANCES < 2e-12]

# The gyro samples a coning motion, whose rate turns about body z.
GYRO_HERTZ = 100
CONING_RATE = 3  # rad/s


class Sizes(NamedTuple):
    slews: int
    slew_durations: tuple
    bodies: int
    gyro_samples: tuple  # the first is timed, and the memory of all is measured


# Batches are large enough to hide the cost of a call.
FULL = Sizes(
    slews=4096,
    slew_durations=(1.0, 20.0, 100.0),
    bodies=128,
    gyro_samples=(1_000_000, 2_000_000, 4_000_000),
)
QUICK = Sizes(slews=1024, slew_durations=(20.0,), bodies=16, gyro_samples=(100_000,))


def normalise(vectors):
    return np.array(vectors) / np.linalg.norm(vectors, axis=-1, keepdims=True)


def largest_angle(first, second):
    """The largest of the small angles between two arrays of quaternions.

    It is in NumPy, so that checking an answer compiles nothing.
    """
    first = normalise(first)
    second = normalise(second)
    second *= np.sign(np.sum(first * second, axis=-1, keepdims=True))
    return float(2 * np.linalg.norm(first - second, axis=-1).max())


def time_at_accuracy(integrate, truth, tolerances=TOLERANCES):
    """The seconds and the error of a peer, at the loosest tolerance that is accurate."""
    for tolerance in tolerances:
        error = largest_angle(truth, integrate(tolerance))
        if error < ACCURACY:
            break
    return time_calls(integrate, tolerance, repeats=1).best, error


@jax.jit
@functools.partial(jax.vmap, in_axes=(0, 0, None))
def connect_slews(start_rate, end_rate, duration):
    origin = ja.Quaternion.identity()
    return ja.CylindricalProfile.connect(origin, start_rate, end_rate, duration)


@jax.jit
def evaluate_slews(profiles, time):
    return profiles(time).attitude.xyzw


@jax.jit
def connect_and_evaluate(start_rates, end_rates, duration):
    return evaluate_slews(connect_slews(start_rates, end_rates, duration), duration)


def compare_slews(start_rates, end_rates, duration, integrators):
    """Print the rows of one duration. `integrators` are those of Diffrax, by name."""
    count = len(start_rates)
    label = f"{duration:g}"
    profiles = connect_slews(start_rates, end_rates, duration)
    closed_form = time_calls(evaluate_slews, profiles, duration, repeats=EVALUATION_REPEATS)
    rates = jax.device_put((start_rates, end_rates))
    with_root = time_calls(connect_and_evaluate, *rates, duration, repeats=SOLVE_REPEATS)
    print_row(label, "closed form", closed_form.best / count * 1e6, "", "", "")
    print_row(label, "with the root solve", with_root.best / count * 1e6, "", "", "")

    # The peers are given the root for nothing.
    constants = ode_peers.cylinder_constants(profiles, start_rates, end_rates, duration)
    problem = (np.tile(IDENTITY, (count, 1)), constants, duration)
    peers = {
        name: functools.partial(integrator, *jax.device_put(problem))
        for name, integrator in integrators.items()
    }
    peers["SciPy DOP853"] = functools.partial(ode_peers.integrate_by_scipy, *problem)
    for name, peer in peers.items():
        seconds, error = time_at_accuracy(peer, closed_form.result)
        ratios = [round(seconds / closed_form.best), round(seconds / with_root.best)]
        print_row(label, name, seconds / count * 1e6, error, *ratios)


def compare_zentgraf(count, durations):
    random = np.random.default_rng(0)
    start_rates, end_rates = random.normal(0, RATE_DEVIATION, (2, count, 3))
    equation = ode_peers.cylindrical_equation
    integrators = {
        "Diffrax Tsit5": ode_peers.diffrax_integrator(equation, diffrax.Tsit5()),
        "Diffrax Dopri8": ode_peers.diffrax_integrator(equation, diffrax.Dopri8()),
    }
    print_header(
        f"slew, s (batch of {count})",
        "solver",
        "time a slew, us",
        "error, rad",
        "closed form is faster by",
        "with the root solve",
    )
    for duration in durations:
        compare_slews(start_rates, end_rates, duration, integrators)


@jax.jit
@functools.partial(jax.vmap, in_axes=(0, 0, None))
def tumble(rate, moments, time):
    start = ja.State(ja.Quaternion.identity(), rate)
    return ja.TorqueFree(start, moments)(time).attitude.xyzw


def compare_torque_free(count):
    random = np.random.default_rng(1)
    moments = MOMENTS + random.uniform(-MOMENT_SCATTER, MOMENT_SCATTER, (count, 3))
    # At 1 rad/s, a turn takes 2 pi seconds.
    rates = normalise(random.normal(size=(count, 3)))
    bodies = jax.device_put((rates, moments))
    print_header(
        f"turns (batch of {count})",
        "solver",
        "time a body, us",
        "error, rad",
        "TorqueFree is faster by",
    )
    timings = {}
    for turns in TURNS:
        timings[turns] = time_calls(
            tumble, *bodies, 2 * np.pi * turns, repeats=SOLVE_REPEATS
        )
        microseconds = timings[turns].best / count * 1e6
        print_row(turns, "TorqueFree, built and called", microseconds, "", "")

    # At this accuracy and span, solvers of lower order take far longer.
    integrator = ode_peers.diffrax_integrator(ode_peers.euler_equation, diffrax.Dopri8())
    first = np.column_stack([np.tile(IDENTITY, (count, 1)), rates])
    gains = ode_peers.euler_gains(moments)
    peer = functools.partial(integrator, first, gains, 2 * np.pi * PEER_TURNS)
    ours = timings[PEER_TURNS]
    seconds, error = time_at_accuracy(peer, ours.result, TUMBLING_TOLERANCES)
    ratio = round(seconds / ours.best)
    print_row(PEER_TURNS, "Diffrax Dopri8", seconds / count * 1e6, error, ratio)


def sample_coning(count):
    """The times and the rates of a coning motion, whose exact attitude is known."""
    times = np.arange(count) / GYRO_HERTZ
    x = np.cos(CONING_RATE * times) / 2
    y = np.sin(CONING_RATE * times) / 2
    return times, np.column_stack([x, y, np.ones(count)])


def integrate_by_jaxatt(times, rates):
    return ja.integrate_gyro(times, rates, ja.Quaternion.identity()).attitudes.xyzw


def integrate_by_numpy_quaternion(times, rates):
    """The running product of turns at each step's mean rate."""
    turns = (rates[1:] + rates[:-1]) * (np.diff(times) / 2)[:, None]
    return np.multiply.accumulate(quaternion.from_rotation_vector(turns))


def compare_gyro(count):
    times, rates = sample_coning(count)
    exact = ja.ConingProfile(ja.Quaternion.identity(), rates[0], [0, 0, CONING_RATE])
    truth = exact(times[-1]).attitude.xyzw

    ours = time_calls(integrate_by_jaxatt, times, rates)
    theirs = time_calls(integrate_by_numpy_quaternion, times, rates)
    our_error = largest_angle(truth, np.asarray(ours.result)[-1])
    their_wxyz = quaternion.as_float_array(theirs.result[-1])
    their_error = largest_angle(truth, np.roll(their_wxyz, -1))

    print_header(f"{count} gyro samples", "time, ms", "compile, s", "last error, rad")
    print_row("jaxatt, fourth order", ours.best * 1e3, ours.compilation, our_error)
    print_row("numpy-quaternion, second order", theirs.best * 1e3, "", their_error)


def print_gyro_memory(gigabytes_by_count):
    print_header("gyro samples", "peak of the process, GB", "bytes for each added sample")
    previous = None
    for count, gigabytes in gigabytes_by_count.items():
        growth = ""
        if previous is not None:
            added_bytes = (gigabytes - gigabytes_by_count[previous]) * 1e9
            growth = round(added_bytes / (count - previous))
        print_row(count, gigabytes, growth)
        previous = count


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="run at a small size")
    parser.add_argument("--only-gyro", type=int, metavar="N", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.only_gyro:
        integrate_by_jaxatt(*sample_coning(arguments.only_gyro)).block_until_ready()
        return

    sizes = QUICK if arguments.quick else FULL
    # A child's peak memory starts from its parent's, so these come first.
    gigabytes_by_count = {
        count: run_python(__file__, "--only-gyro", count).gigabytes
        for count in sizes.gyro_samples
    }
    compare_zentgraf(sizes.slews, sizes.slew_durations)
    compare_torque_free(sizes.bodies)
    compare_gyro(sizes.gyro_samples[0])
    print_gyro_memory(gigabytes_by_count)


if __name__ == "__main__":
    main()
