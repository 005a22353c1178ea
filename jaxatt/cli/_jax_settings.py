"""The JAX settings of the command line. The library itself changes none."""

import contextlib
import os
from pathlib import Path

import jax


def configure_jax(precision: str = "float64") -> None:
    """Set the precision, use every core, and keep compiled code between runs."""
    jax.config.update("jax_enable_x64", precision == "float64")
    if "JAX_NUM_CPU_DEVICES" not in os.environ:
        affinity = getattr(os, "sched_getaffinity", None)
        cores = len(affinity(0)) if affinity else os.cpu_count() or 1
        # The count is fixed once JAX has started, as when a program calls the command.
        with contextlib.suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", cores)
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        with contextlib.suppress(OSError, RuntimeError):
            folder = (
                Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxatt"
            )
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
