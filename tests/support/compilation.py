"""How hard XLA works for each test. Most are so small that compiling is all their time.

A test marked `as_users_compile` gets XLA's defaults, under which rounding and fusion are
what a user meets. One marked `long_running` is optimised, but by a quicker code generator.
The rest run with most optimisations off.
"""

import contextlib
from unittest import mock

import jax

MARKERS = ("as_users_compile", "long_running")

# The older code generator of this XLA compiles in half the time; later ones lack it.
HAS_QUICK_GENERATOR = jax.__version_info__[:2] == (0, 10)
_QUICK_GENERATOR = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,
}


def effort_of(test):
    """The place of a test's marker in `MARKERS`; unmarked tests come after those."""
    marked = [bool(test.get_closest_marker(name)) for name in MARKERS]
    return [*marked, True].index(True)


@contextlib.contextmanager
def _quick_generator():
    # JAX has no public way to change these options for a part of a process.
    from jax._src import compiler

    original = compiler.get_compile_options

    def quick_options(*args, env_options_overrides=None, **kwargs):
        overrides = _QUICK_GENERATOR | (env_options_overrides or {})
        return original(*args, env_options_overrides=overrides, **kwargs)

    with mock.patch.object(compiler, "get_compile_options", quick_options):
        yield


@contextlib.contextmanager
def compiling_for(test):
    effort = effort_of(test)
    jax.config.update("jax_disable_most_optimizations", effort == len(MARKERS))
    quick = effort > 0 and HAS_QUICK_GENERATOR
    with _quick_generator() if quick else contextlib.nullcontext():
        yield


@contextlib.contextmanager
def compilations():
    """Yield a list that gains the name of each program that JAX lowers, however small."""
    names = []

    def note(event, _, fun_name="", **__):
        if event.endswith("jaxpr_to_mlir_module_duration"):
            names.append(fun_name)

    jax.monitoring.register_event_duration_secs_listener(note)
    try:
        yield names
    finally:
        jax.monitoring.unregister_event_duration_listener(note)


@contextlib.contextmanager
def no_compiling():
    with compilations() as names:
        yield
    assert names == []


@contextlib.contextmanager
def no_callbacks():
    """Fail if a compiled program calls back into Python, and so cannot be cached."""
    from jax._src import compiler

    with mock.patch.object(
        compiler, "compile_or_get_cached", wraps=compiler.compile_or_get_cached
    ) as spy:
        yield
    assert spy.call_args_list, "nothing was compiled"
    assert not any("callback" in str(call.args[1]) for call in spy.call_args_list)
