"""Cholesky's method for a matrix summed from the overlapping blocks of a spline's pieces.

Each knot has the same number of unknowns, and a few more may follow that all pieces
share. A piece's block covers its two knots and then the shared unknowns. Eliminating
the inner knots of every run of pieces at once leaves a far shorter spline of that form.
"""

from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from .._types import AnyArray

_cholesky = partial(lax.linalg.cholesky, symmetrize_input=False)
_divide = partial(lax.linalg.triangular_solve, left_side=True, lower=True)
_product = partial(jnp.matmul, precision="highest")


class Band(NamedTuple):
    """The pattern of the matrix: `width` unknowns to a knot, and `shared` ones last."""

    pieces: int
    width: int
    shared: int

    @property
    def size(self) -> int:
        return (self.pieces + 1) * self.width + self.shared

    @property
    def places(self) -> Int[np.ndarray, "piece k"]:
        """Where each piece's unknowns are among all the unknowns."""
        own = self.width * np.arange(self.pieces)[:, None] + np.arange(2 * self.width)
        shared = np.arange(self.size - self.shared, self.size)
        return np.hstack([own, np.tile(shared, (self.pieces, 1))])


def pinned(
    band: Band, blocks: Float[Array, "piece k k"], free: Bool[np.ndarray, " n"]
) -> Float[Array, "piece k k"]:
    """The blocks, with the identity's rows and columns for unknowns that are not free."""
    places = band.places
    share = (~free / np.bincount(places.ravel()))[places]
    diagonals = share[..., None] * np.eye(places.shape[1])
    both = free[places][:, :, None] & free[places][:, None, :]
    return jnp.where(both, blocks, diagonals.astype(blocks.dtype))


def assembled(
    blocks: Float[Array, "*run piece k k"], places: Int[np.ndarray, "piece k"]
) -> Float[Array, "*run n n"]:
    size = places.max() + 1
    zeros = jnp.zeros((*blocks.shape[:-3], size, size), blocks.dtype)
    return zeros.at[..., places[:, :, None], places[:, None, :]].add(blocks)


def _runs(band: Band) -> tuple[Band, Band]:
    """The patterns of one run and of the runs' ends, for the least arithmetic."""

    def count(length: int) -> int:
        return -(-band.pieces // length)

    def work(length: int) -> int:
        return count(length) * (length + 1) ** 3 + (count(length) + 1) ** 3

    length = min(range(2, band.pieces + 1), key=work)
    return band._replace(pieces=length), band._replace(pieces=count(length))


def _inner_first(run: Band, count: int) -> Int[np.ndarray, " n"]:
    """The place of each unknown of `count` runs, when the inner knots' come first."""
    knots = np.arange(run.pieces * count + 1).repeat(run.width)
    outer = np.pad(knots % run.pieces == 0, (0, run.shared), constant_values=True)
    return np.argsort(np.argsort(outer, kind="stable"))


class BandedFactor(eqx.Module):
    """The L of a matrix L L'. It is NaN if the matrix is not positive definite."""

    inner: Float[Array, "run i i"]
    coupling: Float[Array, "run i k"]
    outer: Float[Array, "o o"]
    band: Band = eqx.field(static=True)

    @classmethod
    def of(cls, band: Band, blocks: Float[Array, "piece k k"]) -> "BandedFactor":
        run, ends = _runs(band)
        # Idle pieces fill up the last run, each holding its own far knot still.
        idle = np.diag(np.arange(blocks.shape[-1]) // band.width == 1).astype(blocks.dtype)
        idle = np.tile(idle, (run.pieces * ends.pieces - band.pieces, 1, 1))
        blocks = jnp.concatenate([blocks, idle]).reshape(-1, run.pieces, *idle.shape[1:])
        runs, i = assembled(blocks, _inner_first(run, 1)[run.places]), -blocks.shape[-1]
        inner = _cholesky(runs[:, :i, :i])
        coupling = _divide(inner, runs[:, :i, i:])
        reduced = runs[:, i:, i:] - _product(coupling.mT, coupling)
        return cls(inner, coupling, _cholesky(assembled(reduced, ends.places)), band)

    @property
    def exists(self) -> Bool[Array, ""]:
        return ~jnp.isnan(self.outer[-1, -1])

    def _order(self) -> tuple[Int[np.ndarray, " n"], Int[np.ndarray, "run k"], int]:
        """Each unknown's row of L, each run's rows of `outer`, and where those begin."""
        run, ends = _runs(self.band)
        rows, own = _inner_first(run, ends.pieces), self.band.size - run.shared
        rows = np.delete(rows, np.s_[own : len(rows) - run.shared])
        return rows, ends.places, self.inner.shape[0] * self.inner.shape[1]

    def forward(self, vector: Float[AnyArray, " n"]) -> Float[Array, " m"]:
        """Solve L y = vector. Idle pieces make y the longer."""
        rows, places, i = self._order()
        ordered = jnp.zeros(i + len(self.outer), vector.dtype).at[rows].set(vector)
        inner = _divide(self.inner, ordered[:i].reshape(len(places), -1, 1))
        rest = ordered[i:].at[places].add(-jnp.sum(self.coupling * inner, axis=1))
        return jnp.append(inner, _divide(self.outer, rest[:, None]))

    def backward(self, vector: Float[Array, " m"]) -> Float[Array, " n"]:
        """Solve L' x = vector."""
        rows, places, i = self._order()
        outer = _divide(self.outer, vector[i:, None], transpose_a=True)
        rest = vector[:i].reshape(len(places), -1, 1)
        rest -= jnp.sum(self.coupling * outer[places].mT, axis=-1, keepdims=True)
        return jnp.append(_divide(self.inner, rest, transpose_a=True), outer)[rows]
