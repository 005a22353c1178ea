"""What a profile can do with a time outside its span: clamp it, coast, or refuse it."""

import jax.numpy as jnp
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import AnyArray, join, multiply, refuse, split
from jaxatt.numerics.xla import is_traced
from jaxatt.rotations import exp

from ._state import State, unchecked_state

# A time that passes the end by this many roundings of the duration is taken as the end.
# With none, the last time of a computed grid could miss the final acceleration.
_END_ROUNDINGS = 8


def end_tolerance(
    duration: Float[AnyArray, "*batch"], dtype: DTypeLike
) -> Float[AnyArray, "*batch"]:
    """How far past the end of a span rounding alone may carry a time of type `dtype`."""
    return _END_ROUNDINGS * jnp.finfo(dtype).eps * duration


def clamp(
    time: Float[AnyArray, "*#batch"], duration: Float[AnyArray, "*#batch"]
) -> Float[Array, "*batch"]:
    """The nearest time in [0, duration]. Unlike `clip`, its slope at the ends is one."""
    return jnp.where(time < 0, 0, jnp.where(time > duration, duration, time))


def coast(
    state: State, overrun: Float[Array, "*#batch"], duration: Float[AnyArray, "*#batch"]
) -> State:
    """Carry on from the end of a manoeuvre at a constant rate, for `overrun` seconds."""
    attitude = split(state.attitude.xyzw)
    turn = exp(split(state.rate * overrun[..., None]))
    attitude = multiply(attitude, turn)
    # A time that passes the end by rounding alone still belongs to the manoeuvre.
    outside = jnp.abs(overrun) > end_tolerance(duration, overrun.dtype)
    xyzw = join(attitude)
    acceleration = jnp.where(outside[..., None], 0, state.acceleration)
    return unchecked_state(xyzw, state.rate, acceleration)


def refuse_outside_span(
    time: Float[Array, "*#batch"], overrun: Float[Array, "*#batch"], cure: str = ""
) -> Float[Array, "*#batch"]:
    """Return `time`, unless it overruns a profile's span. Use what it returns."""
    message = f"a time is outside the profile's span{cure}"
    checked = refuse(overrun, (_is_positive, message), finite="time")
    if is_traced(checked):
        # The result must depend on the check, or the compiler drops it.
        return time + 0 * lax.stop_gradient(checked)
    return time


def _is_positive(value: Float[AnyArray, "*shape"]) -> Bool[AnyArray, "*shape"]:
    return value > 0
