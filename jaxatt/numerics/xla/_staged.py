"""Call a function inside a user's transformations without tracing it, if it was before.

To JAX the call is one operation. Each transformation of it makes another such function,
whose key says how it was made. All that JAX asks of one, down to its lowered text, is
remembered by that key, so a later process traces none of them.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias, TypeVar, runtime_checkable

import jax
import jax.numpy as jnp
from jax.core import ShapedArray
from jax.extend.core import Jaxpr, JaxprEqn, Primitive, Var
from jax.interpreters import ad, batching, mlir, partial_eval
from jaxtyping import Array, PyTree

_Fact = TypeVar("_Fact")
_Values: TypeAlias = Sequence[PyTree]
_Places: TypeAlias = Sequence[int]


@runtime_checkable
class Memory(Protocol):
    def recall(self, key: str, work_out: Callable[[], _Fact]) -> _Fact:
        """What `work_out` gave for this key, in any process."""
        ...

    def recall_module(self, key: str, lower: Callable[[], str]) -> str:
        """The same for the text of a module, which is then ready to be compiled."""
        ...


class Staged:
    """A function from arrays like `inputs` to a list of arrays. Its key identifies it."""

    def __init__(
        self, key: str, function: Callable[..., _Values], inputs: _Values, memory: Memory
    ):
        self.key = key
        self.function = jax.jit(function, keep_unused=True)
        self.inputs = [jax.ShapeDtypeStruct(x.shape, x.dtype) for x in inputs]
        self.memory = memory

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Staged) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return "Staged()"

    def __call__(self, *arrays: PyTree) -> list[Array]:
        return list(_staged.bind(*arrays, staged=self))

    @property
    def jaxpr(self) -> Jaxpr:
        return self.function.trace(*self.inputs).jaxpr.jaxpr

    @functools.cached_property
    def outputs(self) -> list[jax.ShapeDtypeStruct]:
        def list_kinds() -> list[tuple]:
            outputs = jax.eval_shape(self.function, *self.inputs)
            return [(output.shape, output.dtype) for output in outputs]

        return [jax.ShapeDtypeStruct(*kind) for kind in self.recall("outputs", list_kinds)]

    def recall(self, question: str, work_out: Callable[[], _Fact]) -> _Fact:
        return self.memory.recall(f"{self.key}, {question}", work_out)

    def derive(
        self, how: str, function: Callable[..., _Values], inputs: _Values
    ) -> "Staged":
        return Staged(f"{self.key}, {how}", function, inputs, self.memory)


def _places(flags: Sequence[object]) -> list[int]:
    return [place for place, flag in enumerate(flags) if flag]


def _pick(values: _Values, places: _Places) -> list[PyTree]:
    return [values[place] for place in places]


def _put(values: _Values, places: _Places, new: _Values) -> list[PyTree]:
    replaced = dict(zip(places, new, strict=True))
    return [replaced.get(place, value) for place, value in enumerate(values)]


def _batch(
    arrays: _Values, axes: Sequence[int | None], *, staged: Staged
) -> tuple[_Values, list[int]]:
    shapes = [array.shape for array in arrays]
    mapped = jax.vmap(staged.function, tuple(axes))
    outputs = staged.derive(f"vmap {axes} {shapes}", mapped, arrays)(*arrays)
    return outputs, [0] * len(outputs)


def _differentiate(
    primals: _Values, tangents: _Values, *, staged: Staged
) -> tuple[_Values, _Values]:
    """As two functions, so that the linear one can be transposed by itself."""
    varied = _places([not isinstance(tangent, ad.Zero) for tangent in tangents])
    smooth = _places([jnp.issubdtype(x.dtype, jnp.inexact) for x in staged.outputs])

    @jax.jit
    def linearise(*primals: PyTree) -> tuple[_Values, PyTree]:
        def of_varied(*values: PyTree) -> tuple[_Values, _Values]:
            outputs = staged.function(*_put(primals, varied, values))
            return _pick(outputs, smooth), outputs

        _, push, outputs = jax.linearize(of_varied, *_pick(primals, varied), has_aux=True)
        return outputs, push

    def push_forward(*values: PyTree) -> _Values:
        _, like = jax.eval_shape(linearise, *staged.inputs)
        push = jax.tree.unflatten(jax.tree.structure(like), values[len(varied) :])
        return push(*values[: len(varied)])

    forward = staged.derive(
        f"linearise {varied}", lambda *x: jax.tree.leaves(linearise(*x)), primals
    )
    values = forward(*primals)
    outputs = values[: len(staged.outputs)]
    linear_inputs = [*_pick(tangents, varied), *values[len(outputs) :]]
    linear = forward.derive("push", push_forward, linear_inputs)

    # A tangent that is known to be zero stays so, or it could meet an infinity.
    moved = linear.recall("moved", lambda: _outputs_that_use(linear.jaxpr, len(varied)))
    zeros = [ad.Zero(jax.typeof(output).to_tangent_aval()) for output in outputs]
    changes = _pick(linear(*linear_inputs), moved)
    return outputs, _put(zeros, _pick(smooth, moved), changes)


def _outputs_that_use(jaxpr: Jaxpr, first_inputs: int) -> list[int]:
    reached = set(jaxpr.invars[:first_inputs])
    for equation in jaxpr.eqns:
        if any(isinstance(x, Var) and x in reached for x in equation.invars):
            reached.update(equation.outvars)
    return _places([isinstance(x, Var) and x in reached for x in jaxpr.outvars])


def _transpose(cotangents: _Values, *arguments: PyTree, staged: Staged) -> _Values:
    linear = _places([ad.is_undefined_primal(argument) for argument in arguments])
    fixed = _places([not ad.is_undefined_primal(argument) for argument in arguments])
    used = _places([not isinstance(cotangent, ad.Zero) for cotangent in cotangents])

    def pull_back(*values: PyTree) -> _Values:
        known = _put(staged.inputs, fixed, values[len(used) :])

        def of_linear(*tangents: PyTree) -> _Values:
            return _pick(staged.function(*_put(known, linear, tangents)), used)

        pull = jax.linear_transpose(of_linear, *_pick(staged.inputs, linear))
        return list(pull(list(values[: len(used)])))

    nothing = [None] * len(arguments)
    if not used:
        return nothing
    inputs = [*_pick(cotangents, used), *_pick(arguments, fixed)]
    transposed = staged.derive(f"transpose {linear} {used}", pull_back, inputs)
    return _put(nothing, linear, transposed(*inputs))


def _prune(is_used: list[bool], *context: PyTree) -> tuple[list[bool], JaxprEqn | None]:
    """Leave out what only unused outputs need, such as most of a derivative."""
    equation: JaxprEqn = context[-1]  # jax 0.12 puts another argument before it
    staged: Staged = equation.params["staged"]
    used = _places(is_used)
    if not used:
        return [False] * len(staged.inputs), None
    is_needed = staged.recall(
        f"needs of {used}", lambda: partial_eval.dce_jaxpr(staged.jaxpr, is_used)[1]
    )
    needed = _places(is_needed)
    if all(is_used) and all(is_needed):
        return is_needed, equation

    def only_used(*values: PyTree) -> _Values:
        blanks = [jnp.zeros(x.shape, x.dtype) for x in staged.inputs]
        return _pick(staged.function(*_put(blanks, needed, values)), used)

    pruned = staged.derive(f"only {used}", only_used, _pick(staged.inputs, needed))
    return is_needed, equation.replace(
        invars=_pick(equation.invars, needed),
        outvars=_pick(equation.outvars, used),
        params={"staged": pruned},
    )


def _lower(context: mlir.LoweringRuleContext, *values: PyTree, staged: Staged) -> _Values:
    platforms = tuple(context.module_context.platforms)

    def lower() -> str:
        traced = staged.function.trace(*staged.inputs)
        return traced.lower(lowering_platforms=platforms).as_text()

    text = staged.memory.recall_module(f"{staged.key}, text for {platforms}", lower)
    name = mlir.merge_mlir_modules(
        context.module_context.module,
        "staged",
        mlir.ir.Module.parse(text),
        context.module_context.symbol_table,
    )
    types = [
        mlir.ir.RankedTensorType.get(output.shape, mlir.dtype_to_ir_type(output.dtype))
        for output in staged.outputs
    ]
    callee: dict[str, mlir.ir.Attribute] = {"callee": mlir.ir.FlatSymbolRefAttr.get(name)}
    return list(mlir.ir.Operation.create("func.call", types, values, callee).results)


_run_alone = jax.jit(lambda *arrays, staged: staged(*arrays), static_argnames="staged")

_staged = Primitive("staged")
_staged.multiple_results = True
_staged.def_impl(_run_alone)
_staged.def_abstract_eval(
    lambda *_, staged: [ShapedArray(x.shape, x.dtype) for x in staged.outputs]
)
mlir.register_lowering(_staged, _lower)
batching.primitive_batchers[_staged] = _batch
ad.primitive_jvps[_staged] = _differentiate
ad.primitive_transposes[_staged] = _transpose
partial_eval.dce_rules[_staged] = _prune
