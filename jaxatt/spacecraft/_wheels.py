"""An array of reaction wheels."""

from typing import Any, Self, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxatt.numerics import (
    as_float,
    as_limit,
    as_shaped,
    cross,
    dot,
    not_finite,
    refuse_known,
    unit,
)
from jaxatt.rotations import as_direction


@final
class Wheels(eqx.Module):
    """Reaction wheels on the body axes `axes`, one to a row.

    A wheel's torque is the rate of change of its momentum; the body feels the opposite.
    The limits and the initial `momentum` are one number for all, or one for each wheel.
    """

    axes: Float[Array, "n 3"]
    max_torque: Float[Array, " n"] | None
    max_momentum: Float[Array, " n"] | None
    momentum: Float[Array, " n"]

    def __init__(
        self,
        axes: Any,
        max_torque: Any = None,
        max_momentum: Any = None,
        momentum: Any = None,
    ):
        axes = as_direction(axes, "the wheels' axes")
        if axes.ndim != 2:
            raise ValueError(f"the wheels' axes must have shape (n, 3), not {axes.shape}")
        count, dtype = len(axes), axes.dtype
        momentum = as_float(0 if momentum is None else momentum, "momentum", like=dtype)
        if momentum.ndim:
            as_shaped(momentum, "the wheels' momentum", (count,))
        with jax.ensure_compile_time_eval():
            axes, momentum = unit(axes), jnp.broadcast_to(momentum, count)
        self.axes = refuse_known(
            axes, are_flat, "the wheels' axes must span three dimensions"
        )
        self.max_torque = as_limit(max_torque, "the wheels' max_torque", count, dtype)
        self.max_momentum = as_limit(max_momentum, "the wheels' max_momentum", count, dtype)
        self.momentum = refuse_known(
            momentum, not_finite, "the wheels' momentum must be finite"
        )

    @classmethod
    def pyramid(
        cls,
        elevation: Any,
        max_torque: Any = None,
        max_momentum: Any = None,
        momentum: Any = None,
        count: int = 4,
    ) -> Self:
        """Wheels evenly spaced round z from x on, `elevation` above the x-y plane."""
        if not (isinstance(count, int) and count >= 3):
            raise ValueError(f"a pyramid needs at least three wheels, not {count!r}")
        elevation = as_shaped(elevation, "elevation", ())
        azimuth = 2 * np.pi * np.arange(count) / count
        ring = np.stack([np.cos(azimuth), np.sin(azimuth), 0 * azimuth], -1).astype(
            elevation.dtype
        )
        with jax.ensure_compile_time_eval():
            axes = jnp.cos(elevation) * ring + jnp.sin(elevation) * np.array(
                [0, 0, 1], ring.dtype
            )
        return cls(axes, max_torque, max_momentum, momentum)


def are_flat(axes: Any) -> Any:
    """Whether unit axes lie in one plane, or so nearly that it makes no difference."""
    gram = [tuple((axes[:, i] * axes[:, j]).sum() for j in range(3)) for i in range(3)]
    return ~(dot(gram[0], cross(gram[1], gram[2])) > 1e-6)


def allocation(wheels: Wheels) -> tuple[Float[Array, "n 3"], Float[Array, "n spare"]]:
    """The least wheel values that sum to a body vector, and a basis of the null space."""
    least = wheels.axes @ jnp.linalg.inv(wheels.axes.T @ wheels.axes)
    # Any fixed basis serves, once it is projected: that part carries the derivative.
    spare = jnp.linalg.qr(lax.stop_gradient(wheels.axes), mode="complete")[0][:, 3:]
    return least, spare - least @ (wheels.axes.T @ spare)
