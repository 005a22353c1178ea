"""An actuator that stores no momentum, as a part."""

from typing import ClassVar, final

from jaxtyping import Array, Float

from jaxatt.numerics import Components

from ._part import AbstractPart, Hub, PartVariables


@final
class Thrusters(AbstractPart):
    """The command is the torque about each body axis. There is no state."""

    initial_state: Float[Array, "0"]
    command_count: ClassVar[int] = 3
    is_costly: ClassVar[bool] = False

    def torque(self, hub: Hub, own: PartVariables) -> Components:
        return own.command

    def supplying(self, momentum: Components, torque: Components) -> PartVariables:
        return PartVariables((), torque)
