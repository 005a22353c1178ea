"""What a slew planner returns."""

import abc
from typing import NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxatt.motion import AbstractProfile, State
from jaxatt.numerics import FloatLike, Result, as_float, join, raise_on_failure
from jaxatt.spacecraft import PartVariables, Spacecraft


class Actuation(NamedTuple):
    """What the spacecraft's parts do at some times of a slew."""

    body_torque: Float[Array, "*batch 3"]
    parts: tuple[PartVariables, ...]
    """The actuator, and then any modes."""


class AbstractActuatedProfile(AbstractProfile):
    """A profile that knows the commands which fly it."""

    @property
    @abc.abstractmethod
    def times(self) -> Float[Array, "*batch knot"]:
        """The only times at which a command may jump or kink, in seconds."""

    @abc.abstractmethod
    def _disturbance(self, time: Float[Array, ""], state: State) -> Float[Array, "3"]:
        """The outside torque for which one slew was planned."""

    @property
    @abc.abstractmethod
    def _has_parts(self) -> bool:
        """Whether its torque depends on more than the motion of a rigid body."""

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
            its own unit. The keys are the constraints' names, and those of the limits in
            use, such as "max_torque" and "max_gimbal_rate"; the wheels' begin with
            "wheel_". A limit has one value for each axis, gyro or wheel. Their gradients
            are zero.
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
        wheels cannot fly it, or the spacecraft has no limits. It is NaN too with modes,
        gyros, a disturbance, an `end_momentum`, or a limit on the torque's rate or the
        wheels' total momentum.
        """
        if self._eigenaxis_duration is None:
            return jnp.full_like(self.duration, jnp.nan)
        return self._eigenaxis_duration

    def torque(self, time: FloatLike) -> Float[Array, "*batch 3"]:
        """What the actuators apply to the hub. It includes the gyroscopic term.

        Args:
            time: Seconds from the start, of any shape. With wheels, gyros, modes or a
                disturbance, a time outside the slew counts as the nearer end.

        Returns:
            The torque in body axes, in N m. Shape (..., 3).

        Raises:
            ValueError: If the slew was planned without a spacecraft.
        """
        if self.spacecraft is None:
            raise ValueError(
                "this slew was planned without a spacecraft, so it has no torque"
            )
        if isinstance(self.profile, AbstractActuatedProfile) and self.profile._has_parts:
            return self._actuation(time).body_torque
        return self.spacecraft.torque(self.profile(time))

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
        return join(self._actuation(time, "wheels").parts[0].command)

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
        return join(self._actuation(time, "wheels").parts[0].state)

    def gimbal_angles(self, time: FloatLike) -> Float[Array, "*batch gyro"]:
        """The angle of each gyro's gimbal.

        Args:
            time: Seconds from the start, of any shape. A time outside the slew counts
                as the nearer end.

        Returns:
            In radians, and not wrapped. Shape (..., gyros).

        Raises:
            ValueError: If the slew was not planned with gyros.
        """
        return join(self._actuation(time, "cmgs").parts[0].state)

    def gimbal_rates(self, time: FloatLike) -> Float[Array, "*batch gyro"]:
        """The rate of each gyro's gimbal.

        Args:
            time: Seconds from the start, of any shape. A time outside the slew counts
                as the nearer end.

        Returns:
            In rad/s. Shape (..., gyros).

        Raises:
            ValueError: If the slew was not planned with gyros.
        """
        return join(self._actuation(time, "cmgs").parts[0].command)

    def modal_displacement(self, time: FloatLike) -> Float[Array, "*batch mode"]:
        """The displacement of each flexible mode.

        Args:
            time: Seconds from the start, of any shape. A time outside the slew counts
                as the nearer end.

        Returns:
            In sqrt(kg) m. Shape (..., modes).

        Raises:
            ValueError: If the slew was not planned with modes.
        """
        state = self._actuation(time, "modes").parts[1].state
        return join(state[: len(state) // 2])

    def _actuation(self, time: FloatLike, part: str | None = None) -> Actuation:
        """`part` names the field of the spacecraft that must be set."""
        has_part = part is None or getattr(self.spacecraft, part, None) is not None
        if not (has_part and isinstance(self.profile, AbstractActuatedProfile)):
            raise ValueError(f"this slew was not planned with {part}")
        return self.profile._actuation(as_float(time, "time", like=self.duration.dtype))


def check_slew(slew: Slew, throw: bool) -> Slew:
    """Return `slew`, or if `throw` raise its failure. Use what it returns."""
    return raise_on_failure(slew, slew.result) if throw else slew
