"""The cost of a slew as a quaternion polynomial, which can turn any number of times."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    dot,
    gauss_nodes,
    join,
    multiply,
    normalise,
    running_integral,
    scale,
    split,
    values_at_nodes,
)
from jaxatt.rotations import exp

from .._problem import Problem, effort
from ._penalty import ScaledPenalty
from ._polynomial import direction_motion

# The polynomial's length is free; this weight on its bending makes the optimum unique.
_GAUGE_WEIGHT = 0.3


class SignedProblem(NamedTuple):
    """A problem whose path must end at the quaternion `way * problem.turn`.

    Its unknowns are the polynomial's interior terms. With a `roll_axis`, one more comes
    last: the end's turn about that axis.
    """

    problem: Problem
    way: Float[Array, ""]
    roll_axis: Float[Array, "3"] | None = None
    penalty: ScaledPenalty | None = None

    def terms(
        self, unknowns: Float[Array, " n"]
    ) -> tuple[Float[Array, "4 4"], Float[Array, " m"]]:
        """The polynomial's end terms and interior terms."""
        if self.roll_axis is None:
            return self.end_terms(), unknowns
        return self.end_terms(unknowns[-1] * self.roll_axis), unknowns[:-1]

    def end_terms(self, roll: Float[Array, "3"] | None = None) -> Float[Array, "4 4"]:
        """The end terms, with the end turned by the rotation vector `roll`."""
        end = split(self.way * self.problem.turn)
        zero = jnp.zeros_like(self.way)
        if roll is not None:
            end = multiply(end, exp(split(roll)))
        start = np.array([0, 0, 0, 1], zero.dtype)
        # A quaternion q with the body rate w has the slope q (w / 2, 0).
        start_slope = (*split(self.problem.start_rate / 2), zero)
        end_slope = multiply(end, (*split(self.problem.end_rate / 2), zero))
        return jnp.stack([start, join(end) - start, join(start_slope), join(end_slope)], -1)


def node_count(resolution: int) -> int:
    """A quarter more Gauss nodes than interior terms, as the cost is no polynomial."""
    return resolution + resolution // 4


def spin_residuals(unknowns: Float[Array, " n"], signed: SignedProblem) -> Components:
    """Values at the nodes whose squares sum to the cost."""
    dtype = unknowns.dtype
    count = node_count(unknowns.size // 4)
    nodes, weights = (jnp.asarray(values, dtype) for values in gauss_nodes(count))
    end_terms, interior = signed.terms(unknowns)
    p, p_dot, p_ddot = values_at_nodes(end_terms, interior, count)
    motion = direction_motion(p, p_dot, p_ddot)
    residuals = effort(signed.problem.body, motion.rate, motion.acceleration)
    residuals += (_GAUGE_WEIGHT * motion.length_curvature,)
    if signed.penalty is not None:
        errors = jax.vmap(signed.penalty)(
            nodes, join(normalise(p)), join(motion.rate), join(motion.acceleration)
        )
        z = jnp.matmul(running_integral(count).astype(dtype), errors)
        residuals += split(z)
    return scale(jnp.sqrt(weights), residuals)


@jax.jit
def spin_cost(unknowns: Float[Array, " n"], signed: SignedProblem) -> Float[Array, ""]:
    residuals = spin_residuals(unknowns, signed)
    return jnp.sum(dot(residuals, residuals))
