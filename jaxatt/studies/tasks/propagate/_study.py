"""The propagate task: closed forms, integration and gyro data, each with its error."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from pydantic import Field, model_validator

from jaxatt.io import read
from jaxatt.io.formats import (
    RATE_NAMES,
    open_timed_table,
    table_attitudes,
    table_options,
    table_times,
    table_vectors,
)
from jaxatt.io.text import Columns, about_file, located
from jaxatt.motion import AbstractProfile, State
from jaxatt.numerics import Result, result_names
from jaxatt.numerics.xla import map_chunks
from jaxatt.propagation import (
    ConingProfile,
    CylindricalProfile,
    Method,
    TorqueFree,
    integrate,
    integrate_gyro,
    simulate,
)
from jaxatt.rotations import Quaternion, quaternion
from jaxatt.spacecraft import Spacecraft

from ...config import (
    Count,
    Duration,
    File,
    Inertia,
    Numbers,
    PlacedError,
    Rate,
    ReadOptions,
    RunConfig,
    Section,
    StateSection,
    Sweep,
    TrajectoryOutput,
    measured,
    numeric_leaves,
    with_values,
)
from .._study import Block, Study
from .._trajectories import add_trajectories, check_size

# The keys that each kind needs, and those that it may have, beside name and start.
_KEYS = {
    "zentgraf": (("duration", "end_rate"), ("frame",)),
    "coning": (("duration", "slew_rate"), ("speed",)),
    "torque_free": (("duration", "inertia"), ()),
    "rates": (("duration", "rate_polynomial"), ("frame",)),
    "torque": (("duration", "inertia", "torque"), ()),
    "gyro": (("table",), ("method", "increments", "bias", "rest", "truth", "options")),
}
_PLOTTED = 8


class MotionSection(Section):
    kind: Literal["zentgraf", "coning", "torque_free", "rates", "torque", "gyro"]
    name: str | None = None
    start: StateSection | None = None
    duration: Duration | None = None
    frame: Literal["body", "inertial"] | None = None
    end_rate: Rate = None
    slew_rate: Rate = None
    speed: Annotated[Numbers, measured("", (4,))] = None
    """a, b, c and d in a + b t + c sin(d t), by which both rates are multiplied."""
    rate_polynomial: Annotated[Numbers, measured("", (-1, 3))] = None
    inertia: Inertia = None
    torque: Annotated[Numbers, measured("N m", (3,))] = None
    table: File | None = None
    method: Method | None = None
    increments: bool | None = None
    bias: Rate = None
    rest: Duration | None = None
    truth: File | None = None
    options: ReadOptions | None = None

    @model_validator(mode="after")
    def _keys_of_its_kind(self) -> Self:
        required, optional = _KEYS[self.kind]
        for key, value in self:
            if key in required and value is None:
                raise PlacedError(key, f"a {self.kind} motion needs this key")
            if value is not None and key not in (
                "kind",
                "name",
                "start",
                *required,
                *optional,
            ):
                raise PlacedError(
                    key,
                    f"a {self.kind} motion has no use for this key; "
                    f"it takes {', '.join(required + optional)}",
                )
        return self

    def build(self, start: State, max_steps: int = 8192) -> AbstractProfile:
        """The motion of any kind but gyro. `start.rate` is in the axes of `frame`."""
        frame = self.frame or "body"
        if self.kind == "zentgraf":
            return CylindricalProfile.connect(
                start.attitude, start.rate, self.end_rate, self.duration, frame
            )
        if self.kind == "coning":
            return ConingProfile(start.attitude, start.rate, self.slew_rate, self._warp())
        if self.kind == "torque_free":
            return TorqueFree(start, self.inertia)
        return self.integrated(start, max_steps)

    def integrated(
        self, start: State, max_steps: int, tolerance: float | None = None
    ) -> Any:
        """The same motion by Diffrax."""
        options = {"max_steps": max_steps, "tolerance": tolerance, "throw": False}
        if self.inertia is not None:
            torque = jnp.zeros(3) if self.torque is None else jnp.asarray(self.torque)
            return simulate(
                Spacecraft(self.inertia), start, lambda *_: torque, self.duration, **options
            )
        if self.kind == "rates":
            rate = lambda t: (
                start.rate + jnp.polyval(jnp.asarray(self.rate_polynomial)[::-1], t)
            )
            return integrate(
                rate, start.attitude, self.duration, self.frame or "body", **options
            )
        exact = self.build(start)
        return integrate(
            lambda t: exact.evaluate(t).rate, start.attitude, self.duration, **options
        )

    def _warp(self) -> Callable[[Array], Array] | None:
        if self.speed is None:
            return None
        a, b, c, d = self.speed
        return lambda t: t * (a + t * (b + c * d * jnp.sinc(d * t / (2 * jnp.pi)) ** 2) / 2)

    def start_arrays(self) -> tuple[np.ndarray, np.ndarray]:
        return (
            self.start.arrays() if self.start else (np.array([0, 0, 0, 1.0]), np.zeros(3))
        )


class PropagateOutput(TrajectoryOutput):
    trajectories: bool = True
    samples: Annotated[Count, Field(ge=2, le=1_000_001)] = 501


class PropagateConfig(RunConfig):
    motions: list[MotionSection] = Field(min_length=1, max_length=1000)
    max_steps: Annotated[Count, Field(le=2**20)] = 16384
    output: PropagateOutput = Field(default_factory=PropagateOutput)


class _Recording:
    """A gyro table, and the true attitudes that go with it if there are any."""

    def __init__(self, section: MotionSection, path: Path, key: str):
        assert section.table is not None
        options = table_options(section.options or {}, section.table)
        table = open_timed_table(section.table, options)
        epoch, self.times = table_times(table, options)
        table.check_rising(self.times)
        si, unit = (
            ("rad", options.angle_unit)
            if section.increments
            else ("rad/s", options.rate_unit)
        )
        readings = table_vectors(table, RATE_NAMES, si, unit)
        if readings is None or len(table) < 2:
            raise table.error(
                None,
                "a gyro table needs two rows, "
                "and columns such as gyro_x, gyro_y and gyro_z",
            )
        # An increment is stamped at the end of its step, so the first has none.
        self.readings = readings[1:] if section.increments else readings
        own = table_attitudes(table, options)
        self.truth = (self.times, own[0]) if own else None
        if section.truth is not None:
            with about_file(section.truth):
                segments = read(section.truth)
                if any((segment.epoch is None) != (epoch is None) for segment in segments):
                    raise located(
                        section.truth,
                        None,
                        "give it the same kind of time as the gyro table, dates or numbers",
                    )
                times = np.concatenate(
                    [
                        s.times + (s.epoch - epoch if s.epoch and epoch else 0)
                        for s in segments
                    ]
                )
            inside = (times >= self.times[0]) & (times <= self.times[-1])
            if not inside.any():
                raise located(
                    section.truth, None, "none of its times is within the gyro table's span"
                )
            self.truth = times[inside], np.concatenate([s.xyzw for s in segments])[inside]
        if section.start is None and self.truth is None:
            raise located(
                path,
                f"key {key}.start",
                "this key is required where there are no true attitudes",
            )

    def run(self, section: MotionSection, samples: int) -> dict[str, np.ndarray]:
        steps = (
            np.diff(self.times)[:, None]
            if section.increments
            else np.ones((len(self.times), 1))
        )
        bias = np.zeros(3) if section.bias is None else np.array(section.bias)
        if section.rest is not None:
            resting = self.times[: len(steps)] <= self.times[0] + section.rest
            bias = self.readings[resting].sum(0) / steps[resting].sum()
        options = {
            "method": section.method or "magnus4",
            "increments": bool(section.increments),
        }
        profile = integrate_gyro(
            self.times, self.readings - bias * steps, Quaternion.identity(), **options
        )
        origin = quaternion(jnp.asarray(section.start_arrays()[0]))
        times = np.linspace(self.times[0], self.times[-1], samples)
        state, figures = (
            profile(times),
            {"max_error": np.nan, "rms_error": np.nan, "error": np.full(samples, np.nan)},
        )
        if self.truth is not None:
            truth, turned = (
                Quaternion.from_xyzw(self.truth[1]),
                profile(self.truth[0]).attitude,
            )
            origin = origin if section.start else truth[0] @ turned[0].inverse()
            error = np.asarray((origin @ turned).angle_to(truth))
            figures = {
                "max_error": error.max(),
                "rms_error": np.sqrt(np.mean(error**2)),
                "error": np.interp(times, self.truth[0], error),
            }
        motion = {
            "time": times - times[0],
            "q": (origin @ state.attitude).xyzw,
            "w": state.rate,
            "status": np.array("ok"),
        }
        return {name: np.asarray(value)[None] for name, value in (motion | figures).items()}


class PropagateStudy(Study):
    Config = PropagateConfig

    def __init__(self, config: PropagateConfig, path: Path, sweep: Sweep):
        self.config, self.sweep = config, sweep
        self.count = len(config.motions) * sweep.count
        self.block_size = max(1, min(256, 2**17 // config.output.samples))
        sweep.allow_only(["motions"])
        check_size(config.output, config.epoch, self.count, path)
        self.recordings = {
            i: _Recording(m, path, f"motions.{i}")
            for i, m in enumerate(config.motions)
            if m.kind == "gyro"
        }
        for section in config.motions:
            section.start_arrays()

    def _name(self, number: int) -> str:
        section = self.config.motions[number]
        return section.name or f"{section.kind} {number + 1}"

    def solve(self, index: np.ndarray) -> Block:
        points, numbers = np.divmod(index, len(self.config.motions))
        found = self._run(index)
        results = {
            "name": np.array([self._name(number) for number in numbers]),
            "status": found["status"],
            "duration": found["time"][:, -1],
            "cost": np.full(len(index), np.nan),
            "max_error": found["max_error"],
            "rms_error": found["rms_error"],
        }
        results |= {
            f"q1_{axis}": values
            for axis, values in zip("xyzw", found["q"][:, -1].T, strict=True)
        }
        block = Block(results | self.sweep.columns(points))
        if self.config.output.trajectories:
            motion = {key: found[key] for key in ("time", "q", "w")}
            add_trajectories(block, index, motion, self.config.output, self.config.epoch)
        return block

    def _run(self, index: np.ndarray) -> dict[str, np.ndarray]:
        points, numbers = np.divmod(index, len(self.config.motions))
        parts = []
        for number in np.unique(numbers).tolist():
            sections = [
                self.sweep.at(self.config, point).motions[number]
                for point in points[numbers == number]
            ]
            if number in self.recordings:
                parts += [
                    self.recordings[number].run(section, self.config.output.samples)
                    for section in sections
                ]
                continue
            rows = jax.tree.map(
                lambda *x: np.array(x),
                *[(numeric_leaves(s), s.start_arrays()) for s in sections],
            )
            for result, found in map_chunks(
                self._run_row,
                *rows,
                chunk_size=1 if self.sweep.count == 1 else 4,
                shared={"number": number},
            ):
                parts.append(found | {"status": result_names(result)})
        order = np.argsort(np.argsort(numbers, kind="stable"))
        return {
            key: np.concatenate([part[key] for part in parts])[order] for key in parts[0]
        }

    def _run_row(
        self, values: dict[str, Array], start: tuple[Array, Array], number: int
    ) -> tuple[Result, dict[str, Array]]:
        section, most = (
            with_values(self.config.motions[number], values),
            self.config.max_steps,
        )
        first = State(quaternion(start[0]), start[1])
        times = jnp.linspace(0, 1, self.config.output.samples) * section.duration
        # A motion that is itself integrated is checked against a tighter integration.
        tight = section.kind in ("rates", "torque")
        reference = section.integrated(
            first, most, 4 * float(jnp.finfo(times.dtype).eps) if tight else None
        )
        state = section.build(first, most).evaluate(times)
        error = state.attitude.angle_to(reference.evaluate(times).attitude)
        error = jnp.where(reference.result == Result.successful, error, jnp.nan)
        figures = {
            "max_error": jnp.max(error),
            "rms_error": jnp.sqrt(jnp.mean(error**2)),
            "error": error,
        }
        return reference.result, {
            "time": times,
            "q": state.attitude.xyzw,
            "w": state.rate,
        } | figures

    def plot(self, folder: Path, results: Columns) -> None:
        from ...plotting import draw_components, figure, stacked_axes

        index = np.flatnonzero(results["ok"][: len(self.config.motions)])[:_PLOTTED]
        found = self._run(index) if index.size else {}
        for place, row in enumerate(index.tolist()):
            time, error = found["time"][place], found["error"][place]
            with figure(folder / f"motion-{row + 1}.png", self._name(row), 8, 7) as drawing:
                axes = stacked_axes(drawing, 2 if np.isnan(error).all() else 3)
                draw_components(axes[0], time, found["q"][place], "attitude quaternion")
                draw_components(
                    axes[1], time, np.degrees(found["w"][place]), "body rate [deg/s]"
                )
                for plot in axes[2:]:
                    plot.plot(time, error)
                    rival = "the truth" if row in self.recordings else "Diffrax"
                    plot.set_ylabel(f"angle from {rival} [rad]")
