"""The motions that a config describes by formulas, and their errors against Diffrax."""

from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import AbstractProfile, State
from jaxatt.numerics import Result
from jaxatt.propagation import (
    ConingProfile,
    CylindricalProfile,
    IntegratedProfile,
    TorqueFree,
    integrate,
    simulate,
)
from jaxatt.spacecraft import Spacecraft

from ...config import Constant
from ._config import COMMANDS, MotionSection
from ._history import MotionHistory

# The kinds with no closed form. They are checked against a tighter integration.
_INTEGRATED_KINDS = ("rates", "torque", "simulate")
# That integration's tolerance, in roundings: about the least that the dtype can hold.
_TIGHT_ROUNDINGS = 4
# The default of `integrate` and `simulate`, for a config with no `max_steps` of its own.
_DEFAULT_MAX_STEPS = 8192


def build_motion(
    section: MotionSection, start: State, max_steps: int = _DEFAULT_MAX_STEPS
) -> AbstractProfile:
    """The motion of any kind but gyro. `start.rate` is in the axes of `section.frame`."""
    assert section.duration is not None
    if section.kind == "zentgraf":
        frame = section.frame or "body"
        return CylindricalProfile.connect(
            start.attitude, start.rate, section.end_rate, section.duration, frame
        )
    if section.kind == "coning":
        warp = _time_warp(section)
        return ConingProfile(start.attitude, start.rate, section.slew_rate, warp)
    if section.kind == "torque_free":
        return TorqueFree(start, section.inertia)
    return _integrate_motion(section, start, max_steps)


def sample_motion(
    section: MotionSection, start: State, samples: int, max_steps: int
) -> tuple[Result, MotionHistory]:
    """Sample a motion and its error, and say whether the reference was integrated."""
    assert section.duration is not None
    times = jnp.linspace(0, 1, samples) * section.duration
    tolerance = None
    if section.kind in _INTEGRATED_KINDS:
        tolerance = _TIGHT_ROUNDINGS * float(jnp.finfo(times.dtype).eps)
    reference = _integrate_motion(section, start, max_steps, tolerance)

    motion = build_motion(section, start, max_steps)
    state = motion.evaluate(times)
    errors = state.attitude.angle_to(reference.evaluate(times).attitude)
    errors = jnp.where(reference.result == Result.successful, errors, jnp.nan)
    max_error = jnp.max(errors)
    rms_error = jnp.sqrt(jnp.mean(errors**2))
    history = MotionHistory(
        times,
        state.attitude.xyzw,
        state.rate,
        errors,
        max_error,
        rms_error,
        _sample_parts(section, motion, times),
    )
    return reference.result, history


def _sample_parts(
    section: MotionSection, motion: AbstractProfile, times: Float[Array, " time"]
) -> dict[str, Array]:
    """The states of the spacecraft's parts, by their keys in a `TimeSeries`."""
    if not isinstance(motion, IntegratedProfile):
        return {}
    samplers = {
        "wheel_momentum": motion.wheel_momentum,
        "gimbal_angle": motion.gimbal_angles,
        "modal_displacement": motion.modal_displacement,
    }
    return {key: samplers[key](times) for key in section.part_sizes()}


def _integrate_motion(
    section: MotionSection, start: State, max_steps: int, tolerance: float | None = None
) -> IntegratedProfile:
    """The motion by Diffrax: from its dynamics if it has any, or else from its rate."""
    assert section.duration is not None
    if section.spacecraft is not None:
        key = next((key for key in COMMANDS if getattr(section, key) is not None), None)
        return simulate(
            section.spacecraft.build(),
            start,
            None if key is None else Constant(jnp.asarray(getattr(section, key))),
            section.duration,
            tolerance=tolerance,
            max_steps=max_steps,
            throw=False,
            disturbance=section.build_disturbances(),
            command=COMMANDS[key or "torque"],
        )
    if section.inertia is not None:
        torque = jnp.zeros(3) if section.torque is None else jnp.asarray(section.torque)
        return simulate(
            Spacecraft(section.inertia),
            start,
            lambda time, state: torque,
            section.duration,
            tolerance=tolerance,
            max_steps=max_steps,
            throw=False,
        )
    # A closed form gives its rate in body axes, whatever the axes of its settings.
    frame = section.frame if section.kind == "rates" else "body"
    return integrate(
        _rate_function(section, start),
        start.attitude,
        section.duration,
        frame or "body",
        tolerance=tolerance,
        max_steps=max_steps,
        throw=False,
    )


def _rate_function(
    section: MotionSection, start: State
) -> Callable[[Float[Array, ""]], Float[Array, "3"]]:
    """The rate over time of a motion that has no dynamics."""
    if section.kind != "rates":
        closed_form = build_motion(section, start)
        return lambda time: closed_form.evaluate(time).rate

    def polynomial_rate(time: Float[Array, ""]) -> Float[Array, "3"]:
        highest_power_first = jnp.asarray(section.rate_polynomial)[::-1]
        return start.rate + jnp.polyval(highest_power_first, time)

    return polynomial_rate


def _time_warp(
    section: MotionSection,
) -> Callable[[Float[Array, "..."]], Float[Array, "..."]] | None:
    """The integral from time zero of the speed a + b t + c sin(d t), if there is one."""
    if section.speed is None:
        return None
    a, b, c, d = section.speed

    def warp(t: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
        # The sine's integral, (1 - cos(d t)) / d, is written with sinc to hold at d = 0.
        mean_slope = b + c * d * jnp.sinc(d * t / (2 * jnp.pi)) ** 2
        mean_speed = a + t * mean_slope / 2
        return t * mean_speed

    return warp
