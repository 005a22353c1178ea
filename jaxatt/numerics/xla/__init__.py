"""Batching, and every work-around for XLA's habits."""

from ._batch import batch, batch_on_host, join_on_host, map_chunks
from ._blocks import in_blocks
from ._check import Blame, Cause, check, is_lean, is_unchecked, require_full_if, unchecked
from ._host_checks import holds_checks
from ._interleave import interleave
from ._jit import typed_jit
from ._masked import call_if, map_where
from ._packed import Packed
from ._pooled import call_pooled
from ._portable import as_portable
from ._program import Program, compiled, compiled_quickly, compiled_solver, use_cache
from ._staged import Staged
from ._storage import divide_once, materialise, sign_of
from ._traced import Traced, is_traced, is_tracer

__all__ = [
    "Blame",
    "Cause",
    "Packed",
    "Program",
    "Staged",
    "Traced",
    "as_portable",
    "batch",
    "batch_on_host",
    "call_if",
    "call_pooled",
    "check",
    "compiled",
    "compiled_quickly",
    "compiled_solver",
    "divide_once",
    "holds_checks",
    "in_blocks",
    "interleave",
    "is_lean",
    "is_traced",
    "is_tracer",
    "is_unchecked",
    "join_on_host",
    "map_chunks",
    "map_where",
    "materialise",
    "require_full_if",
    "sign_of",
    "typed_jit",
    "unchecked",
    "use_cache",
]
