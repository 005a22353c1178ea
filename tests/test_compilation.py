"""The markers really change how XLA compiles."""

import jax
import numpy as np
import pytest
from jax._src import compiler


def options_in_force():
    """The optimisation level, and the options that are overridden."""
    options = compiler.get_compile_options(1, 1, np.array([[0]]))
    level = options.executable_build_options.debug_options.xla_backend_optimization_level
    return level, dict(options.env_option_overrides)


@pytest.mark.as_users_compile
def test_a_marked_test_gets_the_defaults():
    level, overrides = options_in_force()
    assert level > 0
    assert overrides == {}


def test_an_unmarked_test_compiles_quickly():
    level, overrides = options_in_force()
    assert level == 0
    assert bool(overrides) == (jax.__version_info__[:2] == (0, 10))
