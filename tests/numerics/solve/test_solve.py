"""The solve loop, and derivatives of its minimum."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy.optimize import rosen

from jaxatt.numerics.solve._implicit import implicit_minimiser, implicit_minimum
from jaxatt.numerics.solve._minimise import minimise
from support.assertions import assert_close
from support.oracles import finite_jacobian


@pytest.mark.as_users_compile
@pytest.mark.parametrize("optimizer", [None, optax.lbfgs()], ids=["default", "lbfgs"])
def test_solve_loop_finds_rosenbrocks_minimum(optimizer):
    def objective(x):
        return jnp.sum((x[1:] - x[:-1] ** 2) ** 2 + 0.01 * (1 - x[:-1]) ** 2)

    found = jax.jit(lambda x: minimise(objective, x, optimizer, 500))(
        jnp.array([-1.2, 1, 0.5])
    )
    assert found.converged
    assert rosen(np.asarray(found.point)) < 1e-8


@pytest.mark.as_users_compile
@pytest.mark.parametrize("optimizer", [None, optax.lbfgs()], ids=["default", "lbfgs"])
def test_low_precision_does_not_overflow_at_the_minimum(optimizer):
    weights = jnp.array([1, 10, 100], "float32")
    start = jnp.array([0.3, -0.2, 0.1], "float32")
    found = jax.jit(lambda x: minimise(lambda x: weights @ x**2, x, optimizer, 200))(start)
    assert found.point.dtype == "float32"
    assert np.abs(found.point).max() < 1e-4


@pytest.mark.as_users_compile
def test_implicit_derivatives_to_second_order():
    def objective(x, p):
        return jnp.sum(jnp.cosh(x) - p * x) + 0.1 * p[0] * x[0] * x[1]

    @jax.jit
    def solution(p):
        fixed = jax.lax.stop_gradient(p)
        found = minimise(lambda x: objective(x, fixed), jnp.zeros(2), None, 100)
        point = implicit_minimiser(objective, found.point, p, jnp.array(True))
        return jnp.append(point, implicit_minimum(objective, found.value, point, p))

    p = np.array([0.7, -1.3])
    expected = finite_jacobian(solution, p, 1e-2)
    forward = jax.jit(jax.jacfwd(solution))
    assert_close(forward(p), expected, 1e-5)
    assert_close(jax.jit(jax.jacrev(solution))(p), expected, 1e-5)
    assert_close(jax.jit(jax.hessian(solution))(p), finite_jacobian(forward, p, 1e-2), 1e-4)


@pytest.mark.as_users_compile
def test_a_structured_solver_takes_the_place_of_the_dense_one():
    hessian = np.array([[4.0, 1, 0.5], [1, 3, -1], [0.5, -1, 2]])

    def objective(x, p):
        return 0.5 * x @ hessian @ x - p @ x

    def doubled_inverse(x, p):
        return lambda vector: 2 * np.linalg.inv(hessian) @ vector

    def minimiser(p):
        return implicit_minimiser(
            objective, jnp.zeros(3), p, jnp.array(True), doubled_inverse
        )

    jacobian = jax.jit(jax.jacrev(minimiser))(jnp.zeros(3))
    assert_close(jacobian, 2 * np.linalg.inv(hessian), 1e-12)
