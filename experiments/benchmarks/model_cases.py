"""The smooth, flexible, gyro and station slews of tests/data. It is imported, not run.

A case is a dictionary in SI units, with arrays for its lists. Each has an `inertia`, the
xyzw quaternions `q0` and `q1` and the body rates `w0` and `w1` of its two ends, and the
`best` duration known. A station case has a `duration`, and its `best` is the least
integral of the squared wheel torques.
"""

import json
from typing import Any, NamedTuple

import numpy as np
from slew_audit import ControlSamples
from slew_cases import DATA

FAMILIES = ("smooth", "flexible", "gyros", "station")

Case = dict[str, Any]


class Plan(NamedTuple):
    """A solver's answer: a duration or a cost, infinite on failure, and the commands."""

    value: float
    commands: ControlSamples | None  # body torques, gimbal rates or wheel torques


def load_family(family: str) -> list[Case]:
    cases = json.loads((DATA / "models" / f"{family}.json").read_text("utf-8"))
    return [{key: np.array(value, float) for key, value in case.items()} for case in cases]


def shape_of(case: Case) -> tuple[int, int, bool]:
    """A key that is equal for the cases of a family that one compiled program solves."""
    modes = len(case.get("frequencies", ()))
    wheels = len(case.get("wheel_axes", ()))
    return modes, wheels, "max_momentum_norm" in case


def group_by_shape(cases: list[Case]) -> list[list[Case]]:
    groups = {}
    for case in cases:
        groups.setdefault(shape_of(case), []).append(case)
    return list(groups.values())


def modal_mass(case: Case) -> np.ndarray:
    """The mass matrix of the modes when the hub is free to turn."""
    coupling = case["coupling"]
    hub_share = coupling.T @ np.linalg.solve(case["inertia"], coupling)
    return np.eye(len(hub_share)) - hub_share


def transverse_axes(case: Case) -> np.ndarray:
    """Where each rotor points when its gimbal is at a quarter turn."""
    return np.cross(case["gimbal_axes"], case["spin_axes"])
