"""Unconstrained slews beside CasADi with IPOPT, on one core, at a cost good to 1e-5.

    python experiments/benchmarks/slews.py

IPOPT is timed in two formulations, each on the quickest mesh that reaches that accuracy.
"""

from timing import print_header, print_row, time_calls, use_cores

use_cores(1)

from typing import NamedTuple

import jax
import numpy as np
from ipopt_slews import Collocation, RotationVectorPolynomial, best_cost
from slew_problems import arguments, draw, rows, solve

import jaxatt as ja

jax.config.update("jax_enable_x64", True)

# Enough slews to hide the cost of a call.
COUNT = 4096
# IPOPT and the spinning slews take milliseconds each, so they get fewer.
PEER_COUNT = 64
SPINNING_COUNT = 64
# The relative error in the cost that a peer's mesh may leave.
ACCURACY = 1e-5
# The `spread` of `draw` for each problem: no body, or moments in a ratio of up to 2.5.
SPREADS = {"least acceleration": 0.0, "least torque": 0.9}
# The `rate` of `draw` at which most slews are beyond the fast search.
SPINNING_RATE = 4.0


class PeerTime(NamedTuple):
    """The seconds that IPOPT takes for a slew, and the settings of its formulation."""

    seconds: float
    settings: list


def mesh_sequences(torque):
    """Each formulation, with a sequence of its settings from coarse to fine."""
    yield Collocation, [[1, degree, torque] for degree in range(6, 13)]
    yield Collocation, [[2, degree, torque] for degree in range(4, 8)]
    yield Collocation, [[3, degree, torque] for degree in range(3, 7)]
    for hessian in ("exact", "limited-memory"):
        yield RotationVectorPolynomial, [[terms, torque, hessian] for terms in range(3, 11)]


def peer_costs(solver, starts_by_case):
    return [best_cost(solver, starts) for starts in starts_by_case]


def time_coarsest_mesh(formulation, meshes, cases, costs):
    """The time on the first mesh that gives these costs, or None if none does."""
    for settings in meshes:
        peer = formulation(*settings)
        starts = [list(peer.starts(case)) for case in cases]
        errors = np.array(peer_costs(peer.solver, starts)) / costs - 1
        if np.abs(errors).max() < ACCURACY:
            timing = time_calls(peer_costs, peer.solver, starts, repeats=1)
            return PeerTime(timing.best / len(cases), settings)
    return None


def fastest_peers(cases, costs, torque):
    """For each formulation's name, the best time of its sequences of meshes."""
    times = {}
    for formulation, meshes in mesh_sequences(torque):
        time = time_coarsest_mesh(formulation, meshes, cases, costs)
        if time is not None:
            times.setdefault(formulation.__name__, []).append(time)
    return {name: min(candidates) for name, candidates in times.items()}


def compare_with_ipopt(name, spread):
    cases = draw(COUNT, spread=spread)
    timing = time_calls(ja.batch(solve), arguments(cases))
    slews = timing.result
    assert slews.success.all()
    seconds = timing.best / COUNT
    print_row(name, "jaxatt", seconds * 1e6, timing.compilation, "")

    # Agreement with these costs is also the check of ours.
    costs = np.asarray(slews.cost[:PEER_COUNT])
    peers = fastest_peers(rows(cases, PEER_COUNT), costs, torque="inertia" in cases)
    for formulation, peer in peers.items():
        label = f"{formulation} {peer.settings}"
        print_row(name, label, peer.seconds * 1e6, "", peer.seconds / seconds)


def time_spinning_ends():
    cases = draw(SPINNING_COUNT, rate=SPINNING_RATE)
    timing = time_calls(ja.batch(solve), arguments(cases), repeats=2)
    seconds = timing.best / SPINNING_COUNT
    print_row("spinning", "jaxatt", seconds * 1e6, timing.compilation, "")


def main():
    print_header(
        "problem", "solver", "time a slew, us", "compile, s", "jaxatt is faster by"
    )
    for name, spread in SPREADS.items():
        compare_with_ipopt(name, spread)
    time_spinning_ends()


if __name__ == "__main__":
    main()
