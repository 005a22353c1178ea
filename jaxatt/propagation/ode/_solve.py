"""The one call to Diffrax, which every numerical integration shares."""

from typing import Any, NamedTuple, TypeAlias, cast

import diffrax
import equinox as eqx
import jax.numpy as jnp
from jax.typing import DTypeLike
from jaxtyping import Array, Float, PyTree

from jaxatt.numerics import FloatLike, Result, as_float, first_failure, raise_on_failure

from ._profile import IntegratedProfile
from ._system import AbstractSystem

AdaptiveSolver: TypeAlias = diffrax.AbstractAdaptiveSolver[Any]
"""A Diffrax solver that estimates its error, whatever state of its own it keeps."""

# Dense output sets memory aside for every step that is allowed, used or not. So the
# default is modest, and a request that could exhaust the memory is refused.
DEFAULT_MAX_STEPS = 8192
_LARGEST_MAX_STEPS = 2**22

# The default tolerances make this the reference for other methods. Much tighter, and the
# error estimate would be mostly rounding.
_FLOAT64_TOLERANCE = 1e-13
_FLOAT32_TOLERANCE = 1e-6

# The first step is the duration over this. Left to itself, Diffrax would start from a tiny
# step where the motion starts from rest.
_FIRST_STEP_DIVISOR = 64


class Settings(NamedTuple):
    """The options of `integrate`, which describes them."""

    solver: AdaptiveSolver | None = None
    tolerance: float | None = None
    max_steps: int = DEFAULT_MAX_STEPS
    jump_times: Float[Array, " jump"] | None = None


def as_settings(
    solver: AdaptiveSolver | None,
    tolerance: float | None,
    max_steps: int,
    jump_times: FloatLike | None,
    like: DTypeLike,
) -> Settings:
    """Check a user's options. `like` is the dtype for jump times that have none."""
    if not (solver is None or isinstance(solver, diffrax.AbstractAdaptiveSolver)):
        raise ValueError(
            f"solver must be an adaptive Diffrax solver such as Tsit5(), not {solver!r}"
        )
    if not (tolerance is None or (isinstance(tolerance, float) and tolerance > 0)):
        raise ValueError(f"tolerance must be a positive float, not {tolerance!r}")
    if not (isinstance(max_steps, int) and 0 < max_steps <= _LARGEST_MAX_STEPS):
        raise ValueError(
            f"max_steps must be an integer from 1 to {_LARGEST_MAX_STEPS}, "
            f"not {max_steps!r}"
        )
    if jump_times is not None:
        jump_times = jnp.atleast_1d(as_float(jump_times, "jump_times", like=like))
    return Settings(solver, tolerance, max_steps, jump_times)


@eqx.filter_jit
def solve_system(
    system: AbstractSystem,
    first: PyTree[Array],
    duration: Float[Array, ""],
    settings: Settings,
) -> IntegratedProfile:
    """Integrate from the variables `first` at time zero. A failure is in the `result`."""
    is_float64 = duration.dtype == jnp.float64
    default_tolerance = _FLOAT64_TOLERANCE if is_float64 else _FLOAT32_TOLERANCE
    tolerance = settings.tolerance or default_tolerance
    controller = diffrax.PIDController(rtol=tolerance, atol=tolerance)
    if settings.jump_times is not None:
        controller = diffrax.ClipStepSizeController(controller, jump_ts=settings.jump_times)

    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(lambda time, y, system: system.derivative(time, y)),
        settings.solver or diffrax.Dopri8(),
        t0=jnp.zeros_like(duration),
        t1=duration,
        dt0=duration / _FIRST_STEP_DIVISOR,
        y0=first,
        args=system,
        saveat=diffrax.SaveAt(dense=True),
        stepsize_controller=controller,
        # The one adjoint that serves forward and reverse mode alike.
        adjoint=diffrax.DirectAdjoint(),
        max_steps=settings.max_steps,
        throw=False,
    )
    reached_end = solution.result == diffrax.RESULTS.successful
    return IntegratedProfile(
        duration=duration,
        result=first_failure((reached_end, Result.out_of_steps)),
        steps=solution.stats["num_steps"],
        _system=system,
        _dense=cast(diffrax.DenseInterpolation, solution.interpolation),
    )


def raise_if_incomplete(profile: IntegratedProfile, throw: bool) -> IntegratedProfile:
    """Return `profile`, or with `throw` raise its failure. Use what it returns."""
    if not throw:
        return profile
    # Every evaluation reads the duration, so a traced check on it cannot be dropped.
    duration = raise_on_failure(profile.duration, profile.result)
    return eqx.tree_at(lambda tree: tree.duration, profile, duration)
