"""The basis of block Lanczos, with reorthogonalization where it is due, and thick restarts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import (
    Array,
    Floats,
    adjoint,
    asarray_like,
    inner,
    squared_norm,
    subtract_product,
    times,
    to_host,
    to_host_together,
    zeros,
)
from ..orthonormal import cholesky_qr, extend_basis, orth

_MIXTURES = 2  # random combinations of the basis, which show what a new block shares with it
_TOUCHING = 1e-16  # a relative distance that counts as none; it keeps a trace finite


class Ritz(NamedTuple):
    """The eigenpairs of T, descending.

    Attributes:
        vectors: their coordinates in the basis.
        coupling: the residual of the combination w of them has the norm of `coupling @ w`.
        origin: the first block, as combinations of them.
    """

    values: Floats
    vectors: NDArray[Any]
    coupling: NDArray[Any]
    origin: NDArray[Any]

    def trace(self, level: float, count: int) -> NDArray[Any]:
        """G with x* (first block) = x* Z G, if M x = level · x and x avoids the leading vectors.

        It follows from M V = V T + Z C. So such an x has at most ‖G‖ of itself in the first block.
        """
        distances = np.maximum(
            level - self.values[count:], _TOUCHING * abs(self.values[0]) + 1e-300
        )
        G: NDArray[Any] = self.coupling[:, count:] / distances @ self.origin[count:]
        G /= max(1.0, float(abs(G).max(initial=0)) * _TOUCHING)
        return G


class Basis:
    """Orthonormal V with M V = V T + Z C for a Hermitian M, where the front Z is the next block.

    V and Z are kept orthogonal to the `locked` columns, so that M acts only on what those leave.

    Attributes:
        size: the columns of V.
        drift: how far from orthogonal to V a new front may be before that is mended. It may be set.
        neglected: the most that mending has taken from a column of M V, which T does not record.
        asymmetry: the most by which a column of T has departed from its row, which shows the
            rounding in M's products.
    """

    def __init__(
        self, M: Callable[[Array], Array], locked: Array, first: Array, rng: np.random.Generator
    ) -> None:
        self._M, self._columns, self._offset, self._rng = M, locked, locked.shape[1], rng
        self._Z = extend_basis(locked, orth(first, rough=True)) if self._offset else orth(first)
        self.block: int = first.shape[1]
        self._T = np.zeros((0, 0), np.result_type(to_host(first[:0, :0]), float))
        self._C = np.zeros((self.block, 0))  # only its last columns, since the others are zero
        self._origin = np.eye(self.block)  # the first block in terms of the first columns of V
        self._mixtures = zeros(first, first.shape[0], _MIXTURES)
        self.size, self.steps, self.restarts, self._just_shrunk = 0, 0, 0, False
        self.drift, self.neglected, self.asymmetry = 0.0, 0.0, 0.0

    def reserve(self, room: int) -> None:
        """Make room for so many columns of V."""
        if room > len(self._T):
            used, T = self._offset + self.size, np.zeros((room, room), self._T.dtype)
            columns = zeros(self._Z, self._Z.shape[0], self._offset + room)
            columns[:, :used] = self._columns[:, :used]
            T[: self.size, : self.size] = self._T[: self.size, : self.size]
            self._columns, self._T = columns, T

    def expand(self) -> None:
        """Move the front into V, and make the next one from its product with M."""
        start, stop = self.size, self.size + self.block
        coupled = start - self._C.shape[1]
        self._columns[:, self._offset + start : self._offset + stop] = self._Z
        self._mixtures += self._mixed(self._Z)
        self.size, self.steps = stop, self.steps + 1

        W = self._M(self._Z)
        if self._offset:
            W = _without(self._columns[:, : self._offset], W)[0]
        # In exact arithmetic W meets only the front and the columns that are coupled to it.
        W, H = _without(self._V[:, coupled:], W)
        self._T[coupled:stop, start:stop] = H = to_host(H)
        mirrored = adjoint(np.concatenate([self._C, H[-self.block :]], axis=1))
        if self._just_shrunk:  # here it shows how the front leans on the vectors that were kept
            self.neglected = max(self.neglected, _longest_column(H - mirrored))
        else:
            self.asymmetry = max(self.asymmetry, _longest_column(H - mirrored))
        self._just_shrunk = False
        self._Z, self._C = self._next_front(W)

    def ritz(self) -> Ritz:
        values, vectors = np.linalg.eigh(self._T[: self.size, : self.size], UPLO="U")
        vectors = np.ascontiguousarray(vectors[:, ::-1])
        coupling = self._C @ vectors[self.size - self._C.shape[1] :]
        origin = adjoint(vectors[: len(self._origin)]) @ self._origin
        return Ritz(values[::-1], vectors, coupling, origin)

    def vectors(self, ritz: Ritz, count: int) -> Array:
        """The leading Ritz vectors (n × count)."""
        return times(self._V, asarray_like(self._Z, ritz.vectors[:, :count]))

    def shrink(self, ritz: Ritz, kept: int, level: float) -> None:
        """Keep only the leading Ritz vectors, and the front: a thick restart.

        For an eigenvector at that `level`, the front then stands in for the vectors that go.
        """
        self._origin = np.concatenate([ritz.origin[:kept], ritz.trace(level, kept)])
        self._columns[:, self._offset : self._offset + kept] = self.vectors(ritz, kept)
        self._T[:] = 0
        self._T[:kept, :kept] = np.diag(ritz.values[:kept])
        self._C, self.size, self.restarts = ritz.coupling[:, :kept], kept, self.restarts + 1
        self._mixtures, self._just_shrunk = self._mixed(self._V), True

    @property
    def _V(self) -> Array:
        return self._columns[:, self._offset : self._offset + self.size]

    def _next_front(self, W: Array) -> tuple[Array, NDArray[Any]]:
        """Z and C with W = Z C. Rounding makes W lean on the rest of V, slowly at first."""
        Z, C = cholesky_qr(W)
        leaning, C = to_host_together(inner(self._mixtures, Z), C)
        if self._offset or not squared_norm(leaning) < _MIXTURES * self.drift**2:
            self.neglected = max(self.neglected, _longest_column(leaning @ C))
            Z = extend_basis(self._columns[:, : self._offset + self.size], Z)
            C = to_host(inner(Z, W))
        return Z, C

    def _mixed(self, X: Array) -> Array:
        return times(X, asarray_like(X, self._rng.standard_normal((X.shape[1], _MIXTURES))))


def _without(Q: Array, W: Array) -> tuple[Array, Array]:
    """W less its part along Q, and that part's coordinates."""
    H = inner(Q, W)
    return subtract_product(W, Q, H), H


def _longest_column(X: NDArray[Any]) -> float:
    return float(np.sqrt(np.square(abs(X), dtype=float).sum(axis=0).max()))
