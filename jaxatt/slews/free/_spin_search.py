"""The general search: descend in a quaternion polynomial, from several guesses.

The guesses have rates that are linear in body axes and in inertial axes, each bent to
reach the target with either sign.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Bool, Float, Int

from jaxatt.numerics import END_TERMS, basis_at_nodes, gauss_nodes, join, multiply, split
from jaxatt.numerics.solve import Minimum, gradient_tolerance, minimise
from jaxatt.numerics.xla import map_where
from jaxatt.rotations import exp

from .._initial_guess import InitialGuess, guess_path
from .._problem import Problem
from ._candidates import Candidate, best_of, cost_scale, is_resolved
from ._spin import SignedProblem, node_count, spin_cost, spin_residuals

# Rotation vectors, in radians. The slight one keeps a guess off a symmetric saddle. The
# wide ones are near the corners of a tetrahedron: a lopsided body may do better by
# swinging out to turn about a lighter axis.
_SLIGHT_SWING = (0.02, -0.03, 0.025)
_WIDE_SWINGS = ((1.1, 0.9, 0.7), (-1.0, -0.8, 0.9), (0.8, -1.1, -0.9), (-0.9, 1.0, -0.8))
# A free roll also starts about a third of a turn to either side of its guess.
_ROLL_OFFSET = 2.1
# A ridge in the fit to a guess, which keeps the high terms small: they barely move a path.
_FIT_RIDGE = 1e-8

# The preconditioner is renewed this many times, and the steps are shared among them.
_ROUNDS = 8
# Added to the Gauss-Newton Hessian so that its Cholesky factor exists: a constant, and a
# number of epsilons of its largest entry.
_DAMPING = 1e-4
_DAMPING_EPSILONS = 30
# For `is_resolved`; the same as for a least-acceleration slew in a chart.
_RESOLUTION_TOLERANCE = 1e-7


class _GuessChoice(NamedTuple):
    """An `InitialGuess` and its end roll, as plain numbers."""

    inertial: bool = False
    long_way: bool = False
    swing: tuple[float, float, float] = _SLIGHT_SWING
    roll: float = 0.0


def search_spins(
    signed: SignedProblem,
    needed: Bool[Array, ""],
    resolution: int,
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
) -> Candidate:
    """The best optimum reached from all the guesses. Each sets its own `way`."""
    problem = signed.problem
    dtype = problem.turn.dtype
    choices = _choose_guesses(signed)
    guesses = InitialGuess(
        inertial=jnp.array([choice.inertial for choice in choices], bool),
        long_way=jnp.array([choice.long_way for choice in choices], bool),
        swing=jnp.array([choice.swing for choice in choices], dtype),
    )
    rolls = jnp.array([choice.roll for choice in choices], dtype)
    tried = jnp.broadcast_to(needed, len(choices))

    def descend(row: tuple[InitialGuess, Float[Array, ""]]) -> Candidate:
        guess, roll = row
        if signed.roll_axis is None:
            unknowns, way = _fit_guess(problem, guess, resolution)
        else:
            turn = join(multiply(split(problem.turn), exp(split(roll * signed.roll_axis))))
            interior, way = _fit_guess(problem._replace(turn=turn), guess, resolution)
            unknowns = jnp.append(interior, roll)
        return _descend(signed._replace(way=way), unknowns, optimizer, max_steps)

    return best_of(map_where(descend, tried, (guesses, rolls), lanes=1), tried)


def _choose_guesses(signed: SignedProblem) -> list[_GuessChoice]:
    choices = [
        _GuessChoice(inertial, long_way)
        for long_way in (False, True)
        for inertial in (False, True)
    ]
    has_penalty = signed.penalty is not None
    if signed.problem.body is not None or has_penalty:
        long_ways = (False, True) if has_penalty else (False,)
        for index, swing in enumerate(_WIDE_SWINGS):
            inertial = index % 2 == 1
            choices += [_GuessChoice(inertial, long_way, swing) for long_way in long_ways]
    if signed.roll_axis is not None:
        choices += [_GuessChoice(roll=-_ROLL_OFFSET), _GuessChoice(roll=_ROLL_OFFSET)]
    return choices


def _fit_guess(
    problem: Problem, guess: InitialGuess, resolution: int
) -> tuple[Float[Array, " n"], Float[Array, ""]]:
    """The interior terms that fit a guess's path by least squares, and its way."""
    dtype = problem.turn.dtype
    nodes, _ = gauss_nodes(node_count(resolution))
    path, way = guess_path(problem, guess, jnp.asarray(nodes, dtype))
    basis = basis_at_nodes(resolution, len(nodes))[0]
    end_basis = basis[:, :END_TERMS]
    interior_basis = basis[:, END_TERMS:]
    normal_matrix = interior_basis.T @ interior_basis + _FIT_RIDGE * np.eye(resolution)
    fit = np.linalg.solve(normal_matrix, interior_basis.T)
    cubic = end_basis.astype(dtype) @ SignedProblem(problem, way).end_terms().T
    interior = fit.astype(dtype) @ (path - cubic)
    return interior.T.ravel(), way


def _descend(
    signed: SignedProblem,
    unknowns: Float[Array, " n"],
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
) -> Candidate:
    """The optimum near `unknowns`, in rounds that each have a fresh preconditioner."""
    dtype = unknowns.dtype
    steps_per_round = math.ceil(max_steps / _ROUNDS)

    def unfinished(carry: tuple[Int[Array, ""], Minimum]) -> Bool[Array, ""]:
        rounds, minimum = carry
        # The slope is rescaled after a round, so it may just miss the round's own aim.
        return (rounds < _ROUNDS) & (minimum.slope > 2 * gradient_tolerance(dtype))

    def advance(carry: tuple[Int[Array, ""], Minimum]) -> tuple[Int[Array, ""], Minimum]:
        rounds, minimum = carry
        return rounds + 1, _run_round(signed, minimum, optimizer, steps_per_round)

    zero = jnp.zeros((), jnp.int32)
    first = Minimum(unknowns, spin_cost(unknowns, signed), jnp.array(jnp.inf, dtype), zero)
    _, minimum = lax.while_loop(unfinished, advance, (zero, first))
    _, interior = signed.terms(minimum.point)
    # A term of the quaternion is half a term of the angle.
    angle_terms = 2 * interior.reshape(4, -1) / cost_scale(signed.problem, minimum.value)
    resolved = is_resolved(angle_terms, _RESOLUTION_TOLERANCE)
    return Candidate(
        minimum.point, signed.way, minimum.value, minimum.steps, minimum.converged, resolved
    )


def _run_round(
    signed: SignedProblem,
    previous: Minimum,
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
) -> Minimum:
    """Go on from `previous`, in variables that suit any optimiser."""
    whitening = _whitening(signed, previous.point)
    size = cost_scale(signed.problem, previous.value)
    preconditioner = size * whitening

    def unknowns_at(step: Float[Array, " n"]) -> Float[Array, " n"]:
        return previous.point + jnp.matmul(step, preconditioner, precision="highest")

    def objective(step: Float[Array, " n"]) -> Float[Array, ""]:
        return spin_cost(unknowns_at(step), signed) * (0.5 / size**2)

    minimum = minimise(objective, jnp.zeros_like(previous.point), optimizer, max_steps)
    cost = 2 * size**2 * minimum.value
    # The slope is judged against the cost that was reached, not the one at the outset.
    slope = minimum.slope * size / cost_scale(signed.problem, cost)
    return Minimum(unknowns_at(minimum.point), cost, slope, previous.steps + minimum.steps)


def _whitening(signed: SignedProblem, unknowns: Float[Array, " n"]) -> Float[Array, "n n"]:
    """The change of variables that makes the Gauss-Newton Hessian the identity."""
    dtype = unknowns.dtype
    jacobian = jnp.concatenate(jax.jacfwd(spin_residuals)(unknowns, signed))
    identity = jnp.eye(unknowns.size, dtype=dtype)
    hessian = jnp.matmul(jacobian.T, jacobian, precision="highest")
    rounding = _DAMPING_EPSILONS * float(jnp.finfo(dtype).eps) * jnp.max(hessian)
    factor = jnp.linalg.cholesky(hessian + (_DAMPING + rounding) * identity)
    return solve_triangular(factor, identity, lower=True)
