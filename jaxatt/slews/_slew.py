"""What a slew planner returns."""

import abc
from typing import NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxatt.motion import AbstractProfile
from jaxatt.numerics import FloatLike, Result, as_float, raise_on_failure
from jaxatt.spacecraft import Spacecraft


class Actuation(NamedTuple):
    """What the actuator does at some times of a slew."""

    body_torque: Float[Array, "*batch 3"]
    command: Float[Array, "*batch command"]
    state: Float[Array, "*batch state"]


class AbstractActuatedProfile(AbstractProfile):
    """A profile that knows the commands which fly it."""

    @abc.abstractmethod
    def _actuation(self, time: Float[Array, "..."]) -> Actuation: ...


@final
class Slew(eqx.Module):
    """A planned manoeuvre, as `optimal_slew` and the other planners return it.

    Under `jaxatt.batch` or `jax.vmap`, every array gains leading axes.

    Attributes:
        profile: The motion. Call it with times, in seconds from the start, for a `State`.
        duration: How long the slew takes, in seconds.
        cost: The integral of squared torque, in N^2 m^2 s. If there is no spacecraft,
            that of squared angular acceleration, in rad^2/s^3. It is NaN if the input
            was not valid.
        result: Why the planner stopped. `Result[slew.result]` is the message.
        steps: The optimiser's steps from the winning start; zero if none was used.
        spacecraft: The spacecraft for which it was planned, if any.
        margins: The least room that each limit and constraint has during the slew, in
            its own unit. The keys are the constraints' names, and "max_torque",
            "max_rate", "wheel_max_torque" and "wheel_max_momentum" for the limits in
            use. A limit has one value for each axis or wheel. Their gradients are zero.
        sensitivities: The slope of the minimised cost, or of a fastest slew's duration,
            with respect to each bound, under the same keys. Their gradients are zero.
    """

    profile: AbstractProfile
    duration: Float[Array, "*batch"]
    cost: Float[Array, "*batch"]
    result: Result
    steps: Int[Array, "*batch"]
    spacecraft: Spacecraft | None = None
    margins: dict[str, Float[Array, "..."]] = eqx.field(default_factory=dict)
    sensitivities: dict[str, Float[Array, "..."]] = eqx.field(default_factory=dict)
    _eigenaxis_duration: Float[Array, "*batch"] | None = None

    @property
    def success(self) -> Bool[Array, "*batch"]:
        """Whether it converged, is resolved, meets both ends and keeps every limit."""
        return jnp.asarray(self.result == Result.successful)

    @property
    def eigenaxis_duration(self) -> Float[Array, "*batch"]:
        """How long the quickest turn about one fixed axis would take, in seconds.

        That turn speeds up evenly, coasts and slows down evenly, the short way round,
        within the spacecraft's limits. Its wheels share the load in the best way, and not
        by least squares. It is NaN if an end is moving, a constraint blocks the turn, the
        wheels cannot fly it, or the spacecraft has no limits.
        """
        if self._eigenaxis_duration is None:
            return jnp.full_like(self.duration, jnp.nan)
        return self._eigenaxis_duration

    def torque(self, time: FloatLike) -> Float[Array, "*batch 3"]:
        """The torque on the body, gyroscopic term included.

        Args:
            time: Seconds from the start, of any shape.

        Returns:
            The torque in body axes, in N m. Shape (..., 3).

        Raises:
            ValueError: If the slew was planned without a spacecraft.
        """
        if self.spacecraft is None:
            raise ValueError(
                "this slew was planned without a spacecraft, so it has no torque"
            )
        if self.spacecraft.wheels is None:
            return self.spacecraft.torque(self.profile(time))
        return self._wheel_motion(time).body_torque

    def wheel_torque(self, time: FloatLike) -> Float[Array, "*batch wheel"]:
        """The rate of change of each wheel's momentum. The body feels the opposite.

        Args:
            time: Seconds from the start, of any shape. A time outside the slew counts
                as the nearer end.

        Returns:
            The torque along each wheel's axis, in N m. Shape (..., wheels).

        Raises:
            ValueError: If the slew was not planned with wheels.
        """
        return self._wheel_motion(time).command

    def wheel_momentum(self, time: FloatLike) -> Float[Array, "*batch wheel"]:
        """The angular momentum that each wheel holds.

        Args:
            time: Seconds from the start, of any shape. A time outside the slew counts
                as the nearer end.

        Returns:
            The momentum along each wheel's axis, in N m s. Shape (..., wheels).

        Raises:
            ValueError: If the slew was not planned with wheels.
        """
        return self._wheel_motion(time).state

    def _wheel_motion(self, time: FloatLike) -> Actuation:
        has_wheels = self.spacecraft is not None and self.spacecraft.wheels is not None
        if not (has_wheels and isinstance(self.profile, AbstractActuatedProfile)):
            raise ValueError("this slew was not planned with wheels")
        return self.profile._actuation(as_float(time, "time", like=self.duration.dtype))


def check_slew(slew: Slew, throw: bool) -> Slew:
    """Return `slew`, or if `throw` raise its failure. Use what it returns."""
    return raise_on_failure(slew, slew.result) if throw else slew
