"""The config of the propagate task."""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from jaxatt.io.segments import rotate_vectors
from jaxatt.propagation import GyroMethod

from ...config import (
    Count,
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
    Section,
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
_KEYS_OF_KIND = {
    "zentgraf": _Keys(required=("duration", "end_rate"), optional=("frame",)),
    "coning": _Keys(required=("duration", "slew_rate"), optional=("speed",)),
    "torque_free": _Keys(required=("duration", "inertia")),
    "rates": _Keys(required=("duration", "rate_polynomial"), optional=("frame",)),
    "torque": _Keys(required=("duration", "inertia", "torque")),
    "gyro": _Keys(
        required=("table",),
        optional=("method", "increments", "bias", "rest", "truth", "options"),
    ),
}


class MotionSection(Section):
    """One motion. Its `kind` decides which of the other keys it takes."""

    kind: Literal["zentgraf", "coning", "torque_free", "rates", "torque", "gyro"]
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
                raise PlacedError(
                    key,
                    f"a {self.kind} motion has no use for this key; "
                    f"it takes {', '.join(own_keys)}",
                )
        return self

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.rest is not None and self.bias is not None:
            yield "bias", "beside rest"
        if self.kind == "gyro" and self.start is not None and self.start.rate is not None:
            yield "start.rate", "on a gyro motion"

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
