"""The config of the propagate task."""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from jaxatt.io.segments import rotate_vectors
from jaxatt.propagation import GyroMethod

from ...config import (
    Count,
    DisturbedSection,
    Duration,
    EndState,
    File,
    Inertia,
    Name,
    Numbers,
    PlacedError,
    Rate,
    ReadOptions,
    RunConfig,
    SpacecraftSection,
    StateSection,
    TrajectoryOutput,
    quantity_in,
)

# These limits lie far above real use, and refuse a slip before it fills the memory.
# Each motion compiles a program, and an integration reserves room for all its steps.
_MAX_MOTIONS = 1000
_MAX_STEPS = 2**20
_MAX_SAMPLES = 1_000_001


class _Keys(NamedTuple):
    """The keys that a kind of motion takes, beside the common ones."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


_COMMON_KEYS = ("kind", "name", "start")
_SIMULATION_KEYS = ("spacecraft", "wheel_torque", "gimbal_rates", "disturbance", "orbit")
_KEYS_OF_KIND = {
    "zentgraf": _Keys(required=("duration", "end_rate"), optional=("frame",)),
    "coning": _Keys(required=("duration", "slew_rate"), optional=("speed",)),
    "torque_free": _Keys(required=("duration", "inertia")),
    "rates": _Keys(required=("duration", "rate_polynomial"), optional=("frame",)),
    "torque": _Keys(required=("duration", "inertia", "torque")),
    "simulate": _Keys(
        required=("duration", "spacecraft"),
        optional=("torque", "wheel_torque", "gimbal_rates", "disturbance", "orbit"),
    ),
    "gyro": _Keys(
        required=("table",),
        optional=("method", "increments", "bias", "rest", "truth", "options"),
    ),
}

COMMANDS: dict[str, Literal["torque", "wheel torque", "gimbal rate"]] = {
    "torque": "torque",
    "wheel_torque": "wheel torque",
    "gimbal_rates": "gimbal rate",
}
"""The keys that may drive a spacecraft, and what `simulate` calls each."""


class MotionSection(DisturbedSection):
    """One motion. Its `kind` decides which of the other keys it takes."""

    kind: Literal[
        "zentgraf", "coning", "torque_free", "rates", "torque", "simulate", "gyro"
    ]
    name: Name | None = None
    start: StateSection | None = None
    duration: Duration | None = None
    frame: Literal["body", "inertial"] | None = None
    """The axes of the motion's rates, `start.rate` included. By default, the body's."""
    end_rate: Rate = None
    slew_rate: Rate = None
    """The body vector at which the rate turns."""
    speed: Annotated[Numbers, quantity_in("", (4,))] = None
    """a, b, c and d in a + b t + c sin(d t), by which both rates are multiplied."""
    rate_polynomial: Annotated[Numbers, quantity_in("", (-1, 3))] = None
    """Vectors that multiply 1, t, t^2 and so on. Their sum is added to `start.rate`."""
    inertia: Inertia = None
    torque: Annotated[Numbers, quantity_in("N m", (3,))] = None
    spacecraft: SpacecraftSection | None = None
    wheel_torque: Annotated[Numbers, quantity_in("N m", (-1,))] = None
    gimbal_rates: Annotated[Numbers, quantity_in("rad/s", (-1,))] = None
    table: File | None = None
    method: GyroMethod | None = None
    increments: bool | None = None
    """Whether each row of the table is the angle gathered since the row before."""
    bias: Rate = None
    rest: Duration | None = None
    """Take the bias from the mean over this first stretch of time, in place of `bias`."""
    truth: File | None = None
    options: ReadOptions | None = None

    @model_validator(mode="after")
    def _check_keys_of_kind(self) -> Self:
        keys = _KEYS_OF_KIND[self.kind]
        own_keys = keys.required + keys.optional
        for key, value in self:
            if value is None and key in keys.required:
                raise PlacedError(key, f"a {self.kind} motion needs this key")
            if value is not None and key not in _COMMON_KEYS + own_keys:
                cure = f"it takes {', '.join(own_keys)}"
                if key in _SIMULATION_KEYS:
                    cure = 'use kind = "simulate"'
                raise PlacedError(
                    key, f"a {self.kind} motion has no use for this key; {cure}"
                )
        return self

    @model_validator(mode="after")
    def _check_simulation(self) -> Self:
        craft = self.spacecraft
        if craft is None:
            return self
        if self.orbit is not None and self.orbit.table is not None:
            raise PlacedError("orbit.table", "a motion takes no ephemeris; give elements")
        key, *others = self.changed_keys(*COMMANDS) or [""]
        if others:
            raise PlacedError(others[0], f"{key} drives this motion; remove one of the two")
        if key == "torque" and craft.cmgs is not None:
            raise PlacedError(key, "cmgs cannot follow a torque; give gimbal_rates")
        if key == "wheel_torque":
            if craft.wheels is None:
                raise PlacedError(key, "this needs wheels; add spacecraft.wheels")
            if len(self.wheel_torque) != craft.wheels.count:
                raise PlacedError(key, f"give {craft.wheels.count} numbers, one a wheel")
        if key == "gimbal_rates":
            if craft.cmgs is None:
                raise PlacedError(key, "this needs gyros; add spacecraft.cmgs")
            if len(self.gimbal_rates) != craft.cmgs.gyro_count:
                raise PlacedError(key, f"give {craft.cmgs.gyro_count} numbers, one a gyro")
            if np.any(np.abs(self.gimbal_rates) > craft.cmgs.max_gimbal_rate):
                raise PlacedError(key, "over spacecraft.cmgs.max_gimbal_rate; lower them")
        return self

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        yield from super().idle_keys()
        limits = {} if self.spacecraft is None else self.spacecraft.limits()
        for key in limits:
            if not key.startswith("cmgs"):
                yield f"spacecraft.{key}", "on a simulation, which keeps no limits"
        if self.rest is not None and self.bias is not None:
            yield "bias", "beside rest"
        if self.kind == "gyro" and self.start is not None and self.start.rate is not None:
            yield "start.rate", "on a gyro motion"

    def part_sizes(self) -> dict[str, int]:
        """How many wheels, gyros and modes it has, by their keys in a `TimeSeries`."""
        craft = self.spacecraft
        if craft is None:
            return {}
        sizes = {
            "wheel_momentum": craft.wheels and craft.wheels.count,
            "gimbal_angle": craft.cmgs and craft.cmgs.gyro_count,
            "modal_displacement": craft.modes and craft.modes.count,
        }
        return {key: size for key, size in sizes.items() if size}

    def start_state(self, frame: str | None) -> EndState:
        """The start, with its rate in this motion's axes; by default at the identity."""
        if self.start is None:
            return EndState(np.array([0.0, 0.0, 0.0, 1.0]), np.zeros(3), frame)
        state = self.start.state(frame)
        if self.frame == "inertial" and self.start.rate is None:
            return state._replace(rate=rotate_vectors(state.xyzw, state.rate))
        return state


class PropagateOutput(TrajectoryOutput):
    """The motions are this task's product, so they are written by default."""

    trajectories: bool = True
    samples: Annotated[Count, Field(ge=2, le=_MAX_SAMPLES)] = 501


class PropagateConfig(RunConfig):
    """Motions to compute, and a bound on the steps of each integration."""

    motions: list[MotionSection] = Field(min_length=1, max_length=_MAX_MOTIONS)
    max_steps: Annotated[Count, Field(le=_MAX_STEPS)] = 16384
    output: PropagateOutput = Field(default_factory=PropagateOutput)
