"""Reference data, and checks that use nothing of jaxatt's."""

import csv
import json
from functools import cache
from pathlib import Path

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

ROOT = Path(__file__).parent.parent


@cache
def data(name):
    return json.loads((ROOT / "tests" / "data" / f"{name}.json").read_text())


def reference(name):
    """The cases of a reference file, by name."""
    cases = data(name)
    cases = cases["cases"] if isinstance(cases, dict) else cases
    return cases if isinstance(cases, dict) else {case["name"]: case for case in cases}


def columns(cases, keys=None):
    return {key: np.array([case[key] for case in cases]) for key in keys or cases[0]}


def angle(p, q):
    """The angle between scalar-last quaternions, by SciPy."""
    p, q = np.broadcast_arrays(np.array(p, float), np.array(q, float))
    turn = Rotation.from_quat(p.reshape(-1, 4)).inv() * Rotation.from_quat(q.reshape(-1, 4))
    return turn.magnitude().reshape(p.shape[:-1])


def random_xyzw(seed, *shape):
    draws = np.random.default_rng(seed).normal(size=(*shape, 4))
    return draws / np.linalg.norm(draws, axis=-1, keepdims=True)


def finite_jacobian(function, point, step=1e-5):
    """Fourth-order central differences; the last axis runs over the inputs."""
    point = np.asarray(point, float)
    slopes = []
    for nudge in np.eye(point.size) * step:
        at = [
            np.asarray(function(point + k * nudge.reshape(point.shape)))
            for k in (-2, -1, 1, 2)
        ]
        slopes.append((at[0] - 8 * at[1] + 8 * at[2] - at[3]) / (12 * step))
    return np.stack(slopes, axis=-1)


def assert_close(actual, expected, tolerance):
    """Agreement to `tolerance` of the largest expected entry, or of one if all are zero."""
    size = np.abs(expected).max()
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * (size or 1))


def quaternion_rate(q, w):
    return 0.5 * jnp.append(q[3] * w + jnp.cross(q[:3], w), -q[:3] @ w)


def solve_ode(field, start, times, jumps=None, tolerance=1e-13):
    controller = diffrax.PIDController(rtol=tolerance, atol=tolerance)
    if jumps is not None:
        controller = diffrax.ClipStepSizeController(controller, jump_ts=jumps)
    return diffrax.diffeqsolve(
        diffrax.ODETerm(lambda t, y, _: field(t, y)),
        diffrax.Dopri8(),
        times[0],
        times[-1],
        None,
        jax.tree.map(jnp.asarray, start),
        saveat=diffrax.SaveAt(ts=times),
        stepsize_controller=controller,
        max_steps=200_000,
    ).ys


def fly(torque, q0, w0, inertia, momentum, times, jumps=None):
    """The attitudes and rates that a torque history gives, by Diffrax."""

    def field(t, y):
        q, w = y
        spare = torque(t) - jnp.cross(w, inertia @ w + momentum)
        return quaternion_rate(q, w), jnp.linalg.solve(inertia, spare)

    return solve_ode(field, (q0, w0), times, jumps)


def command(*arguments):
    """Run the command line in this process, which keeps its compiled code."""
    from jaxatt.cli._app import app

    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def assert_refused(result, *words):
    """Exit status 2, and one line that has all the words."""
    assert result.exit_code == 2, result.output
    assert len(result.stderr.strip().splitlines()) == 1, result.stderr
    for word in words:
        assert word in result.stderr, result.stderr


def csv_rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def hamilton(p, q):
    vector = (
        p[..., 3:] * q[..., :3] + q[..., 3:] * p[..., :3] + np.cross(p[..., :3], q[..., :3])
    )
    scalar = p[..., 3:] * q[..., 3:] - np.sum(p[..., :3] * q[..., :3], -1, keepdims=True)
    return np.concatenate([vector, scalar], -1)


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


def ends(case):
    """The start and end states of a reference case."""
    import jaxatt as ja

    return [ja.State(ja.Quaternion.from_xyzw(case[f"q{i}"]), case[f"w{i}"]) for i in "01"]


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
