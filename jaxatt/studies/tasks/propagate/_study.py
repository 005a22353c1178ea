"""The propagate task: closed forms, integration and gyro data, each with its error."""

import operator
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from jaxatt.io.text import Columns
from jaxatt.motion import State
from jaxatt.numerics import Result, result_names
from jaxatt.numerics.xla import map_chunks
from jaxatt.rotations import unchecked_quaternion

from ...config import Sweep, numeric_leaves, with_values
from .._study import Block, Study
from .._trajectories import TRAJECTORY_FILES, add_trajectories, check_size
from ._config import MotionSection, PropagateConfig
from ._history import MotionHistory
from ._motions import sample_motion
from ._recording import GyroRecording, read_gyro_recording, sample_recording

# A block is held in memory whole, and is the work that a stopped run loses. So both its
# cases and its samples in all are bounded.
_MAX_BLOCK_CASES = 256
_MAX_BLOCK_SAMPLES = 2**17
# Points of a sweep that are integrated side by side. Few, because each reserves room for
# `max_steps` steps, and all of them wait for the slowest.
_SWEEP_CHUNK_SIZE = 4
# Each motion gets a figure of its own, and is computed again for it.
_MAX_PLOTTED = 8


class _Cases(NamedTuple):
    """The outcomes of some cases, along the first axis."""

    statuses: np.ndarray
    histories: MotionHistory


class PropagateStudy(Study):
    """A case for each motion at each point of the sweep, with the motions innermost."""

    Config = PropagateConfig
    outputs = (r"motion-\d+\.png", *TRAJECTORY_FILES)

    def __init__(self, config: PropagateConfig, path: Path, sweep: Sweep):
        self.config = config
        self.sweep = sweep
        self.units = {"max_error": "rad", "rms_error": "rad"}
        self.count = len(config.motions) * sweep.count
        cases_that_fit = _MAX_BLOCK_SAMPLES // config.output.samples
        self.block_size = max(1, min(_MAX_BLOCK_CASES, cases_that_fit))
        sweep.allow_only(["motions"])
        check_size(config.output, config.epoch, self.count, path)
        # All motions share the columns of one table, so the one with most parts sets them.
        self.part_sizes: dict[str, int] = {}
        for section in config.motions:
            for key, size in section.part_sizes().items():
                self.part_sizes[key] = max(size, self.part_sizes.get(key, 0))

        # A start may name a file, and a bad one must be refused before any work is done.
        starts = [section.start_state(config.reference_frame) for section in config.motions]
        self.frames = [start.frame or config.reference_frame for start in starts]
        self.recordings: dict[int, GyroRecording] = {
            number: read_gyro_recording(
                section, self.frames[number], path, f"motions.{number}"
            )
            for number, section in enumerate(config.motions)
            if section.kind == "gyro"
        }
        for number, recording in self.recordings.items():
            if config.motions[number].start is None:
                self.frames[number] = recording.frame

    def solve(self, index: Int[np.ndarray, " cases"]) -> Block:
        """Compute some cases, with their trajectories if the config asks for them."""
        points, numbers = np.divmod(index, len(self.config.motions))
        cases = self._run(index)
        histories = cases.histories
        motion = {
            "time": np.asarray(histories.times),
            "q": np.asarray(histories.xyzw),
            "w": np.asarray(histories.rates),
            **{key: np.asarray(states) for key, states in histories.parts.items()},
        }
        results = {
            "name": np.array([self._name(number) for number in numbers.tolist()]),
            "status": cases.statuses,
            "duration": motion["time"][:, -1],
            "cost": np.full(len(index), np.nan),
            "max_error": np.asarray(histories.max_error),
            "rms_error": np.asarray(histories.rms_error),
        }
        for component, axis in enumerate("xyzw"):
            results[f"q1_{axis}"] = motion["q"][:, -1, component]

        block = Block(results | self.sweep.columns(points))
        if self.config.output.trajectories:
            frames = [self.frames[number] for number in numbers.tolist()]
            output = self.config.output
            add_trajectories(block, index, motion, output, self.config.epoch, frames)
        return block

    def plot(self, folder: Path, results: Columns) -> None:
        """Draw the first motions that succeeded, at the first point of the sweep."""
        from ._plots import plot_motion

        succeeded = results["ok"][: len(self.config.motions)]
        numbers = np.flatnonzero(succeeded)[:_MAX_PLOTTED]
        if numbers.size == 0:
            return
        histories = self._run(numbers).histories
        for row, number in enumerate(numbers.tolist()):
            plot_motion(
                folder / f"motion-{number + 1}.png",
                self._name(number),
                jax.tree.map(operator.itemgetter(row), histories),
                "the truth" if number in self.recordings else "Diffrax",
                self.config.motions[number].part_sizes(),
            )

    def _name(self, number: int) -> str:
        section = self.config.motions[number]
        return section.name or f"{section.kind} {number + 1}"

    def _run(self, index: Int[np.ndarray, " cases"]) -> _Cases:
        """Compute cases motion by motion, since each motion is one compiled program."""
        points, numbers = np.divmod(index, len(self.config.motions))
        chunks: list[_Cases] = []
        for number in np.unique(numbers).tolist():
            sections = [
                self.sweep.at(self.config, point).motions[number]
                for point in points[numbers == number].tolist()
            ]
            if number in self.recordings:
                chunks.extend(self._run_recording(number, sections))
            else:
                chunks.extend(self._run_formula(number, sections))

        chunks = [self._pad_parts(chunk) for chunk in chunks]
        by_motion = np.argsort(numbers, kind="stable")
        original_order = np.argsort(by_motion)
        return jax.tree.map(lambda *parts: np.concatenate(parts)[original_order], *chunks)

    def _pad_parts(self, cases: _Cases) -> _Cases:
        """Put NaN for the states of parts that only other motions have."""
        histories = cases.histories
        parts = {}
        for key, size in self.part_sizes.items():
            parts[key] = np.full(
                (*histories.times.shape, size), np.nan, histories.times.dtype
            )
            if (own := histories.parts.get(key)) is not None:
                parts[key][..., : own.shape[-1]] = own
        return cases._replace(histories=histories._replace(parts=parts))

    def _run_recording(
        self, number: int, sections: Sequence[MotionSection]
    ) -> Iterator[_Cases]:
        """Integrate a gyro table once for each variant of its section."""
        recording = self.recordings[number]
        for section in sections:
            history = sample_recording(recording, section, self.config)
            histories = jax.tree.map(lambda array: np.asarray(array)[None], history)
            yield _Cases(np.array(["ok"]), histories)

    def _run_formula(
        self, number: int, sections: Sequence[MotionSection]
    ) -> Iterator[_Cases]:
        """Compute the variants of any other motion, in batches."""
        rows = []
        for section in sections:
            start = section.start_state(self.config.reference_frame)
            rows.append((numeric_leaves(section), start.xyzw, start.rate))
        stacked = jax.tree.map(lambda *values: np.array(values), *rows)
        chunks = map_chunks(
            self._run_case,
            *stacked,
            chunk_size=1 if self.sweep.count == 1 else _SWEEP_CHUNK_SIZE,
            shared={"number": number},
            quick=self.sweep.count == 1,
        )
        for result, histories in chunks:
            yield _Cases(result_names(result), histories)

    def _run_case(
        self,
        settings: dict[str, Array],
        start_xyzw: Float[Array, "4"],
        start_rate: Float[Array, "3"],
        number: int,
    ) -> tuple[Result, MotionHistory]:
        """One case under `jit`, with the numbers of its section as traced `settings`."""
        section = with_values(self.config.motions[number], settings)
        start = State(unchecked_quaternion(start_xyzw), start_rate)
        samples = self.config.output.samples
        return sample_motion(section, start, samples, self.config.max_steps)
