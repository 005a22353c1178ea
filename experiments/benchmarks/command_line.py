"""The command line on both cores: its help, and large tables.

    python experiments/benchmarks/command_line.py

Each row is a whole process. They share a compilation cache, which starts empty.
"""

import tempfile
from pathlib import Path

import numpy as np
from slew_problems import draw
from timing import print_header, print_row, run_python

TABLE_CONFIG = """format = 1
task = "slew"
slews.table = "slews.csv"
"""
# The table's columns for each array of `draw`.
COLUMNS = {
    "duration": "duration",
    "q0": "q0_x,q0_y,q0_z,q0_w",
    "w0": "w0_x,w0_y,w0_z",
    "q1": "q1_x,q1_y,q1_z,q1_w",
    "w1": "w1_x,w1_y,w1_z",
}
# Each is four times the last, which shows how time and memory grow.
TABLE_ROWS = (25_000, 100_000, 400_000)
# A small table runs first, untimed, to fill the compilation cache.
WARM_UP_ROWS = 100


def write_table(folder, count):
    """Write a table of random slews, and return the path of a config that runs it."""
    cases = draw(count)
    np.savetxt(
        folder / "slews.csv",
        np.column_stack([cases[key] for key in COLUMNS]),
        fmt="%.12g",
        delimiter=",",
        header=",".join(COLUMNS.values()),
        comments="",
    )
    config = folder / "run.toml"
    config.write_text(TABLE_CONFIG)
    return config


def run_config(config, folder):
    command = ["-m", "jaxatt", "run", config, "--out", folder / "out", "--overwrite"]
    cache = {"JAX_COMPILATION_CACHE_DIR": str(folder / "cache")}
    return run_python(*command, environment=cache)


def print_usage(command, usage):
    print_row(command, usage.seconds, usage.gigabytes)


def main():
    print_header("command", "time, s", "peak memory, GB")
    quickest = min(run_python("-m", "jaxatt", "--help") for _ in range(3))
    print_usage("`jaxatt --help`", quickest)

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run_config(write_table(folder, WARM_UP_ROWS), folder)
        for count in TABLE_ROWS:
            config = write_table(folder, count)
            print_usage(f"a table of {count:,} rows", run_config(config, folder))


if __name__ == "__main__":
    main()
