"""Batching, and every work-around for XLA's habits."""

from ._batch import batch, batch_on_host, map_chunks
from ._blocks import in_blocks
from ._interleave import interleave
from ._jit import typed_jit
from ._masked import call_if, map_where
from ._packed import Packed
from ._platform import on_this_platform
from ._pooled import call_pooled
from ._portable import as_portable
from ._quick_jit import quick_jit
from ._storage import divide_once, materialise, sign_of
from ._traced import Traced, is_traced, is_tracer

__all__ = [
    "Packed",
    "Traced",
    "as_portable",
    "batch",
    "batch_on_host",
    "call_if",
    "call_pooled",
    "divide_once",
    "in_blocks",
    "interleave",
    "is_traced",
    "is_tracer",
    "map_chunks",
    "map_where",
    "materialise",
    "on_this_platform",
    "quick_jit",
    "sign_of",
    "typed_jit",
]
