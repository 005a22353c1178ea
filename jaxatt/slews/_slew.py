"""What a slew planner takes and returns."""

import abc
from typing import Any, NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Bool, Float, Int

from jaxatt.motion import AbstractProfile, State, as_single_state
from jaxatt.numerics import (
    Result,
    as_float,
    as_shaped,
    first_failure,
    gauss_nodes,
    not_finite,
    not_positive,
    raise_on_failure,
    refuse_known,
)
from jaxatt.spacecraft import Spacecraft, are_flat, is_bad_inertia


class AbstractDynamics(eqx.Module):
    """How the solver that planned a slew shares its torque between the wheels."""

    @abc.abstractmethod
    def wheel_motion(
        self, profile: AbstractProfile, time: Float[Array, "..."]
    ) -> tuple[Array, ...]:
        """The body torque, and each wheel's torque and momentum."""


@final
class Slew(eqx.Module):
    """A planned manoeuvre.

    `cost` is the integral of squared torque, or of squared angular acceleration if
    there is no spacecraft. `steps` counts the optimiser's steps from the winning start.
    """

    profile: AbstractProfile
    duration: Float[Array, "*batch"]
    cost: Float[Array, "*batch"]
    result: Result
    steps: Int[Array, "*batch"]
    spacecraft: Spacecraft | None = None
    margins: dict[str, Float[Array, "..."]] = eqx.field(default_factory=dict)
    """The least room that each limit and constraint has, in its own unit, by name."""
    sensitivities: dict[str, Float[Array, "..."]] = eqx.field(default_factory=dict)
    """The slope of the minimised cost or duration with respect to each bound, by name."""
    _dynamics: AbstractDynamics | None = None

    @property
    def success(self) -> Bool[Array, "*batch"]:
        """Converged, resolved, both ends met, and every limit kept throughout."""
        return jnp.asarray(self.result == Result.successful)

    def torque(self, time: Any) -> Float[Array, "*batch 3"]:
        """The torque on the body, in body axes."""
        if self.spacecraft is None:
            raise ValueError(
                "this slew was planned without a spacecraft, so it has no torque"
            )
        if self.spacecraft.wheels is None:
            return self.spacecraft.torque(self.profile(time))
        return self._wheel_motion(time)[0]

    def wheel_torque(self, time: Any) -> Float[Array, "*batch wheel"]:
        """The rate of change of each wheel's momentum."""
        return self._wheel_motion(time)[1]

    def wheel_momentum(self, time: Any) -> Float[Array, "*batch wheel"]:
        """Each wheel's momentum along its axis."""
        return self._wheel_motion(time)[2]

    def _wheel_motion(self, time: Any) -> tuple[Array, ...]:
        if self._dynamics is None:
            raise ValueError("this slew was not planned with wheels")
        time = as_float(time, "time", like=self.duration.dtype)
        return self._dynamics.wheel_motion(self.profile, time)


class Options(NamedTuple):
    """How to search; None stands for the default."""

    optimizer: optax.GradientTransformation | None = None
    max_steps: int | None = None
    resolution: int | None = None
    starts: int | None = None


class Request(NamedTuple):
    """The arguments that all planners share, in one dtype."""

    start: State
    end: State
    duration: Float[Array, ""]
    spacecraft: Spacecraft | None
    roll_axis: Float[Array, "3"] | None = None
    """The body axis about which the end may be turned, if there is one."""


def checked_request(
    start: Any, end: Any, duration: Any, spacecraft: Any, throw: bool
) -> Request:
    """Check shapes and types, and if `throw` also the values that are known."""
    start, end = as_single_state(start, "start"), as_single_state(end, "end")
    duration = as_shaped(duration, "duration", (), start.rate.dtype)
    if spacecraft is not None:
        if not isinstance(spacecraft, Spacecraft):
            raise ValueError(
                f"spacecraft must be a jaxatt.Spacecraft, not {type(spacecraft).__name__}"
            )
        as_shaped(spacecraft.momentum, "the spacecraft's momentum", (3,))
    if throw:
        refuse_known(duration, not_positive, "duration must be positive and finite")
        refuse_known(start.rate, not_finite, "the start rate must be finite")
        refuse_known(end.rate, not_finite, "the end rate must be finite")
    return Request(start, end, duration, spacecraft)


def in_state_dtype(tree: Any, request: Request) -> Any:
    """Cast to the precision of the end states, which sets that of a solve."""
    dtype = jnp.result_type(request.start.rate, request.end.rate)
    return jax.tree.map(lambda x: x.astype(dtype) if eqx.is_inexact_array(x) else x, tree)


def made_safe(request: Request) -> tuple[Request, Bool[Array, ""]]:
    """Whether a request is valid, and in its place a harmless one if it is not."""
    start, end, duration, spacecraft, roll_axis = request = in_state_dtype(request, request)
    valid = ~not_positive(duration)
    for state in (start, end):
        length = jnp.sum(state.attitude.xyzw**2)
        valid &= (jnp.abs(length - 1) < 0.02) & jnp.all(jnp.isfinite(state.rate))
    rest = State(type(start.attitude).identity(dtype=duration.dtype))
    harmless = Request(rest, rest, jnp.ones_like(duration), None, roll_axis)
    if spacecraft is not None:
        valid &= ~is_bad_inertia(spacecraft.inertia) & jnp.all(
            jnp.isfinite(spacecraft.momentum)
        )
        bounds = [spacecraft.max_torque, spacecraft.max_rate]
        if (wheels := spacecraft.wheels) is not None:
            valid &= ~are_flat(wheels.axes) & jnp.all(jnp.isfinite(wheels.momentum))
            bounds += [wheels.max_torque, wheels.max_momentum]
        for bound in jax.tree.leaves(bounds):
            valid &= jnp.all(bound > 0)
        sphere = eqx.tree_at(
            lambda craft: (craft.inertia, craft.momentum),
            spacecraft,
            (jnp.eye(3, dtype=duration.dtype), jnp.zeros(3, duration.dtype)),
        )
        harmless = harmless._replace(spacecraft=sphere)
    return choose(valid, request, harmless), valid


def choose(condition: Bool[Array, ""], a: Any, b: Any) -> Any:
    """`where` over two trees of one structure."""
    return jax.tree.map(lambda x, y: jnp.where(condition, x, y), a, b)


def effort_along(
    profile: AbstractProfile,
    duration: Float[Array, ""],
    spacecraft: Spacecraft | None,
    nodes: int,
    pieces: int = 1,
) -> Float[Array, ""]:
    """The cost of flying a profile that is smooth on even pieces, by Gauss quadrature."""
    fractions, weights = gauss_nodes(nodes)
    fractions = jnp.asarray(
        (np.arange(pieces)[:, None] + fractions).ravel() / pieces, duration.dtype
    )
    weights = jnp.asarray(np.tile(weights, pieces) / pieces, duration.dtype)
    state = profile.evaluate(fractions * duration)
    effort = state.acceleration if spacecraft is None else spacecraft.torque(state)
    return duration * jnp.sum(weights[:, None] * effort**2)


def is_limited(spacecraft: Spacecraft | None) -> bool:
    """Whether a spacecraft is more than a rigid body that can do anything."""
    limits = spacecraft and (spacecraft.max_torque, spacecraft.max_rate, spacecraft.wheels)
    return any(limit is not None for limit in limits or ())


def refuse_limits(spacecraft: Spacecraft | None, planner: str) -> None:
    if is_limited(spacecraft):
        raise ValueError(
            f"{planner} cannot keep limits or use wheels; give it a Spacecraft without "
            "them, or use optimal_slew"
        )


def finished(slew: Slew, throw: bool) -> Slew:
    return raise_on_failure(slew, slew.result) if throw else slew


def flown(
    profile: AbstractProfile,
    request: Request,
    valid: Bool[Array, ""],
    nodes: int = 48,
    pieces: int = 1,
) -> Slew:
    """The slew of a smooth profile in closed form."""
    cost = jnp.where(
        valid,
        effort_along(profile, request.duration, request.spacecraft, nodes, pieces),
        jnp.nan,
    )
    result = first_failure((valid & jnp.isfinite(cost), Result.invalid_input))
    return Slew(
        profile,
        request.duration,
        cost,
        result,
        jnp.zeros((), jnp.int32),
        request.spacecraft,
    )
