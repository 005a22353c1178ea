"""Random slew problems of the kinds in tests/data. This module is imported, not run.

A problem is a dictionary in SI units. It has a `duration`, the xyzw quaternions `q0` and
`q1` and the body rates `w0` and `w1` of its two ends, and perhaps an `inertia` and an
internal `momentum`. Many problems are one dictionary of arrays.

jaxatt is imported only where it is used, so that drawing problems does not load JAX.
"""

import numpy as np
from scipy.spatial.transform import Rotation

# Durations are uniform in their logarithm, between these seconds.
SHORTEST = 20
LONGEST = 600
# In kg m^2. It scales the costs, and has no effect on the paths.
TYPICAL_MOMENT = 100


def draw(count, seed=0, rate=0.6, spread=0.0, momentum=0.0):
    """Arrays of problems.

    `rate` is the deviation of each rate component times the duration, and `spread` the
    log of the largest ratio of principal moments. `momentum` is like `rate`, for the
    internal momentum over the typical moment. A `spread` of zero gives no spacecraft.
    """
    random = np.random.default_rng(seed)
    duration = np.exp(random.uniform(np.log(SHORTEST), np.log(LONGEST), count))
    cases = {"duration": duration}
    for end in "01":
        cases[f"q{end}"] = Rotation.random(count, rng=random).as_quat()
        cases[f"w{end}"] = random.normal(0, rate, (count, 3)) / duration[:, None]
    if spread:
        axes = Rotation.random(count, rng=random).as_matrix()
        moments = TYPICAL_MOMENT * np.exp(spread * random.uniform(-0.5, 0.5, (count, 3, 1)))
        cases["inertia"] = axes @ (moments * axes.mT)
    if momentum:
        angles = random.normal(0, momentum, (count, 3))
        cases["momentum"] = TYPICAL_MOMENT * angles / duration[:, None]
    return cases


def rows(cases, count):
    """The first `count` problems, each as a dictionary of its own."""
    return [{key: values[i] for key, values in cases.items()} for i in range(count)]


def arguments(cases):
    """The arrays with their quaternions checked, as `solve` takes them."""
    import jaxatt as ja

    return cases | {key: ja.Quaternion.from_xyzw(cases[key]) for key in ("q0", "q1")}


def end_states(case):
    """The start and the end of a problem from `arguments`."""
    import jaxatt as ja

    return ja.State(case["q0"], case["w0"]), ja.State(case["q1"], case["w1"])


def spacecraft_of(case):
    """A problem's spacecraft, or None if it is one of least acceleration."""
    import jaxatt as ja

    if "inertia" not in case:
        return None
    return ja.Spacecraft(case["inertia"], momentum=case.get("momentum"))


def solve(case):
    """The optimal slew of one problem, with the default settings."""
    import jaxatt as ja

    start, end = end_states(case)
    return ja.optimal_slew(start, end, case["duration"], spacecraft_of(case), throw=False)
