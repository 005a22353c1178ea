"""How often the default search misses an optimum that a wider search finds.

    python experiments/benchmarks/slew_search.py [--count N]

`optimal_slew` takes a fast search's answer wherever it expects no better one. The
reference never uses that search. It is `penalty_slew` with a penalty of zero, which poses
the same problem but always runs the general search, from more starts than `optimal_slew`
ever does. It also solves each problem backwards in time, which has the same optimum but
other starts, and keeps the lower cost.

A row counts the slews that cost more than the reference, and those that cost less. Many
of the second kind would show that the reference is too weak to judge by.
"""

import argparse
import dataclasses

import jax
import numpy as np
from slew_problems import arguments, draw, end_states, solve, spacecraft_of
from timing import print_header, print_row

import jaxatt as ja

# The accuracy to which slews.py checks the costs. A larger gap is another optimum.
TOLERANCE = 1e-5
# The least that `penalty_slew` takes, and so the quickest. Its default is for penalties.
REFERENCE_RESOLUTION = 24
# A chunk waits for its slowest member, and the general search's steps vary the most.
DEFAULT_CHUNK = 128
REFERENCE_CHUNK = 16
# In effect zero, but it gives every spacecraft one structure, so one program serves all.
NO_MOMENTUM = 1e-9


@dataclasses.dataclass
class Family:
    """A kind of random problem, as the arguments of `draw`."""

    rate: float
    spread: float
    momentum: float


# Least acceleration at two rates. Then least torque: with ordinary bodies, with lopsided
# ones at rest, with high end rates, and with internal momentum.
FAMILIES = [
    Family(rate=0.6, spread=0, momentum=0),
    Family(rate=2.0, spread=0, momentum=0),
    Family(rate=0.6, spread=0.9, momentum=NO_MOMENTUM),
    Family(rate=0.0, spread=1.6, momentum=NO_MOMENTUM),
    Family(rate=1.6, spread=1.0, momentum=NO_MOMENTUM),
    Family(rate=0.8, spread=1.2, momentum=1.5),
]


def reverse_time(cases):
    """The same slews run backwards: every rate and momentum turns round, but no torque."""
    backwards = cases | {
        "q0": cases["q1"],
        "q1": cases["q0"],
        "w0": -cases["w1"],
        "w1": -cases["w0"],
    }
    if "momentum" in cases:
        backwards["momentum"] = -cases["momentum"]
    return backwards


def no_error(time, state):
    return 0.0


def wide_search_cost(case):
    start, end = end_states(case)
    slew = ja.penalty_slew(
        start,
        end,
        case["duration"],
        no_error,
        spacecraft=spacecraft_of(case),
        throw=False,
        resolution=REFERENCE_RESOLUTION,
    )
    # A path that has not converged still meets both ends, so its cost counts too.
    return slew.cost


def reference_costs(cases):
    search = ja.batch(wide_search_cost, chunk_size=REFERENCE_CHUNK)
    return np.minimum(search(cases), search(reverse_time(cases)))


def check_family(family, count):
    cases = arguments(draw(count, seed=1, **dataclasses.asdict(family)))
    slews = ja.batch(solve, chunk_size=DEFAULT_CHUNK)(cases)
    excess = np.asarray(slews.cost) / reference_costs(cases) - 1
    print_row(
        family.rate,
        np.exp(family.spread),
        family.momentum,
        slews.success.sum(),
        np.sum(excess > TOLERANCE),
        excess.max(),
        np.sum(excess < -TOLERANCE),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--count",
        type=int,
        default=1000,
        metavar="N",
        help=f"slews in each of the {len(FAMILIES)} families (default: %(default)s)",
    )
    count = parser.parse_args().count
    if count < 1:
        parser.error("--count must be at least 1")

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_num_cpu_devices", 2)
    print_header(
        "rate",
        "inertia ratio",
        "momentum",
        "solved",
        f"worse by over {TOLERANCE:g}",
        "worst",
        f"better by over {TOLERANCE:g}",
    )
    for family in FAMILIES:
        check_family(family, count)


if __name__ == "__main__":
    main()
