"""Jacobi's solution for a rigid body that tumbles freely.

The momentum in principal axes follows Jacobi's elliptic functions. Its direction gives
two Euler angles, and the third is an elliptic integral of the third kind.
"""

from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    Components,
    Jacobi,
    axis_turn,
    carlson,
    conjugate,
    cos_sin,
    jacobi,
    join,
    multiply,
    normalise,
    quarter_period,
    safe_sqrt,
    select,
    split,
    transform,
)
from jaxatt.numerics.xla import materialise
from jaxatt.rotations import exp

from ._polhode import Polhode, find_polhode

_Scalar: TypeAlias = Float[Array, ""]


class Tumble(NamedTuple):
    """Where a free body has got to."""

    turn: Float[Array, "4"]
    """The quaternion of the turn since time zero, in body axes."""
    rate: Float[Array, "3"]


class _Ellipse(NamedTuple):
    """The momentum's direction is (width cn, width sqrt(1 + ratio) sn, height dn)."""

    width: _Scalar
    height: _Scalar
    ratio: _Scalar
    """The polhode's first gap over its second."""
    complement: _Scalar
    """The complementary parameter, 1 - k^2."""
    speed: _Scalar
    """The rate of the elliptic functions' argument."""
    first_phase: Jacobi
    """The functions at time zero."""


def closed_form(
    inertia: Float[Array, "3 3"], rate: Float[Array, "3"], time: _Scalar
) -> Tumble:
    """The motion from `rate` at time zero. Its derivatives fail at singular points."""
    polhode = find_polhode(inertia, rate)
    is_steady, polhode = _replace_steady_spin(polhode)
    ellipse = _find_ellipse(polhode)
    phase, half_periods, integral = _advance(ellipse, time)

    # The third Euler angle, which is about the momentum.
    steady_precession = polhode.inverse_moments[0] * polhode.magnitude * time
    gap_share = jnp.sqrt((polhode.first_gap + polhode.second_gap) / polhode.second_gap)
    precession = steady_precession - gap_share / ellipse.height * ellipse.ratio * integral

    first_alignment = _align_momentum(ellipse, ellipse.first_phase, 0 * half_periods)
    about_momentum = _turn_about(2, precession)
    alignment = _align_momentum(ellipse, phase, half_periods)
    principal = multiply(conjugate(first_alignment), multiply(about_momentum, alignment))
    turn = normalise((*transform(polhode.axes, principal[:3]), principal[3]))

    direction = _momentum_direction(ellipse, phase, half_periods)
    new_rate = polhode.axes @ (polhode.magnitude * polhode.inverse_moments * direction)

    turn = materialise(select(is_steady, exp(split(rate * time)), turn))
    return Tumble(turn=join(turn), rate=jnp.where(is_steady, rate, new_rate))


def _replace_steady_spin(polhode: Polhode) -> tuple[Bool[Array, ""], Polhode]:
    """Whether the spin is steady to far below rounding, and a harmless stand-in if so."""
    m1, m2, m3 = polhode.direction
    negligible = float(jnp.finfo(m3.dtype).eps) ** 3 * polhode.inverse_moments[0]
    is_steady = polhode.second_gap * m3**2 < negligible
    stand_in = polhode._replace(
        second_gap=jnp.where(is_steady, 1, polhode.second_gap),
        direction=(m1, m2, jnp.where(is_steady, 1, m3)),
    )
    return is_steady, stand_in


def _find_ellipse(polhode: Polhode) -> _Ellipse:
    m1, m2, m3 = polhode.direction
    both_gaps = polhode.first_gap + polhode.second_gap
    ratio = polhode.first_gap / polhode.second_gap
    width = safe_sqrt(m1**2 + polhode.second_gap / both_gaps * m2**2)
    height = jnp.sqrt(m3**2 + polhode.first_gap / both_gaps * m2**2)

    # On the separatrix the complement is zero and the period infinite. The floor moves the
    # motion off it by less than rounding.
    complement = (m3**2 - ratio * m1**2) / height**2
    least_complement = float(jnp.finfo(m3.dtype).eps) ** 2 * (m3 / height) ** 2
    complement = jnp.maximum(complement, least_complement)

    # The momentum circles the major axis one way, and the minor axis the other.
    sense = jnp.where(polhode.inverse_moments[0] > polhode.inverse_moments[2], 1, -1)
    speed = sense * polhode.magnitude * height * jnp.sqrt(polhode.second_gap * both_gaps)

    safe_width = jnp.where(width == 0, 1, width)
    first_phase = Jacobi(
        sn=m2 / (safe_width * jnp.sqrt(1 + ratio)),
        cn=jnp.where(width == 0, 1, m1 / safe_width),
        dn=m3 / height,
    )
    return _Ellipse(width, height, ratio, complement, speed, first_phase)


def _advance(ellipse: _Ellipse, time: _Scalar) -> tuple[Jacobi, _Scalar, _Scalar]:
    """The functions at `time` less whole half periods, their number, and the integral.

    The integral is that of `_integrals`, from time zero.
    """
    # One call serves both the start and a quarter period.
    start = ellipse.first_phase
    one = jnp.ones_like(start.sn)
    start_and_quarter = Jacobi(
        sn=jnp.stack([start.sn, one]),
        cn=jnp.stack([start.cn, 0 * one]),
        dn=jnp.stack([start.dn, jnp.sqrt(ellipse.complement)]),
    )
    arguments, integrals = _integrals(start_and_quarter, ellipse.ratio)
    first_argument, _ = arguments
    first_integral, quarter_integral = integrals

    quarters = (first_argument + ellipse.speed * time) / quarter_period(ellipse.complement)
    half_periods = jnp.round(0.5 * quarters)
    phase = jacobi(quarters - 2 * half_periods, ellipse.complement)
    _, last_integral = _integrals(phase, ellipse.ratio)
    integral = 2 * half_periods * quarter_integral + last_integral - first_integral
    return phase, half_periods, integral


def _integrals(phase: Jacobi, ratio: _Scalar) -> tuple[Array, Array]:
    """The argument, and the integral over it of sn^2 / (1 + ratio sn^2)."""
    r_f, r_j = carlson(phase.cn, phase.dn, 1 + ratio * phase.sn * phase.sn)
    return phase.sn * r_f, phase.sn**3 * r_j / 3


def _align_momentum(ellipse: _Ellipse, phase: Jacobi, half_periods: _Scalar) -> Components:
    """The rotation that takes the momentum to the third axis."""
    across = jnp.sqrt(1 + ellipse.ratio) * phase.sn
    off_axis = ellipse.width * jnp.sqrt(phase.cn**2 + across**2)
    nutation = jnp.arctan2(off_axis, ellipse.height * phase.dn)
    # Each half period adds a half turn, and the quaternion repeats after four.
    half_turns = half_periods - 4 * jnp.floor(half_periods / 4)
    spin = jnp.arctan2(phase.cn, across) - jnp.pi * half_turns
    return multiply(_turn_about(0, nutation), _turn_about(2, spin))


def _momentum_direction(
    ellipse: _Ellipse, phase: Jacobi, half_periods: _Scalar
) -> Float[Array, "3"]:
    # Each half period changes the signs of sn and cn.
    sign = 1 - 2 * (half_periods - 2 * jnp.floor(half_periods / 2))
    m1 = sign * ellipse.width * phase.cn
    m2 = sign * ellipse.width * jnp.sqrt(1 + ellipse.ratio) * phase.sn
    m3 = ellipse.height * phase.dn
    return join((m1, m2, m3))


def _turn_about(axis: int, angle: _Scalar) -> Components:
    cos_half, sin_half = materialise(cos_sin(0.5 * angle))
    return axis_turn(axis, cos_half, sin_half)
