"""The least-effort slew with no constraints on the way."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.motion import State, state_of
from jaxatt.numerics import Result, first_failure
from jaxatt.numerics.solve import Objective, implicit_minimiser, implicit_minimum
from jaxatt.numerics.xla import Traced
from jaxatt.rotations import Quaternion, quaternion

from .._problem import Candidate, Problem, mean_inertia, scaled_problem
from .._slew import Options, Request, Slew, choose, made_safe
from ..analytic import rolled_to_guess
from ._chart_search import (
    PROJECTED_BUMPS,
    Chart,
    as_quaternion_bumps,
    chart_cost,
    chart_ends,
    is_ordinary,
    search_charts,
)
from ._polynomial import PolynomialProfile
from ._spin_search import Sheet, search_spins, spin_cost


def free_slew(
    request: Request,
    options: Options,
    penalty: tuple[Callable[[Array, State], Any], Array] | None = None,
    thorough: bool = True,
) -> Slew:
    """Try the fast search, then the general one if that is not enough.

    Unless `thorough`, the general search is left out, which halves the time to compile,
    and what needed it is reported as unresolved. `penalty` is a function and its weight.
    """
    safe, valid = made_safe(request)
    start, end, duration, spacecraft, roll_axis = rolled_to_guess(safe, fastest=False)
    problem = scaled_problem(start, end, duration, spacecraft)
    optimizer, resolution = options.optimizer, options.resolution or 32
    max_steps = options.max_steps or (320 if optimizer is None else 8000)
    unit = (mean_inertia(spacecraft) / duration) ** 2 / duration
    slope = penalty and _Penalty(
        Traced.of(penalty[0], duration, start),
        start.attitude,
        duration,
        jnp.sqrt(penalty[1] * duration**3 / unit),
    )

    found, enough = None, jnp.array(False)
    if roll_axis is None and penalty is None:
        found, enough = _charted(problem, optimizer, max_steps)
        found = found if thorough else found._replace(resolved=enough)
    if thorough or found is None:
        sheet = Sheet(problem, jnp.ones_like(duration), roll_axis, slope)
        found = _spun(sheet, found, ~enough, resolution, optimizer, max_steps)

    coefficients, cost = choose(
        valid, (found.bumps.T, found.cost * unit), (jnp.nan, jnp.nan)
    )
    result = first_failure(
        (valid, Result.invalid_input),
        (found.resolved, Result.unresolved),
        (found.converged, Result.not_converged),
    )
    profile = PolynomialProfile(start.attitude, coefficients, duration)
    return Slew(
        profile,
        request.duration.astype(duration.dtype),
        cost,
        result,
        found.steps,
        spacecraft,
    )


class _Penalty(eqx.Module):
    """A user's function of time and state, as one of the scaled motion."""

    function: Traced
    origin: Quaternion
    duration: Float[Array, ""]
    root_weight: Float[Array, ""]

    def __call__(
        self, fraction: Array, xyzw: Array, rate: Array, acceleration: Array
    ) -> Array:
        state = state_of(
            (self.origin @ quaternion(xyzw)).xyzw,
            rate / self.duration,
            acceleration / self.duration**2,
        )
        return self.root_weight * jnp.ravel(
            jnp.asarray(self.function(fraction * self.duration, state), rate.dtype)
        )


def _charted(
    problem: Problem, optimizer: Any, max_steps: int
) -> tuple[Candidate, Bool[Array, ""]]:
    """The fast search's result, with the quaternion's coefficients for bumps."""
    fixed = lax.stop_gradient(problem)
    ordinary = is_ordinary(fixed)
    ends, middles = chart_ends(_at_rest_unless(ordinary, problem))
    best, enough = search_charts(
        fixed, lax.stop_gradient(ends), ordinary, optimizer, max_steps
    )
    ends, middle = choose(best.way < 0, (ends[1], middles[1]), (ends[0], middles[0]))
    bumps, cost = _differentiable(
        chart_cost, Chart(ends, problem.body), best, ordinary & best.resolved
    )
    parts = Sheet(problem, best.way).ends(None), as_quaternion_bumps(bumps, ends, middle)
    return best._replace(bumps=jnp.concatenate(parts, axis=1), cost=cost), enough


def _spun(
    sheet: Sheet,
    charted: Candidate | None,
    needed: Bool[Array, ""],
    resolution: int,
    optimizer: Any,
    max_steps: int,
) -> Candidate:
    """The better of that and the general search's result, in the same form."""
    best = search_spins(lax.stop_gradient(sheet), needed, resolution, optimizer, max_steps)
    used = needed
    if charted is not None:
        used &= ~(charted.converged & charted.resolved & (charted.cost < best.cost))
    sheet = sheet._replace(
        problem=_at_rest_unless(used, sheet.problem), way=jnp.where(used, best.way, 1)
    )
    unknowns, cost = _differentiable(spin_cost, sheet, best, used)
    ends, bumps = sheet.parts(unknowns)
    best = best._replace(
        bumps=jnp.concatenate([ends, bumps.reshape(4, -1)], axis=1), cost=cost
    )
    if charted is None:
        return best
    padded = jnp.pad(charted.bumps, ((0, 0), (0, resolution - PROJECTED_BUMPS)))
    return choose(used, best, charted._replace(bumps=padded))


def _at_rest_unless(used: Bool[Array, ""], problem: Problem) -> Problem:
    """A search that is not used gets a tame problem, so that it adds no NaN."""
    rates = choose(used, (problem.start_rate, problem.end_rate), (0, 0))
    return problem._replace(start_rate=rates[0], end_rate=rates[1])


def _differentiable(
    cost: Objective, parameters: Chart | Sheet, found: Candidate, used: Bool[Array, ""]
) -> tuple[Array, Array]:
    """A search's bumps and cost, as functions of its parameters."""
    bumps = implicit_minimiser(cost, jnp.where(used, found.bumps, 0), parameters, used)
    return bumps, implicit_minimum(cost, jnp.where(used, found.cost, 0), bumps, parameters)
