"""The JAX settings of the command line. The library itself changes none."""

import contextlib
import os
from pathlib import Path

import jax

# JAX runs what it finds in its cache, so no other user may write there.
_OWNER_ONLY = 0o700


def configure_jax(precision: str = "float64") -> None:
    """Set the precision, use every core, and keep compiled code between runs.

    JAX's own environment variables for the last two take precedence.
    """
    jax.config.update("jax_enable_x64", precision == "float64")
    if "JAX_NUM_CPU_DEVICES" not in os.environ:
        # The count is fixed once JAX has started, as when a program calls the command.
        with contextlib.suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", _count_cores())
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        # With no home folder, or one that is read-only, a run goes without a cache.
        with contextlib.suppress(OSError, RuntimeError):
            jax.config.update("jax_compilation_cache_dir", str(_make_cache_folder()))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def _count_cores() -> int:
    """The cores that this process may use, where the system says; otherwise all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _make_cache_folder() -> Path:
    caches = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    folder = Path(caches) / "jaxatt"
    folder.mkdir(parents=True, exist_ok=True, mode=_OWNER_ONLY)
    return folder
