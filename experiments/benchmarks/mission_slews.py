"""Mission-like slews beside compiled Fatrop and an earlier release, in turns on one core.

    python experiments/benchmarks/mission_slews.py
    git worktree add ../release 6cc9db7
    python experiments/benchmarks/mission_slews.py --solvers batch --release ../release

The sets are those of tests/data/mission. A case counts as solved when it is at most 0.5%
over the best known duration; in "tight", which has no best, when the solver succeeds. The
excess is that of the successes. jaxatt has its default settings.

Fatrop has one start, or four where there are cones, and shorter pieces at the ends of a
slew that coasts. It keeps its limits at its nodes only, so its excess may be negative.

The release takes a minute to compile for each set, and up to seconds for each slew. So by
default it runs on three sets, and on eight cases spread evenly through each. Its time is
compared with that of jaxatt on the same cases.
"""

from timing import print_header, use_cores

use_cores(1)

import argparse
from pathlib import Path

import jax
import numpy as np
from fatrop_slews import PIECES, ROUTES, FatropShooting
from other_checkout import checkout_entry
from slew_cases import MISSION_SETS, load_cases
from slew_contest import (
    COLUMNS,
    batch_entry,
    casadi_entry,
    print_scores,
    run_in_turns,
    single_entry,
)

jax.config.update("jax_enable_x64", True)

TOLERANCE = 0.005
# jaxatt on the set repeated to many rows, and on one slew at a time.
SOLVERS = ("batch", "single", "fatrop")
RELEASE_SETS = ("wheels", "corridor", "six_cones")
# Long coasts and tracking ends take Fatrop more steps than its default allows.
FATROP_ITERATIONS = 100


def spread_cases(cases, count):
    """At most `count` cases, evenly spaced, since a set is in order of family."""
    rows = np.linspace(0, len(cases) - 1, min(count or len(cases), len(cases)))
    return [cases[round(row)] for row in rows]


def jaxatt_batch(cases, arguments):
    label = f"jaxatt, {max(arguments.rows, len(cases))} rows"
    return batch_entry(label, cases, arguments.rows, arguments.dtype)


def prepare_entries(cases, arguments):
    """Compile the chosen solvers."""
    if "batch" in arguments.solvers:
        yield jaxatt_batch(cases, arguments)
    if "single" in arguments.solvers:
        yield single_entry("jaxatt, one at a time", cases, arguments.dtype)
    if "fatrop" in arguments.solvers:
        starts = len(ROUTES) if cases[0]["cones"] else 1
        peer = FatropShooting(
            cases[0],
            arguments.pieces,
            graded=True,
            expand=arguments.expand,
            max_iterations=FATROP_ITERATIONS,
        )
        yield casadi_entry(f"Fatrop, starts: {starts}", cases, peer, starts)


def compare_with_release(name, cases, arguments):
    cases = spread_cases(cases, arguments.release_cases)
    # With the rows of the whole set's batch, jaxatt does not compile again.
    ours = jaxatt_batch(cases, arguments)._replace(compilation=np.nan)
    with checkout_entry("release", cases, arguments.release, arguments.cache) as release:
        scores = run_in_turns([ours, release], arguments.rounds)
    print_scores(f"{name}, {len(cases)} cases", scores, TOLERANCE)


def parse_arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--sets", nargs="+", choices=MISSION_SETS, default=MISSION_SETS)
    add("--solvers", nargs="*", choices=SOLVERS, default=SOLVERS)
    add("--cases", type=int, help="only so many of each set, evenly spread")
    add("--rows", type=int, default=128, help="rows of jaxatt's batch")
    add("--rounds", type=int, default=2, help="turns that each solver has")
    add("--dtype", choices=("float64", "float32"), default="float64", help="jaxatt's")
    add("--pieces", type=int, default=PIECES, help="Fatrop's")
    add("--expand", action="store_true", help="a faster Fatrop, far slower to compile")
    add("--release", type=Path, help="a checkout of the release to compare with")
    add("--release-sets", nargs="+", choices=MISSION_SETS, default=RELEASE_SETS)
    add("--release-cases", type=int, default=8, help="of each set, or 0 for all")
    add("--cache", type=Path, help="a folder for the release's compiled programs")
    return parser.parse_args()


def main():
    arguments = parse_arguments()
    print_header(*COLUMNS)
    for name in arguments.sets:
        cases = spread_cases(load_cases(name), arguments.cases)
        entries = list(prepare_entries(cases, arguments))
        print_scores(name, run_in_turns(entries, arguments.rounds), TOLERANCE)
        if arguments.release and name in arguments.release_sets:
            compare_with_release(name, cases, arguments)


if __name__ == "__main__":
    main()
