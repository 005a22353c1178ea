"""What every parameterisation of a rotation can do."""

import abc
import dataclasses
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array, Float, PRNGKeyArray

from jaxatt.numerics import (
    Check,
    Components,
    as_float,
    check_leading_axes,
    check_option,
    conjugate,
    dot,
    float_dtype,
    interleave,
    is_traced,
    join,
    multiply,
    normalise,
    refuse,
    rotate,
    safe_sqrt,
    split,
)
from jaxatt.numerics.xla import typed_jit

from ._directions import as_direction, is_zero, shortest_turn
from ._exponential import log
from ._nearest import as_weights, mean_quaternion

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

_Rotation = TypeVar("_Rotation", bound="AbstractRotation")
Frame = Literal["body", "inertial"]

UNIT_TOLERANCE = 0.01
"""Rounded digits stay inside this; wrong columns almost never do."""


def check_frame(frame: str) -> None:
    check_option(frame, "frame", ("body", "inertial"))


def check_rotation(value: Any, name: str) -> None:
    if not isinstance(value, AbstractRotation):
        raise ValueError(
            f"{name} must be a rotation, such as jaxatt.Quaternion.from_xyzw(...), "
            f"not {type(value).__name__}"
        )


def as_single_rotation(value: Any, name: str) -> "AbstractRotation":
    check_rotation(value, name)
    if value.shape:
        raise ValueError(
            f"{name} must be a single rotation, but has leading axes {value.shape}; "
            "use jaxatt.batch or jax.vmap for many"
        )
    return value


def as_parameters(
    value: Any, name: str, trailing: tuple[int, ...], *checks: Check
) -> Float[Array, "..."]:
    """An array of the right shape that passes the checks, and is finite if known."""
    return refuse(as_float(value, name, trailing), *checks, finite=name)


def _is_far_from_unit(quaternion: Any) -> Any:
    squared = dot(split(quaternion), split(quaternion))
    return (squared < (1 - UNIT_TOLERANCE) ** 2) | (squared > (1 + UNIT_TOLERANCE) ** 2)


def as_quaternion_array(value: Any, normalize: bool) -> Float[Array, "*batch 4"]:
    far = (
        "a quaternion is zero or far from unit length; check its components, or pass "
        "normalize=True"
    )
    check = (
        (is_zero, "a quaternion must not be zero")
        if normalize
        else (_is_far_from_unit, far)
    )
    return as_parameters(value, "a quaternion", (4,), check)


class AbstractRotation(eqx.Module):
    """An active rotation from body to reference axes, or an array of them.

    A parameterisation supplies its conversion to and from a unit quaternion and its
    kinematic equation; everything else follows from those.
    """

    @abc.abstractmethod
    def _quaternion(self) -> Components:
        """The unit quaternion's x, y, z and w."""

    @classmethod
    @abc.abstractmethod
    def _from_quaternion(cls, q: Components, **options: Any) -> Self:
        """Convert a unit quaternion. The options are the static fields."""

    @abc.abstractmethod
    def _parameter_rates(self, rate: Components) -> Any: ...

    @abc.abstractmethod
    def _body_rate(self, parameter_rates: Any) -> Components: ...

    @property
    @abc.abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single rotation."""

    @classmethod
    def from_xyzw(cls, xyzw: Any, *, normalize: bool = False, **options: Any) -> Self:
        """From a scalar-last quaternion, within 1% of unit length unless `normalize`."""
        return _from_array(
            cls, as_quaternion_array(xyzw, normalize), 0, cls._checked(options)
        )

    @classmethod
    def from_wxyz(cls, wxyz: Any, *, normalize: bool = False, **options: Any) -> Self:
        """From a scalar-first quaternion, within 1% of unit length unless `normalize`."""
        return _from_array(
            cls, as_quaternion_array(wxyz, normalize), 1, cls._checked(options)
        )

    @classmethod
    def identity(
        cls, shape: int | tuple[int, ...] = (), dtype: DTypeLike = float, **options: Any
    ) -> Self:
        """No rotation."""
        xyzw = np.zeros(
            (*np.broadcast_shapes(shape), 4), jax.dtypes.canonicalize_dtype(dtype)
        )
        xyzw[..., 3] = 1
        return _from_array(cls, xyzw, 0, cls._checked(options))

    @classmethod
    def random(
        cls,
        key: PRNGKeyArray,
        shape: int | tuple[int, ...] = (),
        dtype: DTypeLike = float,
        **options: Any,
    ) -> Self:
        """Rotations drawn uniformly from all there are."""
        draws = jax.random.normal(key, (*np.broadcast_shapes(shape), 4), dtype)
        return _from_array(cls, draws, 0, cls._checked(options))

    @classmethod
    def from_scipy(cls, rotation: "Rotation", **options: Any) -> Self:
        """From a `scipy.spatial.transform.Rotation`."""
        if not hasattr(rotation, "as_quat"):
            raise ValueError(f"expected a SciPy Rotation, not {type(rotation).__name__}")
        return cls.from_xyzw(rotation.as_quat(), **options)

    @classmethod
    def between(cls, source: Any, target: Any, **options: Any) -> Self:
        """The shortest rotation that turns the direction `source` to `target`.

        For opposite directions it is a half turn about some perpendicular.
        """
        source = as_direction(source, "source", float_dtype(target), traced=True)
        target = as_direction(target, "target", source.dtype, traced=True)
        return _from_array(cls, shortest_turn(source, target), 0, cls._checked(options))

    def to_scipy(self) -> "Rotation":
        """As a `scipy.spatial.transform.Rotation`."""
        from scipy.spatial.transform import Rotation

        return Rotation.from_quat(np.array(self.xyzw))

    @property
    def xyzw(self) -> Float[Array, "*batch 4"]:
        """The unit quaternion, scalar last."""
        return _as_array(self, 0)

    @property
    def wxyz(self) -> Float[Array, "*batch 4"]:
        """The unit quaternion, scalar first."""
        return _as_array(self, 1)

    @property
    def dtype(self) -> np.dtype:
        return np.finfo(jax.tree.leaves(self)[0].dtype).dtype

    def to(self, cls: type[_Rotation], **options: Any) -> _Rotation:
        """The same rotation in another parameterisation."""
        if not (isinstance(cls, type) and issubclass(cls, AbstractRotation)):
            raise ValueError(f"expected a rotation class such as jaxatt.MRP, not {cls!r}")
        if isinstance(self, cls) and options in ({}, self._options()):
            return self  # pyright: ignore[reportReturnType]
        return _convert(cls, self, cls._checked(options))

    def __matmul__(self, other: "AbstractRotation") -> Self:
        """Apply `other` first. The result is parameterised like `self`."""
        check_rotation(other, "the right side of @ (use .apply for a vector)")
        check_leading_axes(left=self.shape, right=other.shape)
        return _compose(self, other)

    @typed_jit
    def inverse(self) -> Self:
        """The rotation that undoes this one."""
        return self._like(conjugate(self._quaternion()))

    def apply(self, vector: Any) -> Float[Array, "*batch 3"]:
        """Take a vector's body components to its reference components."""
        vector = as_float(vector, "a vector", (3,), self.dtype)
        check_leading_axes(rotation=self.shape, vector=vector.shape[:-1])
        return _apply(self, vector)

    def angle_to(self, other: "AbstractRotation") -> Float[Array, "*batch"]:
        """The angle of the shortest turn to `other`, from 0 to pi."""
        check_rotation(other, "other")
        check_leading_axes(rotation=self.shape, other=other.shape)
        return _angle_between(self, other)

    def mean(self, weights: Any = None, axis: int = 0) -> Self:
        """The rotation whose matrix is nearest to the weighted mean matrix along `axis`."""
        if not -len(self.shape) <= axis < len(self.shape):
            raise ValueError(f"rotations of shape {self.shape} have no axis {axis}")
        axis %= len(self.shape)
        weights = as_weights(weights, self.shape[axis], self.dtype)
        xyzw = mean_quaternion(jnp.moveaxis(self.xyzw, axis, -2), weights)
        return _from_array(type(self), xyzw, 0, tuple(self._options().items()))

    def parameter_rates(self, rate: Any, frame: Frame = "body") -> Any:
        """The time derivative of the parameters, under the angular velocity `rate`.

        An array shaped like the parameters, or a tuple if the class has two fields.
        """
        check_frame(frame)
        return _parameter_rates(self, as_float(rate, "rate", (3,), self.dtype), frame)

    def angular_velocity(
        self, parameter_rates: Any, frame: Frame = "body"
    ) -> Float[Array, "*batch 3"]:
        """The angular velocity that `parameter_rates` amount to."""
        check_frame(frame)
        fields = jax.tree.leaves(self)
        given = [parameter_rates] if len(fields) == 1 else list(parameter_rates)
        if len(given) != len(fields):
            raise ValueError(f"parameter_rates must be a tuple of {len(fields)} arrays")
        rates = tuple(
            jnp.asarray(rate, field.dtype)
            if jnp.iscomplexobj(field)
            else as_float(
                rate, "parameter_rates", field.shape[len(self.shape) :], self.dtype
            )
            for rate, field in zip(given, fields, strict=True)
        )
        return _angular_velocity(self, rates[0] if len(fields) == 1 else rates, frame)

    def __getitem__(self, index: Any) -> Self:
        if not self.shape:
            raise TypeError("a single rotation cannot be indexed")
        return index_leading_axes(self, self.shape, index)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single rotation has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        return (self[i] for i in range(len(self)))

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        shown = (
            f"{field.name.lstrip('_')}={_show(getattr(self, field.name))}"
            for field in dataclasses.fields(self)
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def __pdoc__(self, **_: Any) -> Any:
        import wadler_lindig

        return wadler_lindig.TextDoc(repr(self))

    def _options(self) -> dict[str, Any]:
        """The static fields, such as an Euler sequence."""
        return {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(self)
            if field.metadata.get("static")
        }

    def _like(self, q: Components) -> Self:
        return self._from_quaternion(q, **self._options())

    @classmethod
    def _checked(cls, options: dict[str, Any]) -> tuple[tuple[str, Any], ...]:
        wanted = {f.name for f in dataclasses.fields(cls) if f.metadata.get("static")}
        if set(options) != wanted:
            raise ValueError(
                f"{cls.__name__} takes the options {sorted(wanted)}, not {sorted(options)}"
            )
        return tuple(options.items())


def index_leading_axes(tree: Any, shape: tuple[int, ...], index: Any) -> Any:
    """Index the leading axes `shape` that all the arrays of `tree` share."""
    index = index if isinstance(index, tuple) else (index,)
    if not is_traced(index):
        # JAX clamps an index that is out of range, where NumPy raises.
        index = tuple(np.asarray(i) if isinstance(i, list) else i for i in index)
        np.broadcast_to(False, shape)[index]
    return jax.tree.map(lambda x: x[(*index, *[slice(None)] * (x.ndim - len(shape)))], tree)


def _show(value: Any) -> str:
    if eqx.is_array(value) and not is_traced(value):
        return np.array2string(np.asarray(value), precision=6, separator=", ", threshold=24)
    return repr(value)


# Compiled, so that a small call outside `jit` is one dispatch and not dozens.


@partial(jax.jit, static_argnums=1)
def _as_array(rotation: AbstractRotation, scalar_first: int) -> Array:
    x, y, z, w = rotation._quaternion()
    return interleave((w, x, y, z) if scalar_first else (x, y, z, w))


@partial(jax.jit, static_argnums=(0, 2, 3))
def _from_array(cls: Any, array: Any, scalar_first: int, options: tuple) -> Any:
    parts = split(array)
    q = normalise((*parts[1:], parts[0]) if scalar_first else parts)
    return cls._from_quaternion(q, **dict(options))


@partial(jax.jit, static_argnums=(0, 2))
def _convert(cls: Any, rotation: AbstractRotation, options: tuple) -> Any:
    return cls._from_quaternion(rotation._quaternion(), **dict(options))


@jax.jit
def _compose(a: Any, b: AbstractRotation) -> Any:
    return a._like(multiply(a._quaternion(), b._quaternion()))


@jax.jit
def _apply(rotation: AbstractRotation, vector: Array) -> Array:
    return interleave(rotate(rotation._quaternion(), split(vector)))


@jax.jit
def _angle_between(a: AbstractRotation, b: AbstractRotation) -> Array:
    turn = log(multiply(conjugate(a._quaternion()), b._quaternion()))
    return safe_sqrt(dot(turn, turn))


@partial(jax.jit, static_argnums=2)
def _parameter_rates(rotation: AbstractRotation, rate: Array, frame: str) -> Any:
    body = split(rate)
    if frame == "inertial":
        body = rotate(conjugate(rotation._quaternion()), body)
    return rotation._parameter_rates(body)


@partial(jax.jit, static_argnums=2)
def _angular_velocity(rotation: AbstractRotation, rates: Any, frame: str) -> Array:
    rate = rotation._body_rate(rates)
    return join(rotate(rotation._quaternion(), rate) if frame == "inertial" else rate)
