"""The constrained slews of tests/data, and jaxatt's answers. It is imported, not run.

A case is a dictionary in SI units. It has an `inertia`, the xyzw quaternions `q0` and `q1`
and the body rates `w0` and `w1` of its two ends, and a list of `cones`. It may have a
`max_torque`, a `max_rate`, `wheels` (the arguments of `ja.Wheels`), a `free_roll` axis and
a `duration`. Without a duration it asks for the fastest slew. `best` is the least duration
or cost known.

A cone has a `kind`, keep_out or keep_in, a `boresight`, a `direction` and a `half_angle`.
With a `spin`, its direction turns about that vector, at its length in rad/s.

JAX is imported only where it is used, so that the peers and the audit do not load it.
"""

import json
from pathlib import Path

import numpy as np

DATA = Path(__file__).parents[2] / "tests" / "data"
MISSION_SETS = (
    "wheels",
    "box",
    "cubesats",
    "corridor",
    "six_cones",
    "moving",
    "free_roll",
    "tight",
)
CONE_KINDS = ("keep_out", "keep_in")
# The fields of a case that are arrays, and that pose the problem.
ARRAY_FIELDS = (
    "inertia",
    "max_torque",
    "max_rate",
    "q0",
    "q1",
    "w0",
    "w1",
    "free_roll",
    "duration",
)


def load_cases(name):
    """The cases of a mission set, or of "fastest" or "keep_out"."""
    folder = DATA / "mission" if name in MISSION_SETS else DATA
    cases = json.loads((folder / f"{name}.json").read_text("utf-8"))
    limits_rate = any(case.get("max_rate") for case in cases)
    for case in cases:
        keep_out = [cone | {"kind": "keep_out"} for cone in case.pop("keep_out", [])]
        case["cones"] = case.get("cones", keep_out)
        if limits_rate:
            # An infinite limit for those with none gives the set one structure.
            max_rate = case.get("max_rate") or np.inf
            case["max_rate"] = np.broadcast_to(max_rate, 3).tolist()
    return cases


def is_fastest(case):
    return "duration" not in case


def ordered_cones(case):
    """A case's cones by kind, the fixed before the moving, so that fewer programs serve."""
    return sorted(
        case["cones"], key=lambda cone: (CONE_KINDS.index(cone["kind"]), "spin" in cone)
    )


def structure_of(case):
    """A key that is equal for cases that one compiled program can solve."""
    fields = tuple(field for field in ARRAY_FIELDS if field in case)
    wheels = len(case["wheels"]["axes"]) if "wheels" in case else 0
    cones = tuple((cone["kind"], "spin" in cone) for cone in ordered_cones(case))
    return fields, wheels, cones


def group_cases(cases):
    """Lists of the cases that share a structure. Each set of tests/data is one group."""
    groups = {}
    for case in cases:
        groups.setdefault(structure_of(case), []).append(case)
    return list(groups.values())


def tile_cases(cases, rows):
    """The cases, repeated in order until there are `rows` of them."""
    return [cases[row % len(cases)] for row in range(rows)]


def excess_over_best(cases, values):
    """The share by which each duration or cost is above the best known, or NaN."""
    return np.asarray(values) / [case.get("best", np.nan) for case in cases] - 1


def stack_arrays(cases, dtype=np.float64):
    """Cases of one structure as one tree of NumPy arrays, with a row for each.

    The cones are in two lists, under "keep_out" and "keep_in".
    """
    if len(group_cases(cases)) != 1:
        raise ValueError("the cases must share one structure: see `group_cases`")

    def stack(records, fields):
        present = [field for field in fields if field in records[0]]
        return {key: np.array([row[key] for row in records], dtype) for key in present}

    arrays = stack(cases, ARRAY_FIELDS)
    if "wheels" in cases[0]:
        wheels = [case["wheels"] for case in cases]
        arrays["wheels"] = stack(wheels, wheels[0])
    for kind in CONE_KINDS:
        arrays[kind] = []
    for cones in zip(*map(ordered_cones, cases), strict=True):
        cone = stack(cones, ("boresight", "direction", "half_angle", "spin"))
        arrays[cones[0]["kind"]].append(cone)
    return arrays


def stack_cases(cases, dtype=np.float64):
    """Cases of one structure as the argument of `ja.batch(solve)`."""
    import jaxatt as ja

    arrays = stack_arrays(cases, dtype)
    # Checked here, the quaternions put no host callback in the compiled program.
    return arrays | {key: ja.Quaternion.from_xyzw(arrays[key]) for key in ("q0", "q1")}


def as_problem(case, dtype=np.float64):
    """One case as the argument of `solve`."""
    import jax

    return jax.tree.map(lambda leaf: leaf[0], stack_cases([case], dtype))


def spinning_direction(direction, spin, time):
    """Where a cone's direction has turned to, by Rodrigues' formula."""
    import jax.numpy as jnp

    speed = jnp.linalg.norm(spin)
    axis = spin / speed
    along = axis * (axis @ direction)
    across = jnp.cos(speed * time) * (direction - along)
    return along + across + jnp.sin(speed * time) * jnp.cross(axis, direction)


def constraints_of(problem):
    """A problem's cones, as jaxatt takes them."""
    import jax

    import jaxatt as ja

    constraints = []
    for kind, make in zip(CONE_KINDS, (ja.KeepOut, ja.KeepIn), strict=True):
        for cone in problem[kind]:
            direction = cone["direction"]
            if "spin" in cone:
                direction = jax.tree_util.Partial(
                    spinning_direction, direction, cone["spin"]
                )
            constraints.append(make(cone["boresight"], direction, cone["half_angle"]))
    return constraints


def spacecraft_of(problem):
    import jaxatt as ja

    return ja.Spacecraft(
        problem["inertia"],
        max_torque=problem.get("max_torque"),
        max_rate=problem.get("max_rate"),
        wheels=ja.Wheels(**problem["wheels"]) if "wheels" in problem else None,
    )


def solve(problem, **options):
    """The `Slew` for `as_problem(case)`, or for a row of `stack_cases(cases)`.

    The options go to the planner. `throw` is False unless it is among them.
    """
    import jaxatt as ja

    start = ja.State(problem["q0"], problem["w0"])
    end = ja.State(problem["q1"], problem["w1"])
    spacecraft = spacecraft_of(problem)
    constraints = constraints_of(problem)
    options = {"throw": False, "free_roll": problem.get("free_roll")} | options
    if is_fastest(problem):
        return ja.fastest_slew(start, end, spacecraft, constraints, **options)
    duration = problem["duration"]
    return ja.optimal_slew(start, end, duration, spacecraft, constraints, **options)


def solve_value(problem, **options):
    """The duration of a fastest slew or the cost of another, and infinity if it fails."""
    import jax.numpy as jnp

    slew = solve(problem, **options)
    value = slew.duration if is_fastest(problem) else slew.cost
    return jnp.where(slew.success, value, jnp.inf)
