"""The merit function of a transcribed slew, and its first two derivatives."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxatt.numerics import Components, add, cross, dot, multiply, scale, select, split
from jaxatt.numerics.optimal_control import Barrier
from jaxatt.numerics.xla import materialise

from ._spline import MAX_PIECE_ANGLE, Knots, Sample
from ._transcription import NODES, Point, Transcription, control_points, piece_ends

# Pieces come last, which is the axis that XLA vectorises.
Values = Float[Array, "*#route value piece"]
Rows = Float[Array, "*#route row piece"]

_product = partial(jnp.matmul, precision="highest")


class Program(eqx.Module):
    """A transcription whose cost and rows are simple functions of its node values."""

    transcription: Transcription
    weights: Values
    """The cost is the weighted sum of the squared values, or else the stretch."""
    factors: Float[Array, "row 1"]
    """These bring the rows near one in size."""
    offsets: Rows
    size: Float[Array, ""]
    """About how far the slew turns, which sets the size of a reasonable step."""
    mixing: tuple[tuple[float, ...], ...] = eqx.field(static=True)
    """How much of each value goes into each side of each bound."""

    @property
    def to_rows(self) -> Float[np.ndarray, "row value"]:
        """A constant, since XLA multiplies by one several times faster."""
        mixing = np.reshape(self.mixing, (-1, len(self.weights) // len(NODES)))
        controls = control_points(self.offsets.shape[-1])
        return np.kron(mixing, controls).astype(self.offsets.dtype)

    def rows(self, values: Values) -> Rows:
        return self.factors * _product(self.to_rows, values) + self.offsets

    def cost(self, values: Values, stretch: Array) -> Float[Array, ""]:
        return stretch if self.transcription.fastest else jnp.sum(self.weights * values**2)

    def merit(self, values: Values, rows: Rows, stretch: Array, barrier: Barrier) -> Array:
        merit = self.cost(values, stretch) + barrier.cost(rows)
        return (
            merit - barrier.mu * jnp.log(stretch) if self.transcription.fastest else merit
        )


def node_values(t: Transcription, sample: Sample, stretch: Array) -> Components:
    """The efforts and the bounds' values, as (node, piece) arrays."""
    motion = t.motion(sample, stretch, NODES)
    bounded = (value for group in t.groups(motion, stretch).values() for value in group)
    return (*(() if t.fastest else t.efforts(sample, motion)), *bounded)


def as_matrix(values: Sequence[Array]) -> Float[Array, "value *batch piece"]:
    """Gather (node, piece) arrays. XLA compiles a concatenation of them very badly."""
    matrix = jnp.zeros((len(values), *values[0].shape), values[0].dtype)
    for i, value in enumerate(values):
        matrix = lax.dynamic_update_index_in_dim(matrix, value, i, 0)
    return matrix.reshape(-1, *matrix.shape[2:])


class Evaluated(NamedTuple):
    """A point's spline at the nodes, and its values and rows there."""

    sample: Sample
    values: Values
    rows: Rows
    merit: Float[Array, ""]
    """Infinite where a piece turns too far to mean anything."""


@eqx.filter_jit
def evaluate(program: Program, point: Point, barrier: Barrier) -> Evaluated:
    t, ends = program.transcription, piece_ends(point.knots)
    sample = materialise(t.sample(*ends, NODES))
    values = as_matrix(node_values(t, sample, point.stretch))
    rows = program.rows(values)
    merit = program.merit(values, rows, point.stretch, barrier)
    sound = jnp.all(
        dot(ends[0].attitude, ends[1].attitude) > np.cos(0.75 * MAX_PIECE_ANGLE)
    ) & ~jnp.isnan(merit)
    return Evaluated(sample, values, rows, jnp.where(sound, merit, jnp.inf))


def metric(program: Program) -> Float[Array, "piece k k"]:
    """The blocks of the squared acceleration of a step, relative to the slew's own."""
    t = program.transcription
    h = jnp.diff(t.fractions)[:, None, None]
    beam = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    spares = t.dynamics.spare_count
    kind = np.array([0] * 3 + [1] * 3 + [0] * spares + [1] * spares)
    axis = np.tile([0, 1, 2] * 2 + [*range(3, 3 + spares)] * 2, 2)
    role = np.concatenate([kind, kind + 2])
    entries = (beam[role[:, None], role] * (axis[:, None] == axis)).astype(h.dtype)
    powers = (role[:, None] % 2 + role % 2 - 3).astype(h.dtype)
    blocks = entries * h**powers / (12 * program.size**2)
    if not t.fastest:
        return blocks
    return jnp.pad(blocks, ((0, 0), (0, 1), (0, 1))).at[:, -1, -1].set(h.ravel())


class Linearised(NamedTuple):
    gradient: Float[Array, " n"]
    blocks: Float[Array, "piece k k"]
    row_slopes: Float[Array, "row k piece"]
    """Without the program's `factors`."""


def _sample_slopes(t: Transcription, point: Point) -> Sample:
    """The slopes of the spline at the nodes, by each of a piece's unknowns."""
    left, right = piece_ends(point.knots)
    count, dtype = t.band.places.shape[1], point.stretch.dtype
    piece = np.arange(t.fractions.size - 1)

    def knot_slopes(knots: Knots, step: Array, at_end: np.ndarray) -> Knots:
        turn, spares = split(step[:3]), len(knots.spare)
        rate = add(split(step[3:6]), cross(knots.rate, turn))
        if t.roll_axis is not None and at_end[-1]:
            turn = select(at_end, split(step[0] * t.roll_axis), turn)
            rate = select(at_end, scale(0, rate), rate)
        attitude = multiply(knots.attitude, (*scale(0.5, turn), jnp.zeros_like(turn[0])))
        if t.fastest:
            rate = add(rate, scale(step[-1] * at_end / (2 * point.stretch), knots.rate))
        spare = tuple(x + jnp.zeros_like(rate[0]) for x in step[6 : t.block])
        return Knots(attitude, rate, spare[:spares], spare[spares:])

    def along(step: Float[Array, " k"]) -> Sample:
        slopes = (
            knot_slopes(left, step, piece == 0),
            knot_slopes(right, step[t.block :], piece == piece[-1]),
        )
        return jax.jvp(partial(t.sample, nodes=NODES), (left, right), slopes)[1]

    return materialise(jax.vmap(along)(jnp.eye(count, dtype=dtype)))


def _with_turning(sample: Sample, force: Sample, tangent: Sample, bend: Sample) -> Sample:
    """Add the curvature that comes from the path's own second-order change.

    Turning a path by Exp(e) changes its rate by dw + dw x e / 2, and its acceleration
    by the derivative of that. The spline does so too, to the order of its accuracy, and
    this costs a small part of what its exact second derivative would.
    """
    twist = cross(force.acceleration, tangent.rate)
    pull = add(
        cross(force.rate, tangent.rate),
        cross(force.acceleration, tangent.acceleration),
        cross(sample.rate, twist),
    )
    turning = multiply(sample.attitude, (*scale(2, pull), jnp.zeros_like(pull[0])))
    shrinking = scale(-dot(force.attitude, sample.attitude), tangent.attitude)
    return bend._replace(attitude=add(bend.attitude, turning, shrinking))


def _crossed(
    left: Sequence[Float[Array, "k node piece"]], right: Sequence[Array]
) -> Float[Array, "k k piece"]:
    """The products of every two slopes, summed over the arrays and their nodes."""
    pairs = zip(left, materialise(right), strict=True)
    nodes = range(len(NODES))
    return reduce(jnp.add, (a[:, None, n] * b[None, :, n] for a, b in pairs for n in nodes))


def linearise(
    program: Program, point: Point, at: Evaluated, duals: Rows, barrier: Barrier
) -> Linearised:
    """The merit's gradient, and its Hessian piece by piece with `duals` for the forces."""
    t, to_rows, (sample, values, rows, _) = program.transcription, program.to_rows, at
    places, pull = t.band.places, 2 * program.weights * values

    def by_value(matrix: Values) -> Components:
        return tuple(jnp.split(matrix, len(values) // len(NODES)))

    # Deep inside a cone its curvature would only call for damping, so little is kept.
    kept = jnp.where(rows < 0, jnp.minimum(duals, 0.02), duals)
    cotangents = pull - _product(to_rows.T, program.factors * kept)
    stretch = jnp.full_like(sample.rate[0], point.stretch)
    stretching = (np.arange(places.shape[1]) == 2 * t.block).astype(values.dtype)
    moves = _sample_slopes(t, point), jnp.zeros_like(stretch) + stretching[:, None, None]

    def slopes_along(move: tuple) -> Components:
        return jax.jvp(partial(node_values, t), (sample, stretch), move)[1]

    def forces(sample: Sample, stretch: Array, cotangents: Values) -> tuple[Sample, Array]:
        return jax.vjp(partial(node_values, t), sample, stretch)[1](by_value(cotangents))

    def bend_along(move: tuple, pushback: Values) -> tuple[Sample, Array]:
        (force, _), bend = jax.jvp(forces, (sample, stretch, cotangents), (*move, pushback))
        return _with_turning(sample, materialise(force), move[0], bend[0]), bend[1]

    # The rows' stiffness and the cost's curvature push back on each move of the values.
    slopes = as_matrix(jax.vmap(slopes_along, out_axes=1)(moves))
    row_slopes = jnp.tensordot(to_rows, slopes, 1, precision="highest")
    stiffness = materialise(program.factors**2 * barrier.stiffness(rows, duals))[:, None]
    pushback = jnp.tensordot(to_rows.T, stiffness * row_slopes, 1, precision="highest")
    if not t.fastest:
        pushback += 2 * program.weights[:, None] * slopes
    bends = jax.vmap(bend_along, (0, 1))(moves, pushback)
    blocks = _crossed(*(jax.tree.leaves(x if t.fastest else x[0]) for x in (moves, bends)))
    blocks = jnp.moveaxis(materialise(blocks), -1, 0)
    blocks = 0.5 * (blocks + blocks.mT)

    pull -= _product(to_rows.T, program.factors * barrier.forces(rows))
    # XLA is far slower at this as a reduction than as a sum written out.
    local = dot(tuple(slopes), tuple(materialise(pull)))
    gradient = jnp.zeros(t.band.size, values.dtype).at[places.T].add(local)
    if t.fastest:
        gradient = gradient.at[-1].add(1 - barrier.mu / point.stretch)
        blocks = blocks.at[0, -1, -1].add(barrier.mu / point.stretch**2)
    return Linearised(gradient * t.free().astype(values.dtype), blocks, row_slopes)
