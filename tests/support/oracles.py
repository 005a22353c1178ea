"""Calculations that use nothing of jaxatt's, to test it against."""

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from scipy.spatial.transform import Rotation


def angle(p, q):
    """The angle between scalar-last quaternions, by SciPy."""
    p, q = np.broadcast_arrays(np.array(p, float), np.array(q, float))
    turn = Rotation.from_quat(p.reshape(-1, 4)).inv() * Rotation.from_quat(q.reshape(-1, 4))
    return turn.magnitude().reshape(p.shape[:-1])


def hamilton(p, q):
    vector = (
        p[..., 3:] * q[..., :3] + q[..., 3:] * p[..., :3] + np.cross(p[..., :3], q[..., :3])
    )
    scalar = p[..., 3:] * q[..., 3:] - np.sum(p[..., :3] * q[..., :3], -1, keepdims=True)
    return np.concatenate([vector, scalar], -1)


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
