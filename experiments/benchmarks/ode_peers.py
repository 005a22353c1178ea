"""The peers of propagation.py: Diffrax and SciPy, on equations written out by component.

This module is imported, not run. An equation takes the time, the state, its constants and
the module to compute with, `numpy` or `jax.numpy`. It returns the list of the state's
slopes. A state begins with the xyzw quaternion.
"""

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from scipy.integrate import solve_ivp

# In seconds. A sensible first step saves a solver from creeping up on one.
FIRST_STEP = 1.0
# SciPy warns of a relative tolerance below 100 machine epsilons.
SCIPY_LEAST_RTOL = 3e-14

# Where each of `cylinder_constants` lies. The three axes take three places each.
AXIS = 0
RADIAL = 3
SIDEWAYS = 6
AXIAL_RATE = 9
AXIAL_SLOPE = 10
RADIAL_RATE = 11
RADIAL_SLOPE = 12


def diffrax_integrator(equation, solver):
    """A compiled solve for a batch of states, which keeps only their last quaternions."""

    def vector_field(time, state, constants):
        return jnp.stack(equation(time, state, constants, jnp))

    def integrate(first, constants, duration, tolerance):
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(vector_field),
            solver,
            t0=0.0,
            t1=duration,
            dt0=jnp.minimum(duration, FIRST_STEP),
            y0=first,
            args=constants,
            stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
            # With no gradients to prepare for, this is a plain loop.
            adjoint=diffrax.ForwardMode(),
            max_steps=None,
            throw=False,
        )
        return solution.ys[0, :4]

    return jax.jit(jax.vmap(integrate, in_axes=(0, 0, None, None)))


def integrate_by_scipy(first, constants, duration, tolerance):
    """Many of Zentgraf's slews as one system, so that NumPy batches them."""
    columns = np.ascontiguousarray(constants.T)

    def vector_field(time, state):
        return np.concatenate(cylindrical_equation(time, state.reshape(4, -1), columns, np))

    solution = solve_ivp(
        vector_field,
        (0, duration),
        first.T.ravel(),
        "DOP853",
        first_step=min(duration, FIRST_STEP),
        rtol=max(tolerance, SCIPY_LEAST_RTOL),
        atol=tolerance,
    )
    return solution.y[:, -1].reshape(4, -1).T


def quaternion_slope(state, rate):
    """The derivative of a state's quaternion under the body rate (p, q, r)."""
    x, y, z, w = (state[i] for i in range(4))
    p, q, r = rate
    return [
        0.5 * (w * p + y * r - z * q),
        0.5 * (w * q + z * p - x * r),
        0.5 * (w * r + x * q - y * p),
        -0.5 * (x * p + y * q + z * r),
    ]


def cylindrical_equation(time, state, constants, numpy):
    """The kinematics under Zentgraf's rate, whose radial part turns with its axial part."""
    angle = (constants[AXIAL_RATE] + 0.5 * constants[AXIAL_SLOPE] * time) * time
    radius = constants[RADIAL_RATE] + constants[RADIAL_SLOPE] * time
    axial = constants[AXIAL_RATE] + constants[AXIAL_SLOPE] * time
    radial = radius * numpy.cos(angle)
    sideways = radius * numpy.sin(angle)
    rate = [
        axial * constants[AXIS + i]
        + radial * constants[RADIAL + i]
        + sideways * constants[SIDEWAYS + i]
        for i in range(3)
    ]
    return quaternion_slope(state, rate)


def cylinder_constants(profiles, start_rates, end_rates, duration):
    """For each slew, three axes and then the axial and radial rates with their slopes."""
    axis = np.asarray(profiles.axis)
    radial = np.asarray(profiles.radial)
    sideways = np.cross(radial, axis)

    # The axial rate falls linearly to zero.
    axial_rate = np.vecdot(start_rates, axis)
    axial_slope = -axial_rate / duration
    last_angle = axial_rate[:, None] * duration / 2
    last_direction = np.cos(last_angle) * radial + np.sin(last_angle) * sideways
    radial_rate = np.vecdot(start_rates, radial)
    radial_slope = (np.vecdot(end_rates, last_direction) - radial_rate) / duration
    return np.column_stack(
        [axis, radial, sideways, axial_rate, axial_slope, radial_rate, radial_slope]
    )


def euler_equation(time, state, gains, numpy):
    """Euler's equations in principal axes, their cheapest form, for the rate (p, q, r)."""
    p, q, r = (state[i] for i in range(4, 7))
    attitude_slope = quaternion_slope(state, (p, q, r))
    return [*attitude_slope, gains[0] * q * r, gains[1] * r * p, gains[2] * p * q]


def euler_gains(moments):
    """(I2 - I3) / I1 and its two cyclic shifts, for each body."""
    return (np.roll(moments, -1, axis=1) - np.roll(moments, -2, axis=1)) / moments
