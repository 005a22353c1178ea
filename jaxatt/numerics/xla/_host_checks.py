"""Have a program return the first of its checks that failed, for the host to raise.

The function is traced and then run operation by operation, with one more value carried
through its calls, loops and branches. A check inside anything else is left in place.
"""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal, jaxprs_in_params
from jax.interpreters.partial_eval import dce_jaxpr
from jaxtyping import Int, PyTree

from .._types import AnyArray
from ._check import Blame, Cause, check_primitive, tracing_lean
from ._static import separate_static

_Output = TypeVar("_Output")
_Code: TypeAlias = Int[AnyArray, ""]
_Values: TypeAlias = Sequence[PyTree]

# The least code wins. Other causes are numbered in the order of the program, but all that
# follows from an incomplete answer is void.
_NEEDS_FULL_PROGRAM = -1
_NO_FAULT = np.iinfo(np.int32).max

# The operations that only call a program, and the parameter that holds it. Nothing is
# differentiated after the checks are taken out, so custom rules are not missed.
_CALLS = {
    "jit": "jaxpr",
    "closed_call": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
    "remat2": "jaxpr",
}


class _BadValueError(ValueError, eqx.EquinoxRuntimeError):
    """Is caught like the error for a known value, and like that for a traced one."""


@final
class Faults(eqx.Module):
    """What the checks of a program found, in each row if it was mapped over some."""

    code: Int[AnyArray, "*row"] | None
    """None if it has no checks."""
    causes: tuple[Cause, ...] = eqx.field(static=True)

    @property
    def incomplete_rows(self) -> Int[np.ndarray, " n"]:
        """Those that a lean program could not finish."""
        return np.flatnonzero(np.asarray(self.code) == _NEEDS_FULL_PROGRAM)

    def raise_first(self, row_numbers: Int[np.ndarray, " row"] | None = None) -> None:
        """Raise the first fault, if there is one, apart from those of `incomplete_rows`."""
        if self.code is None:
            return
        codes = np.ravel(np.asarray(self.code))
        rows = np.flatnonzero((codes != _NO_FAULT) & (codes != _NEEDS_FULL_PROGRAM))
        if not rows.size:
            return
        message, blame = self.causes[codes[rows[0]]]
        if row_numbers is not None:
            message += f" (in row {row_numbers[rows[0]]})"
        raise (_BadValueError if blame is Blame.INPUT else eqx.EquinoxRuntimeError)(message)


def with_faults(function: Callable[[], _Output], lean: bool) -> tuple[_Output, Faults]:
    """What `function` returns, and what its checks found. The result is not differentiable.

    If `lean`, its solvers may leave out what few problems need.
    """
    # Equinox's other modes, such as a breakpoint, need its own callback.
    if os.environ.get("EQX_ON_ERROR", "raise") != "raise":
        return function(), Faults(None, ())

    trace = jax.make_jaxpr(lambda: separate_static(function()), return_shape=True)
    with tracing_lean(lean):
        program, shapes = trace()
    jaxpr = program.jaxpr
    if holds_checks(jaxpr):
        # As under `jit`, a check is dropped if nothing uses the value that it guards.
        jaxpr, _ = dce_jaxpr(jaxpr, [True] * len(jaxpr.outvars), instantiate=True)

    gatherer = _Gatherer()
    code, leaves = gatherer.run(jaxpr, program.consts, jnp.int32(_NO_FAULT), [])
    if lean and gatherer.is_stuck:
        return with_faults(function, lean=False)
    arrays, static = jax.tree.unflatten(jax.tree.structure(shapes), leaves)
    faults = Faults(jnp.asarray(code) if gatherer.causes else None, tuple(gatherer.causes))
    return eqx.combine(arrays, static.tree), faults


def holds_checks(jaxpr: Jaxpr) -> bool:
    return any(_causes_in(jaxpr))


def _causes_in(jaxpr: Jaxpr) -> Iterator[Cause]:
    for equation in jaxpr.eqns:
        yield from _causes_of(equation)


def _causes_of(equation: JaxprEqn) -> Iterator[Cause]:
    if equation.primitive is check_primitive:
        yield from equation.params["causes"]
    for inner in jaxprs_in_params(equation.params):
        yield from _causes_in(inner)


class _Gatherer:
    """Runs a traced program, carrying the code of the first check that failed."""

    def __init__(self):
        self.causes: list[Cause] = []
        self.is_stuck = False
        """Whether a request for the full program lies where it cannot be reached."""

    def run(
        self, jaxpr: Jaxpr, constants: _Values, code: _Code, arguments: _Values
    ) -> tuple[_Code, _Values]:
        inputs = [*jaxpr.constvars, *jaxpr.invars]
        values = dict(zip(inputs, [*constants, *arguments], strict=True))

        def read(atoms: _Values) -> _Values:
            return [x.val if isinstance(x, Literal) else values[x] for x in atoms]

        for equation in jaxpr.eqns:
            code, outputs = self._apply(equation, code, read(equation.invars))
            values.update(zip(equation.outvars, outputs, strict=True))
        return code, read(jaxpr.outvars)

    def _call(
        self, program: Jaxpr | ClosedJaxpr, code: _Code, arguments: _Values
    ) -> tuple[_Code, _Values]:
        if isinstance(program, ClosedJaxpr):
            return self.run(program.jaxpr, program.consts, code, arguments)
        return self.run(program, [], code, arguments)

    def _apply(
        self, equation: JaxprEqn, code: _Code, inputs: _Values
    ) -> tuple[_Code, _Values]:
        primitive = equation.primitive
        parameters = equation.params
        causes = list(_causes_of(equation))
        if causes and primitive.name in _CALLS:
            return self._call(parameters[_CALLS[primitive.name]], code, inputs)
        rules = {
            check_primitive.name: self._check,
            "cond": self._cond,
            "scan": self._scan,
            "while": self._while,
        }
        if causes and primitive.name in rules:
            return rules[primitive.name](parameters, code, inputs)

        self._leave_in_place(causes)
        with equation.ctx.manager:
            outputs = primitive.bind(*inputs, **primitive.get_bind_params(parameters))
        return code, outputs if primitive.multiple_results else [outputs]

    def _leave_in_place(self, causes: Sequence[Cause]) -> None:
        self.is_stuck |= any(cause.blame is Blame.LEAN_PROGRAM for cause in causes)

    def _check(
        self, parameters: dict, code: _Code, inputs: _Values
    ) -> tuple[_Code, _Values]:
        (fault,) = inputs
        causes = parameters["causes"]
        own_code = fault + np.int32(len(self.causes) - 1)
        if causes[0].blame is Blame.LEAN_PROGRAM:
            own_code = np.int32(_NEEDS_FULL_PROGRAM)
        self.causes += causes
        found = jnp.where(fault > 0, own_code, np.int32(_NO_FAULT))
        code = jnp.minimum(code, jnp.min(found, initial=_NO_FAULT))
        return code, [jnp.ones(np.shape(fault), jnp.float32)]

    def _cond(
        self, parameters: dict, code: _Code, inputs: _Values
    ) -> tuple[_Code, _Values]:
        index, *operands = inputs
        branches = [functools.partial(self._call, x) for x in parameters["branches"]]
        return lax.switch(index, branches, code, operands)

    def _scan(
        self, parameters: dict, code: _Code, inputs: _Values
    ) -> tuple[_Code, _Values]:
        constants, first, rows = _split_scan_inputs(parameters, inputs)

        def step(carry: PyTree, row: _Values) -> tuple[PyTree, _Values]:
            code, values = carry
            code, outputs = self._call(
                parameters["jaxpr"], code, [*constants, *values, *row]
            )
            return (code, outputs[: len(first)]), outputs[len(first) :]

        options = {name: parameters[name] for name in ("length", "reverse", "unroll")}
        (code, last), stacked = lax.scan(step, (code, first), rows, **options)
        return code, [*last, *stacked]

    def _while(
        self, parameters: dict, code: _Code, inputs: _Values
    ) -> tuple[_Code, _Values]:
        body_begins = parameters["cond_nconsts"]
        carry_begins = body_begins + parameters["body_nconsts"]

        def test(code: _Code, values: _Values) -> PyTree:
            arguments = [*inputs[:body_begins], *values]
            code, (goes_on,) = self._call(parameters["cond_jaxpr"], code, arguments)
            # After a fault the values mean nothing, and might never end the loop.
            return goes_on & (code == _NO_FAULT), code, values

        def step(carry: PyTree) -> PyTree:
            _, code, values = carry
            arguments = [*inputs[body_begins:carry_begins], *values]
            return test(*self._call(parameters["body_jaxpr"], code, arguments))

        first = test(code, inputs[carry_begins:])
        _, code, last = lax.while_loop(lambda carry: carry[0], step, first)
        return code, last


def _split_scan_inputs(parameters: dict, inputs: _Values) -> tuple[_Values, ...]:
    """The constants, the first carry, and what is scanned over."""
    if "ft_in" in parameters:  # as in jax 0.12
        return tuple(map(list, parameters["ft_in"].update(inputs).unpack()))
    carry_begins = parameters["num_consts"]
    rows_begin = carry_begins + parameters["num_carry"]
    return inputs[:carry_begins], inputs[carry_begins:rows_begin], inputs[rows_begin:]
