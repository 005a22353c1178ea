"""The special functions, against exact series."""

import math
from fractions import Fraction
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxatt.numerics._special import arctan_ratio, bounded_stumpff, stumpff
from support.assertions import assert_close


def exact_stumpff(order, z, derivative=0):
    terms = (
        Fraction((-1) ** n * math.perm(n, derivative), math.factorial(2 * n + order))
        * Fraction(z) ** (n - derivative)
        for n in range(derivative, 90)
    )
    return float(sum(terms))


# With their derivatives, the two marked orders take every branch.
@pytest.mark.parametrize(
    "order",
    [
        pytest.param(order, marks=pytest.mark.as_users_compile if order in (0, 4) else ())
        for order in range(6)
    ],
)
def test_stumpff_functions_and_two_derivatives_match_exact_series(order):
    points = np.array([0, 1e-20, 1e-6, 1, 2.4673, 2.4675, 6.2499, 6.2501, 24, 90, 400])
    function = partial(stumpff, order)
    for derivative in range(3):
        expected = [exact_stumpff(order, z, derivative) for z in points]
        assert_close(jax.vmap(function)(points), expected, 2e-14)
        function = jax.grad(function)
    bounded = bounded_stumpff(7, jnp.array(points[:9]))[order]
    assert_close(bounded, [exact_stumpff(order, z) for z in points[:9]], 2e-14)


@pytest.mark.as_users_compile
def test_arctan_ratio():
    x = np.linspace(1e-9, 1, 500)
    np.testing.assert_allclose(arctan_ratio(x * x), np.arctan(x) / x, rtol=1e-15)
