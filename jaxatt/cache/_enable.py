"""Turn the cache on."""

import logging
import os
from pathlib import Path

from jaxatt.numerics import as_count
from jaxatt.numerics.xla import use_cache

from ._jax_hooks import give_jax, point_jax_at
from ._keys import describe_machine
from ._programs import Programs
from ._store import Store

# Room for about two hundred solvers.
_MAX_BYTES = 2**30

_log = logging.getLogger("jaxatt")


def cache_compiled(
    folder: str | os.PathLike[str] | None = None, *, max_bytes: int = _MAX_BYTES
) -> Path | None:
    """Keep compiled code on disk, so that later processes need not compile it again.

    Call it once, before the first solve. A plain call of a solver is then loaded without
    even being traced. Your own `jit` and `batch` functions are traced, and their compiled
    code is loaded; see `unchecked` for what keeps a `jit` out of the cache.

    An entry is used only by the user who wrote it, on a like processor, with the same code
    and settings. One that is damaged is compiled again. The folder may be deleted at any
    time, and several processes may share it. This replaces JAX's own disk cache.

    Args:
        folder: Where to keep the code, in a subfolder that no other user can open. The
            default is `JAX_COMPILATION_CACHE_DIR` if that is set, or else `jaxatt` in
            `XDG_CACHE_HOME` or in `~/.cache`. A URL is left to JAX's own cache.
        max_bytes: The most that the entries may take; 1 GiB by default. Those used longest
            ago are deleted first.

    Returns:
        The subfolder. None for a URL, or if it cannot be made: then a warning is logged,
        and everything works without a cache.

    Raises:
        ValueError: If `folder` is not a path, or `max_bytes` is not a positive integer.
    """
    max_bytes = as_count(max_bytes, "max_bytes", 1)
    if not (folder is None or isinstance(folder, str | os.PathLike)) or folder == "":
        raise ValueError(f"folder must be a path, not {folder!r}")
    folder = folder or os.environ.get("JAX_COMPILATION_CACHE_DIR")
    turn_cache_off()
    if isinstance(folder, str) and "://" in folder:
        point_jax_at(folder)
        return None
    try:
        parent = Path(folder).expanduser() if folder else _default_folder()
        store = Store(parent.absolute(), max_bytes, describe_machine())
    except (OSError, RuntimeError) as error:  # The second means that there is no home.
        _log.warning("note: compiled code will not be kept: %s", error)
        return None
    give_jax(store)
    use_cache(Programs(store))
    return store.folder


def turn_cache_off() -> None:
    use_cache(None)
    point_jax_at(None)


def _default_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxatt"
