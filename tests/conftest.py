import gc
import os
from pathlib import Path

import jax
import pytest
from hypothesis import settings
from jaxtyping import install_import_hook
from support import shapes  # noqa: F401

# This XLA's older code generator compiles in half the time; later ones have dropped it.
if jax.__version_info__[:2] == (0, 10):
    flags = "--xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1"
    os.environ["XLA_FLAGS"] = f"{flags} {os.environ.get('XLA_FLAGS', '')}"
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_num_cpu_devices", 2)

settings.register_profile(
    "quick", max_examples=40, deadline=None, derandomize=True, database=None
)
settings.load_profile("quick")

with install_import_hook(
    ["jaxatt.rotations", "jaxatt.motion", "jaxatt.slews"],
    "support.shapes.checked",
):
    import jaxatt._api  # noqa: F401


@pytest.fixture(scope="session", autouse=True)
def compilation_cache(tmp_path_factory):
    """One cache for all workers and commands, away from the user's own."""
    folder = os.environ.get("JAX_COMPILATION_CACHE_DIR")
    folder = folder or str(tmp_path_factory.getbasetemp().parent / "jaxatt-test-cache")
    os.environ["JAX_COMPILATION_CACHE_DIR"] = folder
    jax.config.update("jax_compilation_cache_dir", folder)


@pytest.fixture(scope="module", autouse=True)
def released_programs():
    """Compiled kernels hold memory maps, and Linux gives a process only 65,530 of them."""
    yield
    jax.clear_caches()
    gc.collect()


@pytest.fixture(autouse=True)
def optimisation_level(request):
    """Most tests are so small that their time goes into compiling, not running."""
    heavy = request.node.get_closest_marker("optimised")
    jax.config.update("jax_disable_most_optimizations", not heavy)


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("JAXATT_PUBLIC_DATA")
    if not folder:
        pytest.skip("JAXATT_PUBLIC_DATA is not set")
    return Path(folder)
