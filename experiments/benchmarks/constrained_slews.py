"""Constrained and fastest slews beside compiled Fatrop and IPOPT, in turns on one core.

    python experiments/benchmarks/constrained_slews.py
    python experiments/benchmarks/constrained_slews.py --sets fastest --solvers batch fatrop

A case counts as solved when its value is at most 0.5% over the best known duration, or 1%
over the best known cost. The excess is that of the successes. The peers keep their bounds
at their nodes only, and are not charged for what they break between them, so their excess
may be negative. jaxatt has its default settings.
"""

from timing import print_header, use_cores

use_cores(1)

import argparse
from typing import NamedTuple

import jax
from fatrop_slews import FatropShooting
from ipopt_constrained import ConstrainedCollocation
from slew_cases import is_fastest, load_cases
from slew_contest import (
    COLUMNS,
    batch_entry,
    casadi_entry,
    print_scores,
    run_in_turns,
    single_entry,
)

jax.config.update("jax_enable_x64", True)

# jaxatt on the set repeated to many rows, on the set alone and on one slew at a time.
SOLVERS = ("batch", "set", "single", "fatrop", "ipopt")


class ProblemSet(NamedTuple):
    """How to run a file of tests/data."""

    tolerance: float  # relative to the best known cost or duration
    fatrop_starts: int
    ipopt_starts: int
    ipopt_mesh: tuple  # intervals and degree


# On coarser meshes, or with fewer starts, IPOPT solves fewer cases.
PROBLEM_SETS = {
    "fastest": ProblemSet(0.005, fatrop_starts=1, ipopt_starts=1, ipopt_mesh=(16, 2)),
    "keep_out": ProblemSet(0.01, fatrop_starts=4, ipopt_starts=12, ipopt_mesh=(10, 3)),
}


def prepare_entries(problem_set, cases, solvers, rows):
    """Compile the chosen solvers."""
    if "batch" in solvers:
        yield batch_entry(f"jaxatt, {rows} rows", cases, rows)
    if "set" in solvers:
        yield batch_entry(f"jaxatt, {len(cases)} rows", cases)
    if "single" in solvers:
        yield single_entry("jaxatt, one at a time", cases)
    if "fatrop" in solvers:
        starts = problem_set.fatrop_starts
        peer = FatropShooting(cases[0])
        yield casadi_entry(f"Fatrop, starts: {starts}", cases, peer, starts)
    if "ipopt" in solvers:
        starts = problem_set.ipopt_starts
        cones = len(cases[0]["cones"])
        peer = ConstrainedCollocation(*problem_set.ipopt_mesh, cones, is_fastest(cases[0]))
        yield casadi_entry(f"IPOPT, starts: {starts}", cases, peer, starts)


def parse_arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sets", nargs="+", choices=PROBLEM_SETS, default=[*PROBLEM_SETS])
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--cases", type=int, help="only the first so many of each set")
    parser.add_argument("--rows", type=int, default=512, help="rows of the large batch")
    parser.add_argument("--rounds", type=int, default=3, help="turns that each solver has")
    return parser.parse_args()


def main():
    arguments = parse_arguments()
    print_header(*COLUMNS)
    for name in arguments.sets:
        problem_set = PROBLEM_SETS[name]
        cases = load_cases(name)[: arguments.cases]
        entries = list(
            prepare_entries(problem_set, cases, arguments.solvers, arguments.rows)
        )
        print_scores(name, run_in_turns(entries, arguments.rounds), problem_set.tolerance)


if __name__ == "__main__":
    main()
