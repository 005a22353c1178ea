"""JAX's settings that are changed for a moment, while an entry is made."""

import contextlib
from collections.abc import Iterator
from contextlib import AbstractContextManager

import jax

_ANY_SIZE = 2**62


def embedding_constants() -> AbstractContextManager[None]:
    """Keep constants in a lowered text, which must be complete to stand for its program.

    jax 0.12 would make arguments of the larger ones.
    """
    return _changed("jax_embedded_constants_max_bytes", _ANY_SIZE)


def without_jax_entries() -> AbstractContextManager[None]:
    """Stop JAX from storing a second copy of what is compiled."""
    return _changed("jax_persistent_cache_min_compile_time_secs", float("inf"))


@contextlib.contextmanager
def _changed(name: str, value: float) -> Iterator[None]:
    before = jax.config.values.get(name)
    if before is None:
        yield
        return
    jax.config.update(name, value)
    try:
        yield
    finally:
        jax.config.update(name, before)
