"""`batch` and `map_where`."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxatt as ja
from jaxatt.numerics.xla._masked import map_where
from support.assertions import assert_close, raises


@pytest.mark.as_users_compile
def test_map_where_pools_nested_vmaps_and_captured_values():
    values = np.arange(60.0).reshape(4, 5, 3)
    offsets = np.arange(4.0)

    def outer(block, offset):
        def inner(row):
            return map_where(lambda x: x * x + offset, row % 3 > 0, row, 4)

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


@pytest.mark.as_users_compile
def test_batch_under_jit_and_grad_and_with_no_rows():
    x = jnp.linspace(0, 1, 11)

    def total(x):
        return ja.batch(jnp.sin, chunk_size=2)(x).sum()

    def captured(k):
        return ja.batch(lambda row: k * row, chunk_size=4)(x).sum()

    assert_close(jax.jit(jax.grad(total))(x), np.cos(x), 1e-15)
    assert_close(eqx.filter_grad(captured)(jnp.array(2.0)), 5.5, 1e-15)
    assert ja.batch(jnp.sin)(jnp.zeros((0, 3))).shape == (0, 3)


def test_batch_refuses_rows_that_do_not_line_up():
    with raises(ValueError, match="same length"):
        ja.batch(jnp.add)(jnp.ones(3), jnp.ones(4))
    with raises(ValueError, match="needs an array"):
        ja.batch(jnp.sin)(1.0)
    with raises(ValueError, match="chunk_size"):
        ja.batch(jnp.sin, chunk_size=0)
