import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxatt.numerics import Table


def circle(time):
    return jnp.stack([jnp.cos(time), jnp.sin(time)])


def test_a_table_has_the_values_and_two_derivatives():
    table = Table.of(circle, jnp.array(6.0), 16)
    times = jnp.linspace(0, 6, 101)

    def cosine(time):
        return table(time)[0]

    np.testing.assert_allclose(jax.vmap(cosine)(times), np.cos(times), atol=1e-12)
    np.testing.assert_allclose(jax.vmap(jax.grad(cosine))(times), -np.sin(times), atol=1e-9)
    curvatures = jax.vmap(jax.hessian(cosine))(times)
    np.testing.assert_allclose(curvatures, -np.cos(times), atol=1e-7)


@pytest.mark.parametrize("duration", [12.0, 40.0, 100.0])
def test_a_table_knows_its_error(duration):
    table = Table.of(circle, jnp.array(duration), 16)
    times = jnp.linspace(0, duration, 2001)
    error = np.abs(jnp.stack(jax.vmap(table)(times)) - circle(times)).max()
    assert error / 3 < table.error < 30 * error
