"""The `jaxatt` command, its console and its JAX settings."""

from ._app import main

__all__ = ["main"]
