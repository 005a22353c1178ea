"""Whole processes on both cores, with an empty cache and then with a full one.

    python experiments/benchmarks/startup.py [JOB ...]

Times are also given in F: the time to import jax, equinox, optax and matplotlib.figure and
make one array, which is measured just before each job.
"""

import re
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from timing import print_header, print_row, run_python

ROOT = Path(__file__).parents[2]
FLOOR = "import jax, equinox, optax, matplotlib.figure; jax.numpy.ones(3)"
REPEATS = 3

GRADIENT = """
import jax
import jaxatt as ja

jax.config.update("jax_enable_x64", True)
ja.cache_compiled()

def least_time(max_torque):
    craft = ja.Spacecraft([850, 800, 500], max_torque=max_torque)
    end = ja.RotationVector([0.4, -0.7, 0.5])
    return ja.fastest_slew(ja.Quaternion.identity(), end, craft, throw=False).duration

print(jax.jit(jax.value_and_grad(least_time))(1.0))
"""


def run_config(config, folder):
    return ["-m", "jaxatt", "run", config, "--out", folder / "out", "--overwrite"]


def stars(folder):
    return run_config(ROOT / "configs" / "stars.toml", folder)


def stars_fastest(folder):
    return run_config(ROOT / "configs" / "stars_fastest.toml", folder)


def readme(_):
    text = (ROOT / "README.md").read_text("utf-8")
    return ["-c", re.search(r"```python\n(.*?)```", text, re.DOTALL)[1]]


def gradient(_):
    return ["-c", GRADIENT]


def imaging(folder):
    example = ROOT / "jaxatt" / "studies" / "tasks" / "imaging" / "example"
    shutil.copytree(example, folder, dirs_exist_ok=True)
    return run_config(folder / "imaging.toml", folder)


JOBS = {job.__name__: job for job in (stars, stars_fastest, readme, gradient, imaging)}


def time_job(name, folder):
    command = JOBS[name](folder)
    environment = {"JAX_COMPILATION_CACHE_DIR": str(folder / "cache")}

    def median_time(*arguments, **options):
        usages = [run_python(*arguments, **options) for _ in range(REPEATS)]
        return statistics.median(usage.seconds for usage in usages)

    floor = median_time("-c", FLOOR)
    first = run_python(*command, environment=environment).seconds
    later = median_time(*command, environment=environment)
    print_row(name, floor, first, first / floor, later, later / floor)


def main():
    # An installed package has its bytecode.
    run_python("-m", "compileall", "-q", ROOT / "jaxatt")
    print_header("job", "F, s", "first run, s", "in F", "later runs, s", "in F")
    for name in sys.argv[1:] or JOBS:
        with tempfile.TemporaryDirectory() as folder:
            time_job(name, Path(folder))


if __name__ == "__main__":
    main()
