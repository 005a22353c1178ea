"""The least-effort slew with no constraints on the way.

Two searches run without derivatives, and the optimality conditions at the winner supply
them. Either's result is restated as the terms of a quaternion polynomial.
"""

from typing import NamedTuple

import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import Result, first_failure
from jaxatt.numerics.solve import Objective, implicit_minimiser, implicit_minimum
from jaxatt.numerics.xla import compiled_quickly, is_lean, require_full_if

from .._options import Options
from .._problem import Problem, mean_inertia, scaled_problem
from .._request import Request, replace_if_invalid
from .._slew import Slew
from ..analytic import guess_end_roll
from ._candidates import Candidate
from ._chart import PROJECTED_TERMS, Chart, as_quaternion_terms, chart_cost, chart_ends
from ._chart_search import is_ordinary, search_charts
from ._penalty import Penalty, ScaledPenalty
from ._polynomial import PolynomialProfile
from ._spin import SignedProblem, spin_cost
from ._spin_search import search_spins

# The general search's interior terms. More resolve faster spins, but each of its rounds
# factorises a dense matrix of four times this size.
_DEFAULT_RESOLUTION = 32
# A user's optimiser may be of first order, and need far more steps than the default.
_MAX_STEPS = 320
_MAX_STEPS_OF_ANY_OPTIMIZER = 8000


class _Search(NamedTuple):
    """The options that matter here, with their defaults filled in."""

    optimizer: optax.GradientTransformation | None
    max_steps: int
    resolution: int | None
    """That of the general search, or None to leave it out."""


def free_slew(
    request: Request,
    options: Options,
    penalty: Penalty | None = None,
    thorough: bool = True,
) -> Slew:
    """Try the fast search, then the general one if that is not enough.

    Unless `thorough`, the general search is left out, which halves the time to compile,
    and what needed it is reported as unresolved. A lean program leaves it out too.
    """
    optimizer = options.optimizer
    default_steps = _MAX_STEPS if optimizer is None else _MAX_STEPS_OF_ANY_OPTIMIZER
    resolution = (options.resolution or _DEFAULT_RESOLUTION) if thorough else None
    search = _Search(optimizer, options.max_steps or default_steps, resolution)
    return _free_slew(request, search, penalty)


@compiled_quickly
def _free_slew(request: Request, search: _Search, penalty: Penalty | None) -> Slew:
    safe, valid = replace_if_invalid(request)
    safe = guess_end_roll(safe, fastest=False)
    duration = safe.duration
    problem = scaled_problem(safe.start, safe.end, duration, safe.spacecraft)
    cost_unit = (mean_inertia(safe.spacecraft) / duration) ** 2 / duration
    scaled_penalty = None
    if penalty is not None:
        scaled_penalty = ScaledPenalty(penalty, safe.start, duration, cost_unit)
    best = _search(problem, safe.roll_axis, scaled_penalty, search)

    coefficients, cost = optax.tree.where(
        valid, (best.coefficients.T, best.cost * cost_unit), (jnp.nan, jnp.nan)
    )
    result = first_failure(
        (valid, Result.invalid_input),
        (best.resolved, Result.unresolved),
        (best.converged, Result.not_converged),
    )
    return Slew(
        profile=PolynomialProfile(safe.start.attitude, coefficients, duration),
        duration=request.duration.astype(duration.dtype),
        cost=cost,
        result=result,
        steps=best.steps,
        spacecraft=safe.spacecraft,
    )


def _search(
    problem: Problem,
    roll_axis: Float[Array, "3"] | None,
    penalty: ScaledPenalty | None,
    search: _Search,
) -> Candidate:
    """The best optimum of the searches that apply."""
    optimizer, max_steps, resolution = search
    in_chart = None
    conclusive = jnp.array(False)
    # A chart has no place for a free roll or a penalty.
    if roll_axis is None and penalty is None:
        in_chart, conclusive = _solve_in_chart(problem, optimizer, max_steps)
        if resolution is None:
            return in_chart._replace(resolved=conclusive)
        if is_lean():
            return _pad_terms(require_full_if(~conclusive, in_chart), resolution)
    assert resolution is not None
    signed = SignedProblem(problem, jnp.ones((), problem.turn.dtype), roll_axis, penalty)
    return _solve_in_general(
        signed, in_chart, ~conclusive, resolution, optimizer, max_steps
    )


def _solve_in_chart(
    problem: Problem, optimizer: optax.GradientTransformation | None, max_steps: int
) -> tuple[Candidate, Bool[Array, ""]]:
    """The fast search's optimum, and whether nothing else need be tried."""
    fixed = lax.stop_gradient(problem)
    ordinary = is_ordinary(fixed)
    both_end_terms, middles = chart_ends(_at_rest_unless(ordinary, problem))
    best, conclusive = search_charts(
        fixed, lax.stop_gradient(both_end_terms), ordinary, optimizer, max_steps
    )
    end_terms, middle = optax.tree.where(
        best.way < 0, (both_end_terms[1], middles[1]), (both_end_terms[0], middles[0])
    )
    chart = Chart(end_terms, problem.body)
    interior, cost = _with_derivatives(chart_cost, chart, best, ordinary & best.resolved)
    quaternion_terms = [
        SignedProblem(problem, best.way).end_terms(),
        as_quaternion_terms(interior, end_terms, middle),
    ]
    coefficients = jnp.concatenate(quaternion_terms, axis=1)
    return best._replace(coefficients=coefficients, cost=cost), conclusive


def _solve_in_general(
    signed: SignedProblem,
    in_chart: Candidate | None,
    needed: Bool[Array, ""],
    resolution: int,
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
) -> Candidate:
    """The better of the general search's optimum, if it is `needed`, and `in_chart`."""
    best = search_spins(lax.stop_gradient(signed), needed, resolution, optimizer, max_steps)
    used = needed
    if in_chart is not None:
        used &= ~(in_chart.converged & in_chart.resolved & (in_chart.cost < best.cost))
    signed = signed._replace(
        problem=_at_rest_unless(used, signed.problem), way=jnp.where(used, best.way, 1)
    )
    unknowns, cost = _with_derivatives(spin_cost, signed, best, used)
    end_terms, interior = signed.terms(unknowns)
    coefficients = jnp.concatenate([end_terms, interior.reshape(4, -1)], axis=1)
    best = best._replace(coefficients=coefficients, cost=cost)
    if in_chart is None:
        return best
    return optax.tree.where(used, best, _pad_terms(in_chart, resolution))


def _pad_terms(in_chart: Candidate, resolution: int) -> Candidate:
    """The fast search's optimum, with as many terms as the general search's."""
    padding = ((0, 0), (0, resolution - PROJECTED_TERMS))
    return in_chart._replace(coefficients=jnp.pad(in_chart.coefficients, padding))


def _at_rest_unless(used: Bool[Array, ""], problem: Problem) -> Problem:
    """A search that is not used gets a tame problem, so that it adds no NaN."""
    return problem._replace(
        start_rate=jnp.where(used, problem.start_rate, 0),
        end_rate=jnp.where(used, problem.end_rate, 0),
    )


def _with_derivatives(
    objective: Objective,
    parameters: Chart | SignedProblem,
    optimum: Candidate,
    used: Bool[Array, ""],
) -> tuple[Float[Array, " n"], Float[Array, ""]]:
    """A search's unknowns and cost, as differentiable functions of its parameters."""
    unknowns = jnp.where(used, optimum.coefficients, 0)
    unknowns = implicit_minimiser(objective, unknowns, parameters, used)
    cost = jnp.where(used, optimum.cost, 0)
    return unknowns, implicit_minimum(objective, cost, unknowns, parameters)
