"""Fatrop and IPOPT on the four families of model_cases.py. It is imported, not run.

Both have the same scaled models, compiled derivatives and first guesses. The guesses are
made beforehand and are not charged to them, and nor is reading the commands back.
"""

import time
from typing import NamedTuple

import casadi as ca
import numpy as np
import peer_flexible
import peer_gyros
import peer_smooth
import peer_station
from model_cases import Case, Plan, shape_of
from piece_shooting import PieceShooting, Problem, Stopping, compile_piece, interleave

MODELS = {
    "smooth": peer_smooth,
    "flexible": peer_flexible,
    "gyros": peer_gyros,
    "station": peer_station,
}
COLD = Stopping(barrier=0.1, tolerance=1e-4, max_iterations=100)
# A search only has to rank its starts.
SEARCH = Stopping(barrier=0.1, tolerance=1e-2, max_iterations=30)
# A wide barrier would push a refinement away from its good guess.
REFINEMENT = Stopping(barrier=1e-3, tolerance=1e-4, max_iterations=100)


class Setting(NamedTuple):
    """A peer's mesh, and the coarse search that comes before it, if any."""

    pieces: int
    substeps: int = 1
    pieces_a_period: float = 0  # of the fastest mode, where that asks for more pieces
    betts_pieces: int = 0  # for Betts's station, which needs more than the rest
    starts: int = 0  # of the search, whose best is refined; with none, there is no search
    search_pieces: int = 0
    tolerance: float = 1e-4  # at 1e-3, some slews miss their ends or still ring

    def pieces_for(self, case: Case) -> int:
        if "max_momentum_norm" in case:
            return self.betts_pieces
        if not self.pieces_a_period:
            return self.pieces
        needed = self.pieces_a_period * peer_flexible.shortest_periods(case)
        return max(self.pieces, int(np.ceil(needed)))

    def describe(self) -> str:
        parts = [f"{self.pieces} pieces"]
        if self.substeps > 1:
            parts.append(f"of {self.substeps} steps")
        if self.pieces_a_period:
            parts.append(f"or {self.pieces_a_period} a period")
        if self.betts_pieces:
            parts.append(f"({self.betts_pieces} for Betts)")
        if self.starts:
            parts.append(f"after {self.starts} x {self.search_pieces}")
        return " ".join([*parts, f"to {self.tolerance:.0e}"])


# The cheapest setting found that meets the loose bar, and one for the strict bar. The same
# settings suit both peers. A coarse search does not pay for the station, nor a rigid one
# for flexible slews.
LADDERS = {
    "smooth": (
        Setting(34, starts=1, search_pieces=8),
        Setting(34, substeps=2, starts=1, search_pieces=8, tolerance=1e-6),
    ),
    "flexible": (
        Setting(18, pieces_a_period=1.5),
        Setting(24, substeps=2, pieces_a_period=2),
    ),
    "gyros": (
        Setting(18, starts=5, search_pieces=4),
        Setting(18, substeps=4, starts=5, search_pieces=4, tolerance=1e-6),
    ),
    "station": (
        Setting(25, betts_pieces=58),
        Setting(28, substeps=2, betts_pieces=132),
    ),
}


class Stage(NamedTuple):
    """A solver, a problem for it, and the arguments for each of its starts."""

    solver: PieceShooting
    problem: Problem
    starts: list[dict[str, ca.DM]]


class Library(NamedTuple):
    """A compiled piece, and the seconds that it took to build."""

    functions: dict[str, ca.Function]
    seconds: float


# Peers and settings share these, and each is charged for all that it uses.
LIBRARIES: dict[tuple, Library] = {}


def resample(search: Stage, unknowns: ca.DM, times: np.ndarray) -> ca.DM:
    """A coarse solution as the first guess on a finer mesh."""
    states, controls = search.solver.split(unknowns)
    coarse = search.problem.times
    columns = [np.interp(times, coarse, column) for column in states.T]
    holders = np.searchsorted(coarse, (times[:-1] + times[1:]) / 2) - 1
    return interleave(np.column_stack(columns), controls[holders])


class Peer:
    """Fatrop or IPOPT at one setting, ready to solve the `cases` of a family."""

    def __init__(self, name: str, family: str, cases: list[Case], setting: Setting) -> None:
        self.name = name
        self.family = family
        self.cases = cases
        self.setting = setting
        self.solvers: dict[tuple, PieceShooting] = {}
        self.build_seconds: dict[tuple, float] = {}
        self.stages = [self._prepare(case) for case in cases]

    def _library(self, case: Case, substeps: int) -> dict[str, ca.Function]:
        key = (self.family, shape_of(case), substeps)
        if key not in LIBRARIES:
            began = time.perf_counter()
            functions = compile_piece(MODELS[self.family].make_piece(case, substeps))
            LIBRARIES[key] = Library(functions, time.perf_counter() - began)
        self.build_seconds[key] = LIBRARIES[key].seconds
        return LIBRARIES[key].functions

    def _stage(
        self, case: Case, pieces: int, substeps: int, stopping: Stopping, starts: int
    ) -> Stage:
        key = (shape_of(case), pieces, substeps, stopping)
        if key not in self.solvers:
            library = self._library(case, substeps)
            began = time.perf_counter()
            self.solvers[key] = PieceShooting(library, pieces, self.name, stopping)
            self.build_seconds[key] = time.perf_counter() - began
        solver = self.solvers[key]
        model = MODELS[self.family]
        problems = [model.make_problem(case, pieces, start) for start in range(starts)]
        return Stage(solver, problems[0], list(map(solver.arguments, problems)))

    def _prepare(self, case: Case) -> tuple[Stage | None, Stage]:
        setting = self.setting
        stopping = REFINEMENT if setting.starts else COLD
        stopping = stopping._replace(tolerance=setting.tolerance)
        final = self._stage(case, setting.pieces_for(case), setting.substeps, stopping, 1)
        if not setting.starts:
            return None, final
        return self._stage(case, setting.search_pieces, 1, SEARCH, setting.starts), final

    def _solve_case(self, search: Stage | None, final: Stage) -> tuple[float, ca.DM]:
        arguments = final.starts[0]
        if search is None:
            return final.solver.solve(arguments)
        _, best = min(map(search.solver.solve, search.starts), key=lambda pair: pair[0])
        guess = resample(search, best, final.problem.times)
        return final.solver.solve(arguments | {"x0": guess})

    def solve(self) -> list[tuple[float, ca.DM]]:
        """The part that is timed."""
        return [self._solve_case(*stages) for stages in self.stages]

    def read_plans(self, results: list[tuple[float, ca.DM]]) -> list[Plan]:
        plans = []
        for case, (_, final), result in zip(self.cases, self.stages, results, strict=True):
            cost, unknowns = result
            states, controls = final.solver.split(unknowns)
            solved = final.problem._replace(states=states, controls=controls)
            commands = MODELS[self.family].read_commands(case, solved)
            plans.append(Plan(cost * solved.cost_unit, commands))
        return plans
