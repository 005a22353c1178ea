"""What is compiled for a config's slews, with all that needs no compiling left out."""

import dataclasses
from collections import OrderedDict
from typing import NamedTuple, Self

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import norm
from jaxatt.rotations import unchecked_quaternion
from jaxatt.slews import Slew

from ...config import with_values
from ._config import SlewConfig
from ._samples import sample_slew
from ._slews_section import SlewMethod, SlewsSection
from ._solve import plan_slew, slew_settings
from ._tables import Ends

# Peaks are read from even samples. A constrained slew has corners, and needs more.
_PEAK_SAMPLES = 33
_CONSTRAINED_PEAK_SAMPLES = 8 * _PEAK_SAMPLES


class Stage(NamedTuple):
    """A way to solve rows. A later stage is compiled only if some row needs it."""

    chunk_size: int
    resolution: int | None = None
    thorough: bool = True


@dataclasses.dataclass(frozen=True)
class Recipe:
    """A config without its slews, output, names and numbers.

    Configs that differ only in those have equal recipes, and share their compiled code.
    """

    cache_key: str
    _config: SlewConfig = dataclasses.field(compare=False)

    @classmethod
    def of(cls, config: SlewConfig) -> Self:
        slews = SlewsSection.model_construct(
            method=config.slews.method,
            free_roll=config.slews.free_roll,
            end_momentum=config.slews.end_momentum,
            effort=config.slews.effort,
        )
        bare = SlewConfig.model_construct(
            sun=config.sun,
            spacecraft=config.spacecraft,
            constraints=[x.model_copy(update={"name": None}) for x in config.constraints],
            disturbance=config.disturbance,
            orbit=config.orbit if config.feels_gravity else None,
            solver=config.solver,
            slews=slews,
        )
        bare = with_values(bare, dict.fromkeys(slew_settings(config), "given"))
        return cls(repr(bare), bare)

    def constraint_names(self) -> list[str]:
        return self._config.constraint_names()

    def with_numbers(self, settings: dict[str, Array]) -> SlewConfig:
        """The config, given a value for each of its `slew_settings`."""
        return with_values(self._config, settings)


def solve_row(
    ends: Ends,
    swept: dict[str, Array],
    recipe: Recipe,
    settings: dict[str, Array],
    stage: Stage,
) -> tuple[Slew, OrderedDict[str, Array]]:
    """One slew and some of its columns, whose order JAX would lose in a plain dict."""
    config = recipe.with_numbers(settings | swept)
    slew = plan_slew(config, ends, config.slews.method, stage.resolution, stage.thorough)
    samples = _CONSTRAINED_PEAK_SAMPLES if config.is_constrained else _PEAK_SAMPLES
    series = sample_slew(slew, samples, config.is_disturbed)

    columns = OrderedDict(duration=slew.duration, cost=slew.cost)
    columns["angle"] = unchecked_quaternion(ends.q0).angle_to(unchecked_quaternion(ends.q1))
    columns["peak_rate"] = jnp.max(norm(series["w"]))
    columns[f"peak_{config.effort}"] = jnp.max(norm(series[config.effort]))
    columns["steps"] = slew.steps
    if config.has_limits:
        columns["eigenaxis_duration"] = slew.eigenaxis_duration
    return slew, columns


def cost_of_row(
    ends: Ends,
    swept: dict[str, Array],
    recipe: Recipe,
    settings: dict[str, Array],
    method: SlewMethod,
) -> Float[Array, ""]:
    """The cost of one slew by another method, or NaN if that fails."""
    config = recipe.with_numbers(settings | swept)
    slew = plan_slew(config, ends, method, config.solver.resolution)
    return jnp.where(slew.success, slew.cost, jnp.nan)
