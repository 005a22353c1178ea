"""Ends whose momentum the gyros or the wheels cannot hold, which no margin shows."""

from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxatt.io.segments import rotate_vectors, unrotate_vectors
from jaxatt.io.text import file_error
from jaxatt.spacecraft import Spacecraft

from ._cases import AbstractCases
from ._config import SlewConfig
from ._solve import plan_slew
from ._tables import Ends

# An end within this share of what the gyros can hold is left for the planner to judge.
_ALLOWANCE = 0.01


def refuse_overloaded_gyros(config: SlewConfig, cases: AbstractCases, path: Path) -> None:
    """Refuse an inline slew whose end is plainly beyond the gyros, before any compiling."""
    craft = config.spacecraft
    if craft is None or craft.cmgs is None or config.slews.inline is None:
        return
    if config.is_disturbed or config.slews.free_roll is not None or config.sweep:
        return  # The end's momentum is not settled yet.
    loads, capacities = _gyro_loads(craft.build(), cases.ends(np.arange(cases.count)))
    for number in np.flatnonzero(loads > (1 + _ALLOWANCE) * capacities):
        raise file_error(
            path,
            f"key slews.inline.{number}.end",
            f"the gyros cannot hold this state, which leaves them {loads[number]:.4g} "
            f"N m s where they hold at most {capacities[number]:.4g}; lower the rates, or "
            "raise spacecraft.cmgs.momentum",
        )


def _gyro_loads(
    craft: Spacecraft, ends: Ends
) -> tuple[Float[np.ndarray, " slew"], Float[np.ndarray, " slew"]]:
    """The momentum that each end leaves the gyros, and the most they hold along it."""
    gyros = craft.cmgs
    assert gyros is not None
    rotors = np.asarray(gyros.momentum)
    gimbals = np.asarray(gyros.gimbal_axes)
    spins = np.asarray(gyros.spin_axes)
    angles = np.asarray(gyros.angles)
    inertia = np.asarray(craft.inertia)
    constant = np.asarray(craft.momentum)

    held = (rotors * np.cos(angles)) @ spins
    held += (rotors * np.sin(angles)) @ np.cross(gimbals, spins)
    total = rotate_vectors(ends.q0, ends.w0 @ inertia + constant + held)
    needed = unrotate_vectors(ends.q1, total) - ends.w1 @ inertia - constant
    loads = np.linalg.norm(needed, axis=1)
    directions = needed / np.where(loads > 0, loads, 1)[:, None]
    # A rotor sweeps the plane that is normal to its gimbal.
    reaches = np.linalg.norm(np.cross(directions[:, None], gimbals), axis=2)
    return loads, reaches @ rotors


def explain_end_momentum(
    config: SlewConfig, ends: Ends, path: Path, name: str
) -> list[str]:
    """A remark with the planner's own cause, for a slew that failed at one of its ends."""
    if config.slews.end_momentum is not None:
        key = "slews.end_momentum"
    elif config.spacecraft is not None and config.spacecraft.cmgs is not None:
        key = "spacecraft.cmgs"
    else:
        return []
    try:
        # The planner checks the ends first, so this compiles no solver.
        plan_slew(config, ends, config.slews.method, None, throw=True)
    except ValueError as cause:
        place = f"{path}, key {key}" if "momentum" in str(cause) else path
        return [f"{place}: in the slew {name!r}, {cause}."]
    return []
