"""Compiled programs, kept on disk between processes."""

from ._enable import cache_compiled, turn_cache_off

__all__ = ["cache_compiled", "turn_cache_off"]
