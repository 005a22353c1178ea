"""Smooth, flexible, gyro and station slews beside Fatrop and IPOPT, in turns on one core.

    python experiments/benchmarks/model_slews.py
    python experiments/benchmarks/model_slews.py --families gyros --solvers jaxatt
    python experiments/benchmarks/model_slews.py --solvers Fatrop IPOPT

The families are those of tests/data/models. Every solver's commands are flown with SciPy. A
case is solved if it is at most 0.5% over the best known, ends within 1e-4 rad, leaves under
1e-6 of its peak modal energy, and passes no limit by more than 1e-4 of it. The loose bar is
to solve every case; for gyros, it is to solve 9 of the 12 and to have all within 3%. The
strict bar adds what jaxatt is held to: ends within 1e-6 rad, and Betts's cost within 0.1%.
A second table gives jaxatt's throughput over that of the fastest peer that meets each bar.

jaxatt has its default settings, and one batch for each shape of case. Each peer has a
setting for each bar, which was tuned on these very cases. "After 5 x 4" is a search from
five starts on four pieces, whose best is refined. The excess and the misses are those of
the slews that a solver calls successes. The time to build is given for the slowest shape,
and for all of them.
"""

from timing import print_header, print_row, use_cores

use_cores(1)

import argparse
import faulthandler
import itertools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from model_cases import FAMILIES, Case, Plan, group_by_shape, load_family
from model_flight import Flight, fly

SOLVERS = ("jaxatt", "Fatrop", "IPOPT")
TOLERANCE = 0.005
GYRO_TOLERANCE = 0.03
GYRO_SHARE = 0.75
MAX_ATTITUDE_MISS = 1e-4  # rad
STRICT_ATTITUDE_MISS = 1e-6
BETTS_TOLERANCE = 1e-3
MAX_ENERGY_LEFT = 1e-6
MAX_BREACH = 1e-4  # of a limit
# Fatrop can factorise for ever on a degenerate start, and then only this ends the run.
PEER_TIMEOUT = 60  # seconds
FAILURE = Flight(np.inf, np.inf, np.inf)

COLUMNS = (
    "family",
    "solver",
    "solved",
    "bar met",
    "worst excess, %",
    "median miss, rad",
    "worst miss, rad",
    "worst energy left",
    "worst breach",
    "a slew, ms",
    "build a shape, s",
    "build all, s",
)


class Job(NamedTuple):
    """A solver that is ready to run on the cases of one shape."""

    cases: list[Case]
    solve: Callable[[], Any]
    read_plans: Callable[[Any], list[Plan]]
    rows: int  # the slews in one call
    build_seconds: float


class Score(NamedTuple):
    """How a solver did on a family. The arrays have a row for each case."""

    excess: np.ndarray  # over the best known, and infinite for a failure
    attitude_miss: np.ndarray
    energy_left: np.ndarray
    breach: np.ndarray
    seconds: float  # for each slew

    def count_within(self, tolerance: float) -> int:
        arrives = self.attitude_miss < MAX_ATTITUDE_MISS
        is_still = self.energy_left < MAX_ENERGY_LEFT
        is_flyable = arrives & is_still & (self.breach <= MAX_BREACH)
        return int(np.sum((self.excess <= tolerance) & is_flyable))

    def meets_bar(self, family: str) -> bool:
        count = len(self.excess)
        if family != "gyros":
            return self.count_within(TOLERANCE) == count
        are_all_near = self.count_within(GYRO_TOLERANCE) == count
        return are_all_near and self.count_within(TOLERANCE) >= GYRO_SHARE * count

    def meets_strict_bar(self, family: str) -> bool:
        # Betts's station is the first of its family.
        is_near = family != "station" or self.excess[0] <= BETTS_TOLERANCE
        arrives = self.attitude_miss.max() < STRICT_ATTITUDE_MISS
        return bool(self.meets_bar(family) and is_near and arrives)

    def bars_met(self, family: str) -> list[str]:
        met = {"loose": self.meets_bar(family), "strict": self.meets_strict_bar(family)}
        return [bar for bar, is_met in met.items() if is_met]


def clock(function: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    return function(), time.perf_counter() - began


def jaxatt_job(family: str, cases: list[Case], rows: int) -> Job:
    from model_jaxatt import Batch

    batch = Batch(family, cases, rows)
    _, first = clock(batch.solve)
    _, second = clock(batch.solve)
    return Job(cases, batch.solve, batch.read_plans, batch.rows, first - second)


def peer_jobs(name: str, family: str, groups: list[list[Case]]) -> dict[str, list[Job]]:
    from model_peers import LADDERS, Peer

    def make_job(peer: Peer) -> Job:
        def solve() -> list:
            faulthandler.dump_traceback_later(PEER_TIMEOUT, exit=True)
            results = peer.solve()
            faulthandler.cancel_dump_traceback_later()
            return results

        build_seconds = sum(peer.build_seconds.values())
        return Job(peer.cases, solve, peer.read_plans, len(peer.cases), build_seconds)

    return {
        f"{name}, {setting.describe()}": [
            make_job(Peer(name, family, cases, setting)) for cases in groups
        ]
        for setting in LADDERS[family]
    }


def score_jobs(family: str, jobs: list[Job], rounds: list[list[tuple]]) -> Score:
    """Fly the first round's plans, and time each job by its best round."""
    figures = []
    seconds = 0.0
    for job, timed in zip(jobs, zip(*rounds, strict=True), strict=True):
        # Each case weighs the same, however often its batch repeats it.
        seconds += min(spent for _, spent in timed) / job.rows * len(job.cases)
        for case, plan in zip(job.cases, job.read_plans(timed[0][0]), strict=True):
            is_success = np.isfinite(plan.value)
            flight = fly(family, case, plan.commands) if is_success else FAILURE
            figures.append((plan.value / case["best"] - 1, *flight))
    return Score(*np.transpose(figures), seconds / len(figures))


def of_successes(statistic: Callable, values: np.ndarray) -> float | str:
    finite = values[np.isfinite(values)]
    return float(statistic(finite)) if finite.size else ""


def print_score(family: str, label: str, jobs: list[Job], score: Score) -> None:
    print_row(
        family,
        label,
        f"{score.count_within(TOLERANCE)} of {len(score.excess)}",
        ["none", *score.bars_met(family)][-1],
        of_successes(np.max, 100 * score.excess),
        of_successes(np.median, score.attitude_miss),
        of_successes(np.max, score.attitude_miss),
        of_successes(np.max, score.energy_left) if family == "flexible" else "",
        of_successes(np.max, score.breach),
        1e3 * score.seconds,
        max(job.build_seconds for job in jobs),
        sum(job.build_seconds for job in jobs),
    )


def run_family(family: str, arguments: argparse.Namespace) -> dict[str, Score]:
    groups = group_by_shape(load_family(family))
    entries = {}
    for name in arguments.solvers:
        if name == "jaxatt":
            entries[name] = [jaxatt_job(family, cases, arguments.rows) for cases in groups]
        else:
            entries |= peer_jobs(name, family, groups)

    # A machine's speed drifts, so the solvers take turns.
    rounds = {label: [] for label in entries}
    for _ in range(arguments.rounds):
        for label, jobs in entries.items():
            rounds[label].append([clock(job.solve) for job in jobs])
    scores = {}
    for label, jobs in entries.items():
        scores[label] = score_jobs(family, jobs, rounds[label])
        print_score(family, label, jobs, scores[label])
    return scores


def print_ratios(scores_by_family: dict[str, dict[str, Score]]) -> None:
    print_header("family", "bar", "fastest peer that meets it", "jaxatt is faster by")
    for family, bar in itertools.product(scores_by_family, ("loose", "strict")):
        scores = scores_by_family[family]
        ours = scores["jaxatt"]
        passing = [
            (score.seconds, label)
            for label, score in scores.items()
            if label != "jaxatt" and bar in score.bars_met(family)
        ]
        if not passing:
            print_row(family, bar, "none", "")
            continue
        seconds, label = min(passing)
        remark = "" if bar in ours.bars_met(family) else ", but misses the bar"
        print_row(family, bar, label, f"{seconds / ours.seconds:.3g}{remark}")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    add("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    add("--rows", type=int, default=128, help="rows of each of jaxatt's batches")
    add("--rounds", type=int, default=5, help="turns that each solver has")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    print_header(*COLUMNS)
    scores = {family: run_family(family, arguments) for family in arguments.families}
    if "jaxatt" in arguments.solvers and len(set(arguments.solvers)) > 1:
        print_ratios(scores)


if __name__ == "__main__":
    main()
