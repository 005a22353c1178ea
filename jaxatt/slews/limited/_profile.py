"""A constrained slew's motion: the equations of motion, integrated from each knot.

It takes the solver's own steps, so it is the motion whose limits the solver kept. A
spline through the knots would need another torque.
"""

from functools import partial
from typing import NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxatt.motion import State, clamp, coast, over_leading_axes, unchecked_state
from jaxatt.numerics import dot, join, normalise, split, unit
from jaxatt.numerics.optimal_control import (
    Piece,
    control_at,
    derivative_substeps,
    integrate,
)
from jaxatt.numerics.xla import typed_jit
from jaxatt.rotations import Quaternion, unchecked_quaternion
from jaxatt.spacecraft import EquationsOfMotion, Hub, Response

from .._slew import AbstractActuatedProfile, Actuation

# They are exact for a torque that is quadratic within each piece.
_GAUSS_NODES = 3


class Plan(NamedTuple):
    """The states at the knots and the commands between them, in SI units."""

    fractions: Float[Array, "*batch knot"]
    states: Float[Array, "*batch knot state"]
    commands: Float[Array, "*batch piece coefficient"]
    substeps: Float[Array, "*batch"]
    """The integrator's steps to a piece."""


@final
class PiecewiseProfile(AbstractActuatedProfile):
    """A constrained slew. Its commands, and so its acceleration, may jump at `times`."""

    duration: Float[Array, "*batch"]
    _equations: EquationsOfMotion
    _plan: Plan
    _degree: int = eqx.field(static=True)

    @property
    def origin(self) -> Quaternion:
        """The first attitude."""
        return unchecked_quaternion(self._plan.states[..., 0, :4])

    @property
    def times(self) -> Float[Array, "*batch knot"]:
        """The times of the knots, in seconds."""
        return self._plan.fractions * self.duration[..., None]

    @property
    def _has_parts(self) -> bool:
        actuator, *others = self._equations.parts
        return bool(others or actuator.initial_state.shape[-1])

    def _disturbance(self, time: Float[Array, ""], state: State) -> Float[Array, "3"]:
        hub = Hub(time, split(state.attitude.xyzw), split(state.rate))
        return join(self._equations.outside_torque(hub))

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """Outside the slew the body coasts at the nearer end's rate."""
        inside = clamp(time, self.duration)
        response = over_leading_axes(_respond, self, self.duration.shape, inside)
        state = unchecked_state(
            join(normalise(response.hub.attitude)),
            join(response.hub.rate),
            join(response.acceleration),
        )
        return coast(state, time - inside, self.duration)

    @typed_jit
    def _actuation(self, time: Float[Array, "..."]) -> Actuation:
        inside = clamp(time, self.duration)
        response = over_leading_axes(_respond, self, self.duration.shape, inside)
        return Actuation(join(response.torque), response.parts)


def effort_of(profile: PiecewiseProfile) -> Float[Array, ""]:
    """The integral of one slew's squared torque, by Gauss's rule on each piece."""
    times = profile.times
    nodes, weights = np.array(np.polynomial.legendre.leggauss(_GAUSS_NODES), times.dtype)
    half_lengths = jnp.diff(times)[:, None] / 2
    samples = times[:-1, None] + half_lengths * (1 + nodes)
    torque = jax.vmap(partial(_respond, profile))(samples.ravel()).torque
    return jnp.sum(dot(torque, torque) * (half_lengths * weights).ravel())


def _respond(profile: PiecewiseProfile, time: Float[Array, ""]) -> Response:
    """One slew's response at one time within it."""
    plan = profile._plan
    degree = profile._degree
    times = profile.times
    index = jnp.sum(times[1:-1] <= time)
    elapsed = time - times[index]
    length = times[index + 1] - times[index]
    commands = plan.commands[index]
    command = control_at(commands, degree, elapsed / jnp.where(length > 0, length, 1))
    if degree == 1:
        commands = commands.at[len(command) :].set(command)
    piece = Piece(jnp.append(plan.states[index], times[index]), commands, elapsed)
    state = _cross(degree, profile._equations, piece, plan.substeps)[:-1]
    # The value is the last knot's. The derivative by time stays that of the motion.
    state += lax.stop_gradient(
        jnp.where(time >= profile.duration, plan.states[-1] - state, 0)
    )
    if profile._equations.compensated:
        # The wheels' momentum sets the torque, so it must not drift.
        first = plan.states[0]
        start = unchecked_state(first[:4], first[4:7], jnp.zeros_like(first[:3]))
        state = profile._equations.conserving(start, state.at[:4].set(unit(state[:4])))
    return profile._equations.respond(time, tuple(state), tuple(command))


def _integrate(
    degree: int,
    equations: EquationsOfMotion,
    piece: Piece,
    substeps: Array | int,
) -> Float[Array, " state"]:
    def move(state: Array, command: Array, length: Array) -> Array:
        response = equations.respond(state[-1], tuple(state[:-1]), tuple(command))
        return length * jnp.stack([*response.state_rate, jnp.ones_like(length)])

    return integrate(move, piece, degree, jnp.asarray(substeps), substeps).end


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _cross(
    degree: int, equations: EquationsOfMotion, piece: Piece, substeps: Float[Array, ""]
) -> Float[Array, " state"]:
    """The state at the end of a piece. Its last entry is the time."""
    count = jnp.nan_to_num(substeps, nan=1).astype(jnp.int32)
    return _integrate(degree, equations, piece, count)


@_cross.defjvp
def _cross_jvp(
    degree: int,
    primals: tuple[EquationsOfMotion, Piece, Array],
    tangents: tuple[EquationsOfMotion, Piece, Array],
) -> tuple[Float[Array, " state"], Float[Array, " state"]]:
    # Only a loop of fixed length can be differentiated in reverse.
    substeps = derivative_substeps(rings=primals[0].modes is not None)
    fixed = partial(_integrate, degree, substeps=substeps)
    _, change = jax.jvp(fixed, primals[:2], tangents[:2])
    return _cross(degree, *primals), change
