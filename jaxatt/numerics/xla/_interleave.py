"""Stack components in a way that XLA fuses with the work that made them."""

from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Inexact

from .._types import AnyArray


def interleave(components: Sequence[AnyArray]) -> Inexact[AnyArray, "*batch n"]:
    """`join` for a large final result: selects fuse into one fast loop.

    It is the slower choice where the result is split again.
    """
    index = jnp.arange(len(components))
    joined = components[-1][..., None]
    for i, component in enumerate(components[:-1]):
        joined = jnp.where(index == i, component[..., None], joined)
    return joined
