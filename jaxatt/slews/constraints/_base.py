"""What a slew must keep to on the way.

Every constraint gives a `margin`, which is not negative where it holds. For the solver
it also gives `rows`: smooth functions with the same sign, near one in size. An
equality's row must be zero.
"""

import abc
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State, state_of
from jaxatt.numerics import (
    Components,
    as_float,
    as_shaped,
    cross,
    dot,
    join,
    normalise,
    refuse_known,
    rotate,
    safe_sqrt,
    split,
    unit,
)
from jaxatt.numerics.xla import Traced
from jaxatt.rotations import as_direction


class Motion(NamedTuple):
    """Everything that can be constrained, in SI units, as arrays over times."""

    time: Float[Array, "..."]
    attitude: Components
    rate: Components
    acceleration: Components
    torque: Components = ()
    wheel_torque: Components = ()
    wheel_momentum: Components = ()


class AbstractConstraint(eqx.Module):
    """The base of the constraints. `name` labels its margin and its sensitivity."""

    name: eqx.AbstractVar[str | None]
    _kind: eqx.AbstractClassVar[str]
    _is_equality: ClassVar[bool] = False

    @abc.abstractmethod
    def _margins(self, motion: Motion) -> Components: ...

    @abc.abstractmethod
    def _rows(self, motion: Motion, shift: Float[Array, ""]) -> Components:
        """`shift` is added to the constraint's bound, to give the optimum's sensitivity."""

    def margin(self, time: Any, state: State) -> Float[Array, "*batch"]:
        """The room left at some states: an angle, or the least of a user's values."""
        time = jnp.broadcast_to(as_float(time, "time", like=state.rate.dtype), state.shape)
        motion = Motion(
            time, split(state.attitude.xyzw), split(state.rate), split(state.acceleration)
        )
        return jnp.min(join(self._margins(motion)), axis=-1)

    def _traced(self, time: Array, state: State) -> "AbstractConstraint":
        """A copy whose function holds its captured arrays, so they have derivatives."""
        return self


class _Direction(eqx.Module):
    """An inertial direction that is fixed, or a function of time."""

    source: Float[Array, "3"] | Callable[[Array], Any]

    def __init__(self, direction: Any):
        self.source = (
            direction if callable(direction) else as_direction(direction, "direction")
        )

    def at(self, time: Float[Array, "..."]) -> Components:
        if not callable(self.source):
            return split(unit(as_shaped(self.source, "direction", (3,))))
        function = self.source
        vectors = jax.vmap(lambda t: as_shaped(function(t), "direction(t)", (3,)))(
            time.ravel()
        )
        return normalise(split(vectors.reshape(*time.shape, 3).astype(time.dtype)))


class _AbstractPointing(AbstractConstraint):
    """A bound on the angle between a body axis and an inertial direction."""

    _direction: eqx.AbstractVar[_Direction]

    @property
    @abc.abstractmethod
    def _axis(self) -> Float[Array, "3"]: ...

    @property
    def direction(self) -> Any:
        """The inertial direction, or its function of time."""
        return self._direction.source

    def _pair(self, motion: Motion) -> tuple[Components, Components]:
        axis = split(unit(as_shaped(self._axis, "a constraint's body axis", (3,))))
        return rotate(motion.attitude, axis), self._direction.at(motion.time)

    def _angle(self, motion: Motion) -> Float[Array, "..."]:
        axis, direction = self._pair(motion)
        normal = cross(axis, direction)
        return jnp.arctan2(safe_sqrt(dot(normal, normal)), dot(axis, direction))

    def _traced(self, time: Array, state: State) -> AbstractConstraint:
        if not callable(self.direction):
            return self
        function = Traced.of(self.direction, time)
        return eqx.tree_at(lambda c: c._direction, self, _Direction(function))


class _AbstractCone(_AbstractPointing):
    boresight: eqx.AbstractVar[Float[Array, "3"]]
    half_angle: eqx.AbstractVar[Float[Array, ""]]
    _outward: eqx.AbstractClassVar[int]

    @property
    def _axis(self) -> Float[Array, "3"]:
        return self.boresight

    def _margins(self, motion: Motion) -> Components:
        return (self._outward * (self._angle(motion) - self.half_angle),)

    def _rows(self, motion: Motion, shift: Float[Array, ""]) -> Components:
        half_angle = as_shaped(self.half_angle, "half_angle", ()) + shift
        gap = jnp.cos(half_angle) - dot(*self._pair(motion))
        return (self._outward / jnp.sin(half_angle) * gap,)


def _cone_fields(boresight: Any, direction: Any, half_angle: Any) -> tuple:
    half_angle = refuse_known(
        as_float(half_angle, "half_angle"),
        lambda angle: ~((angle > 0) & (angle < jnp.pi)),
        "half_angle must be between 0 and pi, in radians",
    )
    return as_direction(boresight, "boresight"), _Direction(direction), half_angle


@final
class KeepOut(_AbstractCone):
    """Keep the body axis `boresight` at least `half_angle` from an inertial `direction`.

    `direction` is a vector, or a function of the time since the slew began.
    """

    boresight: Float[Array, "3"]
    _direction: _Direction
    half_angle: Float[Array, ""]
    name: str | None = eqx.field(static=True)
    _kind: ClassVar[str] = "keep_out"
    _outward: ClassVar[int] = 1

    def __init__(
        self, boresight: Any, direction: Any, half_angle: Any, *, name: str | None = None
    ):
        self.boresight, self._direction, self.half_angle = _cone_fields(
            boresight, direction, half_angle
        )
        self.name = name


@final
class KeepIn(_AbstractCone):
    """Keep the body axis `boresight` within `half_angle` of an inertial `direction`."""

    boresight: Float[Array, "3"]
    _direction: _Direction
    half_angle: Float[Array, ""]
    name: str | None = eqx.field(static=True)
    _kind: ClassVar[str] = "keep_in"
    _outward: ClassVar[int] = -1

    def __init__(
        self, boresight: Any, direction: Any, half_angle: Any, *, name: str | None = None
    ):
        self.boresight, self._direction, self.half_angle = _cone_fields(
            boresight, direction, half_angle
        )
        self.name = name


@final
class Perpendicular(_AbstractPointing):
    """Keep the body `axis` at a right angle to an inertial `direction`."""

    axis: Float[Array, "3"]
    _direction: _Direction
    name: str | None = eqx.field(static=True)
    _kind: ClassVar[str] = "perpendicular"
    _is_equality: ClassVar[bool] = True

    def __init__(self, axis: Any, direction: Any, *, name: str | None = None):
        self.axis, self._direction = as_direction(axis, "axis"), _Direction(direction)
        self.name = name

    @property
    def _axis(self) -> Float[Array, "3"]:
        return self.axis

    def _margins(self, motion: Motion) -> Components:
        return (-jnp.abs(self._angle(motion) - jnp.pi / 2),)

    def _rows(self, motion: Motion, shift: Float[Array, ""]) -> Components:
        return (dot(*self._pair(motion)) + shift,)


@final
class PathConstraint(AbstractConstraint):
    """Keep `function(time, state)`, a number or a vector, from going below zero.

    It is called with one time and one `State`, and must be twice differentiable.
    """

    function: Callable[[Array, State], Any]
    name: str | None = eqx.field(static=True)
    _kind: ClassVar[str] = "path"

    def __init__(self, function: Callable[[Array, State], Any], *, name: str | None = None):
        if not callable(function):
            raise ValueError(
                "a constraint must be a KeepOut, a KeepIn, a Perpendicular or a function "
                f"of time and state, not {type(function).__name__}"
            )
        self.function, self.name = function, name

    def _margins(self, motion: Motion) -> Components:
        shape = motion.time.shape
        arrays = (join(v).reshape(-1, len(v)) for v in motion[1:4])
        values = jax.vmap(lambda *at: jnp.asarray(self.function(*at)))(
            motion.time.ravel(), state_of(*arrays)
        )
        return split(values.reshape(*shape, -1).astype(motion.time.dtype))

    def _rows(self, motion: Motion, shift: Float[Array, ""]) -> Components:
        return tuple(value - shift for value in self._margins(motion))

    def _traced(self, time: Array, state: State) -> AbstractConstraint:
        return PathConstraint(Traced.of(self.function, time, state), name=self.name)


def named_constraints(constraints: Any) -> dict[str, AbstractConstraint]:
    """The constraints by name. One with no name is called by its kind and its index."""
    if not isinstance(constraints, Sequence) or isinstance(constraints, str):
        constraints = [constraints]
    named = {}
    for index, given in enumerate(constraints):
        constraint = (
            given if isinstance(given, AbstractConstraint) else PathConstraint(given)
        )
        name = constraint.name or f"{constraint._kind}_{index}"
        if name in named or name in LIMIT_NAMES:
            raise ValueError(f"the constraint name {name!r} is taken; choose another")
        named[name] = constraint
    return named


LIMIT_NAMES = ("max_torque", "max_rate", "wheel_max_torque", "wheel_max_momentum")
