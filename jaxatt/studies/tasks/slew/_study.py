"""The slew task."""

import re
from collections import OrderedDict
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxatt.io.text import Columns, located
from jaxatt.numerics import norm, result_names
from jaxatt.numerics.xla import gathered
from jaxatt.rotations import quaternion
from jaxatt.slews import Slew

from ...config import Sweep, numeric_leaves, with_values
from .._study import Block, Study
from .._trajectories import Motion, add_trajectories, check_size
from ._cases import Ends, load_cases
from ._config import SlewConfig

_PEAK_SAMPLES = 33
_PLOT_SAMPLES = 401
_SKY_PATHS = 30
_ROW_KEYS = ("slews.inline", "slews.targets", "slews.boresight", "slews.up")
_INLINE_END = re.compile(
    r"slews\.inline\.(?P<row>\d+)\.(duration|(?P<end>start|end)\.(?P<part>rate|xyzw|wxyz))"
)


class _Pass(NamedTuple):
    """A way to solve rows. A later pass is compiled only if some row needs it."""

    resolution: int | None
    thorough: bool
    chunk_size: int


def slew_settings(config: SlewConfig) -> dict[str, np.ndarray]:
    """The numbers that a slew is planned with, apart from its ends and duration."""
    parts = {
        "sun": config.sun,
        "spacecraft": config.spacecraft,
        "constraints": config.constraints,
        "slews.free_roll": config.slews.free_roll,
    }
    return {
        name: value
        for key, node in parts.items()
        for name, value in numeric_leaves(node, key).items()
    }


class SlewStudy(Study):
    Config = SlewConfig

    def __init__(self, config: SlewConfig, path: Path, sweep: Sweep):
        self.config, self.sweep = config.with_sun(), sweep
        self.cases = load_cases(config.slews, timed=config.slews.method != "fastest")
        self.count = self.cases.count * sweep.count
        self.settings = slew_settings(self.config)
        sweep.allow_only((*self.settings, "slews.duration", *_ROW_KEYS))
        self.effort = "acceleration" if config.spacecraft is None else "torque"
        check_size(config.output, config.epoch, self.count, path)
        self.passes = self._passes()
        samples = config.output.samples if config.output.trajectories else 1
        self.block_size = max(1, min(16 * self.passes[0].chunk_size, 2**17 // samples))
        self.plotted = self._find_plotted(path)

    def _passes(self) -> list[_Pass]:
        config, asked = self.config, self.config.solver.resolution
        if config.slews.method not in ("optimal", "fastest"):
            return [_Pass(None, True, 8 if config.slews.method == "guidance" else 256)]
        if config.is_constrained:
            return [_Pass(asked, True, 2), *([] if asked else [_Pass(128, True, 1)])]
        later = [_Pass(asked, True, 4), *([] if asked else [_Pass(96, True, 1)])]
        return later if config.slews.free_roll else [_Pass(None, False, 512), *later]

    def _find_plotted(self, path: Path) -> list[int]:
        wanted = self.config.output.plot_slews
        if wanted is None:
            return list(range(min(self.count, 2)))
        names = self.cases.names(np.arange(self.cases.count))
        for name in wanted:
            if name not in names:
                raise located(
                    path,
                    "key output.plot_slews",
                    f"no slew is named {name!r}; the first is {names[0]!r}",
                )
        return [names.index(name) for name in wanted]

    def solve(self, index: np.ndarray) -> Block:
        output = self.config.output
        figures, motion = self._solve(index, output.samples if output.trajectories else 0)
        names = np.array(self.cases.names(index % self.cases.count))
        block = Block(
            {"name": names} | figures | self.sweep.columns(index // self.cases.count)
        )
        if motion is not None:
            add_trajectories(block, index, motion, output, self.config.epoch)
        return block

    def plot(self, folder: Path, results: Columns) -> None:
        from . import _plots as plots

        plots.overview(folder / "overview.png", results, self.effort, self.config.slews)
        index = np.unique([*self.plotted, *range(min(self.cases.count, _SKY_PATHS))])
        index = index[results["ok"][index]]
        if not index.size:
            return
        motion, config = self._solve(index, _PLOT_SAMPLES)[1], self.sweep.at(self.config, 0)
        assert motion is not None
        plots.sky(folder / "sky.png", motion["q"], config, self.cases.landmarks)
        for place, row in enumerate(index):
            if row in self.plotted:
                (name,) = self.cases.names(np.array([row % self.cases.count]))
                own = self.sweep.at(self.config, row // self.cases.count)
                plots.history(
                    folder / f"slew-{row + 1}.png",
                    name,
                    {k: v[place] for k, v in motion.items()},
                    own,
                )

    def _rows(self, index: np.ndarray) -> tuple[Ends, dict[str, np.ndarray]]:
        """The ends of some cases, and the settings that are swept."""
        point, case = np.divmod(index, self.cases.count)
        swept, ends = self.sweep.values(point), self.cases.ends(case)
        direct = {key: place for key in swept if (place := _INLINE_END.fullmatch(key))}
        if any(key.startswith(_ROW_KEYS) for key in swept.keys() - direct):
            for number in np.unique(point):
                own = load_cases(
                    self.sweep.at(self.config, number).slews, timed=False
                ).ends(case[point == number])
                for column, values in zip(ends, own, strict=True):
                    column[point == number] = values
        # Rebuilding a config for each point would take longer than its slews do.
        for key, place in direct.items():
            own, values = case == int(place["row"]), swept[key]
            if place["part"] in ("xyzw", "wxyz"):
                values = np.roll(values, -(place["part"] == "wxyz"), -1)
                values = values / np.linalg.norm(values, axis=-1, keepdims=True)
            name = ("w" if place["part"] == "rate" else "q") + str(
                int(place["end"] == "end")
            )
            getattr(ends, name if place["end"] else "duration")[own] = values[own]
        default = swept.get("slews.duration", self.config.slews.duration or np.nan)
        ends = ends._replace(
            duration=np.where(np.isnan(ends.duration), default, ends.duration)
        )
        return ends, {key: value for key, value in swept.items() if key in self.settings}

    def _solve(
        self, index: np.ndarray, samples: int
    ) -> tuple[dict[str, np.ndarray], Motion | None]:
        """The figures of some slews, and each one sampled if `samples` is not zero."""
        rows, pending, found = self._rows(index), np.arange(len(index)), None
        for way in self.passes:
            chosen = jax.tree.map(lambda column, at=pending: column[at], rows)
            shared = {"settings": self.settings, "way": way}
            slews, figures = gathered(
                self._solve_row, *chosen, chunk_size=way.chunk_size, shared=shared
            )
            figures = OrderedDict(status=result_names(slews.result)) | figures
            motion = None
            if samples:
                motion = gathered(
                    sampled,
                    slews,
                    chunk_size=min(way.chunk_size, 16),
                    shared={"count": samples},
                )
            if found is None:
                found = figures, motion
            else:
                jax.tree.map(
                    lambda old, new, at=pending: old.__setitem__(at, new),
                    found,
                    (figures, motion),
                )
            pending = pending[figures["status"] == "unresolved"]
            if not pending.size:
                break
        assert found is not None
        return self._tidied(found[0], rows), found[1]

    def _tidied(
        self, figures: dict[str, np.ndarray], rows: tuple[Ends, dict]
    ) -> dict[str, np.ndarray]:
        """Blank what a failed slew does not have, and add the comparisons."""
        ok, fastest = figures["status"] == "ok", self.config.slews.method == "fastest"
        for name in figures:
            if name.startswith(("cost", "peak", "slope")) or (
                name == "duration" and fastest
            ):
                figures[name] = np.where(ok, figures[name], np.nan)
        timed = rows[0]._replace(duration=figures["duration"]), rows[1]
        for method in self.config.slews.compare:
            shared = {"settings": self.settings, "method": method}
            cost = gathered(self._cost_row, *timed, chunk_size=8, shared=shared)
            with np.errstate(all="ignore"):
                figures |= {
                    f"cost_{method}": cost,
                    f"ratio_{method}": cost / figures["cost"],
                }
        return dict(figures)

    def _cost_row(
        self, ends: Ends, swept: dict[str, Array], settings: dict[str, Array], method: str
    ) -> Array:
        slew = with_values(self.config, settings | swept).plan(
            ends, method, self.config.solver.resolution
        )
        return jnp.where(slew.success, slew.cost, jnp.nan)

    def _solve_row(
        self, ends: Ends, swept: dict[str, Array], settings: dict[str, Array], way: _Pass
    ) -> tuple[Slew, Any]:
        config = with_values(self.config, settings | swept)
        slew = config.plan(ends, config.slews.method, way.resolution, way.thorough)
        motion = sampled(
            slew, 8 * _PEAK_SAMPLES if config.is_constrained else _PEAK_SAMPLES
        )
        figures = OrderedDict(
            duration=slew.duration,
            cost=slew.cost,
            angle=quaternion(ends.q0).angle_to(quaternion(ends.q1)),
            peak_rate=jnp.max(norm(motion["w"])),
        )
        figures |= {
            f"peak_{self.effort}": jnp.max(norm(motion[self.effort])),
            "steps": slew.steps,
        }
        figures |= {
            f"margin_{name}": jnp.min(margin) for name, margin in slew.margins.items()
        }
        figures |= {
            f"slope_{name}": jnp.sum(slope) for name, slope in slew.sensitivities.items()
        }
        return slew, figures


def sampled(slew: Slew, count: int) -> dict[str, Array]:
    time = jnp.linspace(0, 1, count, dtype=slew.duration.dtype) * slew.duration
    state, craft = slew.profile.evaluate(time), slew.spacecraft
    motion = {"time": time, "q": state.attitude.xyzw, "w": state.rate}
    if craft is None:
        return motion | {"acceleration": state.acceleration}
    if craft.wheels is None:
        return motion | {"torque": craft.torque(state)}
    return motion | dict(
        zip(
            ("torque", "wheel_torque", "wheel_momentum"),
            slew._wheel_motion(time),
            strict=True,
        )
    )
