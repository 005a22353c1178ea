"""Turn the numbers that a caller passes into floating arrays of a known shape."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float, PyTree

from ._checks import refuse, refuse_known
from ._types import AnyArray, FloatLike
from .xla import is_tracer

# More than this many are left to JAX, and not gone through or fetched from a device.
_FEW_NUMBERS = 64


def as_float(
    value: FloatLike,
    name: str,
    trailing: tuple[int, ...] = (),
    like: DTypeLike | None = None,
) -> Float[Array, "..."]:
    """Return `value` as a floating array whose shape ends in `trailing`.

    Floating arrays keep their dtype. Python numbers, lists and integer arrays take
    the dtype `like`, so that a literal never promotes a float32 computation.
    """
    own_dtype = _own_float_dtype(value)
    if own_dtype is None:
        array = _convert(value, name, like or float)
    elif isinstance(value, Array):
        array = value
    else:
        array = _convert(value, name, own_dtype)
    if trailing and array.shape[-len(trailing) :] != trailing:
        wanted = ", ".join(map(str, trailing))
        raise ValueError(f"{name} must have shape (..., {wanted}), not {array.shape}")
    return array


def _own_float_dtype(value: FloatLike) -> DTypeLike | None:
    """The dtype of a floating array, unless it is weakly typed like a literal."""
    dtype = getattr(value, "dtype", None)
    if dtype is None or not jnp.issubdtype(dtype, jnp.floating):
        return None
    return None if getattr(value, "weak_type", False) else dtype


def _convert(value: FloatLike, name: str, dtype: DTypeLike) -> Float[Array, "..."]:
    dtype = jax.dtypes.canonicalize_dtype(dtype)
    message = f"{name} must be an array of real numbers"
    # JAX would turn None into NaN, and drop an imaginary part.
    given_dtype = getattr(value, "dtype", None)
    if value is None or (given_dtype is not None and given_dtype.kind == "c"):
        raise ValueError(message)
    try:
        return _to_device(value, dtype)
    except (TypeError, ValueError) as error:
        raise ValueError(message) from error


def as_dtype(array: AnyArray, dtype: DTypeLike) -> AnyArray:
    """The array in another precision, and not weakly typed."""
    if array.dtype == dtype and not getattr(array, "weak_type", False):
        return array
    return _to_device(array, dtype)


def _to_device(value: FloatLike, dtype: DTypeLike) -> Float[Array, "..."]:
    # Constants stay concrete under jit, so they are checked while tracing.
    with jax.ensure_compile_time_eval():
        if _is_plain(value):
            # NumPy needs no compiling for each new shape and dtype.
            with np.errstate(over="ignore"):
                return jax.device_put(np.array(value, dtype))
        return jnp.asarray(value, dtype)


def _is_plain(value: object) -> bool:
    """Whether these are a few real numbers that are known, and lie on no chosen device."""
    if isinstance(value, list | tuple):
        return len(value) <= _FEW_NUMBERS and all(map(_is_plain, value))
    if isinstance(value, Array):
        return not is_tracer(value) and value.size <= _FEW_NUMBERS and not value.committed
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "fiub"
    return isinstance(value, float | int)


def as_shaped(
    value: FloatLike, name: str, shape: tuple[int, ...], like: DTypeLike | None = None
) -> Float[Array, "..."]:
    """Like `as_float`, for an argument that takes no leading axes."""
    array = as_float(value, name, like=like)
    if array.shape != shape:
        wanted = f"have shape {shape}" if shape else "be a single number"
        raise ValueError(
            f"{name} must {wanted}, but has shape {array.shape}; "
            "use jaxatt.batch or jax.vmap for many problems"
        )
    return array


def as_duration(value: FloatLike, like: DTypeLike | None = None) -> Float[Array, ""]:
    """One positive, finite number of seconds."""
    duration = as_shaped(value, "duration", (), like)
    check = (_is_at_most_zero, "duration must be positive")
    return refuse(duration, check, finite="duration")


def as_vector(
    value: FloatLike, name: str, like: DTypeLike | None = None
) -> Float[Array, "3"]:
    """One finite vector."""
    return refuse(as_shaped(value, name, (3,), like), finite=name)


def as_each(
    value: FloatLike, name: str, count: int, dtype: DTypeLike | None
) -> Float[Array, " count"]:
    """A value for each of `count` things, from one number or from `count`."""
    values = as_float(value, name, like=dtype)
    if values.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be one number or {count}, but has shape {values.shape}"
        )
    if is_tracer(values):
        return jnp.broadcast_to(values, (count,))
    return _to_device(np.broadcast_to(values, (count,)), values.dtype)


def as_limit(
    value: FloatLike | None, name: str, count: int, dtype: DTypeLike | None
) -> Float[Array, " count"] | None:
    """A positive limit for each of `count` axes, from one number or from `count`.

    An infinite limit is allowed, and None stays None.
    """
    if value is None:
        return None
    limit = as_float(value, name, like=dtype)
    each = as_each(limit, name, count, dtype)
    refuse_known(limit, _is_at_most_zero_or_nan, f"{name} must be positive")
    return each


def _is_at_most_zero(value: Float[AnyArray, "*shape"]) -> Bool[AnyArray, "*shape"]:
    return value <= 0


def _is_at_most_zero_or_nan(value: Float[AnyArray, "*shape"]) -> Bool[AnyArray, "*shape"]:
    return ~(value > 0)


def float_dtype(tree: PyTree) -> np.dtype | None:
    """The dtype of a tree's first floating array, if it has one."""
    for leaf in jax.tree.leaves(tree):
        if eqx.is_array(leaf) and jnp.issubdtype(leaf.dtype, jnp.floating):
            return jax.dtypes.canonicalize_dtype(leaf.dtype)
    return None
