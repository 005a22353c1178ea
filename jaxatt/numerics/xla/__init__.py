"""Batching, and every work-around for XLA's habits."""

from ._batch import batch, gathered, map_chunks
from ._blocks import in_blocks
from ._jit import typed_jit
from ._masked import call_if, map_where
from ._storage import stored
from ._traced import Traced, portable

__all__ = [
    "Traced",
    "batch",
    "call_if",
    "gathered",
    "in_blocks",
    "map_chunks",
    "map_where",
    "portable",
    "stored",
    "typed_jit",
]
