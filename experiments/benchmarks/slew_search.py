"""How often the default search misses an optimum that the general search finds."""

import jax
import numpy as np
from slew_problems import arguments, draw, solve
from timing import print_row

import jaxatt as ja

# A check of the inside, so it alone among the experiments uses private names.
from jaxatt.slews._problem import mean_inertia, scaled_problem
from jaxatt.slews.free._spin_search import Sheet, search_spins

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_num_cpu_devices", 2)

COUNT = 1000


def general_cost(case):
    craft = (
        ja.Spacecraft(case["inertia"], momentum=case["momentum"])
        if "inertia" in case
        else None
    )
    ends = ja.State(case["q0"], case["w0"]), ja.State(case["q1"], case["w1"])
    problem = scaled_problem(*ends, case["duration"], craft)
    cost = search_spins(
        Sheet(problem, jax.numpy.ones(())), jax.numpy.array(True), 24, None, 320
    ).cost
    return cost * mean_inertia(craft) ** 2 / case["duration"] ** 3


print_row("rate", "inertia ratio", "momentum", "solved", "worse by over 1e-5", "worst")
for rate, spread, momentum in [
    (0.6, 0, 0),
    (2.0, 0, 0),
    (0.6, 0.9, 1e-9),
    (0.0, 1.6, 1e-9),
    (1.6, 1.0, 1e-9),
    (0.8, 1.2, 1.5),
]:
    cases = arguments(draw(COUNT, 1, rate, spread, momentum))
    slews = ja.batch(solve, chunk_size=128)(cases)
    excess = np.asarray(slews.cost / ja.batch(general_cost, chunk_size=16)(cases) - 1)
    print_row(
        rate,
        np.exp(spread),
        momentum,
        slews.success.sum(),
        (excess > 1e-5).sum(),
        excess.max(),
    )
