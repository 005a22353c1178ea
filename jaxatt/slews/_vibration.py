"""The vibration that a slew leaves in flexible modes."""

from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State
from jaxatt.numerics import (
    FloatLike,
    IntLike,
    Result,
    as_count,
    as_float,
    norm,
    not_positive,
    refuse_known,
    replace_unchecked,
    safe_sqrt,
)
from jaxatt.numerics.xla import compiled_quickly
from jaxatt.propagation import simulate
from jaxatt.spacecraft import Modes, Spacecraft

from ._slew import AbstractActuatedProfile, Slew
from .analytic import EigenaxisProfile

# The integrator takes about ten steps in each period of the fastest mode.
_MAX_STEPS = 4096
_TOLERANCE = {64: 1e-10, 32: 1e-6}

# The times at which the peak is sought.
_PEAK_SAMPLES = 2048


@final
class Vibration(eqx.Module):
    """What `residual_vibration` returns. Each array has the shape of its `frequency_error`.

    Attributes:
        energy: What is left in the modes at the end of the slew, in joules. With the terms
            of `Modes` it is `(e'^T (1 - D^T J^-1 D) e' + e^T W^2 e) / 2`.
        peak_energy: The most that they hold during the slew, in joules.
        pointing: The farthest that the hub then swings from its mean attitude, in radians:
            the sum of the swings that the free craft's modes give it.
    """

    energy: Float[Array, "*batch"]
    peak_energy: Float[Array, "*batch"]
    pointing: Float[Array, "*batch"]


def residual_vibration(
    slew: Slew,
    spacecraft: Spacecraft | None = None,
    frequency_error: FloatLike = 0.0,
    *,
    max_steps: IntLike = _MAX_STEPS,
    throw: bool = True,
) -> Vibration:
    """The vibration that is left when a flexible spacecraft flies a slew's commands.

    The modes start at rest, and there is no feedback. The slew's own actuators and
    disturbance are used. One that was planned without a spacecraft is flown with the torque
    that a rigid body would need. This works under `jit`, `vmap` and `grad`.

    Args:
        slew: One slew from any planner, made with or without the modes.
        spacecraft: It gives the inertia and the modes. By default it is the slew's own.
        frequency_error: The share by which all the true frequencies are higher than those
            of `spacecraft`, such as -0.05 for 5% lower. Any shape.
        max_steps: The most steps of the integration, which takes about ten for each period
            of the fastest mode.
        throw: If False, an integration that runs out of steps gives NaN and does not raise.

    Returns:
        A `Vibration`, whose arrays have the shape of `frequency_error`.

    Raises:
        ValueError: If there are no modes, the slew is a batch or its rate jumps, or a
            frequency would not be positive.
        RuntimeError: With `throw`, if the steps ran out or the slew is NaN.

    Example:
        >>> import jaxatt as ja
        >>> end = ja.RotationVector([0, 0, 1])
        >>> slew = ja.eigenaxis_slew(ja.Quaternion.identity(), end, 40)
        >>> craft = ja.Spacecraft([900, 700, 800], modes=ja.Modes([[0], [0], [12]], 0.2))
        >>> left = ja.residual_vibration(slew, craft, frequency_error=[-0.05, 0, 0.05])
        >>> print((left.pointing * 1e3).round(2), "mrad")
        [0.28 0.76 0.48] mrad
    """
    if not isinstance(slew, Slew):
        raise ValueError(f"slew must be a jaxatt.Slew, not {type(slew).__name__}")
    if slew.duration.ndim:
        raise ValueError("slew must be a single slew; use jaxatt.batch for many")
    if isinstance(slew.profile, EigenaxisProfile) and not slew.profile.smooth:
        raise ValueError(
            'a slew of least="rate" starts and stops with a jump, which no torque can fly'
        )
    flexible = slew.spacecraft if spacecraft is None else spacecraft
    if not isinstance(flexible, Spacecraft) or flexible.modes is None:
        raise ValueError("residual_vibration needs a jaxatt.Spacecraft that has modes")
    error = as_float(frequency_error, "frequency_error", like=slew.duration.dtype)
    refuse_known(1 + error, not_positive, "frequency_error must be finite, and above -1")
    max_steps = as_count(max_steps, "max_steps", 1, None)
    return _vibrations(slew, flexible, error, max_steps, bool(throw))


@compiled_quickly
def _vibrations(
    slew: Slew,
    flexible: Spacecraft,
    errors: Float[Array, "*batch"],
    max_steps: int,
    throw: bool,
) -> Vibration:
    dtype = slew.duration.dtype
    flexible = jax.tree.map(lambda leaf: leaf.astype(dtype), flexible)
    modes = flexible.modes
    assert modes is not None
    planned = slew.spacecraft or Spacecraft(flexible.inertia, momentum=flexible.momentum)
    slew = replace_unchecked(slew, spacecraft=planned)

    def fly(error: Float[Array, ""]) -> Vibration:
        detuned = replace_unchecked(modes, frequencies=modes.frequencies * (1 + error))
        craft = replace_unchecked(planned, inertia=flexible.inertia, modes=detuned)
        return _fly(slew, craft, detuned, max_steps, throw)

    vibrations = jax.lax.map(fly, errors.ravel().astype(dtype))
    return jax.tree.map(lambda x: x.reshape(errors.shape), vibrations)


def _fly(
    slew: Slew, craft: Spacecraft, modes: Modes, max_steps: int, throw: bool
) -> Vibration:
    profile = slew.profile
    is_piecewise = isinstance(profile, AbstractActuatedProfile)
    has_gyros = craft.cmgs is not None

    def command(time: Float[Array, ""], _: State) -> Float[Array, " command"]:
        return slew.gimbal_rates(time) if has_gyros else slew.torque(time)

    # A slew that takes no time, or that failed, is flown for a second and then replaced.
    is_flown = slew.duration > 0
    duration = jnp.where(is_flown, slew.duration, 1)
    flight = simulate(
        craft,
        profile.evaluate(jnp.zeros_like(duration)),
        command,
        duration,
        tolerance=_TOLERANCE[jnp.finfo(duration.dtype).bits],
        max_steps=max_steps,
        jump_times=profile.times if is_piecewise else None,
        throw=throw,
        disturbance=profile._disturbance if is_piecewise else None,
        command="gimbal rate" if has_gyros else "torque",
    )
    times = flight.duration * jnp.linspace(0, 1, _PEAK_SAMPLES, dtype=duration.dtype)
    vibration = _measure(
        craft.inertia, modes, flight.modal_displacement(times), flight.modal_velocity(times)
    )
    blank = jnp.where(slew.duration == 0, 0, jnp.nan)
    is_valid = is_flown & (flight.result == Result.successful)
    return jax.tree.map(lambda x: jnp.where(is_valid, x, blank), vibration)


def _measure(
    inertia: Float[Array, "3 3"],
    modes: Modes,
    displacements: Float[Array, "time mode"],
    velocities: Float[Array, "time mode"],
) -> Vibration:
    recoil = jnp.linalg.solve(inertia, modes.coupling)
    mass = jnp.eye(len(modes.frequencies), dtype=inertia.dtype) - modes.coupling.T @ recoil
    held = 2 * jnp.pi * modes.frequencies
    strains = held * displacements
    energies = jnp.sum((velocities @ mass) * velocities + strains**2, axis=1) / 2

    # In terms of the strains, the free craft's modes are orthogonal.
    inverse_squares, shapes = jnp.linalg.eigh(mass / (held[:, None] * held))
    amplitudes = safe_sqrt(
        (strains[-1] @ shapes) ** 2
        + inverse_squares * ((held * velocities[-1]) @ shapes) ** 2
    )
    pointing = jnp.sum(amplitudes * norm(((recoil / held) @ shapes).T))
    return Vibration(energies[-1], jnp.max(energies), pointing)
