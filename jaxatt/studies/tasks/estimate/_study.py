"""The estimate task: on a recording, or as a Monte Carlo over simulated sensors."""

from pathlib import Path

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxatt.io.text import Columns, file_error
from jaxatt.numerics.xla import batch_on_host

from ...config import Sweep, numeric_leaves, with_values
from .._study import Block, Study
from .._trajectories import MAX_SAMPLES
from ._config import EstimateConfig
from ._estimator import EstimateHistory, run_estimator
from ._readings import Readings
from ._recording import read_recording
from ._simulation import TrueMotion, sample_truth, simulate_readings

# A block is held in memory whole, and is the work that a stopped run loses. So both its
# runs and its samples in all are bounded.
_MAX_BLOCK_RUNS = 1024
_MAX_BLOCK_SAMPLES = 2**18
# Runs that a device filters side by side. Each holds a covariance for every sample, and
# the plot's few runs are padded to a whole chunk.
_MAX_CHUNK_RUNS = 16
# The runs share one plot, in which many more would hide each other.
_MAX_PLOTTED = 12


class EstimateStudy(Study):
    """A case for each run at each point of the sweep, with the runs innermost."""

    Config = EstimateConfig
    outputs = (r"error\.png", r"trajectories\.csv")

    def __init__(self, config: EstimateConfig, path: Path, sweep: Sweep):
        self.config = config
        self.sweep = sweep
        self.units = dict.fromkeys(("rms_error", "max_error", "final_error"), "rad")
        sweep.allow_only(["gyro", "vectors", "attitude_sigma"])

        self.source: TrueMotion | Readings
        if config.simulation is not None:
            self.source = sample_truth(config.simulation, path)
            self.runs = config.simulation.runs
        else:
            assert config.recording is not None
            self.source = read_recording(config.recording, config, path)
            self.runs = 1
        self.times = np.asarray(self.source.times)

        self.count = self.runs * sweep.count
        runs_that_fit = _MAX_BLOCK_SAMPLES // len(self.times)
        self.block_size = max(1, min(_MAX_BLOCK_RUNS, runs_that_fit))
        # A chunk goes to one device, so half leaves work for a second.
        half_block = min(self.count, self.block_size) // 2
        self.chunk_size = max(1, min(_MAX_CHUNK_RUNS, half_block))

        self.writes_trajectories = config.output.trajectories
        if self.writes_trajectories is None:
            self.writes_trajectories = config.recording is not None
        if self.writes_trajectories and self.count * len(self.times) > MAX_SAMPLES:
            raise file_error(
                path,
                "key output.trajectories",
                f"over the limit of {MAX_SAMPLES:,} samples in all",
            )

    def solve(self, index: Int[np.ndarray, " cases"]) -> Block:
        """Run some cases, with their trajectories if those are wanted."""
        points, runs = np.divmod(index, self.runs)
        histories = self._run(index)
        statistics = _statistics(histories)
        # A filter that gives NaN has broken down; the others only miss those samples.
        share_solved = statistics["solved"]
        ok = share_solved == 1 if self.config.method == "mekf" else share_solved > 0

        names = np.array([self._name(run) for run in runs.tolist()])
        results = {
            "name": names,
            "status": np.where(ok, "ok", "no_attitude"),
            "duration": np.full(len(index), self.times[-1]),
            "cost": np.full(len(index), np.nan),
        }
        block = Block({**results, **statistics, **self.sweep.columns(points)})
        if self.writes_trajectories:
            block.tables["trajectories.csv"] = self._trajectories(index, names, histories)
        return block

    def plot(self, folder: Path, results: Columns) -> None:
        """Draw the first runs, at the first point of the sweep."""
        from ._plots import plot_errors

        histories = self._run(np.arange(min(self.runs, _MAX_PLOTTED)))
        plot_errors(folder / "error.png", self.config.method, self.times, histories)

    def remarks(self, folder: Path, results: Columns) -> list[str]:
        """The error over all runs, where there is a truth and no sweep."""
        ok = results["ok"]
        if self.source.true_xyzw is None or not ok.any() or self.sweep.count > 1:
            return []
        rms_error = np.degrees(np.sqrt(np.mean(results["rms_error"][ok] ** 2)))
        nees = results["nees"][ok].mean()
        return [
            f"RMS error {rms_error:.3g} deg. Mean NEES {nees:.3g}, "
            "which is 3 when the covariance is right."
        ]

    def _name(self, run: int) -> str:
        return "recording" if self.config.simulation is None else f"run {run + 1}"

    def _run(self, index: Int[np.ndarray, " cases"]) -> EstimateHistory:
        points, runs = np.divmod(index, self.runs)
        return batch_on_host(
            self._run_case,
            runs,
            self.sweep.values(points),
            chunk_size=self.chunk_size,
            shared={"source": self.source},
        )

    def _run_case(
        self, run: Int[Array, ""], swept: dict[str, Array], source: TrueMotion | Readings
    ) -> EstimateHistory:
        """One case under `jit`, with the swept numbers traced."""
        sensor_settings = numeric_leaves(self.config.vectors, "vectors")
        config = with_values(self.config, sensor_settings | swept)
        if isinstance(source, Readings):
            return run_estimator(config, source)
        # A run has the same noise at every point of a sweep, so that points compare fairly.
        key = jax.random.fold_in(jax.random.key(config.seed), run)
        return run_estimator(config, simulate_readings(config, source, key))

    def _trajectories(
        self,
        index: Int[np.ndarray, " cases"],
        names: np.ndarray,
        histories: EstimateHistory,
    ) -> Columns:
        """A row for each sample of each case, with a column for each known component."""
        vectors = {"q": histories.xyzw, "sigma": histories.sigmas}
        if self.source.true_xyzw is not None:
            vectors["error"] = histories.errors
        if self.config.method == "mekf":
            vectors["bias"] = histories.biases

        table = {
            "row": np.repeat(index + 1, len(self.times)),
            "name": np.repeat(names, len(self.times)),
            "time": np.tile(self.times, len(index)),
        }
        for label, values in vectors.items():
            components = np.moveaxis(np.asarray(values), -1, 0)
            for axis, component in zip("xyzw", components, strict=False):
                table[f"{label}_{axis}"] = component.ravel()
        return table


def _statistics(histories: EstimateHistory) -> Columns:
    """Each run's figures, over those of its samples that have an attitude."""
    solved = np.asarray(np.isfinite(histories.xyzw).all(-1))
    angles = np.linalg.norm(histories.errors, axis=-1)
    # Unlike a comparison, the step function keeps a NaN where there is no truth.
    margins = 3 * np.asarray(histories.sigmas) - np.abs(histories.errors)
    share_inside = np.heaviside(margins, 1).mean(-1)
    return {
        "rms_error": np.sqrt(_mean_where(solved, angles**2)),
        "nees": _mean_where(solved, np.asarray(histories.nees)),
        "inside_3_sigma": _mean_where(solved, share_inside),
        "max_error": np.fmax.reduce(angles, 1),
        "final_error": angles[:, -1],
        "solved": solved.mean(1),
    }


def _mean_where(
    chosen: Bool[np.ndarray, "runs n"], values: Float[np.ndarray, "runs n"]
) -> Float[np.ndarray, " runs"]:
    """Each run's mean over its chosen samples; NaN, with no warning, if it has none."""
    share = chosen.mean(1)
    return np.where(chosen, values, 0).mean(1) / np.where(share > 0, share, np.nan)
