"""How many rows of a batch run at once."""

import functools
import math
from typing import NamedTuple

import jax
from jaxtyping import PyTree

from ._static import Static, separate_static

# The most rows to a device at a time, by default. A chunk holds all its rows in memory
# and waits for the slowest, but an accelerator needs many to keep it busy.
_CPU_CHUNK = 512
_ACCELERATOR_CHUNK = 16384

# Each size is compiled by itself, so one that a function has had is used again unless the
# best is this many times larger or smaller. All sizes up to the second count as alike.
_TOLERATED_FACTOR = 8
_SMALL_CHUNK = 4

_REMEMBERED_FUNCTIONS = 256


class Plan(NamedTuple):
    width: int
    """How many rows run at once, on all the devices together."""
    device_count: int


def plan_chunks(function: PyTree, count: int, chunk_size: int | None) -> Plan:
    """For `count` rows. `chunk_size` is the rows to a device, or None to choose them."""
    # A batch within another has only the device that runs its row.
    is_shared_out = bool(jax.sharding.get_abstract_mesh().manual_axes)
    device_count = 1 if is_shared_out else jax.local_device_count()
    chunk_size = chunk_size or _choose_size(function, math.ceil(count / device_count))
    return Plan(chunk_size * device_count, device_count)


def _choose_size(function: PyTree, rows: int) -> int:
    most = _CPU_CHUNK if jax.default_backend() == "cpu" else _ACCELERATOR_CHUNK
    best = min(most, 1 << (rows - 1).bit_length())

    def misfit(size: int) -> float:
        ratio = max(size, _SMALL_CHUNK) / max(best, _SMALL_CHUNK)
        return max(ratio, 1 / ratio)

    _, static = separate_static(function)
    used = _sizes_used(static)
    if not any(misfit(size) <= _TOLERATED_FACTOR for size in used):
        used.append(best)
    return min(used, key=misfit)


@functools.lru_cache(_REMEMBERED_FUNCTIONS)
def _sizes_used(function: Static) -> list[int]:
    return []
