"""A user's own function of time and state, as a constraint."""

from collections.abc import Callable
from typing import ClassVar, Self, TypeAlias, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State, unchecked_state
from jaxatt.numerics import Components, FloatLike, join, split
from jaxatt.numerics.xla import Traced

from ._base import AbstractCondition, AbstractConstraint, PathVariables, ShiftedInTime

PathFunction: TypeAlias = Callable[[Float[Array, ""], State], FloatLike]
"""From one time, in seconds since the slew began, and one state to a number or vector."""


@final
class PathConstraint(AbstractConstraint):
    """Keep a function of time and state from going below zero.

    Pass it in the `constraints` of `optimal_slew` or `fastest_slew`; a bare function
    there is wrapped in one. Its margin is the least of the function's values, and its
    sensitivity is with respect to the zero that bounds them. The slew has derivatives
    with respect to any arrays that the function captures.

    Args:
        function: Called as `function(time, state)`, with the seconds since the slew
            began and one `State`. It returns a number or a vector. It must be written
            in JAX, and be twice differentiable.
        name: Its key in a slew's `margins` and `sensitivities`. By default it is
            "path_" and its place in the list.

    Raises:
        ValueError: If `function` cannot be called.

    Example:
        >>> import jaxatt as ja
        >>> def below_top_speed(time, state):
        ...     return 0.5**2 - state.rate @ state.rate
        >>> speed = ja.PathConstraint(below_top_speed, name="speed")
        >>> states = ja.State(ja.Quaternion.identity(), [[0, 0, 0.3], [0, 0.6, 0]])
        >>> print(speed.margin(0, states).round(2))
        [ 0.16 -0.11]
    """

    function: PathFunction
    name: str | None = eqx.field(static=True)
    _kind: ClassVar[str] = "path"

    def __init__(self, function: PathFunction, *, name: str | None = None):
        if not callable(function):
            raise ValueError(
                "a constraint must be a KeepOut, a KeepIn, a Perpendicular or a function "
                f"of time and state, not {type(function).__name__}"
            )
        self.function = function
        self.name = name

    @property
    def _depends_on_time(self) -> bool:
        return True

    def _margins(self, path: PathVariables) -> Components:
        times = path.time.ravel()
        states = unchecked_state(
            join(path.attitude).reshape(-1, 4),
            join(path.rate).reshape(-1, 3),
            join(path.acceleration).reshape(-1, 3),
        )
        values = jax.vmap(self._values_at)(times, states)
        return split(values.reshape(*path.time.shape, -1))

    def _condition(self, start: State) -> AbstractCondition:
        time = jnp.zeros((), start.rate.dtype)
        function, output = Traced.with_outputs(self._values_at, time, start)
        return _PathCondition(function, output.size)

    def _values_at(self, time: Float[Array, ""], state: State) -> Float[Array, " value"]:
        return jnp.ravel(jnp.asarray(self.function(time, state))).astype(time.dtype)

    def _timed_from(self, origin: Float[Array, ""]) -> Self:
        return type(self)(ShiftedInTime(self.function, origin), name=self.name)


@final
class _PathCondition(AbstractCondition):
    function: Traced
    size: int = eqx.field(static=True)
    is_angle: ClassVar[bool] = False

    @property
    def count(self) -> int:
        return self.size

    @property
    def tightening(self) -> int:
        return 1

    @property
    def has_function(self) -> bool:
        return True

    def values(self, path: PathVariables) -> Components:
        state = unchecked_state(
            join(path.attitude), join(path.rate), join(path.acceleration)
        )
        return split(self.function(path.time, state))

    def margin(
        self, lowest: Float[Array, " value"], highest: Float[Array, " value"]
    ) -> Float[Array, ""]:
        return jnp.min(lowest)
