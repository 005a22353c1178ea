"""The base class of the constraints.

A subclass gives:

- `name`, a static field, and `_kind`, which is also its `kind` in a config;
- `_margins`, which are in `_margin_unit` and not negative where it holds;
- `_condition`, which is the form that the solver uses.

An equality sets `_is_equality`. One that holds a user's function of time overrides
`_depends_on_time` and `_timed_from`.
"""

import abc
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Self, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State
from jaxatt.numerics import Components, FloatLike, as_float, join, split


class PathVariables(NamedTuple):
    """Everything that can be constrained, in SI units, as arrays over times."""

    time: Float[Array, "..."]
    attitude: Components
    rate: Components
    acceleration: Components


class AbstractCondition(eqx.Module):
    """A constraint as the solver sees it: smooth values that must not be negative.

    Those of an equality must be zero. Near zero they equal the constraint's margins. Its
    leaves are arrays, with everything that does not change along a slew worked out.
    """

    is_angle: eqx.AbstractClassVar[bool]
    """Whether its values are in radians, and depend on the attitude and time alone."""
    is_equality: ClassVar[bool] = False

    @property
    def count(self) -> int:
        """Of its values."""
        return 1

    @property
    @abc.abstractmethod
    def tightening(self) -> int:
        """How fast the values fall as the constraint's bound grows: one or minus one."""

    @property
    @abc.abstractmethod
    def has_function(self) -> bool:
        """Whether it runs a user's function of time."""

    @property
    def depends_on_time(self) -> bool:
        return self.has_function

    @abc.abstractmethod
    def values(self, path: PathVariables) -> Components:
        """At one instant."""

    @abc.abstractmethod
    def margin(
        self, lowest: Float[Array, " value"], highest: Float[Array, " value"]
    ) -> Float[Array, ""]:
        """The least margin of a slew over which the values have these extremes."""

    def end_margins(self, ends: PathVariables) -> Float[Array, "2"]:
        """What the start and the end must not make negative."""
        values = jnp.stack(values_along(self, ends), axis=-1)
        return jax.vmap(self.margin)(values, values)


def values_along(condition: AbstractCondition, path: PathVariables) -> Components:
    """A condition's values on a path whose arrays all have one shape."""
    values = condition.values
    for _ in path.time.shape:
        values = jax.vmap(values)
    return values(path)


class AbstractConstraint(eqx.Module):
    """The base class of `KeepOut`, `KeepIn`, `Perpendicular` and `PathConstraint`.

    It is for annotations and `isinstance`. To state a condition of your own, give its
    function to `PathConstraint`.

    Attributes:
        name: The constraint's key in a slew's `margins` and `sensitivities`. If None,
            the key is its kind and its place in the list, such as "keep_out_0".
    """

    name: eqx.AbstractVar[str | None]
    _kind: eqx.AbstractClassVar[str]
    _is_equality: ClassVar[bool] = False
    _margin_unit: ClassVar[str] = ""

    @property
    def _depends_on_time(self) -> bool:
        """If not, a fastest slew's end can be checked before its duration is known."""
        return False

    @abc.abstractmethod
    def _margins(self, path: PathVariables) -> Components:
        """The room left at each time, as one array for each condition."""

    @abc.abstractmethod
    def _condition(self, start: State) -> AbstractCondition:
        """Its form for the solver, in a slew from `start`."""

    def margin(self, time: FloatLike, state: State) -> Float[Array, "*batch"]:
        """The room that some states leave, which is negative where they break this.

        Unlike a slew's `margins`, it can be differentiated.

        Args:
            time: Seconds since the slew began. It is broadcast to `state.shape`.
            state: The states to test, with any leading axes.

        Returns:
            An array of shape `state.shape`. For a cone it is the angle from the edge, in
            radians. For a `Perpendicular` it is minus the error from a right angle, and
            for a `PathConstraint` the least of its function's values.

        Raises:
            ValueError: If `time` does not broadcast to the states, or if one of the
                constraint's own vectors has leading axes.
        """
        time = as_float(time, "time", like=state.rate.dtype)
        path = PathVariables(
            time=jnp.broadcast_to(time, state.shape),
            attitude=split(state.attitude.xyzw),
            rate=split(state.rate),
            acceleration=split(state.acceleration),
        )
        return jnp.min(join(self._margins(path)), axis=-1)

    def _timed_from(self, origin: Float[Array, ""]) -> Self:
        """A copy whose function has its time zero at `origin`."""
        return self


@final
class ShiftedInTime(eqx.Module):
    """A function of time, and perhaps of a state, whose time zero is moved to `origin`."""

    function: Callable[..., FloatLike]
    origin: Float[Array, ""]

    def __call__(self, time: Float[Array, ""], *state: State) -> FloatLike:
        return self.function(time + self.origin, *state)


def is_equality(constraint: AbstractConstraint) -> bool:
    """Whether a constraint holds only where its margin is zero."""
    return constraint._is_equality


def on_slew_clock(
    constraint: AbstractConstraint, departure: Float[Array, ""]
) -> AbstractConstraint:
    """A constraint timed from the start of a plan, for a slew timed from `departure`."""
    return constraint._timed_from(departure)
