"""A problem's functions over many pieces and lanes, and their derivatives.

Arrays here end with the axes (piece, lane). A lane is one start of one problem, so that a
vector register holds several. A piece's unknowns are its first state, the relative change
of the duration, and its controls. An axis of columns holds a value, and then its slope by
each unknown. So one kernel serves both, in all that is linear.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple, TypeVar, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PyTree

from .._components import Components, dot
from ..xla import materialise
from ._integrate import Arc, Piece, control_at, integrate
from ._problem import AbstractControlProblem
from ._rows import SAMPLE_FRACTIONS, make_rows, row_quantities

_Output = TypeVar("_Output")


def total(terms: list[Float[Array, "..."]]) -> Float[Array, "..."]:
    """A sum written out, which XLA fuses and vectorises as it does no reduction."""
    return reduce(jnp.add, terms)


def largest(array: Float[Array, "many n lane"]) -> Float[Array, " lane"]:
    """Each lane's maximum. XLA gives one large reduction to a library, at 100 us a call."""
    return jnp.max(materialise(reduce(jnp.maximum, parts(array.swapaxes(0, 1)))), axis=0)


def is_first_column(columns: int, axes_after: int) -> Bool[np.ndarray, "column ..."]:
    return (np.arange(columns) == 0).reshape(columns, *[1] * axes_after)


def parts(array: Float[Array, "n ..."]) -> Components:
    """The rows of an array. It traces faster than indexing does."""
    return tuple(lax.index_in_dim(array, i, keepdims=False) for i in range(len(array)))


class PieceValues(NamedTuple):
    """What comes of a piece."""

    end: Float[Array, "state_and_cost *many"]
    """The last state, and then the cost of the piece."""
    rows: Float[Array, "row *many"]


@final
class Model(eqx.Module):
    """The problem of each lane."""

    problems: AbstractControlProblem
    """Its leaves have a last axis of lanes."""

    def call(self, function: Callable[..., _Output], *args: PyTree) -> _Output:
        """`function(problem, *args)` for each element of arrays that end with the lanes."""
        mapped = jax.vmap(lambda problem, args: function(problem, *args), (-1, 0))
        for _ in jax.tree.leaves(args)[0].shape[:-1]:
            mapped = jax.vmap(mapped, (None, 0))
        return mapped(self.problems, args)

    def call_with_slopes(self, function: Callable[..., _Output], *args: PyTree) -> _Output:
        """`call`, where the arguments and results end with (column, piece, lane)."""
        values = jax.tree.map(lambda x: lax.index_in_dim(x, 0, -3, keepdims=False), args)

        def along(direction: PyTree) -> tuple[_Output, _Output]:
            return jax.jvp(partial(self.call, function), values, direction)

        results, slopes = jax.vmap(along, -3, (None, -3))(args)
        return jax.tree.map(_with_value, results, slopes)

    def evaluate(self, piece: Piece, substeps: int) -> PieceValues:
        arc = self._integrate(self.call, piece, jnp.asarray(substeps), substeps)
        return self._piece_values(self.call, piece, arc)

    def evaluate_with_slopes(
        self,
        piece: Piece,
        substeps: Int[Array, " lane"],
        slope_substeps: Int[Array, " lane"],
    ) -> PieceValues:
        """For a piece from `with_columns`. A lane with no substeps is not wanted."""
        call = self.call_with_slopes
        rough = self._integrate(call, piece, slope_substeps, jnp.max(slope_substeps))
        needs_more = substeps > slope_substeps
        most = jnp.max(jnp.where(needs_more, substeps, 0))
        plain = jax.tree.map(lambda x: lax.index_in_dim(x, 0, -3, keepdims=False), piece)
        exact = self._integrate(self.call, plain, substeps, most)
        is_exact = is_first_column(piece.length.shape[0], 2) & needs_more
        end = jnp.where(is_exact, exact.end[:, None], rough.end)
        moves = [
            jnp.where(is_exact, x[:, None], y)
            for x, y in zip(exact[2:], rough[2:], strict=True)
        ]
        return self._piece_values(call, piece, Arc(rough.start, materialise(end), *moves))

    def _integrate(
        self,
        call: Callable[..., Components],
        piece: Piece,
        substeps: Int[Array, "..."],
        most_substeps: Int[Array, ""] | int,
    ) -> Arc:
        """The state, and after it the cost."""

        def move(state: Array, control: Array, length: Array) -> Array:
            return jnp.stack(call(_move, parts(state)[:-1], parts(control), length))

        with_cost = jnp.concatenate([piece.state, jnp.zeros_like(piece.state[:1])])
        piece = piece._replace(state=with_cost)
        return integrate(move, piece, self.problems.degree, substeps, most_substeps)

    def _piece_values(
        self, call: Callable[..., PyTree], piece: Piece, arc: Arc
    ) -> PieceValues:
        degree = self.problems.degree
        fractions = SAMPLE_FRACTIONS.reshape(-1, *[1] * piece.length.ndim)
        fractions = jnp.asarray(fractions, arc.end.dtype)
        states = Arc(*(x[:-1, None] for x in arc)).at(fractions)
        controls = control_at(piece.controls[:, None], degree, fractions)
        controls = jnp.broadcast_to(controls, (len(controls), *states.shape[1:]))
        quantities = call(bounded, parts(states), parts(controls))
        return PieceValues(arc.end, make_rows(self.problems, quantities))

    def bends(
        self,
        middle: Float[Array, "variable column piece lane"],
        costate: Float[Array, "state_and_cost piece lane"],
        forces: Float[Array, "row piece lane"],
    ) -> Float[Array, "variable column piece lane"]:
        """The Hamiltonian's Hessian at the value of `middle`, times each of its columns.

        Its variables are the state, the length of the piece, and the control.
        """
        quantities = row_quantities(self.problems)
        by_row = parts(forces)
        pressures = tuple(
            total([by_row[row] for row in np.flatnonzero(quantities == quantity)])
            for quantity in range(quantities.max() + 1)
        )

        def gradient(point: Components) -> Components:
            return self.call(_hamiltonian_gradient, point, parts(costate), pressures)

        def bend(direction: Components) -> Components:
            return jax.jvp(gradient, (parts(middle[:, 0]),), (direction,))[1]

        return jnp.stack(jax.vmap(bend)(parts(middle)))


def _with_value(
    value: Float[Array, "*many piece lane"], slopes: Float[Array, "*many column piece lane"]
) -> Float[Array, "*many column piece lane"]:
    is_value = is_first_column(slopes.shape[-3], 2)
    return jnp.where(is_value, jnp.expand_dims(value, -3), slopes)


def with_columns(piece: Piece) -> Piece:
    """A piece with an axis of columns before that of the pieces."""
    states = len(piece.state)
    columns = states + len(piece.controls) + 2
    identity = np.eye(columns, dtype=piece.length.dtype)[:, :, None, None]
    return Piece(
        state=identity[1 : states + 1] + identity[0] * piece.state[:, None],
        controls=identity[states + 2 :] + identity[0] * piece.controls[:, None],
        length=(identity[0] + identity[states + 1]) * piece.length,
    )


def _move(
    problem: AbstractControlProblem,
    state: Components,
    control: Components,
    length: Float[Array, ""],
) -> Components:
    """The change of the state, and then of the cost, at their present rates."""
    rates = (*problem.slope(state, control), problem.running_cost(state, control))
    return tuple(length * rate for rate in rates)


def bounded(
    problem: AbstractControlProblem, state: Components, control: Components
) -> tuple[Components, ...]:
    return problem.bounded(state, control)


def end_miss(problem: AbstractControlProblem, state: Components) -> Components:
    return problem.end_miss(state)


def _hamiltonian_gradient(
    problem: AbstractControlProblem,
    point: Components,
    costate: Components,
    pressures: Components,
) -> Components:
    count = len(problem.start)

    def hamiltonian(point: Components) -> Float[Array, ""]:
        state = point[:count]
        control = point[count + 1 :]
        motion = dot(costate, _move(problem, state, control, point[count]))
        return motion - dot(pressures, sum(problem.bounded(state, control), ()))

    return jax.grad(hamiltonian)(point)
