"""Solvers of constrained slews, timed in turns and scored. It is imported, not run.

A machine's speed drifts, so every solver is compiled first. Then each runs once in each of
several rounds, and its best round counts.
"""

import functools
import time
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from slew_cases import as_problem, excess_over_best, solve_value, stack_cases, tile_cases
from timing import print_row

import jaxatt as ja

COLUMNS = (
    "set",
    "solver",
    "solved",
    "failed",
    "median excess, %",
    "worst excess, %",
    "a slew, ms",
    "over the first row",
    "compile, s",
)


class Entry(NamedTuple):
    """A solver that is ready to run on its cases."""

    label: str
    cases: list
    run: Callable  # gives each case's duration or cost, and infinity where it fails
    compilation: float = np.nan  # seconds, tracing included


class Score(NamedTuple):
    """How an entry did."""

    label: str
    excess: np.ndarray  # over the best known; infinite for a failure, else NaN if none is
    seconds: float  # for each slew
    compilation: float

    def count_within(self, tolerance):
        """The successes within the tolerance of the best known, or that have no best."""
        return int(np.sum(~(self.excess > tolerance)))

    def excess_percent(self, statistic):
        """A statistic of the successes' excess, such as `np.max`."""
        known = self.excess[np.isfinite(self.excess)]
        return 100 * float(statistic(known)) if known.size else ""


def seconds_of(function):
    """A function's result, and the seconds that it took."""
    began = time.perf_counter()
    result = jax.block_until_ready(function())
    return result, time.perf_counter() - began


def compile_seconds(function):
    """Call a function twice, and return what only the first call spends."""
    _, first = seconds_of(function)
    _, second = seconds_of(function)
    return first - second


def batch_entry(label, cases, rows=None, dtype=np.float64, **options):
    """jaxatt on all the cases in one call, repeated to fill `rows` if that is given."""
    tiled = tile_cases(cases, max(rows or 0, len(cases)))
    solver = functools.partial(solve_value, **options) if options else solve_value
    run = functools.partial(ja.batch(solver), stack_cases(tiled, dtype))
    return Entry(label, tiled, run, compile_seconds(run))


def single_entry(label, cases, dtype=np.float64, **options):
    """jaxatt on one case after another."""
    solver = jax.jit(functools.partial(solve_value, **options))
    problems = [as_problem(case, dtype) for case in cases]

    def run():
        return [float(solver(problem)) for problem in problems]

    return Entry(label, cases, run, compile_seconds(lambda: solver(problems[0])))


def casadi_entry(label, cases, peer, starts):
    """A CasADi peer. Its first guesses are made here, and are not charged to it."""
    from ipopt_slews import best_cost

    starts_by_case = [list(peer.starts(case, starts)) for case in cases]

    def run():
        return [best_cost(peer.solver, prepared) for prepared in starts_by_case]

    return Entry(label, cases, run, getattr(peer, "compilation", np.nan))


def run_in_turns(entries, rounds):
    """The `Score` of each entry. A case that an entry repeats is scored once."""
    results = [[seconds_of(entry.run) for entry in entries] for _ in range(rounds)]
    scores = []
    for entry, timed in zip(entries, zip(*results, strict=True), strict=True):
        values = np.asarray(timed[0][0], float)
        excess = np.where(
            np.isfinite(values), excess_over_best(entry.cases, values), np.inf
        )
        distinct = len({id(case) for case in entry.cases})
        seconds = min(seconds for _, seconds in timed) / len(entry.cases)
        scores.append(Score(entry.label, excess[:distinct], seconds, entry.compilation))
    return scores


def print_scores(name, scores, tolerance):
    """Print a row under `COLUMNS` for each score, with times over that of the first."""
    for score in scores:
        count = len(score.excess)
        print_row(
            name,
            score.label,
            f"{score.count_within(tolerance)} of {count}",
            int(np.sum(np.isposinf(score.excess))),
            score.excess_percent(np.median),
            score.excess_percent(np.max),
            round(1e3 * score.seconds) if score.seconds >= 1 else 1e3 * score.seconds,
            score.seconds / scores[0].seconds,
            score.compilation if np.isfinite(score.compilation) else "",
        )
