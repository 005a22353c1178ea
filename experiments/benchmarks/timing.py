"""What the benchmarks share: cores, clocks and tables. It is imported, not run.

It does not load JAX, which counts the cores once, so that `use_cores` can come first.
"""

import os
import subprocess
import sys
import time
from typing import NamedTuple

KIBIBYTE = 1024  # the unit in which Linux gives peak memory


class Timing(NamedTuple):
    """A function's result, and the seconds of its first call and of its best later one."""

    result: object
    first: float
    best: float

    @property
    def compilation(self):
        """The seconds that only the first call spends."""
        return self.first - self.best


class ProcessUsage(NamedTuple):
    """How long a process ran, and its peak memory."""

    seconds: float
    gigabytes: float


def use_cores(count):
    """Confine this process, and those that it starts, to its first `count` cores."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:count])


def time_calls(function, *arguments, repeats=5):
    """Call a function once, which may compile it, and then `repeats` times more."""
    import jax

    seconds = []
    for _ in range(repeats + 1):
        # The previous result is freed before the clock starts.
        result = None
        start = time.perf_counter()
        result = jax.block_until_ready(function(*arguments))
        seconds.append(time.perf_counter() - start)
    return Timing(result, first=seconds[0], best=min(seconds[1:]))


def run_python(*arguments, environment=None):
    """Run a new Python process to its end, and measure it."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        env=os.environ | (environment or {}),
    )
    # Unlike `process.wait`, this gives the resources of that one child.
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} ended with status {status}")
    seconds = time.perf_counter() - start
    return ProcessUsage(seconds, gigabytes=usage.ru_maxrss * KIBIBYTE / 1e9)


def print_header(*titles):
    """Start a Markdown table."""
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def print_row(*cells):
    """Print a line of a Markdown table, with numbers to three digits."""
    texts = [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("|", " | ".join(texts), "|", flush=True)
