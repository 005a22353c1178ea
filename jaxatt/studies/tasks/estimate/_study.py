"""The estimate task: on a recording, or as a Monte Carlo over simulated sensors."""

from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from jaxatt.estimation import (
    error_angles,
    mekf,
    triad,
    triad_covariance,
    wahba,
    wahba_covariance,
)
from jaxatt.io.text import Columns, located
from jaxatt.numerics import inverse_3x3, unit
from jaxatt.numerics.xla import gathered
from jaxatt.rotations import RotationVector, quaternion

from ...config import Sweep, numeric_leaves, with_values
from .._study import Block, Study
from .._trajectories import MAX_SAMPLES
from ._config import EstimateConfig
from ._inputs import Samples, recorded, simulated

_PLOTTED = 12


class EstimateStudy(Study):
    Config = EstimateConfig

    def __init__(self, config: EstimateConfig, path: Path, sweep: Sweep):
        self.config, self.sweep = config, sweep
        sweep.allow_only(["gyro", "vectors", "attitude_sigma"])
        if config.simulation is not None:
            self.samples, self.runs = (
                simulated(config.simulation, path),
                config.simulation.runs,
            )
        else:
            assert config.recording is not None
            self.samples, self.runs = recorded(config.recording, config, path), 1
        self.count, length = self.runs * sweep.count, len(self.samples.times)
        self.block_size = max(1, min(1024, 2**18 // length))
        self.chunk_size = max(1, min(16, self.count // 2, self.block_size // 2))
        wanted = config.output.trajectories
        self.trajectories = config.recording is not None if wanted is None else wanted
        if self.trajectories and self.count * length > MAX_SAMPLES:
            raise located(
                path,
                "key output.trajectories",
                f"over the limit of {MAX_SAMPLES:,} samples in all",
            )

    def _run(self, index: np.ndarray) -> dict[str, np.ndarray]:
        # A run has the same noise at every point of a sweep, so that points compare fairly.
        points, runs = np.divmod(index, self.runs)
        rows = runs, self.sweep.values(points)
        return gathered(
            self._run_row,
            *rows,
            chunk_size=self.chunk_size,
            shared={"samples": self.samples},
        )

    def _run_row(
        self, run: Array, swept: dict[str, Array], samples: Samples
    ) -> dict[str, Array]:
        known = numeric_leaves(self.config.vectors, "vectors")
        config = with_values(self.config, known | swept)
        if config.simulation is not None:
            key = jax.random.fold_in(jax.random.key(config.seed), run)
            samples = _measured(config, samples, key)
        return _estimated(config, samples)

    def solve(self, index: np.ndarray) -> Block:
        found, (points, runs) = self._run(index), np.divmod(index, self.runs)
        solved = np.isfinite(found["q"]).all(-1)
        share = solved.mean(1)

        def mean(values: np.ndarray) -> np.ndarray:
            return np.where(solved, values, 0).mean(1) / np.where(share > 0, share, np.nan)

        angle = np.linalg.norm(found["error"], axis=-1)
        inside = np.heaviside(3 * found["sigma"] - np.abs(found["error"]), 1).mean(-1)
        ok = share == 1 if self.config.method == "mekf" else share > 0
        names = np.array(
            [f"run {run + 1}" if self.config.simulation else "recording" for run in runs]
        )
        results = {
            "name": names,
            "status": np.where(ok, "ok", "no_attitude"),
            "duration": np.full(len(index), self.samples.times[-1]),
            "cost": np.full(len(index), np.nan),
            "rms_error": np.sqrt(mean(angle**2)),
            "nees": mean(found["nees"]),
            "inside_3_sigma": mean(inside),
            "max_error": np.fmax.reduce(angle, 1),
            "final_error": angle[:, -1],
            "solved": share,
        }
        block = Block(results | self.sweep.columns(points))
        if self.trajectories:
            table = {
                "row": np.repeat(index + 1, len(self.samples.times)),
                "name": np.repeat(names, len(self.samples.times)),
                "time": np.tile(self.samples.times, len(index)),
            }
            for label in ("q", "sigma", "error", "bias"):
                if self._has(label):
                    parts = np.moveaxis(found[label], -1, 0)
                    table |= {
                        f"{label}_{a}": x.ravel()
                        for a, x in zip("xyzw", parts, strict=False)
                    }
            block.tables["trajectories.csv"] = table
        return block

    def _has(self, label: str) -> bool:
        lacking = {
            "error": self.samples.truth is None,
            "bias": self.config.method != "mekf",
        }
        return not lacking.get(label, False)

    def plot(self, folder: Path, results: Columns) -> None:
        from ...plotting import (
            ALARM,
            COLOURS,
            draw_components,
            figure,
            stacked_axes,
            thinned,
        )

        found = self._run(np.arange(min(self.runs, _PLOTTED)))
        shown, count = thinned(len(self.samples.times)), len(found["q"])
        time, error = self.samples.times[shown], np.degrees(found["error"][:, shown])
        bound = 3 * np.degrees(found["sigma"][0, shown])
        title = f"Attitude error of {self.config.method}" + (
            f" in {count} runs" if count > 1 else ""
        )
        with figure(folder / "error.png", title, 8.5, 8) as drawing:
            axes = stacked_axes(drawing, 3 + self._has("bias"))
            dots: dict[str, Any] = (
                {}
                if self._has("bias")
                else {"marker": ".", "markersize": 2, "linestyle": ""}
            )
            for i, plot in enumerate(axes[:3]):
                plot.plot(
                    time,
                    error[..., i].T,
                    color=COLOURS[0],
                    linewidth=0.6,
                    alpha=0.6,
                    **dots,
                )
                plot.plot(time, bound[:, i], color=ALARM, label="3 sigma", **dots)
                plot.plot(time, -bound[:, i], color=ALARM, **dots)
                # The first guess's bound would flatten all the rest.
                sizes = np.fmax(bound[:, i], np.abs(error[..., i]))
                if np.isfinite(sizes).any():
                    plot.set_ylim(1.5 * np.nanpercentile(sizes, 95) * np.array([-1, 1]))
                plot.set_ylabel(f"about {'xyz'[i]} [deg]")
                plot.margins(x=0)
            axes[0].legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.2)
            for plot in axes[3:]:
                draw_components(
                    plot,
                    time,
                    np.degrees(found["bias"][0, shown]),
                    "gyro bias, first run [deg/s]",
                )

    def remarks(self, folder: Path, results: Columns) -> list[str]:
        ok = results["ok"]
        if self.samples.truth is None or not ok.any() or self.sweep.count > 1:
            return []
        rms = np.degrees(np.sqrt(np.mean(results["rms_error"][ok] ** 2)))
        return [
            f"RMS error {rms:.3g} deg. Mean NEES {results['nees'][ok].mean():.3g}, "
            "which is 3 when the covariance is right."
        ]


def _measured(config: EstimateConfig, samples: Samples, key: PRNGKeyArray) -> Samples:
    """Simulate the sensors, and draw the errors of the first guess."""
    truth, rates = quaternion(jnp.asarray(samples.truth)), None
    draws, gyro_key, *keys = jax.random.split(key, 2 + len(config.vectors))
    attitude_draw, bias_draw = jax.random.normal(draws, (2, 3))
    if config.gyro is not None:
        gyro = config.gyro.build(config.gyro.bias_sigma * bias_draw)
        rates = gyro.measure(samples.times, samples.rates, gyro_key)[0]
    body = []
    for section, own in zip(config.vectors, keys, strict=True):
        sensor = section.build()
        body.append(sensor.mounting.apply(sensor.measure(truth, section.direction, own)))
    guess = truth[0] @ RotationVector(config.attitude_sigma * attitude_draw)
    fixed = jnp.full((1, len(body), 3), jnp.nan)
    return samples._replace(
        rates=rates, body=jnp.stack(body, 1), reference=fixed, guess=guess.xyzw
    )


def _estimated(config: EstimateConfig, samples: Samples) -> dict[str, Array]:
    times, vectors = jnp.asarray(samples.times), config.vectors
    used = []
    for section in vectors:
        first, last = jnp.asarray(
            section.outages if section.outages is not None else [[1, 0]]
        ).T
        out = (times[:, None] >= first) & (times[:, None] <= last)
        used.append(~out.any(1) & (np.arange(len(times)) % section.every == 0))
    body = jnp.where(jnp.stack(used, 1)[..., None], jnp.asarray(samples.body), jnp.nan)
    fixed = jnp.array(
        [(np.nan,) * 3 if v.direction is None else v.direction for v in vectors]
    )
    given = jnp.broadcast_to(jnp.asarray(samples.reference), body.shape)
    reference = jnp.where(jnp.isnan(given), unit(fixed), given)
    noise, nothing = (
        jnp.array([v.noise for v in vectors]),
        jnp.full((len(times), 3), jnp.nan),
    )
    bias = nothing
    if config.method == "triad":
        attitude = triad(body, reference, throw=False)
        covariance = triad_covariance(body, noise, throw=False)
    elif config.method == "wahba":
        attitude = wahba(body, reference, noise**-2, throw=False)
        covariance = wahba_covariance(body + 0 * reference, noise**-2, throw=False)
    else:
        assert config.gyro is not None
        gyro, guess = config.gyro.build(), quaternion(jnp.asarray(samples.guess))
        sigmas = {
            "attitude_sigma": config.attitude_sigma,
            "bias_sigma": config.gyro.bias_sigma,
        }
        found = mekf(times, samples.rates, body, reference, noise, gyro, guess, **sigmas)
        attitude, covariance, bias = (
            found.attitudes,
            found.covariances[:, :3, :3],
            found.biases,
        )
    truth = samples.truth
    error = (
        nothing if truth is None else error_angles(attitude, quaternion(jnp.asarray(truth)))
    )
    return {
        "q": attitude.xyzw,
        "sigma": jnp.sqrt(jnp.diagonal(covariance, axis1=1, axis2=2)),
        "error": error,
        "bias": bias,
        "nees": jnp.einsum("ti,tij,tj->t", error, inverse_3x3(covariance), error),
    }
