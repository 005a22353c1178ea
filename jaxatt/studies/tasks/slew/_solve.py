"""One slew of a config, planned and sampled. All but `slew_settings` is traced."""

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
from ._config import SlewConfig, SlewMethod
from ._tables import Ends


def slew_settings(config: SlewConfig) -> dict[str, np.ndarray]:
    """The numbers that a slew is planned with, apart from its ends and duration."""
    return {
        **numeric_leaves(config.sun, "sun"),
        **numeric_leaves(config.spacecraft, "spacecraft"),
        **numeric_leaves(config.constraints, "constraints"),
        **numeric_leaves(config.slews.free_roll, "slews.free_roll"),
    }


def plan_slew(
    config: SlewConfig,
    ends: Ends,
    method: SlewMethod,
    resolution: int | None,
    thorough: bool = True,
) -> Slew:
    """One slew, which reports a failure in its `result` and never raises."""
    start = State(unchecked_quaternion(ends.q0), ends.w0)
    end = State(unchecked_quaternion(ends.q1), ends.w1)
    duration = jnp.asarray(ends.duration)
    if method not in ("optimal", "fastest"):
        return _plan_closed_form(config, start, end, duration, method)

    spacecraft = None if config.spacecraft is None else config.spacecraft.build()
    options = {
        "constraints": config.build_constraints(),
        "optimizer": config.solver.transformation,
        "throw": False,
        "free_roll": config.slews.free_roll,
        "resolution": resolution,
        "starts": config.solver.starts,
        "max_steps": config.solver.max_steps,
    }
    if method == "optimal":
        return optimal_slew(start, end, duration, spacecraft, thorough=thorough, **options)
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


def sample_slew(slew: Slew, count: int) -> dict[str, Array]:
    """The arrays of a `TimeSeries`, at `count` even times from end to end."""
    time = jnp.linspace(0, 1, count, dtype=slew.duration.dtype) * slew.duration
    state = slew.profile.evaluate(time)
    series = {"time": time, "q": state.attitude.xyzw, "w": state.rate}
    if slew.spacecraft is None:
        series["acceleration"] = state.acceleration
    elif slew.spacecraft.wheels is None:
        # `slew.torque` would evaluate the profile a second time.
        series["torque"] = slew.spacecraft.torque(state)
    else:
        series["torque"] = slew.torque(time)
        series["wheel_torque"] = slew.wheel_torque(time)
        series["wheel_momentum"] = slew.wheel_momentum(time)
    return series
