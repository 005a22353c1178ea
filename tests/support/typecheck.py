"""Beartype and jaxtyping enforce the package's annotations while the tests run."""

import contextlib
import functools
from typing import Self

import jaxtyping
from beartype import BeartypeConf, FrozenDict, beartype

_CONFIG = BeartypeConf(
    # As in static typing, an int may stand where a float is declared.
    is_pep484_tower=True,
    # Beartype sees each method apart from its class, so pyright alone checks Self.
    hint_overrides=FrozenDict({Self: object}),
)


def checked(function):
    """`beartype`, put off to the first call: a test process calls few of the functions."""
    decorated = functools.cache(lambda: beartype(conf=_CONFIG)(function))

    @functools.wraps(function)
    def call(*args, **kwargs):
        return decorated()(*args, **kwargs)

    return call


def enforce_annotations():
    """Check every module of jaxatt that is imported from now on."""
    jaxtyping.install_import_hook("jaxatt", f"{__name__}.checked")


@contextlib.contextmanager
def annotations_ignored():
    """Let bad input through to the package's own checks, as it is for a user."""
    jaxtyping.config.update("jaxtyping_disable", True)
    try:
        yield
    finally:
        jaxtyping.config.update("jaxtyping_disable", False)
