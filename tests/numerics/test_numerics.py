import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy.optimize import rosen

import jaxatt as ja
from jaxatt.numerics._special import arctan_ratio, bounded_stumpff, stumpff
from jaxatt.numerics.optimal_control._banded import Band, BandedFactor, pinned
from jaxatt.numerics.solve._implicit import implicit_minimiser, implicit_minimum
from jaxatt.numerics.solve._minimise import minimise
from jaxatt.numerics.xla._masked import map_where
from support.assertions import assert_close, raises
from support.oracles import finite_jacobian


def exact_stumpff(order, z, derivative=0):
    from fractions import Fraction

    terms = (
        Fraction((-1) ** n * math.perm(n, derivative), math.factorial(2 * n + order))
        * Fraction(z) ** (n - derivative)
        for n in range(derivative, 90)
    )
    return float(sum(terms))


@pytest.mark.parametrize("order", range(6))
def test_stumpff_functions_and_two_derivatives_match_exact_series(order):
    points = np.array([0, 1e-20, 1e-6, 1, 2.4673, 2.4675, 6.2499, 6.2501, 24, 90, 400])
    function = lambda z: stumpff(order, z)
    for derivative in range(3):
        expected = [exact_stumpff(order, z, derivative) for z in points]
        assert_close(jax.vmap(function)(points), expected, 2e-14)
        function = jax.grad(function)
    bounded = bounded_stumpff(7, jnp.array(points[:9]))[order]
    assert_close(bounded, [exact_stumpff(order, z) for z in points[:9]], 2e-14)


def test_arctan_ratio():
    x = np.linspace(1e-9, 1, 500)
    np.testing.assert_allclose(arctan_ratio(x * x), np.arctan(x) / x, rtol=1e-15)


@pytest.mark.parametrize("optimizer", [None, optax.lbfgs()], ids=["default", "lbfgs"])
def test_solve_loop_finds_rosenbrocks_minimum(optimizer):
    def objective(x):
        return jnp.sum((x[1:] - x[:-1] ** 2) ** 2 + 0.01 * (1 - x[:-1]) ** 2)

    found = jax.jit(lambda x: minimise(objective, x, optimizer, 500))(
        jnp.array([-1.2, 1, 0.5])
    )
    assert found.converged
    assert rosen(np.asarray(found.point)) < 1e-8


@pytest.mark.parametrize("optimizer", [None, optax.lbfgs()], ids=["default", "lbfgs"])
def test_low_precision_does_not_overflow_at_the_minimum(optimizer):
    weights = jnp.array([1, 10, 100], "float32")
    start = jnp.array([0.3, -0.2, 0.1], "float32")
    found = jax.jit(lambda x: minimise(lambda x: weights @ x**2, x, optimizer, 200))(start)
    assert found.point.dtype == "float32"
    assert np.abs(found.point).max() < 1e-4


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


def test_map_where_pools_nested_vmaps_and_captured_values():
    values = np.arange(60.0).reshape(4, 5, 3)
    offsets = np.arange(4.0)

    def outer(block, offset):
        inner = lambda row: map_where(lambda x: x * x + offset, row % 3 > 0, row, 4)
        return jax.vmap(inner)(block)

    expected = np.where(values % 3 > 0, values**2 + offsets[:, None, None], 0)
    np.testing.assert_array_equal(jax.jit(jax.vmap(outer))(values, offsets), expected)


def test_batch_matches_vmap_and_traces_once():
    traces = []

    def function(pair, key, power, offset):
        traces.append(1)
        return {
            "value": pair[0] ** power * pair[1] + offset,
            "draw": jax.random.normal(key),
            "tag": "t",
        }

    for count in (1, 37, 2500):
        x, y = np.arange(count, dtype=float), np.ones((count, 2))
        keys = jax.random.split(jax.random.key(0), count)
        result = ja.batch(function)((x, y), keys, 2, offset=jnp.array([1.0, 2.0]))
        np.testing.assert_array_equal(result["value"], x[:, None] ** 2 + np.array([1, 2]))
        np.testing.assert_allclose(
            result["draw"], jax.vmap(jax.random.normal)(keys), rtol=1e-12
        )
        assert result["tag"] == "t"
    assert len(traces) == 1


def test_batch_under_jit_and_grad_and_with_no_rows():
    x = jnp.linspace(0, 1, 11)
    total = lambda x: ja.batch(jnp.sin, chunk_size=2)(x).sum()
    assert_close(jax.jit(jax.grad(total))(x), np.cos(x), 1e-15)
    captured = lambda k: ja.batch(lambda row: k * row, chunk_size=4)(x).sum()
    assert_close(eqx.filter_grad(captured)(jnp.array(2.0)), 5.5, 1e-15)
    assert ja.batch(jnp.sin)(jnp.zeros((0, 3))).shape == (0, 3)


def test_batch_refuses_rows_that_do_not_line_up():
    with raises(ValueError, match="same length"):
        ja.batch(jnp.add)(jnp.ones(3), jnp.ones(4))
    with raises(ValueError, match="needs an array"):
        ja.batch(jnp.sin)(1.0)
    with raises(ValueError, match="chunk_size"):
        ja.batch(jnp.sin, chunk_size=0)


@pytest.mark.parametrize("band", [Band(16, 6, 0), Band(11, 8, 1)], ids=["whole", "ragged"])
def test_banded_cholesky(band):
    random, places = np.random.default_rng(0), band.places
    roots = random.normal(size=(*places.shape, places.shape[1]))
    free, vector = random.random(band.size) < 0.9, random.normal(size=band.size)
    matrix = np.zeros((band.size, band.size))
    for index, root in zip(places, roots, strict=True):
        matrix[np.ix_(index, index)] += root @ root.T
    matrix = np.where(np.outer(free, free), matrix, np.diag(~free))

    @jax.jit
    def solve(blocks):
        factor = BandedFactor.of(band, pinned(band, blocks, free))
        return factor.exists, factor.backward(factor.forward(vector))

    blocks = roots @ roots.mT
    exists, solution = solve(blocks)
    assert exists
    assert_close(solution, np.linalg.solve(matrix, vector), 1e-10)
    blocks[1] *= -100
    assert not solve(blocks)[0]
