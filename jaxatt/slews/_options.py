"""How the numerical planners search."""

from typing import NamedTuple

import optax

from jaxatt.numerics.solve import check_optimizer

# The free solver forms dense matrices, whose size goes as the square of the resolution.
_MAX_RESOLUTION = 256
# A least-effort search among cones has this many routes to choose from.
_MAX_STARTS = 50


class Options(NamedTuple):
    """A planner's static options; None stands for the solver's default."""

    optimizer: optax.GradientTransformation | None = None
    max_steps: int | None = None
    resolution: int | None = None
    starts: int | None = None


def check_options(options: Options, min_resolution: int) -> None:
    check_optimizer(options.optimizer, options.max_steps)
    _check_count(options.resolution, "resolution", min_resolution, _MAX_RESOLUTION)
    _check_count(options.starts, "starts", 1, _MAX_STARTS)


def _check_count(count: int | None, name: str, least: int, most: int) -> None:
    if count is None:
        return
    if not (isinstance(count, int) and least <= count <= most):
        raise ValueError(f"{name} must be an integer from {least} to {most}, not {count!r}")
