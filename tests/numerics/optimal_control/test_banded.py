"""Cholesky's method on a spline's blocks."""

import jax
import numpy as np
import pytest

from jaxatt.numerics.optimal_control._banded import Band, BandedFactor, pinned
from support.assertions import assert_close


@pytest.mark.as_users_compile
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
