"""QR factorizations of thin blocks."""

import math

import numpy as np

from .._arrays import (
    Array,
    adjoint,
    cast,
    eps,
    gaussian_like,
    householder_qr,
    inner,
    is_single,
    namespace,
    persist,
    real,
    squared_norm,
    subtract_product,
    times,
    to_host_together,
)


def harmless_growth(X: Array) -> float:
    """By how much rounding may grow while factors stay orthonormal to 1e-12 (single: 1e-5)."""
    return 4.0 if is_single(X) else 100.0


def cholesky_qr(Y: Array, *, rough: bool = False) -> tuple[Array, Array]:
    """Y = Q R (m × l, m ≥ l) by matrix products, or by Householder where those would fail.

    Q is orthonormal to working precision. With `rough` it is so only to about 1e-2, which is
    enough between power steps.
    """
    first = _cholesky(inner(Y, Y))
    if first is None:
        return householder_qr(Y)
    R, inverse, growth = first
    Q = times(Y, inverse)
    if rough or growth <= harmless_growth(Y):
        return Q, R
    second = _cholesky(inner(Q, Q))
    if second is None or second[2] > harmless_growth(Y):
        return householder_qr(Y)
    return times(Q, second[1]), second[0] @ R


def orth(Y: Array, *, rough: bool = False) -> Array:
    """An orthonormal basis that contains the range of Y; see `cholesky_qr`."""
    return cholesky_qr(Y, rough=rough)[0]


def extend_basis(Q: Array, Y: Array) -> Array:
    """Orthonormal columns that, taken in order, add to the range of Q what those of Y do.

    Y is roughly orthonormal. A column that adds nothing is replaced by a random direction.
    """
    rng = None
    while True:
        overlap = inner(Q, Y)
        Y = persist(subtract_product(Y, Q, overlap))
        if squared_norm(overlap) < 0.5:  # little was taken off, so its rounding is harmless
            return orth(Y)
        rng = rng or np.random.default_rng(Q.shape[1])
        Y = orth(Y + gaussian_like(Y, rng) * (eps(Y) / math.sqrt(Y.shape[0])), rough=True)


def _cholesky(gram: Array) -> tuple[Array, Array, float] | None:
    """R with R* R = gram, its inverse, and the factor by which Y R⁻¹ amplifies rounding.

    None if the columns behind `gram` are too nearly dependent.
    """
    xp = namespace(gram)
    squares = real(xp.linalg.diagonal(gram))
    try:
        with np.errstate(all="ignore"):
            # Columns that differ only in length are no danger, so judge them at unit length.
            lengths = cast(xp.sqrt(squares), gram.dtype)
            unit = gram / lengths / lengths[:, None]
            R = adjoint(xp.linalg.cholesky(unit))
            inverse = xp.linalg.inv(R)
            signs = [xp.min(squares), xp.max(xp.sum(xp.abs(inverse) ** 2, axis=0))]
            # Where it breaks down, CuPy returns what it has so far and raises nothing.
            if not isinstance(R, np.ndarray):
                signs.append(xp.max(xp.abs(inner(R, R) - unit)))
    except (np.linalg.LinAlgError, RuntimeError):  # PyTorch raises the second
        return None
    least, growth, *flaws = map(float, to_host_together(*signs))
    if not least > float(xp.finfo(squares.dtype).smallest_normal) / eps(gram):
        return None
    if not (growth * eps(gram) <= 1e-3 and sum(flaws) < 100 * eps(gram)):
        return None
    return R * lengths, inverse / lengths[:, None], growth
