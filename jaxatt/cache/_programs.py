"""Run a function that an earlier process traced, without tracing it again.

An outermost call has an entry that names its machine code. So calls that differ only in
ways that tracing removes share that code. A call within a user's transformation is
`Staged`, and JAX stores the machine code of the whole.
"""

import contextlib
import functools
import pickle
from collections.abc import Callable
from typing import NamedTuple

import jax
from jaxtyping import PyTree

from jaxatt.numerics.xla import Program, Staged, holds_checks, is_unchecked

from ._executables import load_executable, load_or_compile
from ._jax_hooks import clear_with_jax
from ._keys import current_settings, describe_backend, describe_call, describe_source
from ._layout import Layout, take_arrays
from ._memory import StoredMemory, outside_any_context
from ._settings import embedding_constants
from ._store import Store

# Loaded programs hold memory, so only this many are kept at hand.
_LOADED_PROGRAMS = 128


class _Call(NamedTuple):
    """All that is known of a call before its arrays have values."""

    program: Program
    arguments: Layout
    arrays: tuple[tuple[tuple[int, ...], object, bool], ...]
    """The shape and dtype of each, and whether it is weakly typed."""
    is_unchecked: bool

    @property
    def description(self) -> str | None:
        return describe_call(
            [self.program, *self.arguments, self.arrays, self.is_unchecked]
        )

    @property
    def shapes(self) -> list[jax.ShapeDtypeStruct]:
        return [
            jax.ShapeDtypeStruct(shape, dtype, weak_type=is_weak)
            for shape, dtype, is_weak in self.arrays
        ]


def _take_call(program: Program, args: PyTree) -> tuple[list[PyTree], _Call]:
    arrays, layout = take_arrays(args)
    kinds = tuple((x.shape, x.dtype, x.weak_type) for x in map(jax.typeof, arrays))
    return arrays, _Call(program, layout, kinds, is_unchecked())


class _OnArrays:
    """A call as a function from arrays to arrays. Tracing it finds its `output`."""

    output: Layout

    def __init__(self, call: _Call):
        self.__name__ = "program"
        self._call = call

    def __call__(self, *arrays: PyTree) -> list[PyTree]:
        tree = self._call.program.function(*self._call.arguments.fill([*arrays]))
        results, self.output = take_arrays(tree)
        return results


class _Loaded(NamedTuple):
    function: Callable[..., list[PyTree]]
    output: Layout

    def run(self, arrays: list[PyTree]) -> PyTree:
        return self.output.fill(self.function(*arrays))


class Programs:
    """Runs programs from a store, and adds to it those that it lacks."""

    def __init__(self, store: Store):
        self._store = store
        self._find_executable = functools.lru_cache(_LOADED_PROGRAMS)(self._load)
        self._find_staged = functools.lru_cache(_LOADED_PROGRAMS)(self._stage)
        self._is_tracing_whole = False
        clear_with_jax(self._find_executable)
        clear_with_jax(self._find_staged)

    def run(self, program: Program, *args: PyTree) -> PyTree:
        arrays, call = _take_call(program, args)
        # An executable takes its arrays only where it was compiled to find them.
        is_placed = any(getattr(array, "committed", False) for array in arrays)
        if is_placed or jax.config.values["jax_disable_jit"]:
            return program.run(*args)
        loaded = self._find_executable(call, current_settings())
        return loaded.run(arrays) if loaded else program.run(*args)

    def run_nested(self, program: Program, *args: PyTree) -> PyTree:
        if self._is_tracing_whole or jax.config.values["jax_disable_jit"]:
            return program.run(*args)
        arrays, call = _take_call(program, args)
        loaded = self._find_staged(call, current_settings())
        return loaded.run(arrays) if loaded else program.run(*args)

    def _load(self, call: _Call, settings: object) -> _Loaded | None:
        """None leaves the program to `jit`, and to JAX's own entries in the store."""
        description = call.description
        if description is None:
            return None
        call_key = f"call {description} {describe_source()} {describe_backend()}"
        with contextlib.suppress(Exception):
            code_key, output = pickle.loads(self._store.get(call_key) or b"")
            if executable := load_executable(self._store, code_key):
                return _Loaded(executable, output)

        function = _OnArrays(call)
        self._is_tracing_whole = True
        try:
            # With unused arguments dropped, unlike functions could lower to one text.
            with embedding_constants():
                lowered = jax.jit(function, keep_unused=True).lower(*call.shapes)
        finally:
            self._is_tracing_whole = False
        found = load_or_compile(self._store, lowered, dict(call.program.compiler_options))
        if found is None:
            return None
        code_key, executable = found
        # A result that holds a local function cannot be pickled, and is traced each time.
        with contextlib.suppress(Exception):
            self._store.put(call_key, pickle.dumps((code_key, function.output)))
        return _Loaded(executable, function.output)

    def _stage(self, call: _Call, settings: object) -> _Loaded | None:
        """None has the function traced in place."""
        description = call.description
        # It will be traced later and elsewhere, without weak types or local settings.
        is_weak = any(shape.weak_type for shape in call.shapes)
        if (
            description is None
            or is_weak
            or settings != outside_any_context(current_settings)
        ):
            return None
        function = _OnArrays(call)
        staged = Staged(description, function, call.shapes, StoredMemory(self._store))

        def find_output() -> Layout | None:
            return None if holds_checks(staged.jaxpr) else function.output

        output = staged.recall("layout", find_output)
        return None if output is None else _Loaded(staged, output)
