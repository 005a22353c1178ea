"""One core against two, bare and from a config, and the price of a gradient.

    python experiments/benchmarks/scaling.py

It needs two cores. Every figure comes from a new process, since JAX counts the cores once.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import jax
import numpy as np
from timing import print_header, print_row, run_python, time_calls, use_cores

import jaxatt as ja

# The config's sweep is long enough to outweigh the start-up. A short one runs before it,
# untimed, to fill the compilation cache. It is long enough to be run in the same way.
SWEEP_COUNT = 1_000_000
WARM_UP_COUNT = 200_000
# The bare solver is timed on far fewer slews, so it can take the best of many calls.
BARE_COUNT = 16_384
BARE_REPEATS = 15

# Both solve the same slew, a third of a turn, from random start rates.
DURATION = 60.0
END_XYZW = [0.5, 0.5, 0.5, 0.5]
RATE_DEVIATION = 0.01  # rad/s
CONFIG = f"""format = 1
task = "slew"
output.plots = false
[slews]
duration = {DURATION:g}
[[slews.inline]]
start = {{xyzw = [0, 0, 0, 1], rate = [0, 0, 0]}}
end = {{xyzw = {END_XYZW}, rate = [0, 0, 0]}}
[sweep]
"slews.inline.0.start.rate" = {{normal = [[0, 0, 0], {[RATE_DEVIATION] * 3}]}}
"""


def free_address():
    """A port of this machine at which processes can meet."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        _, port = probe.getsockname()
    return f"127.0.0.1:{port}"


def run_sweep(count, core_sets):
    """Seconds in all and in solving, and gigabytes, with a process on each set of cores."""
    processes = len(core_sets)
    address = free_address()
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "sweep.toml")
        config.write_text(f"{CONFIG}draws = {count}\n")
        out = Path(folder, "out")

        def run_process(rank):
            # This sets the cores of the calling thread, which its child inherits.
            os.sched_setaffinity(0, core_sets[rank])
            command = ["-m", "jaxatt", "run", config, "--out", out]
            if processes > 1:
                command += ["--coordinator", address]
                command += ["--processes", processes, "--process-id", rank]
            return run_python(*command)

        with ThreadPoolExecutor(processes) as pool:
            usages = list(pool.map(run_process, range(processes)))
        summary = json.loads((out / "summary.json").read_text())

    seconds = max(usage.seconds for usage in usages)
    gigabytes = sum(usage.gigabytes for usage in usages)
    return seconds, summary["timings"]["compile_and_solve"], gigabytes


def compare_sweeps():
    first, second = sorted(os.sched_getaffinity(0))[:2]
    layouts = {
        "one core": [{first}],
        "two cores": [{first, second}],
        "two processes": [{first}, {second}],
    }
    print_header("a million slews", "in all, s", "solving, s", "memory, GB")
    for name, core_sets in layouts.items():
        run_sweep(WARM_UP_COUNT, core_sets)
        print_row(name, *run_sweep(SWEEP_COUNT, core_sets))

    # These share nothing, so they show the most that this machine's second core can give.
    with ThreadPoolExecutor(2) as pool:
        halves = pool.map(partial(run_sweep, SWEEP_COUNT // 2), [[{first}], [{second}]])
        seconds, solving, gigabytes = zip(*halves, strict=True)
    print_row("two separate runs of half", max(seconds), max(solving), sum(gigabytes))


def slew_cost(start_rate, duration):
    start = ja.State(ja.Quaternion.identity(), start_rate)
    end = ja.Quaternion.from_xyzw(END_XYZW)
    return ja.optimal_slew(start, end, duration, throw=False).cost


def time_bare_solver():
    """A child's work: print the microseconds for a cost, and for one with its gradient."""
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_num_cpu_devices", len(os.sched_getaffinity(0)))
    start_rates = np.random.default_rng(0).normal(0, RATE_DEVIATION, (BARE_COUNT, 3))
    durations = np.full(BARE_COUNT, DURATION)
    for function in (slew_cost, jax.value_and_grad(slew_cost, argnums=(0, 1))):
        timing = time_calls(
            ja.batch(function), start_rates, durations, repeats=BARE_REPEATS
        )
        print(1e6 * timing.best / BARE_COUNT)


def compare_bare_solver():
    print_header("cores", "bare solver, us", "with the gradient, us")
    # `use_cores` can only take cores away, so two come before one.
    for cores in (2, 1):
        use_cores(cores)
        output = subprocess.check_output([sys.executable, __file__, "--bare"])
        print_row(cores, *map(float, output.split()))


def main():
    if sys.argv[1:] == ["--bare"]:
        time_bare_solver()
        return
    compare_sweeps()
    compare_bare_solver()


if __name__ == "__main__":
    main()
