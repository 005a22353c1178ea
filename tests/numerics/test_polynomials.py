"""Horner's rule and divided differences, in each form that their terms can take."""

import jax.numpy as jnp
import numpy as np
from numpy.polynomial import Polynomial

from jaxatt.numerics._polynomials import (
    divide_by_spans,
    divided_differences,
    horner,
    neighbour_differences,
)
from support.assertions import assert_close

COEFFICIENTS = [0.5, -2.0, 3.0, 0.25]
NODES = np.array([-1.0, 0.5, 2.0, 2.5])
VALUES = Polynomial(COEFFICIENTS)(NODES)


def test_horner_on_numbers_arrays_and_components():
    single = horner(COEFFICIENTS, jnp.array(NODES, "float32"))
    assert single.dtype == "float32"
    assert_close(single, VALUES, 1e-6)
    arrays = [jnp.array(coefficient) for coefficient in COEFFICIENTS]
    assert_close(horner(arrays, jnp.array(NODES)), VALUES, 1e-15)
    components = [(array, -array) for array in arrays]
    assert_close(horner(components, jnp.array(NODES)), [VALUES, -VALUES], 1e-15)


def test_divided_differences_stacked_and_listed():
    # Newton's basis is the running product of x less each node.
    basis = np.cumprod(NODES[:, None] - NODES[:-1], axis=1)
    expected = np.linalg.solve(basis[1:], VALUES[1:] - VALUES[0])
    stacked = jnp.array(NODES), jnp.array(VALUES)
    listed = list(stacked[0]), [(value,) for value in stacked[1]]
    for nodes, values in (stacked, listed):
        slopes = divide_by_spans(neighbour_differences(values), nodes)
        assert_close(np.ravel(divided_differences(slopes, nodes)), expected, 1e-14)
