"""jaxatt on the four families of model_cases.py. It is imported, not run."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from model_cases import Case, Plan
from slew_audit import GAUSS_POINTS, ControlSamples
from slew_cases import tile_cases

import jaxatt as ja

jax.config.update("jax_enable_x64", True)

GRAVITATIONAL_PARAMETER = 3.986004418e14  # the Earth's, in m^3/s^2


def circular_orbit(case: Case) -> ja.KeplerOrbit:
    normal = case["orbit_normal"]
    radial = case["orbit_radial"]
    raan = jnp.arctan2(normal[0], -normal[1])
    node = jnp.array([jnp.cos(raan), jnp.sin(raan), 0.0])
    return ja.KeplerOrbit(
        (GRAVITATIONAL_PARAMETER / case["orbit_rate"] ** 2) ** (1 / 3),
        inclination=jnp.arccos(normal[2]),
        raan=raan,
        mean_anomaly=jnp.arctan2(radial @ jnp.cross(normal, node), radial @ node),
        j2=False,
    )


def make_spacecraft(family: str, case: Case) -> ja.Spacecraft:
    inertia = case["inertia"]
    if family == "smooth":
        rate = case["max_torque_rate"]
        return ja.Spacecraft(inertia, max_torque=case["max_torque"], max_torque_rate=rate)
    if family == "flexible":
        modes = ja.Modes(case["coupling"], case["frequencies"], case["damping"])
        return ja.Spacecraft(inertia, max_torque=case["max_torque"], modes=modes)
    if family == "gyros":
        cmgs = ja.CMGs(
            case["gimbal_axes"],
            case["spin_axes"],
            case["rotor_momentum"],
            case["max_gimbal_rate"],
            angles=case["gimbal_angles"],
        )
        return ja.Spacecraft(inertia, cmgs=cmgs)
    wheels = ja.Wheels(
        case["wheel_axes"],
        max_momentum=case.get("wheel_max_momentum"),
        momentum=case["wheel_momentum"],
        max_total_momentum=case.get("max_momentum_norm"),
    )
    return ja.Spacecraft(inertia, wheels=wheels)


def solve_case(case: Case, family: str) -> ja.Slew:
    start = ja.State(case["q0"], case["w0"])
    end = ja.State(case["q1"], case["w1"])
    craft = make_spacecraft(family, case)
    if family != "station":
        return ja.fastest_slew(start, end, craft, throw=False)
    return ja.optimal_slew(
        start,
        end,
        case["duration"],
        craft,
        disturbance=ja.GravityGradient(circular_orbit(case)),
        end_momentum=case.get("wheel_momentum_end"),
        effort="wheel torque",
        throw=False,
    )


def read_plan(slew: ja.Slew, family: str) -> Plan:
    value = slew.cost if family == "station" else slew.duration
    times = slew.profile.times
    inside = times[:-1, None] + jnp.diff(times)[:, None] * (GAUSS_POINTS[None] + 1) / 2
    if family == "gyros":
        controls = slew.gimbal_rates(inside)
    elif family == "station":
        controls = slew.wheel_torque(inside)
    else:
        controls = slew.torque(inside)
    return Plan(jnp.where(slew.success, value, jnp.inf), ControlSamples(times, controls))


class Batch:
    """Cases of one shape, repeated to fill `rows`, for one call of `ja.batch`."""

    def __init__(self, family: str, cases: list[Case], rows: int) -> None:
        self.family = family
        self.cases = cases
        tiled = tile_cases(cases, max(rows, len(cases)))
        self.rows = len(tiled)
        # Only some cases of a family have a closed form among their notes.
        keys = [key for key in cases[0] if all(key in case for case in cases)]
        self.stacked = {key: np.stack([case[key] for case in tiled]) for key in keys}
        # Checked here, the quaternions put no host callback in the compiled program.
        for key in ("q0", "q1"):
            self.stacked[key] = ja.Quaternion.from_xyzw(self.stacked[key])
        self.solver = ja.batch(functools.partial(solve_case, family=family))

    def solve(self) -> ja.Slew:
        """The part that is timed."""
        return jax.block_until_ready(self.solver(self.stacked))

    def read_plans(self, slews: ja.Slew) -> list[Plan]:
        """One plan for each case."""
        plans = ja.batch(functools.partial(read_plan, family=self.family))(slews)
        plans = jax.tree.map(np.asarray, plans)
        times, controls = plans.commands
        return [
            Plan(float(plans.value[row]), ControlSamples(times[row], controls[row]))
            for row in range(len(self.cases))
        ]
