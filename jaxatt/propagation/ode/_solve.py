"""The options and the solve that every numerical integration shares."""

from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import equinox as eqx
import jax.numpy as jnp
from jax.typing import DTypeLike
from jaxtyping import Array, Float, PyTree

from jaxatt.numerics import (
    FloatLike,
    IntLike,
    Result,
    as_count,
    as_float,
    first_failure,
    raise_on_failure,
)
from jaxatt.numerics.xla import compiled_quickly

from ._profile import IntegratedProfile
from ._system import AbstractSystem

if TYPE_CHECKING:
    import diffrax

    AdaptiveSolver: TypeAlias = diffrax.AbstractAdaptiveSolver[Any]
    """A Diffrax solver that estimates its error, whatever state of its own it keeps."""
else:
    AdaptiveSolver = eqx.Module

# Dense output sets memory aside for every step that is allowed, used or not. So the
# default is modest, and a request that could exhaust the memory is refused.
DEFAULT_MAX_STEPS = 8192
_LARGEST_MAX_STEPS = 2**22

# The default tolerances make this the reference for other methods. Much tighter, and the
# error estimate would be mostly rounding.
_FLOAT64_TOLERANCE = 1e-13
_FLOAT32_TOLERANCE = 1e-6


class Settings(NamedTuple):
    """The options of `integrate`, which describes them."""

    solver: AdaptiveSolver | None = None
    tolerance: float | None = None
    max_steps: int = DEFAULT_MAX_STEPS
    jump_times: Float[Array, " jump"] | None = None


def as_settings(
    solver: AdaptiveSolver | None,
    tolerance: float | None,
    max_steps: IntLike,
    jump_times: FloatLike | None,
    like: DTypeLike,
) -> Settings:
    """Check a user's options. `like` is the dtype for jump times that have none."""
    from ._diffrax import as_solver

    solver = as_solver(solver)
    if not (tolerance is None or (isinstance(tolerance, float) and tolerance > 0)):
        raise ValueError(f"tolerance must be a positive float, not {tolerance!r}")
    max_steps = as_count(max_steps, "max_steps", 1, _LARGEST_MAX_STEPS)
    if jump_times is not None:
        jump_times = jnp.atleast_1d(as_float(jump_times, "jump_times", like=like))
    # The defaults are filled in here, so that naming one compiles nothing anew.
    tolerance = float(tolerance or _default_tolerance(like))
    return Settings(solver, tolerance, max_steps, jump_times)


def _default_tolerance(dtype: DTypeLike) -> float:
    return _FLOAT64_TOLERANCE if dtype == jnp.float64 else _FLOAT32_TOLERANCE


@compiled_quickly
def solve_system(
    system: AbstractSystem,
    first: PyTree[Array],
    duration: Float[Array, ""],
    settings: Settings,
) -> IntegratedProfile:
    """Integrate from the variables `first` at time zero. A failure is in the `result`."""
    from ._diffrax import as_solver, solve_densely

    dense, steps, reached_end = solve_densely(
        system,
        first,
        duration,
        as_solver(settings.solver),
        settings.tolerance or _default_tolerance(duration.dtype),
        settings.max_steps,
        settings.jump_times,
    )
    return IntegratedProfile(
        duration=duration,
        result=first_failure((reached_end, Result.out_of_steps)),
        steps=steps,
        _system=system,
        _dense=dense,
    )


def raise_if_incomplete(profile: IntegratedProfile, throw: bool) -> IntegratedProfile:
    """Return `profile`, or with `throw` raise its failure. Use what it returns."""
    if not throw:
        return profile
    # Every evaluation reads the duration, so a traced check on it cannot be dropped.
    duration = raise_on_failure(profile.duration, profile.result)
    return eqx.tree_at(lambda tree: tree.duration, profile, duration)
