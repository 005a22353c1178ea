"""Flexible modes, such as those of solar arrays."""

from typing import ClassVar, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    AnyArray,
    Components,
    FloatLike,
    as_each,
    as_float,
    not_finite,
    not_positive,
    refuse_known,
    split,
    transform,
)

from ._part import AbstractPart, Hub, PartVariables, Scales

# A switch of torque swings a mode through several times its static deflection.
_DEFLECTIONS_PER_SWING = 4.0

# A mode of fewer radians in the whole motion just lags behind the hub.
_SLOWEST_PHASE = 4.0

# For its units, a mode has at least this share of the inertia.
_LEAST_INERTIA_SHARE = 1e-8

# After this many squarings, a trace is within a few percent of the largest eigenvalue.
_SQUARINGS = 4


@final
class Modes(eqx.Module):
    """Flexible modes, to give to a `Spacecraft`.

    With the whole craft's inertia J, the coupling D, the modal displacements e, and 2 pi
    times the frequencies W, the equations of motion are

        J w' + D e'' + w x (J w + D e') = torque
        e'' + 2 damping W e' + W^2 e + D^T w' = 0.

    Args:
        coupling: D, with a column for each of the n modes, in sqrt(kg) m. Shape (3, n).
        frequencies: In Hz, with the hub held still; the free craft rings faster. One
            number for all, or one for each mode.
        damping: The ratios to critical damping, likewise. Zero by default.

    Raises:
        ValueError: If a shape is wrong, the coupling is not finite, a frequency is not
            positive, or a damping is negative. Traced values are not checked here; a slew
            planner reports them in its `result`.

    Example:
        >>> import jaxatt as ja
        >>> array = ja.Modes([[0], [2], [12]], frequencies=0.2, damping=0.005)
        >>> spacecraft = ja.Spacecraft([900, 700, 800], max_torque=2, modes=array)
        >>> print(spacecraft.modes.frequencies)
        [0.2]
    """

    coupling: Float[Array, "3 n"]
    frequencies: Float[Array, " n"]
    damping: Float[Array, " n"]

    def __init__(self, coupling: FloatLike, frequencies: FloatLike, damping: FloatLike = 0):
        coupling = as_float(coupling, "the modes' coupling")
        if coupling.ndim != 2 or len(coupling) != 3 or not coupling.size:
            raise ValueError(
                "the modes' coupling must have shape (3, n), with a column for each mode, "
                f"not {coupling.shape}"
            )
        count = coupling.shape[1]
        dtype = coupling.dtype
        self.coupling = refuse_known(
            coupling, not_finite, "the modes' coupling must be finite"
        )
        self.frequencies = refuse_known(
            as_each(frequencies, "the modes' frequencies", count, dtype),
            not_positive,
            "the modes' frequencies must be positive and finite",
        )
        self.damping = refuse_known(
            as_each(damping, "the modes' damping", count, dtype),
            _is_bad_damping,
            "the modes' damping must be finite, and not negative",
        )


def _is_bad_damping(damping: Float[AnyArray, " n"]) -> Bool[AnyArray, " n"]:
    return (damping < 0) | not_finite(damping)


def are_bad_modes(modes: Modes) -> Bool[Array, ""]:
    """Whether traced values are such as the constructor refuses."""
    return jnp.any(not_positive(modes.frequencies) | _is_bad_damping(modes.damping))


def free_inertia_of(coupling: Float[Array, "*batch 3 n"]) -> Float[Array, "*batch 3 3"]:
    """D D^T."""
    # Constants stay concrete under jit, so that they can be checked.
    with jax.ensure_compile_time_eval():
        return jnp.sum(coupling[..., :, None, :] * coupling[..., None, :, :], axis=-1)


@final
class ModesPart(AbstractPart):
    """The states are the modes' displacements, and then their velocities."""

    coupling: Float[Array, "*batch 3 n"]
    stiffness: Float[Array, "*batch n"]
    """The squares of the angular frequencies."""
    friction: Float[Array, "*batch n"]
    """The damping force at a unit velocity."""
    command_count: ClassVar[int] = 0
    name: ClassVar[str | None] = "modes"
    ends_as_it_began: ClassVar[bool] = True
    swing: ClassVar[float] = 1 / 8
    """A mode's amplitude in its `units`. It is linear, so it can take long steps."""

    def __init__(self, modes: Modes):
        angular_frequency = 2 * jnp.pi * modes.frequencies
        self.coupling = modes.coupling
        self.stiffness = angular_frequency**2
        self.friction = 2 * modes.damping * angular_frequency

    @property
    def count(self) -> int:
        return self.stiffness.shape[-1]

    @property
    def initial_state(self) -> Float[Array, "*batch state"]:
        return jnp.zeros((*self.stiffness.shape[:-1], 2 * self.count), self.stiffness.dtype)

    @property
    def free_inertia(self) -> Float[Array, "*batch 3 3"]:
        return free_inertia_of(self.coupling)

    def torque(self, hub: Hub, own: PartVariables) -> Components:
        return transform(self.coupling, self._restoring(own.state))

    def momentum(self, state: Components) -> Components:
        return transform(self.coupling, state[self.count :])

    def state_rate(
        self, hub: Hub, own: PartVariables, acceleration: Components
    ) -> Components:
        forces = zip(
            self._restoring(own.state),
            transform(self.coupling.mT, acceleration),
            strict=True,
        )
        return (*own.state[self.count :], *(-spring - driven for spring, driven in forces))

    def units(self, scales: Scales) -> PartVariables:
        modal_inertia = jnp.sum(self.coupling**2, axis=0)
        modal_inertia = jnp.maximum(modal_inertia, _LEAST_INERTIA_SHARE * scales.inertia)
        force = jnp.sqrt(modal_inertia) * scales.torque / scales.inertia
        stiffness = self.stiffness + (_SLOWEST_PHASE / scales.time) ** 2
        displacement = _DEFLECTIONS_PER_SWING * force / (self.swing * stiffness)
        velocity = displacement * jnp.sqrt(stiffness)
        return PartVariables((*split(displacement), *split(velocity)), ())

    def fastest_frequency(self, inverse_inertia: Float[Array, "3 3"]) -> Float[Array, ""]:
        """That of the free craft, in rad/s, or a little more.

        `inverse_inertia` is that of J - D D^T.
        """
        coupling = self.coupling
        mobility = jnp.eye(self.count, dtype=coupling.dtype)
        mobility += jnp.einsum("in,ij,jm->nm", coupling, inverse_inertia, coupling)
        # An overdamped mode decays faster than it would ring.
        held_frequency = jnp.maximum(jnp.sqrt(self.stiffness), self.friction)
        squares = held_frequency[:, None] * mobility * held_frequency
        trace = jnp.trace(squares)
        power = jnp.linalg.matrix_power(squares / trace, 2**_SQUARINGS)
        return jnp.sqrt(trace * jnp.trace(power) ** 0.5**_SQUARINGS)

    def _restoring(self, state: Components) -> Components:
        """The force of each mode's spring and damper."""
        stiffness = split(self.stiffness)
        friction = split(self.friction)
        return tuple(
            stiffness[i] * state[i] + friction[i] * state[self.count + i]
            for i in range(self.count)
        )
