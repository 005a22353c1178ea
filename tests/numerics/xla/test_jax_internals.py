"""What rests on the less stable parts of JAX, so that a change in them shows here first."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxatt.numerics.xla._platform import on_this_platform
from jaxatt.numerics.xla._pooled import call_pooled
from jaxatt.numerics.xla._program import compiled_quickly
from jaxatt.numerics.xla._storage import materialise
from jaxatt.numerics.xla._traced import Traced, is_traced
from support.data import ROOT

X = np.array([0.0, -1.5, 3.0])


@pytest.mark.parametrize(
    ("module", "files"),
    [
        ("core", ["_traced.py", "_pooled.py", "_check.py", "_staged.py"]),
        (
            "extend",
            [
                "_storage.py",
                "_pooled.py",
                "_program.py",
                "_check.py",
                "_staged.py",
                "_host_checks.py",
            ],
        ),
        (
            "interpreters",
            ["_storage.py", "_pooled.py", "_staged.py", "_check.py", "_host_checks.py"],
        ),
    ],
)
def test_each_is_used_in_few_files(module, files):
    use = re.compile(rf"\bjax\.{module}\b|from jax import .*\b{module}\b")
    sources = (ROOT / "jaxatt").rglob("*.py")
    users = [path for path in sources if use.search(path.read_text("utf-8"))]
    folder = ROOT / "jaxatt" / "numerics" / "xla"
    assert set(users) == {folder / file for file in files}


@pytest.mark.parametrize("transform", [jax.jit, jax.vmap, jax.jacfwd, jax.jacrev])
def test_every_transformation_is_seen_as_tracing(transform):
    seen = []

    def function(x):
        seen.append((is_traced({"x": x}), is_traced([X, 1.0, None])))
        return x

    transform(function)(X)
    assert seen == [(True, False)]
    assert not is_traced(jnp.asarray(X))


def test_a_traced_function_carries_what_it_captured_out_of_vmap():
    def build(gain):
        return Traced.of(lambda time: {"value": gain * time + X}, 0.0)

    functions = jax.vmap(build)(jnp.array([2.0, 5.0]))
    (gains,) = functions.captured
    np.testing.assert_array_equal(gains, [2, 5])
    values = jax.vmap(lambda function: function(10.0))(functions)["value"]
    np.testing.assert_array_equal(values, [20 + X, 50 + X])


def test_a_pooled_function_sees_the_rows_of_every_vmap():
    def share_of_total(rows):
        return rows["value"] / jnp.sum(rows["value"]) + rows["offset"]

    def share(value):
        inputs = {"value": value, "offset": jnp.array(10.0)}
        return call_pooled(share_of_total, inputs, jax.ShapeDtypeStruct((), value.dtype))

    values = np.arange(6.0).reshape(2, 3)
    assert share(jnp.array(4.0)) == 11
    shares = jax.jit(jax.vmap(jax.vmap(share), in_axes=1))(values)
    np.testing.assert_allclose(shares, 10 + values.T / 15, rtol=1e-15)


def test_a_program_may_be_nested_whatever_is_traced():
    apply = compiled_quickly(lambda function, x: function(x))

    def scaled(gain):
        return apply(lambda x: gain * x, jnp.array(2.0))

    assert scaled(3.0) == 6
    assert jax.jit(lambda: apply(jnp.square, np.array(3.0)))() == 9
    assert jax.jit(scaled)(3.0) == 6
    assert jax.grad(scaled)(3.0) == jax.jit(jax.grad(scaled))(3.0) == 2
    np.testing.assert_array_equal(jax.vmap(scaled)(X), 2 * X)


def test_materialise_changes_no_value_or_derivative():
    def cube(x):
        return materialise(x * x) * x

    np.testing.assert_array_equal(cube(jnp.asarray(X)), X**3)
    np.testing.assert_array_equal(jax.jit(jax.vmap(jax.grad(cube)))(X), 3 * X**2)
    np.testing.assert_array_equal(jax.jit(jax.vmap(jax.hessian(cube)))(X), 6 * X)


@pytest.mark.as_users_compile
def test_xla_computes_a_materialised_array_once():
    def count_floors(store):
        def function(x):
            shared = store(jnp.floor(x))
            return shared[1:] * shared[:-1], shared[::-1] + 1

        program = jax.jit(function).lower(np.ones(64)).compile().as_text()
        return program.count(" floor(")

    assert count_floors(materialise) == 1
    # Once this fails, XLA has stopped copying, and `materialise` may be of no more use.
    assert count_floors(lambda x: x) > 1


def test_a_program_exported_elsewhere_takes_the_other_branch():
    @jax.jit
    def function(x):
        return on_this_platform(jnp.floor, jnp.ceil, x)

    assert function(0.5) == 0
    program = jax.export.export(function, platforms=["tpu"])(0.5).mlir_module()
    assert "stablehlo.ceil" in program
    assert "stablehlo.floor" not in program
