"""A constrained slew as a finite problem: a cost, and rows that must not be negative.

The unknowns are the knots of a spline in unit time, and for a fastest slew the square
of the duration's ratio to a reference. Each row is bounded along a whole piece, through
the Bernstein coefficients of the cubic that meets it at four nodes.
"""

import math
from functools import cache
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from scipy.linalg import block_diag

from jaxatt.motion import AbstractProfile, State, clamp, over_leading_axes
from jaxatt.numerics import (
    Components,
    add,
    conjugate,
    cross,
    dot,
    join,
    multiply,
    norm,
    rotate,
    scale,
    select,
    split,
    subtract,
    transform,
)
from jaxatt.numerics.optimal_control import Band
from jaxatt.numerics.xla import sign_of, typed_jit
from jaxatt.rotations import exp
from jaxatt.spacecraft import Spacecraft, allocation

from .._problem import mean_inertia
from .._slew import AbstractDynamics, WheelMotion
from ..constraints import AbstractConstraint, PathVariables
from ._spline import Knots, Sample, SplineProfile, sample_piece

# Lobatto's nodes and weights.
NODES = np.array([0, 0.5 - 0.1 * math.sqrt(5), 0.5 + 0.1 * math.sqrt(5), 1])
_WEIGHTS = np.array([1, 5, 5, 1]) / 12
# A light cost on the torque that the wheels spend against each other makes it unique.
_SPARE_WEIGHT = 1e-6


class Point(NamedTuple):
    knots: Knots
    stretch: Float[Array, ""]
    """The square of the duration over its reference."""
    roll: Float[Array, ""]
    """How far the end is turned about its free axis."""


class Limit(NamedTuple):
    """A bound on the size of each component of one of the `PathVariables`."""

    field: str
    bound: Float[Array, " n"]
    power: float
    """The power of the stretch that makes the rows linear, or nearly."""


class Dynamics(AbstractDynamics):
    """What turns a spline's sample into `PathVariables`."""

    origin: Float[Array, "4"]
    spacecraft: Spacecraft | None
    total_momentum: Float[Array, "3"] | None
    """With wheels: that of the whole spacecraft, in the axes of `origin`."""
    least: Float[Array, "n 3"] | None
    spare: Float[Array, "n spare"] | None

    @classmethod
    def of(cls, start: State, spacecraft: Spacecraft | None) -> "Dynamics":
        if spacecraft is None or spacecraft.wheels is None:
            return cls(start.attitude.xyzw, spacecraft, None, None, None)
        wheels = spacecraft.wheels
        total = (
            spacecraft.inertia @ start.rate
            + spacecraft.momentum
            + wheels.momentum @ wheels.axes
        )
        return cls(start.attitude.xyzw, spacecraft, total, *allocation(wheels))

    @property
    def spare_count(self) -> int:
        return 0 if self.spare is None else self.spare.shape[-1]

    @typed_jit
    def wheel_motion(self, profile: AbstractProfile, time: Array) -> WheelMotion:
        assert isinstance(profile, SplineProfile)

        def one(parts: tuple[Dynamics, SplineProfile], time: Array) -> WheelMotion:
            dynamics, profile = parts
            time = clamp(time, profile.duration)
            motion = dynamics.motion(profile._sample(time), time, profile.duration)
            vectors = motion.torque, motion.wheel_torque, motion.wheel_momentum
            return WheelMotion(*map(join, vectors))

        return over_leading_axes(one, (self, profile), profile.duration.shape, time)

    def motion(self, sample: Sample, time: Array, duration: Array) -> PathVariables:
        rate, acceleration = (
            scale(1 / duration, sample.rate),
            scale(1 / duration**2, sample.acceleration),
        )
        motion = PathVariables(
            time, multiply(split(self.origin), sample.attitude), rate, acceleration
        )
        craft = self.spacecraft
        if craft is None:
            return motion
        total = rigid = add(transform(craft.inertia, rate), split(craft.momentum))
        if self.total_momentum is not None:
            total = rotate(conjugate(sample.attitude), split(self.total_momentum))
        torque = add(transform(craft.inertia, acceleration), cross(rate, total))
        if craft.wheels is None or self.least is None or self.spare is None:
            return motion._replace(torque=torque)
        wheel_torque = transform(-self.least, torque)
        stored = transform(self.least, subtract(total, rigid))
        if self.spare_count:
            unit = mean_inertia(craft) / duration
            initial = craft.wheels.momentum - self.least @ (
                craft.wheels.momentum @ craft.wheels.axes
            )
            stored = add(
                stored, split(initial), scale(unit, transform(self.spare, sample.spare))
            )
            traded = scale(unit / duration, transform(self.spare, sample.spare_rate))
            wheel_torque = add(wheel_torque, traded)
        return motion._replace(
            torque=torque, wheel_torque=wheel_torque, wheel_momentum=stored
        )

    def limits(self) -> dict[str, Limit]:
        craft = self.spacecraft
        bounds = {}
        if craft is not None:
            bounds = {
                "max_torque": ("torque", craft.max_torque, 1),
                "max_rate": ("rate", craft.max_rate, 0.5),
            }
        if craft is not None and craft.wheels is not None:
            bounds["wheel_max_torque"] = "wheel_torque", craft.wheels.max_torque, 1
            bounds["wheel_max_momentum"] = "wheel_momentum", craft.wheels.max_momentum, 0.5
        return {
            name: Limit(*entry) for name, entry in bounds.items() if entry[1] is not None
        }


class Transcription(eqx.Module):
    """Everything that the cost and the rows depend on, but the unknowns."""

    dynamics: Dynamics
    constraints: dict[str, AbstractConstraint]
    shifts: dict[str, Array]
    """Zeros added to each bound; the slopes with respect to them are the sensitivities."""
    end: Float[Array, "4"]
    start_rate: Float[Array, "3"]
    end_rate: Float[Array, "3"]
    reference_duration: Float[Array, ""]
    fractions: Float[Array, " knot"]
    roll_axis: Float[Array, "3"] | None
    fastest: bool = eqx.field(static=True)

    @property
    def block(self) -> int:
        """The number of unknowns at each knot."""
        return 6 + 2 * self.dynamics.spare_count

    @property
    def band(self) -> Band:
        return Band(self.fractions.size - 1, self.block, int(self.fastest))

    @property
    def is_moving(self) -> Bool[Array, ""]:
        """Whether the end rates matter over the reference duration."""
        rates = jnp.abs(jnp.concatenate([self.start_rate, self.end_rate]))
        return jnp.max(rates) * self.reference_duration > 0.5 * norm(self.end[:3])

    def free(self) -> np.ndarray:
        """Which unknowns may move. The last of a fastest slew is the stretch."""
        free = np.ones((self.fractions.size, self.block), bool)
        free[0], free[-1, :6] = False, False
        # The last knot's first unknown is then the end's roll.
        free[-1, 0] = self.roll_axis is not None
        return np.append(free, np.ones(self.band.shared, bool))

    def duration(self, stretch: Array) -> Array:
        return (
            self.reference_duration * jnp.sqrt(stretch)
            if self.fastest
            else self.reference_duration
        )

    def pinned(self, point: Point) -> Point:
        """The point with its ends in place. The end rates scale with the duration."""
        knots, duration = point.knots, self.duration(point.stretch)
        index = np.arange(self.fractions.size)

        def placed(values: Components, given: Array, at: int | np.integer) -> Components:
            return select(index == at, split(given), values)

        end = self.end
        if self.roll_axis is not None:
            end = join(multiply(split(end), exp(split(point.roll * self.roll_axis))))
        way = sign_of(dot(tuple(part[-1] for part in knots.attitude), split(end)))
        rate = placed(knots.rate, self.start_rate * duration, 0)
        knots = knots._replace(
            attitude=placed(knots.attitude, way * end, index[-1]),
            rate=placed(rate, self.end_rate * duration, index[-1]),
        )
        return point._replace(knots=knots)

    def stepped(self, point: Point, step: Float[Array, " n"]) -> Point:
        step = step * self.free().astype(step.dtype)
        by_knot = self.by_knot(step)
        knots = moved(point.knots, split(by_knot))
        stretch = point.stretch + step[-1] if self.fastest else point.stretch
        return self.pinned(Point(knots, stretch, point.roll + by_knot[-1, 0]))

    def by_knot(self, step: Float[Array, " n"]) -> Float[Array, "knot block"]:
        return step[: self.fractions.size * self.block].reshape(-1, self.block)

    def sample(self, left: Knots, right: Knots, nodes: np.ndarray) -> Sample:
        """The spline at the same fractions of every piece, as (node, piece) arrays."""
        return sample_piece(
            left, right, jnp.diff(self.fractions), nodes.astype(self.end.dtype)[:, None]
        )

    def motion(self, sample: Sample, stretch: Array, nodes: np.ndarray) -> PathVariables:
        fractions = self.fractions[:-1] + nodes.astype(self.end.dtype)[:, None] * jnp.diff(
            self.fractions
        )
        return self.dynamics.motion(
            sample, fractions * self.duration(stretch), self.duration(stretch)
        )

    def efforts(self, sample: Sample, motion: PathVariables) -> Components:
        """What the cost squares, in unit time and unit mean inertia."""
        craft = self.dynamics.spacecraft
        if craft is None:
            return sample.acceleration
        torque = scale(self.reference_duration**2 / mean_inertia(craft), motion.torque)
        return (*torque, *scale(_SPARE_WEIGHT**0.5, sample.spare_rate))

    def quadrature(self) -> Float[Array, "node piece"]:
        return jnp.outer(_WEIGHTS.astype(self.end.dtype), jnp.diff(self.fractions))

    def groups(self, motion: PathVariables, stretch: Array) -> dict[str, Components]:
        """The values that each bound's rows are made from.

        A limit gives the used fraction of each component, and then one, all lifted by
        its power of the stretch.
        """
        groups = {}
        for name, (field, bound, power) in self.dynamics.limits().items():
            factors = split(1 / (bound + self.shifts[name]))
            lift = stretch**power if self.fastest else 1
            used = (
                x * (f * lift) for x, f in zip(getattr(motion, field), factors, strict=True)
            )
            groups[name] = (*used, lift * jnp.ones_like(motion.time))
        for name, constraint in self.constraints.items():
            groups[name] = constraint._rows(motion, self.shifts[name])
        return groups

    def mixing(
        self, groups: dict[str, tuple[jax.ShapeDtypeStruct, ...]]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The matrix from values to rows, and which rows belong to equalities."""
        blocks, equalities = [np.zeros((0, 0))], []
        for name, values in groups.items():
            count, constraint = len(values), self.constraints.get(name)
            equality = constraint is not None and constraint._is_equality
            if constraint is None:
                sides = np.vstack([np.eye(count - 1), -np.eye(count - 1)])
                blocks.append(np.column_stack([sides, np.ones(len(sides))]))
            else:
                blocks.append(np.array([[1], [-1]]) if equality else np.eye(count))
            equalities += [equality] * len(blocks[-1])
        return np.asarray(block_diag(*blocks)), np.array(equalities, bool)


def piece_ends(knots: Knots) -> tuple[Knots, Knots]:
    return jax.tree.map(lambda x: x[..., :-1], knots), jax.tree.map(
        lambda x: x[..., 1:], knots
    )


def moved(knots: Knots, step: Components) -> Knots:
    """Knots after a step: a small turn and its rate, then the spare's two values.

    The rates follow the turn exactly. Were they only right to first order, the error
    would be magnified in the acceleration by the number of pieces.
    """
    half, turning = scale(0.5, step[:3]), step[3:6]
    squared = 1 + dot(half, half)
    turn = scale(1 / jnp.sqrt(squared), (*half, jnp.ones_like(squared)))
    added = scale(1 / squared, add(turning, cross(turning, half)))
    spares = len(knots.spare)
    return Knots(
        multiply(knots.attitude, turn),
        add(rotate(conjugate(turn), knots.rate), added),
        add(knots.spare_area, step[6 : 6 + spares]),
        add(knots.spare, step[6 + spares :]),
    )


@cache
def control_points(pieces: int) -> Float[np.ndarray, "control node"]:
    """The matrix from a piece's node values to the Bernstein coefficients of its cubic."""
    # Fewer, longer pieces are bounded more tightly, by cutting their cubics in two.
    parts = 2 if pieces < 24 else 1

    def basis(s: np.ndarray) -> np.ndarray:
        return np.stack([math.comb(3, k) * s**k * (1 - s) ** (3 - k) for k in range(4)], -1)

    to_controls = np.linalg.inv(basis(NODES))
    blocks = [to_controls @ basis((i + NODES) / parts) @ to_controls for i in range(parts)]
    return np.vstack([blocks[0], *(block[1:] for block in blocks[1:])])
