"""Build Equinox modules without running their constructors."""

from typing import TypeVar

import equinox as eqx

_Module = TypeVar("_Module", bound=eqx.Module)


def build_unchecked(cls: type[_Module], **fields: object) -> _Module:
    """Build a module from fields that are known to be valid, skipping `__init__`."""
    module = object.__new__(cls)
    for name, value in fields.items():
        object.__setattr__(module, name, value)
    return module


def replace_unchecked(module: _Module, **fields: object) -> _Module:
    """A copy with some fields replaced by others that are known to be valid."""
    return build_unchecked(type(module), **(vars(module) | fields))
