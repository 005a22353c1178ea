"""Where a slew's knots go.

A slew that coasts at a limit does its work in two short ramps, so each gets pieces of its
own, and the coast's pieces grow from there. A knot falls at each switch of the eigenaxis
slew, which is therefore among the slews that the solver can find. The knots follow the
problem smoothly, so the solution's derivatives do not see them jump.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

# A ramp has at least one piece in this many, so that the coarse mesh has its knot too.
_RAMP_PIECES = 8

# Each piece of a coast is at most about this many times as long as its neighbour.
_GROWTH = 2.0

# With no limit on its torque a ramp would take no time. This adds as much to the duration.
SHORTEST_RAMP = 1e-4

# The slew may be this much shorter than its estimate, and its ramps still fit.
_LEAD_IN_PER_RAMP = 1.2

# Knots are shifted within this share of a piece, by steps that never repeat. The pieces are
# then a quarter longer or a seventh shorter.
_STAGGER = 0.4
_GOLDEN_SHARE = (5**0.5 - 1) / 2

# A shorter coast is no coast, and the mesh is even.
_SHORTEST_COAST = 1e-3


def ramp_pieces(pieces: int) -> int:
    """The fewest that a ramp has to itself."""
    return max(1, round(pieces / _RAMP_PIECES))


def with_lead_ins(
    inner: Float[Array, " inner_knot"], pieces: int, ramp_share: Float[Array, ""]
) -> Float[Array, " knot"]:
    """A mesh with short pieces added at its ends, where the torque ramps for that share.

    A slow ramp at an end delays the whole slew, while one in the middle costs little.
    """
    count = ramp_pieces(pieces)
    share = jnp.clip(_LEAD_IN_PER_RAMP * ramp_share, SHORTEST_RAMP, count / pieces)
    lead_in = share * (np.arange(count) / count).astype(inner.dtype)
    return jnp.concatenate([lead_in, share + (1 - 2 * share) * inner, 1 - lead_in[::-1]])


def staggered(fractions: Float[Array, " knot"]) -> Float[Array, " knot"]:
    """The mesh with its pieces made unequal. The middle knot stays.

    A steady torque over a whole number of periods has no hold on a mode. So equal pieces
    would lose control of some frequencies.
    """
    widths = jnp.diff(fractions)
    places = np.arange(1, len(widths)) - len(widths) // 2
    shifts = _STAGGER * ((places * _GOLDEN_SHARE + 0.5) % 1 - 0.5)
    room = jnp.minimum(widths[:-1], widths[1:])
    return fractions + jnp.pad(shifts.astype(widths.dtype) * room, 1)


def mesh_fractions(pieces: int, ramps: Float[Array, "2"]) -> Float[Array, " knot"]:
    """The knots, for the shares of the duration spent speeding up and slowing down."""
    dtype = ramps.dtype
    least = ramp_pieces(pieces)
    coasts = ramps[0] + ramps[1] < 1 - _SHORTEST_COAST
    ramps = jnp.where(coasts, jnp.maximum(ramps, SHORTEST_RAMP), least / pieces)
    coast = 1 - ramps[0] - ramps[1]
    counts = jnp.maximum(jnp.floor(ramps * (pieces - 1)), least)
    coast_count = pieces - counts[0] - counts[1]
    ramp_widths = ramps / counts

    index = np.arange(pieces, dtype=dtype)
    # How many pieces on from each ramp. It is not positive within that ramp.
    beyond = np.stack([index + 1, pieces - index]) - counts[:, None]
    grown = ramp_widths[:, None] * _GROWTH ** jnp.minimum(beyond, 20)
    shape = jnp.minimum(jnp.minimum(grown[0], grown[1]), coast / coast_count)
    shape = jnp.where((beyond[0] > 0) & (beyond[1] > 0), shape, 0)
    widths = jnp.where(beyond > 0, 0, ramp_widths[:, None])
    widths = widths[0] + widths[1] + shape * (coast / jnp.sum(shape))
    is_before = np.tri(pieces + 1, pieces, -1, dtype=bool)
    return jnp.sum(jnp.where(is_before, widths, 0), axis=1).at[-1].set(1)
