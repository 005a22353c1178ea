"""A million rotations beside SciPy, numpy-quaternion and jaxlie.

    python experiments/benchmarks/rotations.py [CORES]

It uses two cores by default. Each library starts from its own objects. Conversions into
jaxatt include its checks. A second table times calls on one rotation.
"""

import argparse

from timing import print_header, print_row, time_calls, use_cores

# The number of cores is needed before JAX is imported.
parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("cores", nargs="?", type=int, default=2, help="how many cores to use")
use_cores(parser.parse_args().cores)

from functools import partial

import jax
import numpy as np
import quaternion
from jaxlie import SO3
from scipy.spatial.transform import Rotation

import jaxatt as ja

jax.config.update("jax_enable_x64", True)

COUNT = 1_000_000  # enough to hide the cost of a call
TURNS = 12
RIVAL_FACTOR = 5  # A library that is this much slower gets only one turn.
SINGLE_REPEATS = 200  # these take microseconds

# Each library has a function that takes two batches of its own rotations, and the first's
# rotation vectors and matrices. It returns, for each operation, a call with no arguments.


def jaxatt_calls(first, second, vectors, matrices):
    checked = ja.RotationMatrix(matrices)
    return {
        "compose": lambda: first @ second,
        "rotate a vector": partial(ja.Quaternion.apply, first, vectors),
        "from a rotation vector": lambda: ja.RotationVector(vectors).to(ja.Quaternion),
        "to a rotation vector": partial(first.to, ja.RotationVector),
        "from a matrix": lambda: ja.RotationMatrix(matrices).to(ja.Quaternion),
        "from a matrix, already checked": partial(checked.to, ja.Quaternion),
        "to a matrix": partial(first.to, ja.RotationMatrix),
    }


def scipy_calls(first, second, vectors, matrices):
    return {
        "compose": lambda: first * second,
        "rotate a vector": partial(first.apply, vectors),
        "from a rotation vector": partial(Rotation.from_rotvec, vectors),
        "to a rotation vector": first.as_rotvec,
        "from a matrix": partial(Rotation.from_matrix, matrices),
        "to a matrix": first.as_matrix,
    }


def numpy_quaternion_calls(first, second, vectors, matrices):
    def rotate():
        product = first * quaternion.from_vector_part(vectors) * first.conj()
        return quaternion.as_vector_part(product)

    return {
        "compose": lambda: first * second,
        "rotate a vector": rotate,
        "from a rotation vector": partial(quaternion.from_rotation_vector, vectors),
        "to a rotation vector": partial(quaternion.as_rotation_vector, first),
        "from a matrix": partial(
            quaternion.from_rotation_matrix, matrices, nonorthogonal=False
        ),
        "to a matrix": partial(quaternion.as_rotation_matrix, first),
    }


def jaxlie_calls(first, second, vectors, matrices):
    return {
        "compose": partial(jax.jit(SO3.multiply), first, second),
        "rotate a vector": partial(jax.jit(SO3.apply), first, vectors),
        "from a rotation vector": partial(jax.jit(SO3.exp), vectors),
        "to a rotation vector": partial(jax.jit(SO3.log), first),
        "from a matrix": partial(jax.jit(SO3.from_matrix), matrices),
        "to a matrix": partial(jax.jit(SO3.as_matrix), first),
    }


def calls_by_library(rotations):
    """Every library's calls, on the same two batches of SciPy's rotations."""
    host_arrays = (rotations[0].as_rotvec(), rotations[0].as_matrix())
    device_arrays = jax.device_put(host_arrays)
    ours = [ja.Quaternion.from_scipy(batch) for batch in rotations]
    quaternions = [quaternion.as_quat_array(np.array(batch.wxyz)) for batch in ours]
    group_elements = [SO3(batch.wxyz) for batch in ours]
    return {
        "jaxatt": jaxatt_calls(*ours, *device_arrays),
        "SciPy": scipy_calls(*rotations, *host_arrays),
        "numpy-quaternion": numpy_quaternion_calls(*quaternions, *host_arrays),
        "jaxlie": jaxlie_calls(*group_elements, *device_arrays),
    }


def time_in_turns(libraries, operation):
    """Each library's best milliseconds. The machine drifts, so close rivals alternate."""
    best = dict.fromkeys(libraries, np.inf)
    for _ in range(TURNS):
        for library, calls in libraries.items():
            call = calls.get(operation) or calls[operation.partition(",")[0]]
            if best[library] == np.inf or best[library] < RIVAL_FACTOR * best["jaxatt"]:
                seconds = time_calls(call, repeats=2).best
                best[library] = min(best[library], 1e3 * seconds)
    return best.values()


def compare_batches(rotations):
    libraries = calls_by_library(rotations)
    print_header("ms", *libraries, "against the fastest")
    ratios = []
    for operation in libraries["jaxatt"]:
        ours, *peers = time_in_turns(libraries, operation)
        ratio = min(peers) / ours
        ratios.append(ratio)
        print_row(operation, ours, *peers, ratio)
    geometric_mean = np.exp(np.mean(np.log(ratios)))
    print_row("geometric mean", *[""] * len(libraries), geometric_mean)


def time_single_calls(a):
    calls = {
        "a @ b": lambda: a @ a,
        "a.apply([1, 0, 0])": lambda: a.apply([1, 0, 0]),
        "Quaternion.from_xyzw([0, 0, 0, 1])": lambda: ja.Quaternion.from_xyzw([0, 0, 0, 1]),
        'a.to(EulerAngles, sequence="321")': lambda: a.to(ja.EulerAngles, sequence="321"),
    }
    print_header("one rotation, outside jit", "us")
    for source, call in calls.items():
        print_row(f"`{source}`", 1e6 * time_calls(call, repeats=SINGLE_REPEATS).best)


def main():
    rotations = [Rotation.random(COUNT, rng=seed) for seed in (0, 1)]
    compare_batches(rotations)
    time_single_calls(ja.Quaternion.from_scipy(rotations[0][0]))


if __name__ == "__main__":
    main()
