"""What every parameterisation of a rotation can do."""

import abc
import dataclasses
from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Self, TypeVar, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array, Float, PRNGKeyArray

from jaxatt.numerics import (
    AnyArray,
    FloatLike,
    as_float,
    check_leading_axes,
    conjugate,
    float_dtype,
)
from jaxatt.numerics.xla import is_traced, typed_jit

from ._directions import as_direction, shortest_turn
from ._indexing import Index, index_leading_axes
from ._inputs import ComplexLike, Frame, as_quaternion_array, as_weights, check_frame
from ._nearest import mean_quaternion
from ._parameterisation import (
    AbstractParameterisation,
    HasRates,
    angle_between,
    compose,
    from_array,
    reparameterise,
    rotate_vector,
    to_angular_velocity,
    to_array,
    to_parameter_rates,
)

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

_Rotation = TypeVar("_Rotation", bound="AbstractRotation")
_Rates = TypeVar("_Rates")

# `repr` rounds to this many decimals, and abridges a field with more entries than this,
# so that a large batch does not fill the screen.
_REPR_DECIMALS = 6
_REPR_ENTRIES = 24


class AbstractRotation(AbstractParameterisation):
    """An active rotation from body to reference axes, or an array of them.

    Every method broadcasts over the leading axes. A wrong shape or option raises
    `ValueError` at once, and so does a bad value that is known. A bad traced value raises
    when the computation runs, except that a traced NaN spoils only its own row.

    A parameterisation supplies its conversion to and from a unit quaternion and its
    kinematic equation; everything else follows from those. To add one, write `shape`,
    `_quaternion`, `_from_quaternion`, `_parameter_rates` and `_body_rate`. They take and
    give a quaternion or a rate as a tuple of component arrays, with the scalar last.

    Example:
        >>> import jaxatt as ja
        >>> yaw = ja.RotationVector([0, 0, 0.3])
        >>> twice = (yaw @ yaw).to(ja.AxisAngle)
        >>> print(f"{twice.angle:.3f}")
        0.600
    """

    @property
    @abc.abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single rotation."""

    @classmethod
    def from_xyzw(
        cls, xyzw: FloatLike, *, normalize: bool = False, **options: Hashable
    ) -> Self:
        """The rotation of a Hamilton quaternion whose scalar is last.

        Args:
            xyzw: The components, within 1% of unit length. Shape (..., 4).
            normalize: Whether to accept any length but zero.
            **options: The class's static fields, such as `sequence`.

        Returns:
            The rotation of the quaternion, once that is scaled to unit length.

        Raises:
            ValueError: If a quaternion is not finite, or its length is refused.
        """
        array = as_quaternion_array(xyzw, normalize)
        return from_array(cls, array, "xyzw", cls._as_options(options))

    @classmethod
    def from_wxyz(
        cls, wxyz: FloatLike, *, normalize: bool = False, **options: Hashable
    ) -> Self:
        """The rotation of a Hamilton quaternion whose scalar is first.

        Args:
            wxyz: The components, within 1% of unit length. Shape (..., 4).
            normalize: Whether to accept any length but zero.
            **options: The class's static fields, such as `sequence`.

        Returns:
            The rotation of the quaternion, once that is scaled to unit length.

        Raises:
            ValueError: If a quaternion is not finite, or its length is refused.
        """
        array = as_quaternion_array(wxyz, normalize)
        return from_array(cls, array, "wxyz", cls._as_options(options))

    @classmethod
    def identity(
        cls, shape: int | Sequence[int] = (), dtype: DTypeLike = float, **options: Hashable
    ) -> Self:
        """No rotation.

        Args:
            shape: The leading axes. By default there are none.
            dtype: The floating type. The default is float64 if JAX has x64 on, and
                float32 if not.
            **options: The class's static fields, such as `sequence`.

        Returns:
            Rotations that leave every vector as it is.
        """
        leading = np.broadcast_shapes(shape)
        xyzw = np.zeros((*leading, 4), jax.dtypes.canonicalize_dtype(dtype))
        xyzw[..., 3] = 1
        return from_array(cls, xyzw, "xyzw", cls._as_options(options))

    @classmethod
    def random(
        cls,
        key: PRNGKeyArray,
        shape: int | Sequence[int] = (),
        dtype: DTypeLike = float,
        **options: Hashable,
    ) -> Self:
        """Rotations drawn uniformly from all there are.

        Args:
            key: A JAX random key.
            shape: The leading axes. By default there are none.
            dtype: The floating type. The default is float64 if JAX has x64 on, and
                float32 if not.
            **options: The class's static fields, such as `sequence`.

        Returns:
            Independent rotations.
        """
        # The direction of a vector of normal draws is uniform on its sphere.
        draws = jax.random.normal(key, (*np.broadcast_shapes(shape), 4), dtype)
        return from_array(cls, draws, "xyzw", cls._as_options(options))

    @classmethod
    def from_scipy(cls, rotation: "Rotation", **options: Hashable) -> Self:
        """Convert a `scipy.spatial.transform.Rotation`, whose convention is the same.

        Args:
            rotation: One SciPy rotation, or an array of them.
            **options: The class's static fields, such as `sequence`.

        Returns:
            The same rotations.

        Raises:
            ValueError: If `rotation` is something else.
        """
        if not hasattr(rotation, "as_quat"):
            raise ValueError(f"expected a SciPy Rotation, not {type(rotation).__name__}")
        return cls.from_xyzw(rotation.as_quat(), **options)  # pyright: ignore[reportArgumentType]

    @classmethod
    def between(cls, source: FloatLike, target: FloatLike, **options: Hashable) -> Self:
        """The shortest rotation that turns one direction to another.

        For opposite directions it is a half turn about some perpendicular.

        Args:
            source: The direction to turn, of any length. Shape (..., 3).
            target: Where it must point, of any length. Shape (..., 3).
            **options: The class's static fields, such as `sequence`.

        Returns:
            A rotation with the broadcast leading axes.

        Raises:
            ValueError: If a direction is zero or not finite.

        Example:
            >>> import jaxatt as ja
            >>> turn = ja.Quaternion.between([1, 0, 0], [0, 1, 0])
            >>> print(turn.xyzw.round(3))
            [0.    0.    0.707 0.707]
        """
        source = as_direction(source, "source", float_dtype(target), traced=True)
        target = as_direction(target, "target", source.dtype, traced=True)
        xyzw = shortest_turn(source, target)
        return from_array(cls, xyzw, "xyzw", cls._as_options(options))

    def to_scipy(self) -> "Rotation":
        """The same rotations as a `scipy.spatial.transform.Rotation`. Not under `jit`."""
        from scipy.spatial.transform import Rotation

        return Rotation.from_quat(np.array(self.xyzw))

    @property
    def xyzw(self) -> Float[Array, "*batch 4"]:
        """The unit quaternion, scalar last. Shape (..., 4)."""
        return to_array(self, "xyzw")

    @property
    def wxyz(self) -> Float[Array, "*batch 4"]:
        """The unit quaternion, scalar first. Shape (..., 4)."""
        return to_array(self, "wxyz")

    @property
    def dtype(self) -> np.dtype[np.floating]:
        """The floating type of the parameters, or of their real part if complex."""
        return np.finfo(jax.tree.leaves(self)[0].dtype).dtype

    def to(self, cls: type[_Rotation], **options: Hashable) -> _Rotation:
        """The same rotation in another parameterisation.

        Args:
            cls: The class to convert to, such as `jaxatt.MRP`.
            **options: Its static fields, such as the `sequence` of `EulerAngles`.

        Returns:
            An instance of `cls`. It is this very object if that already has the class,
            and the options are left out or equal to its own.

        Raises:
            ValueError: If `cls` is no rotation class, or an option is missing or unknown.
        """
        if not (isinstance(cls, type) and issubclass(cls, AbstractRotation)):
            raise ValueError(f"expected a rotation class such as jaxatt.MRP, not {cls!r}")
        if isinstance(self, cls) and options in ({}, self._options()):
            return self  # pyright: ignore[reportReturnType]
        return reparameterise(cls, self, cls._as_options(options))

    def __matmul__(self, other: "AbstractRotation") -> Self:
        """Compose two rotations: `a @ b` applies `b` first.

        So a turn about body axes goes on the right, and one about reference axes on the
        left.

        Args:
            other: A rotation of any class.

        Returns:
            The product, parameterised like the left side.

        Raises:
            ValueError: If `other` is no rotation, or the leading axes do not broadcast.
        """
        check_rotation(other, "the right side of @ (use .apply for a vector)")
        check_leading_axes(left=self.shape, right=other.shape)
        return compose(self, other)

    @typed_jit
    def inverse(self) -> Self:
        """The rotation that undoes this one, in the same parameterisation."""
        return self._with_quaternion(conjugate(self._quaternion()))

    def apply(self, vector: FloatLike) -> Float[Array, "*batch 3"]:
        """Take a vector's body components to its reference components.

        Args:
            vector: In body axes. Shape (..., 3).

        Returns:
            The vector in reference axes. Shape (..., 3).

        Raises:
            ValueError: If the leading axes do not broadcast.
        """
        vector = as_float(vector, "a vector", (3,), self.dtype)
        check_leading_axes(rotation=self.shape, vector=vector.shape[:-1])
        return rotate_vector(self, vector)

    def angle_to(self, other: "AbstractRotation") -> Float[Array, "*batch"]:
        """The angle of the shortest turn to another rotation.

        Args:
            other: A rotation of any class.

        Returns:
            Radians, from 0 to pi. There is a kink at each end of that range, so to
            minimise an angle, use the squared rotation vector.

        Raises:
            ValueError: If `other` is no rotation, or the leading axes do not broadcast.
        """
        check_rotation(other, "other")
        check_leading_axes(rotation=self.shape, other=other.shape)
        return angle_between(self, other)

    def mean(self, weights: FloatLike | None = None, axis: int = 0) -> Self:
        """The rotation whose matrix is nearest to the weighted mean matrix.

        Args:
            weights: One for each of the n rotations along `axis`, at any scale. Shape
                (..., n). By default they are equal.
            axis: The leading axis to average over.

        Returns:
            Rotations of the same class, without that axis.

        Raises:
            ValueError: If there is no such axis, a weight is negative or not finite, or
                several rotations are equally near.
        """
        if not -len(self.shape) <= axis < len(self.shape):
            raise ValueError(f"rotations of shape {self.shape} have no axis {axis}")
        axis %= len(self.shape)
        weights = as_weights(weights, self.shape[axis], self.dtype)
        xyzw = mean_quaternion(jnp.moveaxis(self.xyzw, axis, -2), weights)
        return from_array(type(self), xyzw, "xyzw", tuple(self._options().items()))

    def parameter_rates(
        self: HasRates[_Rates], rate: FloatLike, frame: Frame = "body"
    ) -> _Rates:
        """The kinematic equation: the time derivative of the parameters.

        Args:
            rate: The angular velocity, in rad/s. Shape (..., 3).
            frame: The axes of `rate`: "body", or "inertial" for the reference axes.

        Returns:
            An array shaped like the parameters, or a tuple if the class has two fields.
            A quaternion's rates are scalar last. Where the equation is singular, as at
            gimbal lock, some rates are huge or NaN.

        Raises:
            ValueError: If `frame` is unknown.
        """
        check_frame(frame)
        return to_parameter_rates(self, as_float(rate, "rate", (3,), self.dtype), frame)

    def angular_velocity(
        self, parameter_rates: ComplexLike | Sequence[ComplexLike], frame: Frame = "body"
    ) -> Float[Array, "*batch 3"]:
        """The angular velocity that given rates of the parameters amount to.

        Args:
            parameter_rates: Per second, in the form that the method `parameter_rates`
                returns. Only those of `CayleyKlein` may be complex.
            frame: The axes of the result: "body", or "inertial" for the reference axes.

        Returns:
            The angular velocity, in rad/s. Shape (..., 3).

        Raises:
            ValueError: If the rates do not match the fields, or `frame` is unknown.
        """
        check_frame(frame)
        fields = jax.tree.leaves(self)
        if len(fields) == 1:
            rates = self._as_field_rate(parameter_rates, fields[0])
        else:
            given = list(cast(Sequence[ComplexLike], parameter_rates))
            if len(given) != len(fields):
                raise ValueError(f"parameter_rates must be a tuple of {len(fields)} arrays")
            rates = tuple(map(self._as_field_rate, given, fields))
        return to_angular_velocity(self, rates, frame)

    def _as_field_rate(
        self, rate: ComplexLike | Sequence[ComplexLike], field: AnyArray
    ) -> Array:
        """The rate of one field, as an array with that field's trailing axes."""
        if jnp.iscomplexobj(field):
            return jnp.asarray(rate, field.dtype)
        trailing = field.shape[len(self.shape) :]
        return as_float(cast(FloatLike, rate), "parameter_rates", trailing, self.dtype)

    def __getitem__(self, index: Index) -> Self:
        """Pick from an array of rotations.

        Args:
            index: Any NumPy index of the leading axes.

        Returns:
            Rotations of the same class.

        Raises:
            IndexError: If the index is out of range. A traced one is clamped instead.
            TypeError: If this is a single rotation.
        """
        if not self.shape:
            raise TypeError("a single rotation cannot be indexed")
        return index_leading_axes(self, self.shape, index)

    def __len__(self) -> int:
        """The size of the first leading axis. A single rotation raises `TypeError`."""
        if not self.shape:
            raise TypeError("a single rotation has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        """The rotations along the first leading axis."""
        return (self[i] for i in range(len(self)))

    def __bool__(self) -> bool:
        # Python would otherwise ask for the length, which a single rotation lacks.
        return True

    def __repr__(self) -> str:
        fields = (
            f"{field.name.lstrip('_')}={_format_field(getattr(self, field.name))}"
            for field in dataclasses.fields(self)
        )
        return f"{type(self).__name__}({', '.join(fields)})"

    def __pdoc__(self, **_: object) -> object:
        """Have Equinox print the values too, where a rotation is a field of a module."""
        import wadler_lindig

        return wadler_lindig.TextDoc(repr(self))


def _format_field(value: object) -> str:
    if not eqx.is_array(value) or is_traced(value):
        return repr(value)
    return np.array2string(
        np.asarray(value), precision=_REPR_DECIMALS, separator=", ", threshold=_REPR_ENTRIES
    )


def check_rotation(value: object, name: str) -> None:
    if not isinstance(value, AbstractRotation):
        raise ValueError(
            f"{name} must be a rotation, such as jaxatt.Quaternion.from_xyzw(...), "
            f"not {type(value).__name__}"
        )


def as_single_rotation(value: _Rotation, name: str) -> _Rotation:
    """A rotation with no leading axes."""
    check_rotation(value, name)
    if value.shape:
        raise ValueError(
            f"{name} must be a single rotation, but has leading axes {value.shape}; "
            "use jaxatt.batch or jax.vmap for many"
        )
    return value
