"""What a slew planner returns."""

import abc
from typing import NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxatt.motion import AbstractProfile
from jaxatt.numerics import FloatLike, Result, as_float, raise_on_failure
from jaxatt.spacecraft import Spacecraft


class WheelMotion(NamedTuple):
    """What the wheels do at some times of a slew."""

    body_torque: Float[Array, "*batch 3"]
    wheel_torque: Float[Array, "*batch wheel"]
    wheel_momentum: Float[Array, "*batch wheel"]


class AbstractDynamics(eqx.Module):
    """How the solver that planned a slew shares its torque between the wheels."""

    @abc.abstractmethod
    def wheel_motion(
        self, profile: AbstractProfile, time: Float[Array, "..."]
    ) -> WheelMotion: ...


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
    _dynamics: AbstractDynamics | None = None

    @property
    def success(self) -> Bool[Array, "*batch"]:
        """Whether it converged, is resolved, meets both ends and keeps every limit."""
        return jnp.asarray(self.result == Result.successful)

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
        return self._wheel_motion(time).wheel_torque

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
        return self._wheel_motion(time).wheel_momentum

    def _wheel_motion(self, time: FloatLike) -> WheelMotion:
        if self._dynamics is None:
            raise ValueError("this slew was not planned with wheels")
        time = as_float(time, "time", like=self.duration.dtype)
        return self._dynamics.wheel_motion(self.profile, time)


def check_slew(slew: Slew, throw: bool) -> Slew:
    """Return `slew`, or if `throw` raise its failure. Use what it returns."""
    return raise_on_failure(slew, slew.result) if throw else slew
