"""Compile a function that is called outside any JAX transformation.

There we own the outermost `jit`. So checks are raised on the host, solvers are compiled
lean at first, and a disk cache may supply the program without tracing it.
"""

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple, ParamSpec, Protocol, TypeAlias, TypeVar, runtime_checkable

import equinox as eqx
import jax
from jax.extend import core
from jaxtyping import PyTree

from ._host_checks import Faults, with_faults

_Parameters = ParamSpec("_Parameters")
_Output = TypeVar("_Output")
_Options: TypeAlias = tuple[tuple[str, str | int], ...]

# This XLA's older code generator compiles in half the time. Its code is as fast for one
# problem, though slower for a batch. Later versions lack it.
_QUICK_OPTIONS: _Options = ()
if jax.__version_info__[:2] == (0, 10):
    _QUICK_OPTIONS = (("xla_cpu_use_fusion_emitters", False),)

# XLA leaves half of an AVX-512 register idle unless it is asked. A batch can fill it.
_WIDE_OPTIONS: _Options = (("xla_cpu_prefer_vector_width", 512),)


class Program(NamedTuple):
    """A function of trees, whose arrays are traced and whose other leaves are static."""

    function: Callable[..., PyTree]
    compiler_options: _Options

    def run(self, *args: PyTree) -> PyTree:
        """Compile it in memory, or in JAX's own cache, and call it."""
        return _jit(self)(*args)


@runtime_checkable
class ProgramCache(Protocol):
    def run(self, program: Program, *args: PyTree) -> PyTree:
        """The same as `program.run`, outside any transformation."""
        ...

    def run_nested(self, program: Program, *args: PyTree) -> PyTree:
        """The same within one."""
        ...


_cache: ProgramCache | None = None


def use_cache(cache: ProgramCache | None) -> None:
    """Have all programs run through `cache` from now on."""
    global _cache
    _cache = cache


@functools.cache
def _jit(program: Program) -> Callable[..., PyTree]:
    options = dict(program.compiler_options) or None
    # Equinox passes this on to JAX, though its signature does not say so.
    return eqx.filter_jit(program.function, compiler_options=options)  # pyright: ignore[reportCallIssue]


def is_outermost() -> bool:
    """Whether no JAX transformation is under way."""
    return type(core.find_top_trace(())).__name__ == "EvalTrace"


def run_program(
    function: Callable[..., _Output], *args: PyTree, quick: bool, wide: bool = False
) -> _Output:
    """Compile and call a function.

    `quick` says that compiling will outweigh the calls, and `wide` that it maps over rows.
    """
    options = (_QUICK_OPTIONS if quick else ()) + (_WIDE_OPTIONS if wide else ())
    program = Program(function, options if jax.default_backend() == "cpu" else ())
    return program.run(*args) if _cache is None else _cache.run(program, *args)


def compiled(function: Callable[_Parameters, _Output]) -> Callable[_Parameters, _Output]:
    """`eqx.filter_jit`, for a function that users may call outside their own `jit`."""
    return _compile(function, quick=False)


def compiled_quickly(
    function: Callable[_Parameters, _Output],
) -> Callable[_Parameters, _Output]:
    """`compiled`, for a function whose compiling outweighs a single call by far."""
    return _compile(function, quick=True)


def compiled_solver(
    function: Callable[_Parameters, _Output],
) -> Callable[_Parameters, _Output]:
    """`compiled_quickly`, for one that is so slow to trace that a cache should always help.

    It must not depend on `is_lean`.
    """
    return _compile(function, quick=True, is_slow_to_trace=True)


def _compile(
    function: Callable[_Parameters, _Output], quick: bool, is_slow_to_trace: bool = False
) -> Callable[_Parameters, _Output]:
    nested = eqx.filter_jit(function)

    @functools.wraps(function)
    def call(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Output:
        if not is_outermost():
            if is_slow_to_trace and _cache is not None:
                return _cache.run_nested(Program(_nested_call, ()), call, args, kwargs)
            return nested(*args, **kwargs)
        run = functools.partial(run_program, _plain_call, call, args, kwargs, quick=quick)
        output, faults = run(True)
        if faults.incomplete_rows.size:
            output, faults = run(False)
        faults.raise_first()
        return output

    return call


def _nested_call(
    call: Callable[..., _Output], args: tuple[PyTree, ...], kwargs: Mapping[str, PyTree]
) -> _Output:
    """It is given the wrapper, which unlike the function within can be found by name."""
    return call.__wrapped__(*args, **kwargs)  # pyright: ignore[reportFunctionMemberAccess]


def _plain_call(
    function: Callable[..., _Output],
    args: tuple[PyTree, ...],
    kwargs: Mapping[str, PyTree],
    lean: bool,
) -> tuple[_Output, Faults]:
    return with_faults(lambda: function(*args, **kwargs), lean)
