"""Tell traced values from known ones, and expose those that a function captured."""

from collections.abc import Callable
from typing import Self, final

import equinox as eqx
import jax
from jax.core import Tracer, eval_jaxpr
from jaxtyping import Array, PyTree


def is_tracer(value: object) -> bool:
    """Whether a value stands for an array inside a JAX transformation."""
    return isinstance(value, Tracer)


def is_traced(tree: PyTree) -> bool:
    """Whether any leaf of a tree is a tracer."""
    return any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(tree))


@final
class Traced(eqx.Module):
    """A function traced once for arguments of fixed shapes.

    What it captured from enclosing transformations becomes its leaves, where custom
    derivative and batching rules can see them.
    """

    captured: list[Array]
    _run: Callable[..., PyTree] = eqx.field(static=True)

    @classmethod
    def of(cls, function: Callable[..., PyTree], *examples: PyTree) -> Self:
        """Trace `function` for arguments like `examples`."""
        traced, _ = cls.with_outputs(function, *examples)
        return traced

    @classmethod
    def with_outputs(
        cls, function: Callable[..., PyTree], *examples: PyTree
    ) -> tuple[Self, PyTree[jax.ShapeDtypeStruct]]:
        """Like `of`, and also the shapes of what the function returns."""
        # JAX hashes what it traces, and a user's callable may not be hashable.
        trace = jax.make_jaxpr(lambda *args: function(*args), return_shape=True)
        closed_jaxpr, outputs = trace(*examples)
        structure = jax.tree.structure(outputs)

        # `run` must hold no tracer, or one would leak from its transformation.
        jaxpr = closed_jaxpr.jaxpr
        captured = [const for const in closed_jaxpr.consts if is_tracer(const)]
        known = [None if is_tracer(const) else const for const in closed_jaxpr.consts]

        def run(captured: list[PyTree], *args: PyTree) -> PyTree:
            remaining = iter(captured)
            consts = [next(remaining) if const is None else const for const in known]
            leaves = eval_jaxpr(jaxpr, consts, *jax.tree.leaves(args))
            return jax.tree.unflatten(structure, leaves)

        return cls(captured, run), outputs

    def __call__(self, *args: PyTree) -> PyTree:
        return self._run(self.captured, *args)
