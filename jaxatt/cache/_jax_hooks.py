"""The private parts of JAX that the cache uses. It works without them, but does less."""

import contextlib
from pathlib import Path

import jax
from jax.experimental.compilation_cache import compilation_cache

from ._store import Store

_LAPACK = "@lapack_"


class _JaxEntries:
    """A store, as JAX's compilation cache expects one.

    JAX's own neither replaces a damaged entry nor writes one whole, and warns of both.
    """

    def __init__(self, store: Store):
        self._path = store.folder
        self.get = store.get
        self.put = store.put


def give_jax(store: Store) -> None:
    """Have JAX keep all that it compiles in `store`, the user's own programs included."""
    point_jax_at(store.folder)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    with contextlib.suppress(ImportError):
        from jax._src import compilation_cache as internals

        internals._cache = _JaxEntries(store)  # pyright: ignore[reportAttributeAccessIssue]


def point_jax_at(folder: Path | str | None) -> None:
    # JAX looks at the setting once, unless it is told to start afresh.
    compilation_cache.reset_cache()
    jax.config.update("jax_compilation_cache_dir", folder and str(folder))


def clear_with_jax(cached_function: object) -> None:
    """Have `jax.clear_caches` empty a function's `lru_cache` too."""
    with contextlib.suppress(ImportError):
        from jax._src.util import register_cache

        register_cache(cached_function, "jaxatt's loaded programs")


def library_calls(module: str) -> str:
    """As much of a module's text as `prepare_for` needs."""
    return _LAPACK if _LAPACK in module else ""


def prepare_for(module: str) -> None:
    """Load what lowering a module would have. Its calls to LAPACK crash otherwise."""
    if _LAPACK in module:
        from jaxlib.cpu import _lapack  # pyright: ignore[reportAttributeAccessIssue]

        _lapack.initialize()
