"""The config of the estimate task."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from jaxtyping import Array, Float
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
    quantity_in,
    text_like,
)
from ..propagate import MotionSection

# Each sensor adds its own code to the compiled program.
_MAX_VECTORS = 64

_SensorName = Annotated[
    str,
    text_like(
        r"[A-Za-z][A-Za-z0-9_]{0,30}",
        "use a letter and up to 30 letters, digits or underscores",
    ),
]


class GyroSection(Section):
    """The filter's gyro. A simulation draws its bias from `bias` and `bias_sigma`."""

    noise: Annotated[float, quantity_in("rad/s^0.5", positive=True)]
    drift: Annotated[float, quantity_in("rad/s^1.5")] = Field(0.0, ge=0)
    bias: Rate = (0.0, 0.0, 0.0)
    bias_sigma: Annotated[float, quantity_in("rad/s", positive=True)] = 1e-3

    def build(self, bias_error: Float[Array, "3"] | float = 0.0) -> Gyro:
        """The gyro, with its bias off from the configured one by `bias_error`."""
        bias = bias_error + as_float(self.bias, "bias")
        return Gyro(self.noise, self.drift, bias=bias)


class VectorSection(Section):
    """A direction sensor. A recording names its columns after `name`."""

    name: _SensorName
    noise: Annotated[float, quantity_in("rad", positive=True)]
    direction: Direction = None
    """In reference axes. A recording may give it row by row instead."""
    every: Count = 1
    """Use only every n-th sample."""
    outages: Annotated[Numbers, quantity_in("s", (-1, 2))] = None
    """Spans of [start, end] seconds in which no sample is used."""
    boresight: Direction = (0.0, 0.0, 1.0)
    half_angle: Annotated[float, quantity_in("rad", positive=True)] = Field(np.pi, le=np.pi)

    def build(self) -> VectorSensor:
        """The sensor of a simulation, with its z along `boresight`."""
        mounting = Quaternion.between((0, 0, 1), self.boresight)
        return VectorSensor(self.noise, mounting=mounting, half_angle=self.half_angle)

    def direction_or_nan(self) -> Numbers:
        """The direction in reference axes, with NaN if only a recording gives it."""
        return (np.nan, np.nan, np.nan) if self.direction is None else self.direction


class RecordingSection(Section):
    """A telemetry table of readings. Any attitudes in it are taken as the truth."""

    table: File
    options: ReadOptions | None = None
    start: StateSection | None = None
    """The filter's first guess. By default it comes from each sensor's first reading."""


class SimulationSection(Section):
    """A Monte Carlo of sensors on a true motion, from a formula or an attitude file."""

    runs: Count = 100
    step: Duration
    motion: MotionSection | None = None
    file: File | None = None
    options: ReadOptions | None = None

    @model_validator(mode="after")
    def _check_truth(self) -> Self:
        if self.motion is not None and self.motion.kind == "gyro":
            raise PlacedError(
                "motion.kind", "propagate the gyro table first, and give the file"
            )
        return self.exactly_one_of("motion", "file")

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.file is None and self.options is not None:
            yield "options", "without a file"


class EstimateOutput(OutputSection):
    """`trajectories` asks for the attitude, sigma, error and bias at each sample."""

    trajectories: bool | None = None
    """By default, written for a recording and not for a simulation."""


class EstimateConfig(RunConfig):
    """An estimator, its sensors, and the recording or the simulation that it runs on."""

    method: Literal["mekf", "wahba", "triad"] = "mekf"
    attitude_sigma: Annotated[float, quantity_in("rad", positive=True)] = 0.05
    """The standard deviation of the filter's first guess, about each axis."""
    gyro: GyroSection | None = None
    vectors: list[VectorSection] = Field(min_length=1, max_length=_MAX_VECTORS)
    recording: RecordingSection | None = None
    simulation: SimulationSection | None = None
    output: EstimateOutput = Field(default_factory=EstimateOutput)

    @model_validator(mode="after")
    def _check_sections(self) -> Self:
        self.exactly_one_of("recording", "simulation")
        self._check_method()
        self._check_vectors()
        return self

    def _check_method(self) -> None:
        """The method has the sensors that it needs."""
        if self.method == "mekf" and self.gyro is None:
            raise PlacedError("gyro", "the filter needs this table, with the gyro's noise")
        count = len(self.vectors)
        wrong_for_triad = self.method == "triad" and count != 2
        wrong_for_wahba = self.method == "wahba" and count < 2
        if wrong_for_triad or wrong_for_wahba:
            raise PlacedError("vectors", "triad takes two vectors, and wahba two or more")

    def _check_vectors(self) -> None:
        names = {vector.name.lower() for vector in self.vectors}
        if len(names) < len(self.vectors):
            raise PlacedError("vectors", "two sensors share a name; rename one")
        for number, vector in enumerate(self.vectors):
            key = f"vectors.{number}"
            if self.simulation is not None and vector.direction is None:
                raise PlacedError(f"{key}.direction", "a simulation needs this key")
            if any(start >= end for start, end in vector.outages or ()):
                raise PlacedError(f"{key}.outages", "put each start before its end")
