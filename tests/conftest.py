import gc
import os
from pathlib import Path

import jax
import pytest
from hypothesis import settings

from support.compilation import compiling_for, effort_of
from support.typecheck import enforce_annotations

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_num_cpu_devices", 2)

settings.register_profile(
    "quick", max_examples=40, deadline=None, derandomize=True, database=None
)
settings.load_profile("quick")

enforce_annotations()

# Tracing makes many lasting objects, and collecting them often takes a twentieth of a test.
gc.set_threshold(200_000, 20, 100)


def pytest_collection_modifyitems(items):
    """Run a module's best-compiled tests first, or they would reuse lesser programs."""
    places = {}
    for test in items:
        places.setdefault(test.path, len(places))
    items.sort(key=lambda test: (places[test.path], effort_of(test)))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """This covers the fixtures of a test too."""
    with compiling_for(item):
        return (yield)


@pytest.fixture(scope="session", autouse=True)
def compilation_cache(tmp_path_factory):
    """One cache for all workers and commands, away from the user's own."""
    folder = os.environ.get("JAX_COMPILATION_CACHE_DIR")
    folder = folder or str(tmp_path_factory.getbasetemp().parent / "jaxatt-test-cache")
    os.environ["JAX_COMPILATION_CACHE_DIR"] = folder
    jax.config.update("jax_compilation_cache_dir", folder)
    return folder


@pytest.fixture(scope="module", autouse=True)
def cache_of_programs_ends(compilation_cache):
    """A command turns jaxatt's cache on, which would hide other modules' markers."""
    yield
    if jax.config.jax_compilation_cache_dir != compilation_cache:
        from jaxatt.cache import turn_cache_off

        turn_cache_off()
        jax.config.update("jax_compilation_cache_dir", compilation_cache)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 1)


@pytest.fixture(scope="module", autouse=True)
def released_programs():
    """Compiled kernels hold memory maps, and Linux gives a process only 65,530 of them."""
    yield
    jax.clear_caches()
    gc.collect()


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("JAXATT_PUBLIC_DATA")
    if not folder:
        pytest.skip("JAXATT_PUBLIC_DATA is not set")
    return Path(folder)
