"""Constrained and fastest slews beside CasADi with IPOPT, on one core.

    python experiments/benchmarks/constrained_slews.py

A case counts as solved when its value is within the tolerance of the best known. IPOPT
gets the quickest mesh and the fewest starts that solve as many cases as jaxatt does. It
keeps its bounds at its nodes only, and is not charged for what it breaks between them.
Our defaults aim at a finer accuracy than this, so coarser settings are timed too.

The last two columns are IPOPT's time over that of our defaults, and over that of our
quickest settings that solve as many cases as it does.
"""

from timing import print_header, print_row, time_calls, use_cores

use_cores(1)

import functools
import json
import time
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from ipopt_constrained import ConstrainedCollocation
from ipopt_slews import best_cost
from slew_problems import arguments, end_states

import jaxatt as ja

jax.config.update("jax_enable_x64", True)

DATA = Path(__file__).parents[2] / "tests" / "data"
# IPOPT stops here, even if it has solved fewer cases than jaxatt.
MOST_STARTS = 12


class ProblemSet(NamedTuple):
    """A file of tests/data, and how to run it."""

    name: str
    tolerance: float  # relative to the best known cost or duration
    meshes: list  # IPOPT's intervals and degree, from coarse to fine
    coarse_settings: list  # ours, which are timed after the defaults


# A mesh is tried only if those before it solve too few cases.
PROBLEM_SETS = [
    ProblemSet("keep_out", tolerance=0.01, meshes=[(6, 3), (10, 3)], coarse_settings=[]),
    ProblemSet(
        "fastest",
        tolerance=0.005,
        meshes=[(12, 2), (16, 2), (20, 2)],
        coarse_settings=[{"resolution": 16, "starts": 1}, {"resolution": 20, "starts": 1}],
    ),
]


class Score(NamedTuple):
    """How many cases a solver solves, and its seconds for each case."""

    solved: int
    seconds: float


def is_fastest(case):
    return "duration" not in case


def load_cases(name):
    cases = json.loads((DATA / f"{name}.json").read_text())
    for case in filter(is_fastest, cases):
        # Some have no rate limit, but all the members of a batch need one structure.
        case["max_rate"] = case.get("max_rate") or np.inf
    return cases


def stack_records(records):
    """One dictionary of arrays, from dictionaries of numbers. Cones are left out."""
    keys = [key for key in records[0] if key != "keep_out"]
    return {key: np.array([record[key] for record in records]) for key in keys}


def stack_cases(cases):
    """The cases as one batch for `solve`."""
    cones_by_case = [case.get("keep_out", []) for case in cases]
    cones = [stack_records(records) for records in zip(*cones_by_case, strict=True)]
    return arguments(stack_records(cases)) | {"keep_out": cones}


def solve(case, **settings):
    """Whether jaxatt succeeds, and the duration or the cost that it reaches."""
    start, end = end_states(case)
    spacecraft = ja.Spacecraft(case["inertia"], case["max_torque"], case.get("max_rate"))
    if is_fastest(case):
        slew = ja.fastest_slew(start, end, spacecraft, throw=False, **settings)
        return slew.success, slew.duration
    cones = [ja.KeepOut(**cone) for cone in case["keep_out"]]
    slew = ja.optimal_slew(
        start, end, case["duration"], spacecraft, cones, throw=False, **settings
    )
    return slew.success, slew.cost


def best_known(cases):
    return np.array([case["best"] for case in cases])


def run_jaxatt(problem_set, cases, settings):
    """Print the row of jaxatt with these settings, and return its score."""
    solver = ja.batch(functools.partial(solve, **settings))
    timing = time_calls(solver, stack_cases(cases), repeats=8)
    success, values = timing.result
    highest = best_known(cases) * (1 + problem_set.tolerance)
    solved = int(np.sum(success & (values < highest)))
    seconds = timing.best / len(cases)

    label = f"jaxatt {settings or 'defaults'}"
    print_row(problem_set.name, label, solved, 1e3 * seconds, timing.compilation, "", "")
    return Score(solved, seconds)


def run_ipopt(cases, intervals, degree, tolerance, wanted):
    """Add starts until `wanted` cases are solved. Return their number, and the score."""
    cones = len(cases[0].get("keep_out", []))
    peer = ConstrainedCollocation(intervals, degree, cones, is_fastest(cases[0]))
    starts_by_case = [list(peer.starts(case, MOST_STARTS)) for case in cases]
    highest = best_known(cases) * (1 + tolerance)
    # A value far below the best known comes from breaking a bound between the nodes.
    lowest = best_known(cases) * (1 - 2 * tolerance)

    best = np.full(len(cases), np.inf)
    seconds = 0.0
    for number in range(MOST_STARTS):
        began = time.perf_counter()
        values = [best_cost(peer.solver, [starts[number]]) for starts in starts_by_case]
        best = np.minimum(best, values)
        seconds += time.perf_counter() - began
        solved = int(np.sum((lowest < best) & (best < highest)))
        if solved >= wanted:
            break
    return number + 1, Score(solved, seconds / len(cases))


def compare_with_ipopt(problem_set):
    cases = load_cases(problem_set.name)
    default = run_jaxatt(problem_set, cases, {})
    scores = [default]
    for settings in problem_set.coarse_settings:
        scores.append(run_jaxatt(problem_set, cases, settings))

    for intervals, degree in problem_set.meshes:
        starts, peer = run_ipopt(
            cases, intervals, degree, problem_set.tolerance, default.solved
        )
        matching_times = [score.seconds for score in scores if score.solved >= peer.solved]
        print_row(
            problem_set.name,
            f"IPOPT, {intervals} intervals of degree {degree}, {starts} starts",
            peer.solved,
            1e3 * peer.seconds,
            "",
            peer.seconds / default.seconds,
            peer.seconds / min(matching_times, default=np.nan),
        )
        if peer.solved >= default.solved:
            break


def main():
    print_header(
        "set",
        "solver",
        "solved",
        "time a slew, ms",
        "compile, s",
        "over defaults",
        "over matched",
    )
    for problem_set in PROBLEM_SETS:
        compare_with_ipopt(problem_set)


if __name__ == "__main__":
    main()
