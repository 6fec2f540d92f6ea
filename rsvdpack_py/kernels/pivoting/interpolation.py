"""Coefficients that express a matrix in some of its own columns and rows."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import (
    Array,
    Floats,
    Indices,
    adjoint,
    asarray_like,
    eps,
    persist,
    squared_norm,
    take,
    times,
    to_host,
    with_entries,
    zeros,
)


@dataclass(frozen=True)
class Triangle:
    """The SVD of a small triangle T = U diag(s) V*, without the values that are only rounding.

    Solving with it keeps coefficients finite and small where T is singular.
    """

    U: Array
    s: Floats
    V: Array

    @classmethod
    def of(cls, T: Array) -> "Triangle":
        U, s, Vh = np.linalg.svd(to_host(T).astype(np.result_type(to_host(T), float)))
        kept = s > 2 * eps(T) * s.max(initial=0.0)
        return cls(U[:, kept], s[kept], adjoint(Vh[kept]))

    @property
    def norm(self) -> float:
        return float(self.s.max(initial=0.0))


def coefficients(Bh: Array, chosen: Indices) -> tuple[Array, float, float]:
    """X* (n × k) that minimizes ‖B − B[:, chosen] X‖ with X[:, chosen] = I, for B of k rows.

    Also the squared norm of the part of B that X reproduces, and ‖B[:, chosen]‖₂ ‖X‖, the size
    on which rounding in the product acts.
    """
    if not len(chosen):
        return zeros(Bh, Bh.shape[0], 0), 0.0, 0.0
    T = Triangle.of(adjoint(take(Bh, chosen, 0)))
    # In two steps: a product with the inverse itself would not be backward stable.
    rotated = times(Bh, asarray_like(Bh, T.U))
    Xh = times(rotated, asarray_like(Bh, adjoint(T.V) / T.s[:, None]))
    Xh = persist(with_entries(Xh, chosen, np.ones(len(chosen)), clear_rows=True))
    return Xh, squared_norm(rotated), T.norm * squared_norm(Xh) ** 0.5


def linking_matrix(left: Array, middle: Array, right: Array) -> tuple[Array, float, float]:
    """U (k × k) that minimizes ‖middle − left U right*‖, for triangles `left` and `right`.

    An entry is left out where its rounding in C U R would do more harm than it does good. The
    other two results are those of `coefficients`.
    """
    C, R = Triangle.of(left), Triangle.of(right)
    sizes = np.outer(C.s, R.s)
    M = adjoint(C.U) @ to_host(middle) @ R.U * (sizes > eps(middle) * C.norm * R.norm / 8)
    U = C.V @ (M / sizes) @ adjoint(R.V)
    return asarray_like(middle, U), squared_norm(M), C.norm * R.norm * squared_norm(U) ** 0.5
