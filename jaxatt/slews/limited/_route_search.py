"""The search over routes, and the check of the winner between its nodes."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxatt.numerics import dot, join, norm
from jaxatt.numerics.xla import materialise

from .._options import Options
from ..constraints import PathVariables
from ._interior import Iterate, descend, fresh_iterate
from ._merit import Program, Rows, as_matrix, node_values
from ._routes import routes
from ._spline import MAX_PIECE_ANGLE
from ._transcription import NODES, Point, Transcription, control_points, piece_ends

_CHECK_TIMES = 2048
_TIGHTENINGS = 4


def tolerance(dtype: Any) -> float:
    """How far a bound may be passed: in radians, or as a fraction of a limit."""
    return 1e-6 if dtype == jnp.float64 else 1e-3


class Found(NamedTuple):
    program: Program
    best: Iterate
    cost_unit: Float[Array, ""]
    """The cost in unit time and unit mean inertia, when the program's cost is one."""
    holds: Bool[Array, ""]
    """Whether the bounds hold between the nodes, and the pieces are short enough."""
    margins: dict[str, Array]


class _Layout(NamedTuple):
    """How rows are made from values; `scales` bring the rows near one in size."""

    mixing: Float[np.ndarray, "row value"]
    equalities: Bool[np.ndarray, " row"]
    limit_rows: int
    scales: Float[Array, " row"]


class _Search(NamedTuple):
    scores: Float[Array, " route"]
    """Infinite for routes that have been tried or ruled out."""
    best: Iterate
    offsets: Rows
    starts: Int[Array, ""]
    checks: Int[Array, ""]
    searching: Bool[Array, ""]
    holds: Bool[Array, ""]
    margins: dict[str, Array]


def search_routes(t: Transcription, options: Options) -> Found:
    """Descend from the most promising routes that differ from those already followed."""
    points, ways = routes(t)
    values = jax.vmap(
        lambda p: as_matrix(
            node_values(t, materialise(t.sample(*piece_ends(p.knots), NODES)), p.stretch)
        )
    )(points)
    program, layout, cost_unit = _scaled_program(t, points, values)
    costs = jax.vmap(program.cost)(values, points.stretch)
    shortfalls = jnp.sum(jnp.maximum(-program.rows(values), 0), axis=(1, 2)) / max(
        program.offsets.size, 1
    )
    scores = jnp.nan_to_num(costs + (30 if t.fastest else 100) * shortfalls, nan=jnp.inf)
    # Less than this is not to be expected from going either way round.
    same_way = ways[:, None] == ways
    floors = jnp.min(
        jnp.where(same_way, 0.3 * scores if t.fastest else 0.6 * costs, jnp.inf), axis=1
    )
    waypoints, most_starts = (
        _waypoints(points),
        options.starts or (6 if t.constraints else 3),
    )

    def feasible(found: Iterate) -> Bool[Array, ""]:
        return found.violation < tolerance(scores.dtype)

    def rank(found: Iterate) -> Float[Array, ""]:
        """Lower is better: converged, then feasible, then nearest to feasible."""
        cost = jnp.where(
            feasible(found),
            found.cost * jnp.where(found.converged, 1, 1e3),
            1e12 * (1 + found.violation),
        )
        return jnp.nan_to_num(cost, nan=jnp.inf, posinf=jnp.inf)

    def advance(search: _Search) -> _Search:
        index = jnp.argmin(search.scores)
        start = fresh_iterate(program, jax.tree.map(lambda x: x[index], points))
        solved = search.best.converged & feasible(search.best)
        ceiling = jnp.where(
            search.searching & solved, search.best.cost * (1 - 3e-4), jnp.inf
        )
        current = eqx.tree_at(lambda p: p.offsets, program, search.offsets)
        found = descend(
            current,
            optax.tree.where(search.searching, start, _loosened(search.best)),
            ceiling,
            options.optimizer,
            options.max_steps or 120,
        )
        best = optax.tree.where(
            ~search.searching
            | (search.starts == 0)
            | (rank(found) < rank(search.best) * (1 - 1e-6)),
            found,
            search.best,
        )

        solved = best.converged & feasible(best)
        spent = _alike(waypoints, waypoints[index]) | _alike(
            waypoints, _waypoints(found.point)
        )
        spent &= ~t.is_moving | (jnp.abs(jnp.log(points.stretch / found.point.stretch)) < 1)
        if t.fastest:
            # If one start was too short for the end rates, so are the others of its length.
            hurried = t.is_moving & ~feasible(found) & (points.stretch[index] < 2)
            spent |= hurried & (points.stretch == points.stretch[index])
        spent |= solved & (floors > best.cost)
        if not t.fastest:
            # If no constraint bends this slew, no other route the same way can beat it.
            duals = _by_bound(found.duals, layout)[layout.limit_rows :]
            pressing = jnp.max(duals, initial=0)
            spent |= found.converged & (pressing < 1e-4) & (ways == ways[index])
        scores = jnp.where(spent, jnp.inf, search.scores).at[index].set(jnp.inf)
        starts = search.starts + search.searching
        searching = (
            search.searching
            & jnp.isfinite(jnp.min(scores))
            & (starts < most_starts + jnp.where(solved, 0, 3))
        )

        holds, margins, offsets = lax.cond(
            searching,
            lambda: (search.holds, search.margins, search.offsets),
            lambda: _check(current, layout, best.point, search.checks > 0),
        )
        checks = jnp.where(solved | searching, search.checks + ~searching, _TIGHTENINGS + 1)
        return _Search(scores, best, offsets, starts, checks, searching, holds, margins)

    nothing = fresh_iterate(program, jax.tree.map(lambda x: x[0], points))

    def motion() -> PathVariables:
        sample = t.sample(*piece_ends(nothing.point.knots), NODES)
        return t.motion(sample, nothing.point.stretch, NODES)

    margins = jax.tree.map(
        jnp.zeros_like, jax.eval_shape(lambda: least_margins(t, motion()))
    )
    zero, yes = jnp.zeros((), jnp.int32), jnp.array(True)
    first = _Search(scores, nothing, program.offsets, zero, zero, yes, ~yes, margins)
    last = lax.while_loop(lambda s: ~s.holds & (s.checks <= _TIGHTENINGS), advance, first)
    program = eqx.tree_at(lambda p: p.offsets, program, last.offsets)
    return Found(program, last.best, cost_unit, last.holds, last.margins)


def _by_bound(rows: Rows, layout: _Layout) -> Float[Array, "bound control piece"]:
    pieces = rows.shape[-1]
    return rows.reshape(len(layout.scales), len(control_points(pieces)), pieces)


def _loosened(found: Iterate) -> Iterate:
    """A softer barrier, from which to settle against bounds that have moved."""
    return found._replace(barrier=found.barrier._replace(mu=40 * found.barrier.mu))


def _waypoints(points: Point) -> Float[Array, "*route 3 4"]:
    path = join(points.knots.attitude)
    return path[..., (path.shape[-2] - 1) * np.array([3, 4, 5]) // 8, :]


def _alike(
    waypoints: Float[Array, "route 3 4"], other: Float[Array, "3 4"]
) -> Bool[Array, " route"]:
    """Whether routes stay within a third of the widest swing's reach of another."""
    distances = jnp.max(norm(waypoints - other), axis=-1)
    swing = jnp.max(norm(waypoints[1] - waypoints[0]))
    return distances < 1.3 * swing


def _power_of_two(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Rounded, so that small changes of the problem leave its scales as they are."""
    return jnp.where(x > 0, 2 ** jnp.round(jnp.log2(x)), 1)


def _scaled_program(
    t: Transcription, points: Point, values: Float[Array, "route value piece"]
) -> tuple[Program, _Layout, Float[Array, ""]]:
    dtype, pieces, nodes = values.dtype, values.shape[2], len(NODES)
    first = jax.tree.map(lambda x: x[0], points)
    groups = jax.eval_shape(
        lambda: t.groups(
            t.motion(t.sample(*piece_ends(first.knots), NODES), first.stretch, NODES),
            first.stretch,
        )
    )
    groups = {name: groups[name] for name in (*t.dynamics.limits(), *t.constraints)}
    mixing, equalities = t.mixing(groups)
    efforts = values.shape[1] // nodes - mixing.shape[1]
    limit_rows = 2 * sum(limit.bound.size for limit in t.dynamics.limits().values())

    spread = jnp.ptp(values.reshape(len(values), -1, nodes * pieces), axis=(0, 2))[efforts:]
    scales = jnp.where(
        np.arange(len(mixing)) < limit_rows,
        1,
        _power_of_two(jnp.matmul(np.abs(mixing).astype(dtype), spread) / 3),
    )
    controls = control_points(pieces)

    allowed = (tolerance(dtype) * jnp.minimum(1, scales) / scales)[:, None, None]
    inner = np.ones((len(controls), pieces), dtype)
    inner[[0, -1]] = inner[1, 0] = inner[-2, -1] = 0
    # Inner control points stand back by about the error of the cubic.
    offsets = jnp.where(
        equalities[:, None, None],
        0.4 * allowed,
        0.02 * allowed - 2 * tolerance(jnp.float64) * (32 / pieces) ** 3 * inner,
    )

    weights = jnp.pad(
        jnp.tile(t.quadrature(), (efforts, 1)), ((0, nodes * mixing.shape[1]), (0, 0))
    )
    size = _power_of_two(jnp.max(norm(join(first.knots.rate))) / 1.5)
    least = jnp.min(jnp.sum(weights * values**2, axis=(1, 2)))
    cost_unit = _power_of_two(jnp.maximum(least, 1e-4 * size**2))
    program = Program(
        t,
        weights / cost_unit,
        jnp.repeat(1 / scales, len(controls))[:, None],
        offsets.reshape(-1, pieces),
        jnp.minimum(size, 4),
        tuple(map(tuple, np.pad(mixing, ((0, 0), (efforts, 0))).tolist())),
    )
    return program, _Layout(mixing, equalities, limit_rows, scales), cost_unit


def least_margins(t: Transcription, motion: PathVariables) -> dict[str, Array]:
    margins = {
        name: bound - jnp.stack([jnp.max(jnp.abs(x)) for x in getattr(motion, field)])
        for name, (field, bound, _) in t.dynamics.limits().items()
    }
    return margins | {
        name: jnp.min(jnp.stack([jnp.min(m) for m in c._margins(motion)]))
        for name, c in t.constraints.items()
    }


def _check(
    program: Program, layout: _Layout, point: Point, again: Bool[Array, ""]
) -> tuple[Bool[Array, ""], dict[str, Array], Rows]:
    """Whether the bounds hold at closely spaced times, their margins, and new offsets."""
    t, ends, dtype = program.transcription, piece_ends(point.knots), point.stretch.dtype
    pieces = t.band.pieces
    nodes = np.linspace(0, 1, max(_CHECK_TIMES // pieces, 32) + 1)
    motion = t.motion(materialise(t.sample(*ends, nodes)), point.stretch, nodes)
    values = [
        v
        for group in t.groups(motion, jnp.ones_like(point.stretch)).values()
        for v in group
    ]
    short = jnp.all(dot(ends[0].attitude, ends[1].attitude) > np.cos(MAX_PIECE_ANGLE / 2))
    if not values:
        return short, {}, program.offsets
    values = as_matrix(values).reshape(len(values), -1)
    rows = jnp.matmul(layout.mixing.astype(dtype), values, precision="highest")
    dips = -jnp.min(rows.reshape(len(rows), -1, pieces), axis=1)
    # What is left of the tolerance covers the gaps between these times.
    allowed = (
        tolerance(dtype)
        * jnp.where(layout.equalities, 0.95, 0.3)
        * jnp.minimum(1, layout.scales)
    )
    broken = ~(dips <= allowed[:, None])
    offsets = _by_bound(program.offsets, layout)
    back = jnp.where(
        broken & ~layout.equalities[:, None],
        _power_of_two(4 * dips / layout.scales[:, None]),
        0,
    )
    # A dip that outlasts moving the inner control points is at a knot.
    moved = jnp.pad(jnp.ones(offsets.shape[1] - 2, bool), 1) | again
    offsets -= back[:, None] * moved[:, None]
    return short & ~jnp.any(broken), least_margins(t, motion), offsets.reshape(-1, pieces)
