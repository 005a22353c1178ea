"""How the numerical planners search."""

from typing import NamedTuple

import optax

from jaxatt.numerics import IntLike, as_count
from jaxatt.numerics.solve import check_optimizer

# The free solver forms dense matrices, whose size goes as the square of the resolution.
_MAX_RESOLUTION = 256
# A least-effort search among cones has this many routes to choose from.
_MAX_STARTS = 50


class Options(NamedTuple):
    """A planner's static options; None stands for the solver's default.

    Each solver fills its defaults in before it is compiled, so that naming one is free.
    """

    optimizer: optax.GradientTransformation | None = None
    max_steps: int | None = None
    resolution: int | None = None
    starts: int | None = None


def checked_options(
    optimizer: optax.GradientTransformation | None,
    max_steps: IntLike | None,
    resolution: IntLike | None,
    starts: IntLike | None,
    *,
    min_resolution: int,
) -> Options:
    check_optimizer(optimizer)
    return Options(
        optimizer,
        _as_optional_count(max_steps, "max_steps", 1, None),
        _as_optional_count(resolution, "resolution", min_resolution, _MAX_RESOLUTION),
        _as_optional_count(starts, "starts", 1, _MAX_STARTS),
    )


def _as_optional_count(
    count: IntLike | None, name: str, least: int, most: int | None
) -> int | None:
    return None if count is None else as_count(count, name, least, most)
