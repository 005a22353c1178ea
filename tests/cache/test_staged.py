"""A solver within a user's transformations: the same numbers, and no tracing later."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jaxatt as ja
from jaxatt.cache._memory import StoredMemory
from jaxatt.cache._store import Store
from jaxatt.numerics.xla import Staged
from jaxatt.slews.limited import _constrained
from support.assertions import assert_close

X = np.array([0.3, -1.2, 0.7])
ROWS = np.stack([X, 2 * X, -X, X**2])


def model(x, gain):
    """It has large constants, an integer, a still output and an infinitely steep one."""
    y = lax.fori_loop(0, 3, lambda _, y: jnp.sin(gain * y) + x, x)
    y += np.linspace(0, 1, 600).reshape(3, -1) @ jnp.cos(x[0] * np.arange(200.0)) / 200
    return [y, jnp.argmax(y), lax.stop_gradient(0 * gain), jnp.sqrt(0 * gain)]


def loss_of(function):
    def loss(x, gain=1.5):
        y, place, still, _ = function(x, jnp.asarray(gain, x.dtype))
        return jnp.sum(y**3) + y[place] + jnp.sqrt(still)

    return loss


TRANSFORMATIONS = {
    "jit": lambda f: jax.jit(f)(X),
    "grad": lambda f: jax.grad(f, (0, 1))(X, 0.8),
    "jit of grad": lambda f: jax.jit(jax.value_and_grad(f, (0, 1)))(X, 0.8),
    "jacfwd": lambda f: jax.jit(jax.jacfwd(f, (0, 1)))(X, 0.8),
    "hessian": lambda f: jax.jit(jax.hessian(f))(X),
    "reverse twice": lambda f: jax.jit(jax.jacrev(jax.grad(f)))(X),
    "vmap": lambda f: jax.vmap(f, (1, 0))(ROWS.T, ROWS[:, 0]),
    "batch of grad": lambda f: ja.batch(jax.grad(f), chunk_size=2)(ROWS),
    "grad of batch": lambda f: jax.grad(lambda x: ja.batch(f, chunk_size=1)(x).sum())(ROWS),
    "checkpoint": lambda f: jax.jit(jax.grad(jax.checkpoint(f)))(X),
}


@pytest.mark.parametrize("name", TRANSFORMATIONS)
def test_a_staged_function_transforms_like_any_other(name, tmp_path):
    transformed = TRANSFORMATIONS[name]
    expected = jax.tree.leaves(transformed(loss_of(model)))

    def never_traced(*_):
        pytest.fail("it was traced again")

    for function in (model, never_traced):
        jax.clear_caches()
        memory = StoredMemory(Store(tmp_path, 10**8, "machine"))
        staged = Staged("model", function, [X, X[0]], memory)
        found = jax.tree.leaves(transformed(loss_of(staged)))
        for actual, wanted in zip(found, expected, strict=True):
            np.testing.assert_allclose(actual, wanted, rtol=1e-12)


def test_a_fastest_slews_gradient_is_loaded_without_tracing(tmp_path, monkeypatch):
    def least_time(max_torque):
        craft = ja.Spacecraft([3, 2, 2], max_torque=max_torque)
        end = ja.RotationVector([0.4, -0.7, 0.5])
        return ja.fastest_slew(ja.Quaternion.identity(), end, craft, resolution=8).duration

    answers = []
    for _ in range(2):
        jax.clear_caches()
        ja.cache_compiled(tmp_path)
        answers.append(jax.jit(ja.unchecked()(jax.value_and_grad(least_time)))(2.0))
        monkeypatch.setattr(_constrained, "solve", None)
    assert answers[0] == answers[1]
    # From rest to rest, the time goes as one over the root of the torque.
    duration, slope = answers[0]
    assert_close(slope, -duration / (2 * 2.0), 1e-4)
