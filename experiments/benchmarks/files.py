"""Reading a CCSDS AEM into arrays, beside ccsds-ndm-py, on one core.

    python experiments/benchmarks/files.py [--quick]

Each reading has a process of its own, so that its peak memory can be measured.
"""

import argparse
import math
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import print_header, print_row, run_python, use_cores

use_cores(1)

# The lines of each file, and how often it is read. One reading of the larger is enough.
REPEATS = {100_000: 3, 1_000_000: 1}
QUICK_REPEATS = {10_000: 3, 100_000: 1}
# A child's peak memory starts from ours, so the file is written in small blocks.
BLOCK_LINES = 10_000

# The file holds a steady spin about a unit axis, sampled at 10 Hz.
SPIN_AXIS = np.array([2, -3, 6]) / 7
ANGLE_STEP = 2e-3
TIME_STEP = np.timedelta64(100, "ms")
EPOCH = np.datetime64("2025-01-01T00:00:00.000000")
LINE = "{} {:.15f} {:.15f} {:.15f} {:.15f}\n"
OPENING = """CCSDS_AEM_VERS = 2.0
CREATION_DATE = {start}
ORIGINATOR = BENCHMARK

META_START
OBJECT_NAME = PROBE
OBJECT_ID = 2025-001A
REF_FRAME_A = EME2000
REF_FRAME_B = SC_BODY_1
TIME_SYSTEM = UTC
START_TIME = {start}
STOP_TIME = {stop}
ATTITUDE_TYPE = QUATERNION
META_STOP

DATA_START
"""


def data_lines(indices):
    dates = (EPOCH + indices * TIME_STEP).astype(str)
    half_angles = ANGLE_STEP / 2 * indices
    xyzw = np.column_stack([np.outer(np.sin(half_angles), SPIN_AXIS), np.cos(half_angles)])
    for date, components in zip(dates.tolist(), xyzw.tolist(), strict=True):
        yield LINE.format(date, *components)


def write_aem(path, count):
    with path.open("w") as file:
        file.write(OPENING.format(start=EPOCH, stop=EPOCH + (count - 1) * TIME_STEP))
        for indices in np.array_split(np.arange(count), math.ceil(count / BLOCK_LINES)):
            file.writelines(data_lines(indices))
        file.write("DATA_STOP\n")


def import_jaxatt():
    from jaxatt.io import read

    def load(path):
        (segment,) = read(path)
        return segment.times, segment.xyzw

    return load


def import_ccsds_ndm():
    from ccsds_ndm import from_file

    def load(path):
        (segment,) = from_file(str(path)).segments
        data = segment.data
        # Its epochs are text; NumPy is the quickest way to numbers, leap seconds aside.
        dates = np.array(data.attitude_states_epochs, "datetime64[us]")
        return dates, data.attitude_states_numpy

    return load


# Each imports its own library alone, and returns a function from a path to the file's
# times and quaternions.
READERS = {"jaxatt": import_jaxatt, "ccsds-ndm-py": import_ccsds_ndm}


def measure_reader(reader, path, repeats):
    """The child's work: leave the best time, imports aside, next to the file."""
    load = READERS[reader]()
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        # Only the shapes are kept, so that one reading's arrays do not add to the next's.
        shapes = [array.shape for array in load(path)]
        seconds.append(time.perf_counter() - start)
    count = int(path.stem)
    assert shapes == [(count,), (count, 4)]
    path.with_suffix(".seconds").write_text(str(min(seconds)))


def compare_readers(folder, count, repeats):
    path = Path(folder, f"{count}.aem")
    write_aem(path, count)
    for reader in READERS:
        usage = run_python(__file__, "--measure", reader, path, repeats)
        seconds = float(path.with_suffix(".seconds").read_text())
        print_row(count, reader, seconds, seconds / count * 1e6, usage.gigabytes)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="run at a small size")
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        reader, path, repeats = arguments.measure
        measure_reader(reader, Path(path), int(repeats))
        return

    repeats_by_size = QUICK_REPEATS if arguments.quick else REPEATS
    print_header("lines", "reader", "time, s", "us a line", "peak of the process, GB")
    with tempfile.TemporaryDirectory() as folder:
        for count, repeats in repeats_by_size.items():
            compare_readers(folder, count, repeats)


if __name__ == "__main__":
    main()
