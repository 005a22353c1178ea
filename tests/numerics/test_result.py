"""The result codes, whose names are listed by hand in two more places."""

import re

import jax
import jax.numpy as jnp

import jaxatt as ja
from jaxatt.numerics._result import result_names


def test_every_code_is_documented_and_has_its_own_name():
    documented = re.findall(r"^ +([a-z_]+): \S", ja.Result.__doc__, re.MULTILINE)
    assert len(set(documented)) == len(ja.Result)
    for name in documented:
        batch = jax.tree.map(lambda code: jnp.full(2, code), getattr(ja.Result, name))
        expected = "ok" if name == "successful" else name
        assert list(result_names(batch)) == [expected, expected]
