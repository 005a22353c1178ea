"""Plan a pass: track each target in turn, as early as the spacecraft can get to it."""

import math
from collections.abc import Sequence
from typing import Literal, TypeAlias, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax

from jaxatt.environment import AbstractOrbit, Earth, TabulatedOrbit, as_latitude
from jaxatt.numerics import FloatLike, IntLike, as_float, as_vector
from jaxatt.numerics.xla import is_traced
from jaxatt.pointing import DirectionFunction, PointingProfile
from jaxatt.slews import (
    MIN_PIECES,
    ConstraintsLike,
    Slew,
    checked_options,
    named_constraints,
)
from jaxatt.spacecraft import Spacecraft, is_plain

from ._scene import Scene, Target, start_at_nadir
from ._schedule import Leg, Scheduler

_Toward: TypeAlias = Literal["velocity", "orbit normal"] | FloatLike | DirectionFunction

# All the start times of a target are screened and held at once, so they bound the memory.
_MAX_STARTS = 1_000_000


@final
class ImagingVisit(eqx.Module):
    """How one target of `plan_imaging` fared.

    Times are in seconds from the start of the pass. For a target that was skipped, the
    slew and the track are None, and the times are NaN.

    Attributes:
        status: "ok", or why the target was skipped. "not_in_view": it is never high
            enough for a whole dwell. "already_passed": it is out of view by the time
            the target before it is done. "track_breaks_NAME": tracking it would break
            the constraint of that name, or come within 0.1% of the limit on `rate`,
            `torque`, `wheel_torque` or `wheel_momentum`. "slew_NAME": no slew got
            there, and the last one tried had the `Result` of that name, as in
            "slew_infeasible".
        slew: The least-torque slew to the track. Its time zero is `slew_start`.
        track: The profile that holds the boresight on the target. Its time zero is
            `start`.
        slew_start: When the slew begins: zero, or the `end` of the last target reached.
        start: When the slew ends and the track begins.
        end: When the track ends.
    """

    status: str = eqx.field(static=True)
    slew: Slew | None = None
    track: PointingProfile | None = None
    slew_start: float = math.nan
    start: float = math.nan
    end: float = math.nan


def plan_imaging(
    spacecraft: Spacecraft,
    orbit: AbstractOrbit,
    earth: Earth,
    targets: FloatLike,
    dwells: FloatLike,
    duration: FloatLike,
    *,
    constraints: ConstraintsLike = (),
    min_elevation: FloatLike = math.pi / 6,
    step: FloatLike = 1.0,
    boresight: FloatLike = (0, 0, 1),
    second_axis: FloatLike = (1, 0, 0),
    toward: _Toward = "velocity",
    optimizer: optax.GradientTransformation | None = None,
    resolution: IntLike | None = None,
    starts: IntLike | None = None,
    max_steps: IntLike | None = None,
) -> list[ImagingVisit]:
    """Track ground targets in the order given, each as early as a slew can reach it.

    The spacecraft points at nadir at time zero. It slews to each target with the least
    torque, and tracks it for its dwell. A target that cannot be reached is skipped.
    Slews keep the limits and constraints throughout, and tracks are checked at 33 even
    times. The earliest start is found by bisection, so a brief earlier chance may be
    missed.

    The search runs on the host, and cannot be used under `jit`, `vmap` or `grad`. Its
    steps compile once, and are reused for other targets and other numbers.

    Args:
        spacecraft: The body, with its limits and any wheels. It may not have gyros,
            modes, or limits on the torque's rate or the wheels' total momentum.
        orbit: The orbit, in the inertial axes of the attitudes, from time zero on.
        earth: The Earth at time zero, as from `jaxatt.io.earth_at`.
        targets: Each target's geodetic latitude and longitude in radians, and its height
            in metres. Shape (n, 3).
        dwells: How long to track each target, in seconds. One number, or shape (n,).
        duration: The length of the pass, in seconds. Every track ends within it.
        constraints: Those of `optimal_slew`, for slews and tracks alike. Any that depend
            on time are given the time since the start of the pass.
        min_elevation: How high the spacecraft must be above a target's horizon for the
            whole dwell, in radians. The default is 30 degrees.
        step: Tracks start at multiples of this, in seconds. `duration` may hold up to a
            million steps.
        boresight: The body axis to hold on each target, of any length. Shape (3,).
        second_axis: The body axis to hold as near as it can be to `toward`. Shape (3,).
        toward: "velocity", "orbit normal", an inertial vector of shape (3,), or a
            function that gives one for the time since the start of the pass.
        optimizer: The optax optimiser of each slew. The default is the fastest.
        resolution: The number of pieces in each slew, as in `optimal_slew`.
        starts: The most routes that each slew follows, as in `optimal_slew`.
        max_steps: The most steps along each route, as in `optimal_slew`.

    Returns:
        One visit for each target, in their order. A target that cannot be reached raises
        nothing; its `status` says why.

    Raises:
        ValueError: If an argument has the wrong type or shape, is traced, or is out of
            range; if the two body axes are parallel; or if a `TabulatedOrbit` does not
            cover the pass.
    """
    scene = Scene(
        spacecraft,
        orbit,
        earth,
        tuple(named_constraints(constraints).values()),
        as_vector(boresight, "boresight"),
        as_vector(second_axis, "second_axis"),
        _as_toward(toward),
    )
    options = checked_options(
        optimizer, max_steps, resolution, starts, min_resolution=MIN_PIECES
    )
    scheduler = Scheduler(
        scene,
        options,
        _as_number(duration, "duration"),
        _as_number(step, "step"),
        _as_number(min_elevation, "min_elevation"),
    )
    _check_scene(scene)
    _check_pass(scheduler)
    return _visit_in_turn(scheduler, _as_targets(targets, dwells))


def _visit_in_turn(scheduler: Scheduler, targets: Sequence[Target]) -> list[ImagingVisit]:
    departure = jax.device_get(start_at_nadir(scheduler.scene))
    visits = []
    for target in targets:
        outcome = scheduler.schedule(target, departure)
        if not isinstance(outcome, Leg):
            visits.append(ImagingVisit(outcome))
            continue
        start = float(outcome.track_start.time)
        visit = ImagingVisit(
            "ok",
            outcome.slew,
            scheduler.scene.track(jnp.asarray(target.place), start),
            slew_start=float(departure.time),
            start=start,
            end=float(outcome.track_end.time),
        )
        visits.append(visit)
        departure = outcome.track_end
    return visits


def _as_toward(toward: _Toward) -> _Toward:
    if not (isinstance(toward, str) or callable(toward)):
        return as_vector(toward, "toward")
    if isinstance(toward, str) and toward not in ("velocity", "orbit normal"):
        raise ValueError(
            "toward must be 'velocity', 'orbit normal', a vector or a function of time, "
            f"not {toward!r}"
        )
    return toward


def _refuse_traced(value: object, name: str) -> None:
    if is_traced(value):
        raise ValueError(f"{name} is traced, but plan_imaging cannot be run under jit")


def _on_host(value: FloatLike, name: str) -> np.ndarray:
    """Finite numbers in float64, which keeps the start times exact in any precision."""
    _refuse_traced(as_float(value, name), name)
    array = np.array(value, float)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return array


def _as_number(value: FloatLike, name: str) -> float:
    array = _on_host(value, name)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, but has shape {array.shape}")
    return float(array)


def _as_targets(targets: FloatLike, dwells: FloatLike) -> list[Target]:
    places = _on_host(targets, "targets")
    if places.ndim != 2 or places.shape[1] != 3:
        raise ValueError(
            "targets must have shape (n, 3), with a latitude, a longitude and a height "
            f"in each row, not {places.shape}"
        )
    as_latitude(places[:, 0], None)
    seconds = _on_host(dwells, "dwells")
    if seconds.shape not in ((), (len(places),)):
        raise ValueError(
            f"dwells must be one number or {len(places)}, but has shape {seconds.shape}"
        )
    if (seconds <= 0).any():
        raise ValueError("dwells must be positive")
    seconds = np.broadcast_to(seconds, len(places))
    return [
        Target(place, np.array(dwell)) for place, dwell in zip(places, seconds, strict=True)
    ]


def _check_scene(scene: Scene) -> None:
    kinds = {"spacecraft": Spacecraft, "orbit": AbstractOrbit, "earth": Earth}
    for name, kind in kinds.items():
        value = getattr(scene, name)
        if not isinstance(value, kind):
            raise ValueError(
                f"{name} must be a jaxatt.{kind.__name__}, not {type(value).__name__}"
            )
    if not is_plain(scene.spacecraft):
        raise ValueError(
            "plan_imaging takes a rigid spacecraft, with limits on its torque, its rate "
            "and each wheel. Plan with gyros, modes, a max_torque_rate or a "
            "max_total_momentum through optimal_slew"
        )
    for name, value in scene._asdict().items():
        _refuse_traced(value, name)
    # Building a profile from known values checks its axes.
    scene.nadir()


def _check_pass(scheduler: Scheduler) -> None:
    duration = scheduler.duration
    if duration <= 0 or scheduler.step <= 0:
        raise ValueError("duration and step must be positive")
    if duration / scheduler.step > _MAX_STARTS:
        raise ValueError(f"duration must hold at most {_MAX_STARTS:,} steps; raise step")
    if abs(scheduler.min_elevation) > math.pi / 2:
        raise ValueError("min_elevation must be in radians, from -pi/2 to pi/2")
    orbit = scheduler.scene.orbit
    if isinstance(orbit, TabulatedOrbit):
        times = np.asarray(orbit.times)
        if times[0] > 0 or times[-1] < times.dtype.type(duration):
            raise ValueError(
                f"the orbit covers {times[0]:g} to {times[-1]:g} s of a pass of "
                f"{duration:g} s"
            )
