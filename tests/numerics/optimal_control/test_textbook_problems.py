"""The solver on problems with published answers, which have nothing to do with attitude."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

from jaxatt.numerics.optimal_control import (
    FAR,
    AbstractControlProblem,
    Bound,
    Order,
    Settings,
    Starts,
    Trajectory,
    coarse_knots,
    differentiable,
    slopes,
    solve,
)
from support.assertions import assert_close


class Problem(AbstractControlProblem):
    start: jax.Array
    end: jax.Array
    bounds: tuple
    end_tolerance: jax.Array
    dynamics: Callable = eqx.field(static=True)
    cost: Callable = eqx.field(static=True)
    limited: Callable = eqx.field(static=True)
    free_duration: bool = eqx.field(static=True)
    degree: int = eqx.field(static=True)

    @property
    def drift_tolerance(self):
        return jnp.full_like(self.start, 1e-6)

    def slope(self, state, control):
        return self.dynamics(state, control)

    def running_cost(self, state, control):
        return self.cost(state, control)

    def bounded(self, state, control):
        return ((self.limited(state, control),),)

    def end_miss(self, state):
        return tuple(state[i] - self.end[i] for i in range(len(self.end)))

    ringing = None
    cost_follows_states = False

    def frequency(self, state, control):
        return jnp.ones_like(state[0])


def bound(lower, upper, order):
    return (Bound(*jnp.array([[lower], [upper], [1e-6]]), order),)


def double_integrator(state, control):
    return state[1], control[0]


def elapsed_time(state, _):
    return jnp.ones_like(state[0])


def run(problem, pieces, controls=(0.0,), durations=(1.0,), **settings):
    """Solve from straight lines, one for each pair of a constant control and a duration."""
    fractions = jnp.linspace(0, 1, pieces + 1)
    knots = coarse_knots(pieces, 8)
    last = problem.start.at[: len(problem.end)].set(problem.end)
    states = problem.start + fractions[knots, None] * (last - problem.start)
    shape = (len(controls), len(knots) - 1, problem.degree + 1)
    guesses = Trajectory(
        jnp.tile(states, (len(controls), 1, 1)),
        jnp.broadcast_to(jnp.array(controls)[:, None, None], shape),
        jnp.array(durations),
    )
    starts = Starts(guesses, jnp.ones(len(controls)), known_cost=jnp.array(np.nan))
    wanted = jnp.array(True)
    settings = Settings(knots, **{"max_steps": 100} | settings)
    solution = solve(problem, fractions, starts, settings, wanted)
    return solution, *differentiable(
        problem, fractions, jnp.ones(()), solution.attempt, wanted
    )


def bryson_denham(limit):
    """Turn a mass back in unit time and with least effort, within `limit` of its start."""
    return Problem(
        start=jnp.array([0.0, 1]),
        end=jnp.array([0.0, -1]),
        bounds=bound(-FAR, limit, Order.second_with_fixed_end),
        end_tolerance=jnp.full(2, 1e-7),
        dynamics=double_integrator,
        cost=lambda _, control: control[0] ** 2 / 2,
        limited=lambda state, _: state[0],
        free_duration=False,
        degree=1,
    )


def test_bryson_and_denhams_state_constraint_in_shared_lanes():
    def least_effort(limit):
        problem = bryson_denham(limit)
        solution, _, cost = run(problem, 24)
        return cost, (solution.success, slopes(problem, solution.attempt).upper[0])

    # More problems than lanes: an arc on the limit, a touch of it, and no touch.
    limits = np.tile([1 / 9, 1 / 12, 1 / 8, 1 / 5, 0.3], 4)
    both = jax.value_and_grad(least_effort, has_aux=True)
    (costs, (solved, multipliers)), gradients = jax.jit(jax.vmap(both))(limits)
    touch = np.maximum(1 - 4 * limits, 0)
    has_arc = limits <= 1 / 6
    assert solved.all()
    np.testing.assert_allclose(
        costs, np.where(has_arc, 4 / (9 * limits), 2 + 6 * touch**2), 1e-5
    )
    expected = np.where(has_arc, -4 / (9 * limits**2), -48 * touch)
    np.testing.assert_allclose(gradients, expected, 1e-3, 1e-5)
    np.testing.assert_allclose(multipliers, expected, 1e-3, 1e-5)


def test_the_quickest_stop_of_a_double_integrator():
    def quickest(distance):
        problem = Problem(
            start=jnp.stack([distance, 0]),
            end=jnp.zeros(2),
            bounds=bound(-1.0, 1.0, Order.control),
            end_tolerance=jnp.full(2, 1e-7),
            dynamics=double_integrator,
            cost=elapsed_time,
            limited=lambda _, control: control[0],
            free_duration=True,
            degree=0,
        )
        solution, trajectory, cost = run(problem, 16)
        return cost, (solution.success, trajectory)

    def with_derivatives(distance):
        slope = jax.value_and_grad(quickest, has_aux=True)
        return jax.jvp(slope, (distance,), (1.0,))

    values, tangents = jax.jit(with_derivatives)(0.49)
    (duration, (solved, trajectory)), slope = values
    (_, (_, moved)), curvature = tangents
    assert solved
    assert_close(trajectory.controls[:, 0], np.repeat([-1, 1], 8), 1e-4)
    # The time is twice the root of the distance, and the top speed half of that.
    assert_close([duration, slope], [1.4, 1 / 0.7], 1e-6)
    assert curvature == pytest.approx(-0.5 / 0.7**3, rel=1e-4)
    assert moved.states[8, 1] == pytest.approx(-0.5 / 0.7, rel=1e-4)


def test_the_brachistochrone_from_the_better_of_two_starts():
    def slide(state, control):
        speed = state[2]
        sine = jnp.sin(control[0])
        cosine = jnp.cos(control[0])
        return speed * sine, speed * cosine, cosine

    problem = Problem(
        start=jnp.zeros(3),
        end=jnp.array([np.pi, 2]) / 4,
        bounds=bound(-3.0, 3.0, Order.control),
        end_tolerance=jnp.full(2, 1e-7),
        dynamics=slide,
        cost=elapsed_time,
        limited=lambda _, control: control[0],
        free_duration=True,
        degree=1,
    )
    solution, trajectory, duration = eqx.filter_jit(run)(
        problem, 16, (2.9, 0.8), (0.1, 2.0)
    )
    # Half an arch of the cycloid of radius 1/4, along which the angle grows evenly.
    assert solution.success
    assert duration == pytest.approx(np.pi / 2, rel=1e-7)
    assert_close(trajectory.controls[:, 1], np.linspace(0, np.pi / 2, 17)[1:], 1e-4)


def test_an_optimiser_that_does_not_move_does_not_converge():
    solve_with = eqx.filter_jit(run)
    solution, *_ = solve_with(
        bryson_denham(0.3), 8, optimizer=optax.set_to_zero(), max_steps=30
    )
    assert not solution.attempt.progress.converged
