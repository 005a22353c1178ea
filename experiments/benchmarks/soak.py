"""A seeded soak of random mission-like slews, each success audited by flying it.

    python experiments/benchmarks/soak.py
    python experiments/benchmarks/soak.py --count 500 --structures box --bad bad.json

The cases, and the grounds on which they are known to be feasible, are in
random_missions.py. A case depends on the seed, its structure and its number alone.

- A false success misses its end, or breaks a limit or a cone, by more than 1e-6.
- A failure counts as one of a feasible case if the case is feasible by construction, or
  if its time-reversed twin is solved. With more than three wheels the twin differs in
  their null-space momentum, so it is strong evidence and not proof.
- Durations are compared with the twin's only where that is the same problem.
- The "fixed" structure asks for 1.01 to 2 times the duration of a fastest slew that passed
  its audit. That is feasible if an end is at rest, since the slew can wait there.
"""

import argparse
import collections
import json
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
import random_missions
from slew_audit import audit, sample_controls
from slew_cases import solve, stack_cases, tile_cases
from timing import print_header, print_row

import jaxatt as ja

AUDIT_TOLERANCE = 1e-6
TWIN_TOLERANCE = 0.02
# Rounding alone may put a slew this far behind an eigenaxis slew that is itself optimal.
EIGENAXIS_TOLERANCE = 1e-6
# A fixed duration is longer than the fastest by a share that is log-uniform in this range.
SLACK_RANGE = (0.01, 1)
# The cases in one call. Every call has this many, so that a structure compiles once.
CHUNK = 256
RESULT_NAMES = (
    "successful",
    "invalid_input",
    "not_converged",
    "unresolved",
    "infeasible",
    "end_violates_constraint",
)


class Structure(NamedTuple):
    """A kind of case, which one compiled program solves."""

    draw: Callable
    has_exact_twin: bool = False
    has_fixed_duration: bool = False


STRUCTURES = {
    "box": Structure(random_missions.draw_box, has_exact_twin=True),
    "three_wheels": Structure(random_missions.draw_three_wheels, has_exact_twin=True),
    "four_wheels": Structure(random_missions.draw_four_wheels),
    "cones": Structure(random_missions.draw_cones),
    "corridor": Structure(random_missions.draw_corridor),
    "moving": Structure(random_missions.draw_moving),
    "free_roll": Structure(random_missions.draw_free_roll),
    "fixed": Structure(random_missions.draw_four_wheels, has_fixed_duration=True),
}


class Outcome(NamedTuple):
    """What came of one case."""

    result: str
    duration: float
    eigenaxis_duration: float
    audit: dict
    passed: bool

    @property
    def is_solved(self):
        return self.result == "successful" and self.passed


def solve_and_sample(problem):
    """What the soak needs of one slew."""
    slew = solve(problem)
    matches = {name: slew.result == getattr(ja.Result, name) for name in RESULT_NAMES}
    return matches, slew.duration, slew.eigenaxis_duration, sample_controls(slew)


def solve_and_audit(cases, chunk):
    """The `Outcome` of each case of one structure."""
    if not cases:
        return []
    solver = ja.batch(solve_and_sample, chunk_size=chunk)
    rows = -(-len(cases) // chunk) * chunk
    solved = solver(stack_cases(tile_cases(cases, rows)))
    solved = jax.tree.map(lambda leaf: np.asarray(leaf)[: len(cases)], solved)
    matches, durations, eigenaxis_durations, samples = solved
    report = audit(cases, samples)
    results = np.select(list(matches.values()), list(matches), "other")
    passed = report.passes(AUDIT_TOLERANCE)
    return [
        Outcome(
            result=str(results[row]),
            duration=float(durations[row]),
            eigenaxis_duration=float(eigenaxis_durations[row]),
            audit={name: float(figure[row]) for name, figure in report._asdict().items()},
            passed=bool(passed[row]),
        )
        for row in range(len(cases))
    ]


def draw_cases(name, count, seed):
    """The first cases of a structure. Those of "fixed" have a `slack`, and no duration."""
    cases = []
    for number in range(count):
        random = np.random.default_rng([seed, zlib.crc32(name.encode()), number])
        case = {"family": name, "seed": seed, "number": number}
        case |= STRUCTURES[name].draw(random)
        if STRUCTURES[name].has_fixed_duration:
            case["slack"] = random_missions.log_uniform(random, *SLACK_RANGE)
        cases.append(case)
    return cases


def is_rest_to_rest(case):
    return not np.any([case["w0"], case["w1"]])


def fix_durations(cases, chunk):
    """The cases whose fastest slew is found, each with a duration longer by its slack."""
    fixed = []
    for case, outcome in zip(cases, solve_and_audit(cases, chunk), strict=True):
        if outcome.is_solved:
            fields = {
                "shortest": outcome.duration,
                "duration": outcome.duration * (1 + case["slack"]),
                "feasible": is_rest_to_rest(case),
            }
            fixed.append(case | fields)
    return fixed


def solve_twins(structure, cases, outcomes, chunk):
    """The twin's outcome for each case that needs one, and None for the rest."""
    rows = [
        row
        for row, (case, outcome) in enumerate(zip(cases, outcomes, strict=True))
        if structure.has_exact_twin or not (outcome.is_solved or case["feasible"])
    ]
    twins = [random_missions.reverse_case(cases[row]) for row in rows]
    by_row = dict(zip(rows, solve_and_audit(twins, chunk), strict=True))
    return [by_row.get(row) for row in range(len(cases))]


def find_faults(case, outcome, twin):
    """The names of all that is wrong with one outcome."""
    is_twin_solved = twin is not None and twin.is_solved
    if outcome.result != "successful":
        return ["failed" if case["feasible"] or is_twin_solved else "undecided"]
    if not outcome.passed:
        return ["false_success"]
    faults = []
    if "duration" in case:
        return faults
    if is_twin_solved:
        shorter, longer = sorted([outcome.duration, twin.duration])
        if longer > shorter * (1 + TWIN_TOLERANCE):
            faults.append("far_from_twin")
    is_behind = outcome.duration > outcome.eigenaxis_duration * (1 + EIGENAXIS_TOLERANCE)
    if is_rest_to_rest(case) and is_behind:
        faults.append("behind_eigenaxis")
    return faults


def describe(case, outcome, twin, faults):
    """A bad case in the format of tests/data/mission, with what went wrong."""
    record = case | {"faults": faults, "result": outcome.result}
    figures = {"found_duration": outcome.duration} | outcome.audit
    record["figures"] = {key: value for key, value in figures.items() if np.isfinite(value)}
    durations = [outcome.eigenaxis_duration]
    durations += [one.duration for one in (outcome, twin) if one and one.is_solved]
    if "duration" not in case and np.isfinite(durations).any():
        record["best"] = np.nanmin(durations)
    return record


def count_of(count, total):
    return f"{count} of {total} ({count / total:.2%})" if total else ""


def soak_structure(name, count, seed, chunk):
    """Print the row of one structure, and return its bad cases."""
    began = time.perf_counter()
    structure = STRUCTURES[name]
    cases = draw_cases(name, count, seed)
    if structure.has_fixed_duration:
        cases = fix_durations(cases, chunk)
    outcomes = solve_and_audit(cases, chunk)
    twins = solve_twins(structure, cases, outcomes, chunk)

    bad = []
    tally = collections.Counter()
    codes = collections.Counter()
    for case, outcome, twin in zip(cases, outcomes, twins, strict=True):
        faults = find_faults(case, outcome, twin)
        tally.update(faults)
        if faults:
            bad.append(describe(case, outcome, twin, faults))
        if outcome.result != "successful":
            codes[outcome.result] += 1
        if twin and twin.result == "successful" and not twin.passed:
            tally["false_success"] += 1
            reverse = random_missions.reverse_case(case)
            bad.append(describe(reverse, twin, None, ["false_success"]))
        if outcome.is_solved and not structure.has_fixed_duration:
            tally["pairs"] += bool(twin and twin.is_solved)
            tally["eigenaxis"] += bool(np.isfinite(outcome.eigenaxis_duration))
    print_row(
        name,
        len(cases),
        tally["false_success"],
        count_of(tally["failed"], len(cases) - tally["undecided"]),
        tally["undecided"],
        ", ".join(f"{code} {number}" for code, number in codes.most_common()),
        count_of(tally["far_from_twin"], tally["pairs"]),
        count_of(tally["behind_eigenaxis"], tally["eigenaxis"]),
        round(time.perf_counter() - began),
    )
    return bad


def write_cases(path, cases):
    """Write a JSON list with a case to a line."""
    lines = [json.dumps(case, default=lambda array: array.tolist()) for case in cases]
    path.write_text("[\n" + ",\n".join(lines) + "\n]\n", "utf-8")


def parse_arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--count", type=int, default=20_000, help="cases, in all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--structures", nargs="+", choices=STRUCTURES, default=[*STRUCTURES]
    )
    parser.add_argument("--chunk", type=int, default=CHUNK, help="cases in one call")
    parser.add_argument("--bad", type=Path, help="a JSON file for the bad cases")
    return parser.parse_args()


def main():
    arguments = parse_arguments()
    jax.config.update("jax_enable_x64", True)
    count = -(-arguments.count // len(arguments.structures))
    print_header(
        "structure",
        "cases",
        "false successes",
        "feasible, but failed",
        "failed, perhaps infeasible",
        "failures by code",
        "over 2% from twin",
        "behind eigenaxis",
        "time, s",
    )
    bad = []
    for name in arguments.structures:
        bad += soak_structure(name, count, arguments.seed, min(arguments.chunk, count))
        if arguments.bad:
            write_cases(arguments.bad, bad)


if __name__ == "__main__":
    main()
