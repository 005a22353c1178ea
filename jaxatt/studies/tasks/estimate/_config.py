"""The config of the estimate task."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from jaxatt.estimation import Gyro, VectorSensor
from jaxatt.numerics import as_float
from jaxatt.rotations import Quaternion

from ...config import (
    Count,
    Direction,
    Duration,
    File,
    Numbers,
    OutputSection,
    PlacedError,
    Rate,
    ReadOptions,
    RunConfig,
    Section,
    StateSection,
    measured,
)
from ..propagate import MotionSection


class GyroSection(Section):
    noise: Annotated[float, measured("rad/s^0.5", positive=True)]
    drift: Annotated[float, measured("rad/s^1.5")] = Field(0.0, ge=0)
    bias: Rate = (0.0, 0.0, 0.0)
    bias_sigma: Annotated[float, measured("rad/s", positive=True)] = 1e-3

    def build(self, bias_error: Numbers = 0.0) -> Gyro:
        return Gyro(self.noise, self.drift, bias=bias_error + as_float(self.bias, "bias"))


class VectorSection(Section):
    name: Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,30}$")]
    noise: Annotated[float, measured("rad", positive=True)]
    direction: Direction = None
    """In reference axes. A recording may give it row by row instead."""
    every: Count = 1
    outages: Annotated[Numbers, measured("s", (-1, 2))] = None
    boresight: Direction = (0.0, 0.0, 1.0)
    half_angle: Annotated[float, measured("rad", positive=True)] = Field(np.pi, le=np.pi)

    def build(self) -> VectorSensor:
        mounting = Quaternion.between((0, 0, 1), self.boresight)
        return VectorSensor(self.noise, mounting=mounting, half_angle=self.half_angle)


class RecordingSection(Section):
    table: File
    options: ReadOptions | None = None
    start: StateSection | None = None


class SimulationSection(Section):
    runs: Count = 100
    step: Duration
    motion: MotionSection | None = None
    file: File | None = None
    options: ReadOptions | None = None

    @model_validator(mode="after")
    def _one_truth(self) -> Self:
        if self.motion and self.motion.kind == "gyro":
            raise PlacedError(
                "motion.kind", "propagate the gyro table first, and give the file"
            )
        return self.exactly_one_of("motion", "file")


class EstimateOutput(OutputSection):
    trajectories: bool | None = None
    """By default, written for a recording and not for a simulation."""


class EstimateConfig(RunConfig):
    method: Literal["mekf", "wahba", "triad"] = "mekf"
    attitude_sigma: Annotated[float, measured("rad", positive=True)] = 0.05
    gyro: GyroSection | None = None
    vectors: list[VectorSection] = Field(min_length=1, max_length=64)
    recording: RecordingSection | None = None
    simulation: SimulationSection | None = None
    output: EstimateOutput = Field(default_factory=EstimateOutput)

    @model_validator(mode="after")
    def _method_is_possible(self) -> Self:
        self.exactly_one_of("recording", "simulation")
        count = len(self.vectors)
        if self.method == "mekf" and self.gyro is None:
            raise PlacedError("gyro", "the filter needs this table, with the gyro's noise")
        if (self.method == "triad" and count != 2) or (
            self.method == "wahba" and count < 2
        ):
            raise PlacedError("vectors", "triad takes two vectors, and wahba two or more")
        if len({vector.name.lower() for vector in self.vectors}) < count:
            raise PlacedError("vectors", "two sensors share a name; rename one")
        for number, vector in enumerate(self.vectors):
            if self.simulation and vector.direction is None:
                raise PlacedError(
                    f"vectors.{number}.direction", "a simulation needs this key"
                )
            if any(first >= last for first, last in vector.outages or ()):
                raise PlacedError(
                    f"vectors.{number}.outages", "put each start before its end"
                )
        return self
