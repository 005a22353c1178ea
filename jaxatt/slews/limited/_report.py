"""A solved slew's margins and sensitivities, by name and in SI units."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxatt.numerics.optimal_control import Audit, Slopes
from jaxatt.spacecraft import limits_of

from ._eigenaxis import MeshPullback
from ._posed import Posed
from ._problem import SlewProblem


def _by_name(posed: Posed, values: Float[Array, " quantity"]) -> dict[str, Array]:
    """The solver's quantities, divided among the limits and the conditions."""
    counts = {name: len(limit.bound) for name, limit in posed.equations.limits.items()}
    counts |= {name: condition.count for name, condition in posed.conditions.items()}
    groups = jnp.split(values, np.cumsum(list(counts.values()), dtype=int))
    return dict(zip(counts, groups[:-1], strict=True))


def margins_of(posed: Posed, problem: SlewProblem, audit: Audit) -> dict[str, Array]:
    lowest = _by_name(posed, audit.lowest / problem.bound_gains)
    highest = _by_name(posed, audit.highest / problem.bound_gains)
    margins = {}
    for name, limit in posed.equations.limits.items():
        # An infinite limit has no gain, so the solver never saw its quantity.
        room = limit.bound - jnp.maximum(
            limit.size(lowest[name]), limit.size(highest[name])
        )
        margins[name] = jnp.where(jnp.isinf(limit.bound), jnp.inf, room)
    for name, condition in posed.conditions.items():
        margins[name] = condition.margin(lowest[name], highest[name])
    return margins


def sensitivities_of(
    posed: Posed,
    problem: SlewProblem,
    slopes: Slopes,
    mesh_pullback: MeshPullback | None,
    value_unit: Float[Array, ""],
) -> dict[str, Array]:
    """The slopes of the least cost or time, for which one is `value_unit` in the solver."""
    lower = _by_name(posed, value_unit * slopes.lower * problem.bound_gains)
    upper = _by_name(posed, value_unit * slopes.upper * problem.bound_gains)
    sensitivities = {name: upper[name] - lower[name] for name in posed.equations.limits}
    if mesh_pullback is not None:
        for name, slope in mesh_pullback(value_unit * slopes.widths).items():
            sensitivities[name] += slope
    for name, condition in posed.conditions.items():
        sensitivities[name] = condition.tightening * jnp.sum(lower[name] + upper[name])
    return sensitivities


def shaped_like_limits(posed: Posed, values: dict[str, Array]) -> dict[str, Array]:
    """Margins or sensitivities as they are reported: without derivatives."""
    shapes = {name: limit.shape for name, limit in limits_of(posed.spacecraft).items()}
    shaped = {name: x.reshape(shapes.get(name, x.shape)) for name, x in values.items()}
    return lax.stop_gradient(shaped)
