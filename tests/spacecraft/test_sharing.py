"""The best sharing between wheels, against linear programs."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import linprog

import jaxatt as ja
from jaxatt.spacecraft import momentum_margin
from jaxatt.spacecraft._sharing import needed_share
from support.assertions import assert_close
from support.oracles import finite_jacobian

ARRAYS = {
    "skewed": np.random.default_rng(0).normal(size=(5, 3)),
    "parallel": [[1, 2, 3], [-1, -2, -3], [0, 1, 0], [0, 3, 0], [1, 0, 0]],
    "coplanar": [[1, -1, 0], [0, 1, -1], [1, 0, -1], [1, 1, -2], [1, 1, 1]],
}


def largest_by_linprog(axes, direction, lower, upper):
    cost = np.r_[np.zeros(len(axes)), -1]
    bounds = [*zip(lower, upper, strict=True), (0, None)]
    found = linprog(cost, A_eq=np.c_[axes.T, -direction], b_eq=np.zeros(3), bounds=bounds)
    return -found.fun if found.success else np.inf


@pytest.mark.as_users_compile
@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-9), ("float32", 1e-4)])
@pytest.mark.parametrize("name", ARRAYS)
def test_the_needed_share_of_loaded_and_unlimited_wheels(name, dtype, tolerance):
    random = np.random.default_rng(1)
    axes = ARRAYS[name] / np.linalg.norm(ARRAYS[name], axis=1, keepdims=True)
    for _ in range(20):
        limit = np.where(random.random(5) < 0.25, np.inf, random.uniform(1, 3, 5))
        load = random.uniform(-1, 1, 5)
        problem = axes, random.normal(size=3), -limit - load, limit - load
        found = jax.jit(needed_share)(*(jnp.asarray(part, dtype) for part in problem))
        assert found.dtype == dtype
        np.testing.assert_allclose(found, 1 / largest_by_linprog(*problem), tolerance)


def test_no_demand_and_no_room():
    share = jax.jit(needed_share)
    bounds = -jnp.ones(3), jnp.array([0.0, 1, 1])
    assert share(jnp.eye(3), jnp.zeros(3), *bounds) == 0
    assert share(jnp.eye(3), jnp.array([0, 0.5, 0]), *bounds) == 0.5
    assert share(jnp.eye(3), jnp.ones(3), *bounds) == np.inf
    assert np.isnan(share(jnp.eye(3), jnp.full(3, np.nan), *bounds))


def test_the_momentum_margin():
    margin = jax.jit(momentum_margin)
    wheels = ja.Wheels.pyramid(np.arcsin(0.6), max_momentum=10, momentum=3)
    assert_close(margin(wheels, jnp.array([0, 0, 12.0])), 0.5, 1e-14)
    assert_close(margin(wheels, jnp.array([0, 0, -30.0])), -0.25, 1e-14)
    assert margin(ja.Wheels.pyramid(0.6), jnp.ones(3)) == 1


def test_the_margins_gradient_with_an_unlimited_wheel():
    @jax.jit
    def margin(inputs):
        limit = inputs[15:20] + np.array([np.inf, 0, 0, 0, 0])
        wheels = ja.Wheels(inputs[:15].reshape(5, 3), max_momentum=limit)
        return momentum_margin(wheels, inputs[20:])

    inputs = np.r_[np.ravel(ARRAYS["skewed"]), 1, 2, 3, 2, 1, 0.5, -2, 1]
    expected = finite_jacobian(margin, inputs, 1e-5)
    assert_close(jax.jit(jax.grad(margin))(inputs), expected, 1e-7)
