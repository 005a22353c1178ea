"""What the spacecraft's parts must do at the end of a slew, in the solver's variables."""

from typing import Self, final

import equinox as eqx
import jax.numpy as jnp
from jax.typing import DTypeLike
from jaxtyping import Array, Float

from jaxatt.numerics import Components, add, split, subtract, transform
from jaxatt.spacecraft import HUB_STATES, EquationsOfMotion, ModesPart, WheelsPart

from ._posed import Posed

# A mode may end this many tolerances of its largest swing from rest. Its energy is then far
# below a millionth of its peak.
_MODE_TOLERANCES = {64: 100.0, 32: 0.2}


@final
class PartEnds(eqx.Module):
    """Modes come to rest, wheels reach a momentum, and a ramped torque suits the end."""

    wheel_matrix: Float[Array, "wheel wheel"] | None
    """It takes the wheels' miss to the part of it that the commands can change."""
    wheel_offset: Float[Array, " wheel"] | None
    end_motion: Float[Array, "2 3"] | None
    """The rate and acceleration for which a ramped torque must end, in SI units."""

    @classmethod
    def of(cls, posed: Posed, state_units: Float[Array, " state"]) -> Self:
        equations = posed.equations
        end = posed.request.end
        end_motion = (
            None if equations.ramp is None else jnp.stack([end.rate, end.acceleration])
        )
        wheels = equations.parts[0]
        if posed.end_momentum is None or not isinstance(wheels, WheelsPart):
            return cls(None, None, end_motion)
        matrix = jnp.eye(wheels.command_count, dtype=state_units.dtype)
        if not posed.is_disturbed:
            # The ends then settle the wheels' sum, and only their sharing is left.
            matrix -= jnp.sum(wheels.least_squares[:, None] * wheels.wheels.axes, axis=-1)
        offset = (wheels.initial_state - posed.end_momentum) / state_units[
            equations.places[0]
        ]
        return cls(matrix, offset, end_motion)

    def miss(self, equations: EquationsOfMotion, change: Components) -> Components:
        """Of the modes and the wheels, for the solver's last state."""
        miss = sum((change[place] for place in _resting_places(equations)), ())
        if self.wheel_matrix is None or self.wheel_offset is None:
            return miss
        wheels = add(change[equations.places[0]], split(self.wheel_offset))
        return miss + transform(self.wheel_matrix, wheels)

    def command_miss(
        self, equations: EquationsOfMotion, time: Float[Array, ""], state: Components
    ) -> Components:
        """Of a ramped command, for the last state. Both are in SI units."""
        if self.end_motion is None:
            return ()
        count = equations.command_count
        # With the end's own rate, the gyroscopic torque is linear in the state.
        settled = (*state[:4], *split(self.end_motion[0]), *state[HUB_STATES:-count])
        needed = equations.command_to_accelerate(time, settled, split(self.end_motion[1]))
        return subtract(state[-count:], needed)

    def tolerances(self, equations: EquationsOfMotion, allowed: float) -> list[float]:
        """Of `miss`, and then of `command_miss`."""
        dtype = equations.inertia.dtype
        resting = sum(place.stop - place.start for place in _resting_places(equations))
        others = (self.wheel_offset is not None) + (self.end_motion is not None)
        modes = [ModesPart.swing * mode_tolerance(dtype, allowed)] * resting
        return modes + [allowed] * (others * equations.command_count)


def mode_tolerance(dtype: DTypeLike, allowed: float) -> float:
    return _MODE_TOLERANCES[jnp.finfo(dtype).bits] * allowed


def _resting_places(equations: EquationsOfMotion) -> list[slice]:
    pairs = zip(equations.parts, equations.places, strict=True)
    return [place for part, place in pairs if part.ends_as_it_began]
