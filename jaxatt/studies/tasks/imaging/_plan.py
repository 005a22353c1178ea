"""Plan a pass: track each target in turn, as early as the spacecraft can get to it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.environment import AbstractOrbit, Earth
from jaxatt.motion import State
from jaxatt.numerics import result_names
from jaxatt.numerics.xla import gathered
from jaxatt.pointing import PointingProfile
from jaxatt.rotations import quaternion
from jaxatt.slews import Request
from jaxatt.spacecraft import Spacecraft, allocation

from ...config import numeric_leaves, with_values
from ..slew import sampled
from ._config import ImagingConfig, Targets

# A track is smooth, so this share of each limit covers what lies between its checks.
_CHECKS = 33
_RESERVE = 1e-3

Motion = dict[str, Any]
"""Arrays over times: time, q, w, torque, and with wheels their torque and momentum."""


class Scene(NamedTuple):
    """All the numbers of a pass, which compiled code takes as arguments."""

    settings: dict[str, Any]
    orbit: AbstractOrbit
    earth: Earth

    @classmethod
    def of(cls, config: ImagingConfig, orbit: AbstractOrbit, earth: Earth) -> "Scene":
        keys = (
            "sun",
            "spacecraft",
            "constraints",
            "imaging.boresight",
            "imaging.second_axis",
        )
        known = numeric_leaves(config)
        return cls({k: v for k, v in known.items() if k.startswith(keys)}, orbit, earth)


class Visit(NamedTuple):
    """How a target fared. One that is reached has a slew to it, and a track."""

    status: str
    slew: Motion | None = None
    track: Motion | None = None
    cost: float = np.nan


def _last(motion: Motion) -> Motion:
    return {
        key: motion[key][-1]
        for key in ("time", "q", "w", "wheel_momentum")
        if key in motion
    }


def _spacecraft_at(config: ImagingConfig, now: Motion) -> Spacecraft:
    assert config.spacecraft is not None
    craft = config.spacecraft.build()
    if "wheel_momentum" not in now:
        return craft
    return eqx.tree_at(lambda c: c.wheels.momentum, craft, now["wheel_momentum"])


def _flown(craft: Spacecraft, before: Motion, time: Array, state: State) -> Motion:
    """What following `state` takes, where the spacecraft was last known at `before`."""
    motion, wheels = {"time": time, "q": state.attitude.xyzw, "w": state.rate}, craft.wheels
    if wheels is None:
        return motion | {"torque": craft.torque(state)}
    least, stored = allocation(wheels)[0], wheels.momentum @ wheels.axes + craft.momentum
    total = quaternion(before["q"]).apply(craft.inertia @ before["w"] + stored)
    taken_up = state.attitude.inverse().apply(total) - state.rate @ craft.inertia - stored
    momentum = wheels.momentum + taken_up @ least.T
    torque = craft.torque(state, momentum)
    return motion | {
        "torque": torque,
        "wheel_torque": -torque @ least.T,
        "wheel_momentum": momentum,
    }


def limits_of(craft: Spacecraft) -> dict[str, Float[Array, " n"]]:
    """The limits that there are, by the key in a `Motion` of what they bound."""
    limits = {"w": craft.max_rate, "torque": craft.max_torque}
    if craft.wheels is not None:
        limits |= {
            "wheel_torque": craft.wheels.max_torque,
            "wheel_momentum": craft.wheels.max_momentum,
        }
    return {key: limit for key, limit in limits.items() if limit is not None}


class Planner:
    def __init__(self, config: ImagingConfig):
        self.config = config
        self._slew = eqx.filter_jit(self._slew_between)
        self._sampled = eqx.filter_jit(self._track)
        self._nadir = eqx.filter_jit(self._nadir_start)

    def _axes(self, config: ImagingConfig) -> dict[str, Any]:
        imaging = config.imaging
        toward = config.sun if imaging.toward == "sun" else imaging.toward
        return {
            "toward": toward,
            "boresight": imaging.boresight,
            "second_axis": imaging.second_axis,
        }

    def _nadir_start(self, scene: Scene) -> Motion:
        config, zero = with_values(self.config, scene.settings), jnp.zeros(())
        state = PointingProfile.nadir(scene.orbit, **self._axes(config)).evaluate(zero)
        now, wheels = (
            {"time": zero, "q": state.attitude.xyzw, "w": state.rate},
            _spacecraft_at(config, {}).wheels,
        )
        return now if wheels is None else now | {"wheel_momentum": wheels.momentum}

    def _track(
        self,
        start: Array,
        scene: Scene,
        place: Array,
        dwell: Array,
        now: Motion,
        count: int,
    ) -> tuple[Motion, dict[str, Array]]:
        """A track, and whether it keeps each limit and constraint."""
        config = with_values(self.config, scene.settings)
        craft, time = _spacecraft_at(config, now), start + dwell * jnp.linspace(0, 1, count)
        profile = PointingProfile.ground_target(
            scene.orbit, scene.earth, *place, **self._axes(config)
        )
        state = profile.evaluate(time)
        motion = _flown(craft, now, time, state)
        holds = {
            "rate" if key == "w" else key: jnp.all(
                jnp.abs(motion[key]) <= (1 - _RESERVE) * limit
            )
            for key, limit in limits_of(craft).items()
        }
        for name, constraint in config.built_constraints().items():
            holds[name] = jnp.all(
                constraint.margin(time, state)
                >= (-1e-7 if constraint._is_equality else 1e-5)
            )
        elevation = scene.earth.elevation(
            scene.orbit.position(time), place[0], place[1], place[2], time
        )
        return motion | {"elevation": elevation}, holds

    def _screen(self, start: Array, **shared: Any) -> tuple[Array, dict[str, Array]]:
        motion, holds = self._track(start, **shared, count=_CHECKS)
        return jnp.min(motion["elevation"]), holds

    def _screened(
        self, starts: np.ndarray, **shared: Any
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        return gathered(self._screen, starts, chunk_size=64, shared=shared)

    def _slew_between(
        self, scene: Scene, now: Motion, then: Motion
    ) -> tuple[Any, Array, Motion]:
        config = with_values(self.config, scene.settings)
        ends = (State(quaternion(at["q"]), at["w"]) for at in (now, then))
        request = Request(
            next(ends), next(ends), then["time"] - now["time"], _spacecraft_at(config, now)
        )
        slew = config.optimum(request, False, config.solver.resolution)
        motion = sampled(slew, config.output.samples)
        return slew.result, slew.cost, motion | {"time": motion["time"] + now["time"]}

    def visits(
        self, config: ImagingConfig, scene: Scene, targets: Targets
    ) -> Iterator[Visit]:
        """`config` may differ from the planner's own in its numbers."""
        now = jax.device_get(self._nadir(scene))
        for place, dwell in zip(targets.places, targets.dwells, strict=True):
            visit = self._visit(
                config, {"scene": scene, "place": place, "dwell": np.array(dwell)}, now
            )
            now = now if visit.track is None else _last(visit.track)
            yield visit

    def _visit(self, config: ImagingConfig, target: dict[str, Any], now: Motion) -> Visit:
        imaging = config.imaging
        starts = np.arange(0, imaging.duration - target["dwell"], imaging.step)
        if not starts.size:
            return Visit("not_in_view")
        elevation, holds = self._screened(starts, **target, now=now)
        usable = elevation >= imaging.min_elevation
        if not usable.any():
            return Visit("not_in_view")
        usable &= starts > now["time"] + imaging.step / 2
        if not usable.any():
            return Visit("already_passed")
        for name, held in holds.items():
            usable &= held
            if not usable.any():
                return Visit(f"track_breaks_{name}")

        # Strides double until a start works, and then halve back towards the earliest.
        starts, failed, stride = starts[usable], -1, 4
        while True:
            reached = min(failed + stride, len(starts) - 1)
            visit = self._attempt(starts[reached], target, now)
            if visit.status == "ok":
                break
            if reached == len(starts) - 1:
                return visit
            failed, stride = reached, min(2 * stride, max(4, len(starts) // 8))
        while reached - failed > 1:
            middle = (reached + failed) // 2
            earlier = self._attempt(starts[middle], target, now)
            visit, reached, failed = (
                (earlier, middle, failed)
                if earlier.status == "ok"
                else (visit, reached, middle)
            )
        return visit

    def _attempt(self, start: float, target: dict[str, Any], now: Motion) -> Visit:
        track = lambda before: jax.device_get(
            self._sampled(
                jnp.asarray(start), **target, now=before, count=self.config.output.samples
            )[0]
        )
        arrays = lambda motion: {key: np.array(value) for key, value in motion.items()}
        now = arrays(now)
        arrival = {key: np.array(values[0]) for key, values in track(now).items()}
        result, cost, slew = jax.device_get(self._slew(target["scene"], now, arrival))
        status = str(result_names(result))
        if status != "ok":
            return Visit(f"slew_{status}")
        # The slew decides how the wheels share the momentum that the track starts with.
        arrived = arrays(_last(slew))
        for name, held in self._screened(np.array([start]), **target, now=arrived)[
            1
        ].items():
            if not held[0]:
                return Visit(f"track_breaks_{name}")
        return Visit("ok", slew, track(arrived), float(cost))
