"""`python -m jaxatt`, which is the same as the `jaxatt` command."""

from .cli import main

main()
