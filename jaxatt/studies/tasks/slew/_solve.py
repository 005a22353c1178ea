"""One slew of a config, planned. All but `slew_settings` is traced."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxatt.control import guided_slew
from jaxatt.motion import State
from jaxatt.rotations import unchecked_quaternion
from jaxatt.slews import (
    Slew,
    cubic_slew,
    eigenaxis_slew,
    euler_angle_slew,
    fastest_slew,
    optimal_slew,
)

from ...config import numeric_leaves
from ._config import SlewConfig
from ._slews_section import SlewMethod
from ._tables import Ends


def slew_settings(config: SlewConfig) -> dict[str, np.ndarray]:
    """The numbers that a slew is planned with, apart from its ends and duration."""
    return {
        **numeric_leaves(config.sun, "sun"),
        **numeric_leaves(config.spacecraft, "spacecraft"),
        **numeric_leaves(config.constraints, "constraints"),
        **numeric_leaves(config.slews.free_roll, "slews.free_roll"),
        **numeric_leaves(config.slews.end_momentum, "slews.end_momentum"),
        **numeric_leaves(config.disturbance, "disturbance"),
        **numeric_leaves(config.orbit if config.feels_gravity else None, "orbit"),
    }


def plan_slew(
    config: SlewConfig,
    ends: Ends,
    method: SlewMethod,
    resolution: int | None,
    thorough: bool = True,
    throw: bool = False,
) -> Slew:
    """One slew, which reports a failure in its `result` unless told to `throw`."""
    start = State(unchecked_quaternion(ends.q0), ends.w0)
    end = State(unchecked_quaternion(ends.q1), ends.w1)
    duration = jnp.asarray(ends.duration)
    if method not in ("optimal", "fastest"):
        return _plan_closed_form(config, start, end, duration, method)

    spacecraft = None if config.spacecraft is None else config.spacecraft.build()
    options = {
        "constraints": config.build_constraints(),
        "optimizer": config.solver.transformation,
        "throw": throw,
        "free_roll": config.slews.free_roll,
        "resolution": resolution,
        "starts": config.solver.starts,
        "max_steps": config.solver.max_steps,
        "disturbance": config.build_disturbances(),
        "end_momentum": config.slews.end_momentum,
    }
    if method == "optimal":
        effort = config.slews.effort or "body torque"
        return optimal_slew(
            start, end, duration, spacecraft, thorough=thorough, effort=effort, **options
        )
    assert spacecraft is not None
    return fastest_slew(start, end, spacecraft, **options)


def _plan_closed_form(
    config: SlewConfig, start: State, end: State, duration: Array, method: SlewMethod
) -> Slew:
    # These planners refuse limits and wheels, yet may be compared with a slew under them.
    body = None if config.spacecraft is None else config.spacecraft.rigid()
    if method == "euler":
        return euler_angle_slew(start, end, duration, config.sun, body, throw=False)
    planners = {"eigenaxis": eigenaxis_slew, "cubic": cubic_slew, "guidance": guided_slew}
    return planners[method](start, end, duration, body, throw=False)
