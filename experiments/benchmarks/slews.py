"""Unconstrained slews beside IPOPT and compiled Fatrop, at a cost good to 1e-5.

    python experiments/benchmarks/slews.py

On one core. Each peer has two formulations, on the quickest mesh that is that accurate.
"""

from timing import print_header, print_row, time_calls, use_cores

use_cores(1)

import time
from functools import partial
from typing import NamedTuple

import casadi
import jax
import numpy as np
from fatrop_free_slews import FatropPolynomial, FreeShooting
from ipopt_slews import Collocation, RotationVectorPolynomial, best_cost
from slew_problems import arguments, draw, rows, solve

import jaxatt as ja

jax.config.update("jax_enable_x64", True)

# Enough slews to hide the cost of a call.
COUNT = 4096
# The peers and the spinning slews take milliseconds each, so they get fewer.
PEER_COUNT = 64
SPINNING_COUNT = 64
# The solvers are timed one after another this many times, since the machine drifts.
TURNS = 3
# The relative error in the cost that a peer's mesh may leave.
ACCURACY = 1e-5
# The `spread` of `draw` for each problem: no body, or moments in a ratio of up to 2.5.
SPREADS = {"least acceleration": 0.0, "least torque": 0.9}
# The `rate` of `draw` at which most slews are beyond the fast search.
SPINNING_RATE = 4.0


class Peer(NamedTuple):
    """A formulation on one mesh, with its starts for every case."""

    settings: list
    solver: object
    starts: list
    set_up: float
    """The seconds that it took to build."""

    def costs(self):
        return np.array([best_cost(self.solver, starts) for starts in self.starts])

    def seconds(self):
        return time_calls(self.costs, repeats=1).best / len(self.starts)


def mesh_sequences(torque):
    """Each peer's name and formulation, with sequences of settings from coarse to fine."""
    collocations = {1: range(6, 13), 2: range(4, 8), 3: range(3, 7)}
    yield (
        "IPOPT, collocation",
        Collocation,
        [[[n, degree, torque] for degree in collocations[n]] for n in collocations],
    )
    yield (
        "IPOPT, polynomial",
        RotationVectorPolynomial,
        [
            [[terms, torque, hessian] for terms in range(3, 11)]
            for hessian in ("exact", "limited-memory")
        ],
    )
    shootings = {4: (3, 4), 6: (2, 3), 8: (2,), 12: (2,), 16: (1, 2)}
    yield (
        "Fatrop, shooting",
        FreeShooting,
        [
            [[pieces, degree, steps, torque] for steps in range(1, 48 // pieces + 1)]
            for pieces, degrees in shootings.items()
            for degree in degrees
        ],
    )
    yield "Fatrop, polynomial", FatropPolynomial, [[[n, torque] for n in range(3, 11)]]


def build_peer(formulation, settings, cases, **options):
    began = time.perf_counter()
    peer = formulation(*settings, **options)
    set_up = time.perf_counter() - began
    starts = [[prepared(start) for start in peer.starts(case)] for case in cases]
    return Peer(settings, peer.solver, starts, set_up)


def prepared(start):
    """Converting NumPy's arrays at every call would be counted against the peer."""
    arguments = {name: casadi.DM(value) for name, value in start.arguments.items()}
    return start._replace(arguments=arguments)


def coarsest_mesh(formulation, meshes, cases, costs):
    """The peer on the first mesh that gives these costs, or None if none does."""
    for settings in meshes:
        peer = build_peer(formulation, settings, cases)
        if np.abs(peer.costs() / costs - 1).max() < ACCURACY:
            return peer
    return None


def fastest_peers(cases, costs, torque):
    """Each peer by its name, on the quickest of the meshes that are accurate enough."""
    peers = {}
    for name, formulation, sequences in mesh_sequences(torque):
        found = [coarsest_mesh(formulation, meshes, cases, costs) for meshes in sequences]
        peers[name] = min(filter(None, found), key=Peer.seconds)
        if name.startswith("Fatrop"):
            peers[name] = build_peer(
                formulation, peers[name].settings, cases, compiled=True
            )
    return peers


def compare_with_peers(name, spread):
    cases = draw(COUNT, spread=spread)
    solve_all = partial(ja.batch(solve), arguments(cases))
    first = time_calls(solve_all)
    assert first.result.success.all()

    # Agreement with these costs is also the check of ours.
    costs = np.asarray(first.result.cost[:PEER_COUNT])
    peers = fastest_peers(rows(cases, PEER_COUNT), costs, torque="inertia" in cases)
    turns = [
        [time_calls(solve_all).best / COUNT, *(peer.seconds() for peer in peers.values())]
        for _ in range(TURNS)
    ]
    ours, *theirs = np.min(turns, axis=0)
    print_row(name, "jaxatt", ours * 1e6, first.compilation, "")
    for (label, peer), seconds in zip(peers.items(), theirs, strict=True):
        label = f"{label} {peer.settings}"
        print_row(name, label, seconds * 1e6, peer.set_up, seconds / ours)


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
        compare_with_peers(name, spread)
    time_spinning_ends()


if __name__ == "__main__":
    main()
