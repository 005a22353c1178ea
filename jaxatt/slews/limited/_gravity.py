"""Gravity within the solver, which reads the orbit from a table.

An orbit's position can cost more than all the rest of the equations of motion.
"""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import Table
from jaxatt.spacecraft import GravityPart

from ._posed import Posed

# The table of a fastest slew reaches this multiple of its longest guess.
_HORIZON_PER_GUESS = 3.0

# With the default mesh this serves several circular orbits.
_SPANS_PER_PIECE = 2

# The most that the table may err by, as a share of the gravity. A slew can magnify it.
_TABLE_TOLERANCE = {64: 1e-8, 32: 1e-3}

# A duration may pass the table's end by this many roundings.
_ROUNDINGS = 8


def with_gravity_tables(
    posed: Posed, guesses: Float[Array, " route"], pieces: int
) -> Posed:
    """`guesses` are those of the duration, in seconds."""
    if not _gravity_parts(posed):
        return posed
    horizon = posed.request.duration
    if posed.fastest:
        horizon = _HORIZON_PER_GUESS * jnp.max(guesses)
    parts = tuple(
        part.tabulated(horizon, _SPANS_PER_PIECE * pieces)
        if isinstance(part, GravityPart)
        else part
        for part in posed.equations.parts
    )
    return dataclasses.replace(
        posed, equations=dataclasses.replace(posed.equations, parts=parts)
    )


def is_gravity_known(posed: Posed, duration: Float[Array, ""]) -> Bool[Array, ""]:
    """Whether the orbits, or their tables, last so long. A NaN duration is let pass."""
    slack = 1 + _ROUNDINGS * jnp.finfo(duration.dtype).eps
    is_known = jnp.array(True)
    for part in _gravity_parts(posed):
        is_known &= ~(duration > slack * part.last_time)
    return is_known


def is_gravity_resolved(posed: Posed) -> Bool[Array, ""]:
    """Whether the tables follow the orbits closely enough."""
    tolerance = _TABLE_TOLERANCE[jnp.finfo(posed.request.duration.dtype).bits]
    is_resolved = jnp.array(True)
    for part in _gravity_parts(posed):
        assert isinstance(part.tidal, Table)
        is_resolved &= ~(part.tidal.error > tolerance)
    return is_resolved


def _gravity_parts(posed: Posed) -> list[GravityPart]:
    return [part for part in posed.equations.parts if isinstance(part, GravityPart)]
