"""What the two ends of a slew decide by themselves."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.motion import State
from jaxatt.numerics import split

from ..constraints import AbstractCondition, PathVariables
from ._posed import Posed
from ._problem import tolerance

# An end may break a bound by this share of the tolerance, so that one which was computed
# to lie on it is not refused.
_END_ALLOWANCE = 0.4

# A rate off an equality is taken to go uncorrected for this share of the duration.
_DRIFT_SHARE = 1e-3


def end_margins(posed: Posed) -> dict[str, Float[Array, "2 ..."]]:
    """Each bound's margin at the start and at the end, where the ends alone decide it."""
    request, equations = lax.stop_gradient((posed.request, posed.equations))
    ends = jax.tree.map(lambda *x: jnp.stack(x), request.start, request.end)
    margins = {}
    for name, limit in equations.limits.items():
        used = jnp.zeros((2, limit.bound.size), limit.bound.dtype)
        if name == "max_rate":
            used = ends.rate
        elif name == "wheel_max_momentum":
            used = jnp.stack([equations.parts[0].initial_state, used[1]])
        margins[name] = limit.bound - jnp.abs(used)
    times = request.duration * np.array([0, 1], request.duration.dtype)
    for name, condition in lax.stop_gradient(posed.conditions).items():
        margin = condition.end_margins(_path(times, ends))
        if condition.is_equality and not posed.fastest:
            drift = _drift(condition, times, ends) * request.duration
            margin = jnp.minimum(margin, -_DRIFT_SHARE * jnp.abs(drift))
        # When a fastest slew ends, and with what roll a free one does, is not known yet.
        is_timed = posed.fastest and condition.has_function
        is_unknown = is_timed or request.roll_axis is not None
        margins[name] = jnp.where(np.array([False, is_unknown]), jnp.inf, margin)
    return margins


def broken_ends(
    posed: Posed, margins: dict[str, Float[Array, "2 ..."]]
) -> dict[str, Bool[Array, "2 ..."]]:
    """Where the `end_margins` are too far below zero."""
    scales = {name: limit.bound for name, limit in posed.equations.limits.items()}
    allowance = _END_ALLOWANCE * tolerance(posed.request.duration.dtype)
    return {
        name: margin < -allowance * scales.get(name, 1) for name, margin in margins.items()
    }


def _path(times: Float[Array, "2"], ends: State) -> PathVariables:
    return PathVariables(
        times, split(ends.attitude.xyzw), split(ends.rate), split(ends.acceleration)
    )


def _drift(
    condition: AbstractCondition, times: Float[Array, "2"], ends: State
) -> Float[Array, "2"]:
    """How fast the ends' rates change an equality."""

    def value(time: Float[Array, ""], xyzw: Float[Array, "4"]) -> Float[Array, ""]:
        return condition.values(PathVariables(time, split(xyzw), (), ()))[0]

    tangents = (jnp.ones_like(times), ends.attitude.parameter_rates(ends.rate))
    return jax.jvp(jax.vmap(value), (times, ends.attitude.xyzw), tangents)[1]
