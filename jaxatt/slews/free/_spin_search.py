"""The general search: a quaternion polynomial, which can turn any number of times.

It starts from rates that are linear in body axes and in inertial axes, each bent to
reach the target with either sign.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Bool, Float, Int

from jaxatt.numerics import (
    END_TERMS,
    Components,
    basis_at_nodes,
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
from jaxatt.numerics.solve import Minimum, gradient_tolerance, minimise
from jaxatt.numerics.xla import map_where
from jaxatt.rotations import exp

from .._initial_guess import Start, start_path
from .._problem import Candidate, Problem, best_of, cost_scale, effort, is_resolved
from ._polynomial import direction_motion

# The preconditioner is renewed this many times, and the steps are shared among them.
_ROUNDS = 8
# The polynomial's length is free; this weight on its bending makes the optimum unique.
_GAUGE = 0.3


class Sheet(NamedTuple):
    """A problem on one sign of its end quaternion.

    With a `roll_axis`, the last unknown is the end's turn about it. `penalty` gives the
    slope of Rigger's integral state, from the fraction of the slew and the motion.
    """

    problem: Problem
    way: Float[Array, ""]
    roll_axis: Float[Array, "3"] | None = None
    penalty: Any = None

    def parts(
        self, unknowns: Float[Array, " n"]
    ) -> tuple[Float[Array, "4 4"], Float[Array, " m"]]:
        """The polynomial's end terms and bumps."""
        if self.roll_axis is None:
            return self.ends(None), unknowns
        return self.ends(unknowns[-1] * self.roll_axis), unknowns[:-1]

    def ends(self, roll: Float[Array, "3"] | None) -> Float[Array, "4 4"]:
        end, zero = split(self.way * self.problem.turn), jnp.zeros_like(self.way)
        end = end if roll is None else multiply(end, exp(split(roll)))
        identity = np.array([0, 0, 0, 1], zero.dtype)
        first = (*split(self.problem.start_rate / 2), zero)
        last = multiply(end, (*split(self.problem.end_rate / 2), zero))
        return jnp.stack([identity, join(end) - identity, join(first), join(last)], -1)


def _node_count(bumps: int) -> int:
    return bumps + bumps // 4


def _residuals(unknowns: Float[Array, " n"], sheet: Sheet) -> Components:
    count, dtype = _node_count(unknowns.size // 4), unknowns.dtype
    nodes, weights = (jnp.asarray(x, dtype) for x in gauss_nodes(count))
    p, *derivatives = values_at_nodes(*sheet.parts(unknowns), count)
    rate, acceleration, swelling = direction_motion(p, *derivatives)
    residuals = *effort(sheet.problem.body, rate, acceleration), _GAUGE * swelling
    if sheet.penalty is not None:
        slope = jax.vmap(sheet.penalty)(
            nodes, join(normalise(p)), join(rate), join(acceleration)
        )
        residuals += split(running_integral(count).astype(dtype) @ slope)
    return scale(jnp.sqrt(weights), residuals)


@jax.jit
def spin_cost(unknowns: Float[Array, " n"], sheet: Sheet) -> Float[Array, ""]:
    residuals = _residuals(unknowns, sheet)
    return jnp.sum(dot(residuals, residuals))


def search_spins(
    sheet: Sheet,
    needed: Bool[Array, ""],
    resolution: int,
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
) -> Candidate:
    """The best optimum reached from all the starts, on either sheet."""
    slight, problem = [0.02, -0.03, 0.025], sheet.problem
    starts = [(inertial, long_way, slight, 0) for long_way in (0, 1) for inertial in (0, 1)]
    if problem.body is not None or sheet.penalty is not None:
        # A lopsided body may do better by swinging out to turn about a lighter axis.
        swings = [[1.1, 0.9, 0.7], [-1.0, -0.8, 0.9], [0.8, -1.1, -0.9], [-0.9, 1.0, -0.8]]
        ways = (0,) if sheet.penalty is None else (0, 1)
        starts += [(i % 2, way, swing, 0) for i, swing in enumerate(swings) for way in ways]
    if sheet.roll_axis is not None:
        starts += [(0, 0, slight, roll) for roll in (-2.1, 2.1)]
    kinds = bool, bool, problem.turn.dtype, problem.turn.dtype
    *start, rolls = map(jnp.array, zip(*starts, strict=True), kinds)
    tried = jnp.broadcast_to(needed, len(rolls))

    def descend(row: tuple[Start, Array]) -> Candidate:
        start, roll = row
        rolled = problem
        if sheet.roll_axis is not None:
            rolled = problem._replace(
                turn=join(multiply(split(problem.turn), exp(split(roll * sheet.roll_axis))))
            )
        unknowns, way = _guess(rolled, start, resolution)
        unknowns = unknowns if sheet.roll_axis is None else jnp.append(unknowns, roll)
        return _descend(sheet._replace(way=way), unknowns, optimizer, max_steps)

    return best_of(map_where(descend, tried, (Start(*start), rolls), lanes=1), tried)


def _guess(problem: Problem, start: Start, count: int) -> tuple[Array, Array]:
    """The bumps and the way of a start's path."""
    dtype, nodes = problem.turn.dtype, gauss_nodes(_node_count(count))[0]
    path, way = start_path(problem, start, jnp.asarray(nodes, dtype))
    basis = basis_at_nodes(count, len(nodes))[0]
    bumps = basis[:, END_TERMS:]
    smoothing = np.linalg.solve(bumps.T @ bumps + 1e-8 * np.eye(count), bumps.T)
    rest = path - basis[:, :END_TERMS].astype(dtype) @ Sheet(problem, way).ends(None).T
    return (smoothing.astype(dtype) @ rest).T.ravel(), way


def _descend(
    sheet: Sheet,
    bumps: Float[Array, " n"],
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
) -> Candidate:
    problem, dtype = sheet.problem, bumps.dtype

    def unfinished(carry: tuple[Int[Array, ""], Minimum]) -> Bool[Array, ""]:
        rounds, found = carry
        return (rounds < _ROUNDS) & (found.slope > 2 * gradient_tolerance(dtype))

    def run_round(carry: tuple[Int[Array, ""], Minimum]) -> tuple[Array, Minimum]:
        rounds, (start, cost, _, steps) = carry
        # Unknowns that make the Gauss-Newton Hessian the identity suit any optimiser.
        jacobian = jnp.concatenate(jax.jacfwd(_residuals)(start, sheet))
        identity = jnp.eye(start.size, dtype=dtype)
        normal = jnp.matmul(jacobian.T, jacobian, precision="highest")
        damping = 1e-4 + 30 * float(jnp.finfo(dtype).eps) * jnp.max(normal)
        factor = jnp.linalg.cholesky(normal + damping * identity)
        size = cost_scale(problem, cost)
        stretch = size * solve_triangular(factor, identity, lower=True)

        def bumps_of(unknowns: Float[Array, " n"]) -> Float[Array, " n"]:
            return start + jnp.matmul(unknowns, stretch, precision="highest")

        found = minimise(
            lambda unknowns: spin_cost(bumps_of(unknowns), sheet) * (0.5 / size**2),
            jnp.zeros_like(start),
            optimizer,
            -(-max_steps // _ROUNDS),
        )
        cost = 2 * size**2 * found.value
        slope = found.slope * size / cost_scale(problem, cost)
        return rounds + 1, Minimum(bumps_of(found.point), cost, slope, steps + found.steps)

    zero = jnp.zeros((), jnp.int32)
    first = Minimum(bumps, spin_cost(bumps, sheet), jnp.array(jnp.inf, dtype), zero)
    _, found = lax.while_loop(unfinished, run_round, (zero, first))
    # A bump of the quaternion is half a bump of the angle.
    scaled = (
        2 * sheet.parts(found.point)[1].reshape(4, -1) / cost_scale(problem, found.value)
    )
    resolved = is_resolved(scaled, 1e-7)
    return Candidate(
        found.point, sheet.way, found.value, found.steps, found.converged, resolved
    )
