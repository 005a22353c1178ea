"""The base class of every attitude motion."""

import abc
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import as_float, float_dtype, is_traced, join, multiply, refuse, split
from jaxatt.rotations import exp

from ._state import State, state_of


class AbstractProfile(eqx.Module):
    """An attitude motion: a map from time, in seconds, to a `State`.

    A subclass implements `evaluate`. Calling a profile compiles it, and takes times
    of any shape, which broadcast against the leading axes of a batch of profiles.
    """

    @abc.abstractmethod
    def evaluate(self, time: Float[Array, "*batch"]) -> State:
        """The state at an array of times."""

    def __call__(self, time: Any) -> State:
        return evaluate_compiled(self, as_float(time, "time", like=float_dtype(self)))


@eqx.filter_jit
def evaluate_compiled(profile: AbstractProfile, time: Float[Array, "*batch"]) -> State:
    return profile.evaluate(time)


def clamp(time: Float[Array, "*#batch"], duration: Float[Array, "*#batch"]) -> Array:
    """The nearest time in [0, duration]. Unlike `clip`, its slope at the ends is one."""
    return jnp.where(time < 0, 0, jnp.where(time > duration, duration, time))


def coast(
    state: State, overrun: Float[Array, "*batch"], duration: Float[Array, "*#batch"]
) -> State:
    """Carry on from the end of a manoeuvre at a constant rate, for `overrun` seconds."""
    turned = multiply(
        split(state.attitude.xyzw), exp(split(state.rate * overrun[..., None]))
    )
    # A time that passes the end by rounding alone still belongs to the manoeuvre.
    outside = jnp.abs(overrun) > 8 * jnp.finfo(overrun.dtype).eps * duration
    return state_of(
        join(turned), state.rate, jnp.where(outside[..., None], 0, state.acceleration)
    )


def over_leading_axes(
    function: Callable[[Any, Any], Any], parameters: Any, shape: tuple[int, ...], time: Any
) -> Any:
    """Broadcast a function of one profile's parameters and one time.

    `shape` is the leading axes of `parameters`, which are not copied for each time.
    """
    arrays, rest = eqx.partition(parameters, eqx.is_array)
    full = jnp.broadcast_shapes(shape, jax.tree.leaves(time)[0].shape)
    time = jax.tree.map(lambda part: jnp.broadcast_to(part, full), time)
    ones = tuple(axis for axis, n in enumerate(shape) if n == 1)
    mapped = lambda arrays, time: function(eqx.combine(arrays, rest), time)
    for n in reversed((1,) * (len(full) - len(shape)) + shape):
        mapped = jax.vmap(mapped, (None if n == 1 else 0, 0))
    return mapped(jax.tree.map(lambda x: x.squeeze(ones), arrays), time)


def inside_span(
    time: Float[Array, "..."], overrun: Float[Array, "..."], cure: str = ""
) -> Array:
    """Return `time`, unless it overruns a profile's span. Use what it returns."""
    message = f"a time is outside the profile's span{cure}"
    checked = refuse(overrun, (_is_positive, message), finite="time")
    return time + 0 * jax.lax.stop_gradient(checked) if is_traced(checked) else time


def _is_positive(value: Any) -> Any:
    return value > 0


def with_derivatives(
    function: Callable[[Array], Any], time: Float[Array, ""]
) -> tuple[Array, ...]:
    """A user's function of one time, with its first two derivatives."""

    def slope(function: Callable[[Array], Any]) -> Callable[[Array], Array]:
        return lambda t: jax.jvp(function, (t,), (jnp.ones_like(t),))[1]

    value = lambda t: jnp.asarray(function(t), time.dtype)
    return value(time), slope(value)(time), slope(slope(value))(time)
