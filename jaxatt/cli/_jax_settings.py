"""The JAX settings of the command line. The library itself changes none."""

import contextlib
import os

import jax

from jaxatt.cache import cache_compiled


def configure_jax(precision: str = "float64") -> None:
    """Set the precision, use every core, and keep compiled code between runs.

    JAX's own environment variables for the last two take precedence.
    """
    jax.config.update("jax_enable_x64", precision == "float64")
    if "JAX_NUM_CPU_DEVICES" not in os.environ:
        # The count is fixed once JAX has started, as when a program calls the command.
        with contextlib.suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", _count_cores())
    cache_compiled()


def _count_cores() -> int:
    """The cores that this process may use, where the system says; otherwise all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
