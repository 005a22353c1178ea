"""Assertions that many tests make."""

import contextlib

import numpy as np
import pytest

from .oracles import finite_jacobian, hamilton
from .typecheck import annotations_ignored


def assert_close(actual, expected, tolerance):
    """Agreement to `tolerance` of the largest expected entry, or of one if all are zero."""
    size = np.abs(expected).max()
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * (size or 1))


def assert_consistent(profile, times, tolerance=1e-8, step=1e-3):
    """The rate is the attitude's slope and the acceleration the rate's, by differences."""
    times = np.asarray(times, float)
    state = profile(times)

    def both(shift):
        moved = profile(times + shift)
        return np.concatenate([moved.attitude.xyzw, moved.rate], -1)

    slope = finite_jacobian(both, 0.0, step)[..., 0]
    rate = 2 * hamilton(np.array(state.attitude.xyzw) * [-1, -1, -1, 1], slope[..., :4])
    assert_close(state.rate, rate[..., :3], tolerance)
    assert_close(state.acceleration + 1, slope[..., 4:] + 1, tolerance)


def assert_chi_square(errors, covariance):
    """Independent rows of errors fit their covariance, axis by axis and in all."""
    from scipy.stats import chi2

    errors = np.array(errors)
    white = np.linalg.solve(np.linalg.cholesky(covariance), errors[..., None])[..., 0]
    count, size = white.shape
    for squares, freedom in (
        (np.sum(white**2, 0), count),
        (np.sum(white**2), count * size),
    ):
        assert np.all(np.abs(chi2.cdf(squares, freedom) - 0.5) < 0.4995), squares / freedom


@contextlib.contextmanager
def raises(error, match=None):
    """`pytest.raises`, with the error that a user gets and not the type checker's."""
    with annotations_ignored(), pytest.raises(error, match=match) as caught:
        yield caught
