"""A rigid body tumbling freely: the profile, and derivatives that hold everywhere."""

from functools import partial
from typing import TypeAlias, final

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxatt.motion import (
    AbstractProfile,
    State,
    as_single_state,
    over_leading_axes,
    unchecked_state,
)
from jaxatt.numerics import (
    AnyArray,
    FloatLike,
    inverse_3x3,
    join,
    multiply,
    norm,
    not_finite,
    refuse_known,
    split,
)
from jaxatt.rotations import AbstractRotation, Quaternion, exp, quaternion_rate
from jaxatt.spacecraft import as_inertia

from ._jacobi import Tumble, closed_form
from ._polhode import find_polhode, is_nearly_singular

_Inertia: TypeAlias = Float[Array, "3 3"]
_Rate: TypeAlias = Float[Array, "3"]
_Time: TypeAlias = Float[Array, ""]

# The directions of a nudge off a singular point. They have no special relation to any
# body's axes, so they do not lead along the singularity.
_GENERIC_RATE = np.array([0.53, -0.67, 0.81])
_GENERIC_INERTIA = np.array([[0.9, 0.43, -0.31], [0.43, -0.7, 0.59], [-0.31, 0.59, 0.1]])

# Relative sizes, in units of the root of epsilon. A nudge changes a derivative by its own
# size, and the closed form's cancellation by epsilon over it, so the root balances them.
_INERTIA_NUDGE = 1.0
_RATE_NUDGE = 0.3
# A nearly symmetric body in a nearly flat spin cancels worse. In float64 this wider nudge
# of the inertia cuts its error from up to 3e-3 to 1e-5; float32 has no digits to give.
_FLOAT64_WIDENING = 10.0

# What is this close to a singular point gets the nudge. Each is a tenth of its nudge, so
# that the nudge takes it clear.
_INERTIA_CLOSENESS = 0.1
_RATE_CLOSENESS = 0.03


@final
class TorqueFree(AbstractProfile):
    """Free tumbling from `state`, for any inertia, at the same cost for any time.

    It is the closed form in Jacobi's elliptic functions, and holds for earlier times too.
    Where moments coincide, on a principal axis and on the separatrix, derivatives in the
    rate and the inertia are taken up to 1e-7 away (in float64), and have fewer digits.

    Args:
        state: The single attitude and body rate at time zero; a rotation stands for that
            attitude at rest. Its acceleration is not used.
        inertia: In kg m^2 and body axes: three principal moments, or a symmetric positive
            definite matrix of shape (3, 3). It is kept as a matrix.

    Attributes:
        origin: The attitude at time zero.
        rate: The body rate at time zero, in rad/s. Shape (3,).

    Raises:
        ValueError: If a shape is wrong, the rate is not finite, or the inertia is not
            finite, symmetric and positive definite. Traced values are not checked.

    Example:
        >>> import jaxatt as ja
        >>> start = ja.State(ja.Quaternion.identity(), rate=[0.1, 0, 1])
        >>> tumble = ja.TorqueFree(start, inertia=[1, 1, 2])
        >>> print(tumble(1.0).rate.round(3))
        [0.054 0.084 1.   ]
    """

    origin: Quaternion
    rate: Float[Array, "*batch 3"]
    inertia: Float[Array, "*batch 3 3"]

    def __init__(self, state: State | AbstractRotation, inertia: FloatLike):
        state = as_single_state(state, "state")
        self.origin = state.attitude
        self.rate = refuse_known(state.rate, not_finite, "the rate must be finite")
        self.inertia = as_inertia(inertia).astype(state.rate.dtype)

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """The state at an array of times.

        Args:
            time: Seconds from the start, of any shape that broadcasts against the leading
                axes of a batch of profiles.

        Returns:
            The states, with the broadcast leading axes.
        """
        return over_leading_axes(_state_at, self, self.origin.shape, time)


def _state_at(profile: TorqueFree, time: _Time) -> State:
    # The motion does not depend on the inertia's size, and the nudges assume a unit trace.
    inertia = 0.5 * (profile.inertia + profile.inertia.T) / jnp.trace(profile.inertia)
    tumble = _tumble(inertia, profile.rate, time.astype(inertia.dtype))
    attitude = join(multiply(split(profile.origin.xyzw), split(tumble.turn)))
    return unchecked_state(attitude, tumble.rate, _acceleration(inertia, tumble.rate))


def _acceleration(inertia: _Inertia, rate: _Rate) -> Float[Array, "3"]:
    """Euler's equations with no torque."""
    return inverse_3x3(inertia) @ jnp.cross(inertia @ rate, rate)


@jax.custom_jvp
def _tumble(inertia: _Inertia, rate: _Rate, time: _Time) -> Tumble:
    return closed_form(inertia, rate, time)


@_tumble.defjvp
def _tumble_jvp(
    primals: tuple[_Inertia, _Rate, _Time], tangents: tuple[AnyArray, AnyArray, AnyArray]
) -> tuple[Tumble, Tumble]:
    """The motion is smooth in the inertia and the rate, but its coordinates are not.

    Where moments coincide, on a principal axis and on the separatrix, the derivative is
    taken a hair away.
    """
    inertia, rate, time = primals
    inertia_tangent, rate_tangent, time_tangent = tangents
    tumble = _tumble(inertia, rate, time)

    # Below this turn, the series' error of fourth order is less than rounding.
    is_brief = norm(rate) * jnp.abs(time) < float(jnp.finfo(rate.dtype).eps) ** 0.25
    _, by_closed_form = jax.jvp(
        partial(closed_form, time=time),
        _nudge(inertia, rate),
        (inertia_tangent, rate_tangent),
    )
    _, by_series = jax.jvp(
        partial(_series, time=jnp.where(is_brief, time, 0)),
        (inertia, rate),
        (inertia_tangent, rate_tangent),
    )

    # The derivative in time is the equation of motion itself.
    velocity = Tumble(
        turn=join(quaternion_rate(split(tumble.turn), split(tumble.rate))),
        rate=_acceleration(inertia, tumble.rate),
    )

    def total_change(series: Array, closed: Array, velocity: Array) -> Array:
        return jnp.where(is_brief, series, closed) + velocity * time_tangent

    return tumble, jax.tree.map(total_change, by_series, by_closed_form, velocity)


def _nudge(inertia: _Inertia, rate: _Rate) -> tuple[_Inertia, _Rate]:
    """Move the inertia and the rate off any singular point of the closed form."""
    eps = float(jnp.finfo(rate.dtype).eps)
    root_eps = eps**0.5
    generic_rate = _GENERIC_RATE.astype(rate.dtype)
    generic_inertia = _GENERIC_INERTIA.astype(rate.dtype)

    moments = jnp.linalg.eigvalsh(lax.stop_gradient(inertia))
    hair = root_eps * (_FLOAT64_WIDENING if rate.dtype == jnp.float64 else 1)
    is_symmetric = jnp.min(jnp.diff(moments)) < _INERTIA_CLOSENESS * hair
    inertia_nudge = jnp.where(is_symmetric, _INERTIA_NUDGE * hair, 0)
    inertia = inertia + inertia_nudge * generic_inertia

    # A body at rest takes the series, and the closed form needs only to stay finite.
    speed = lax.stop_gradient(norm(rate))
    rate = jnp.where(speed < eps**2, generic_rate, rate)
    polhode = find_polhode(lax.stop_gradient(inertia), lax.stop_gradient(rate))
    is_singular = is_nearly_singular(polhode, _RATE_CLOSENESS * root_eps)
    rate_nudge = jnp.where(is_singular, _RATE_NUDGE * root_eps * speed, 0)
    return inertia, rate + rate_nudge * generic_rate


def _series(inertia: _Inertia, rate: _Rate, time: _Time) -> Tumble:
    """For a turn so small that the closed form's derivatives would cancel."""
    acceleration = _acceleration(inertia, rate)
    _, jerk = jax.jvp(partial(_acceleration, inertia), (rate,), (acceleration,))
    # The Magnus expansion of the rotation vector, to the third power of time.
    cubic_term = jerk / 6 + jnp.cross(rate, acceleration) / 12
    rotation_vector = time * (rate + time * (acceleration / 2 + time * cubic_term))
    return Tumble(
        turn=join(exp(split(rotation_vector))),
        rate=rate + time * (acceleration + time * jerk / 2),
    )
