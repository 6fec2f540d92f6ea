"""The paper's twelve routines, which `rsvdpack_py.classic` publishes and documents."""

from typing import Any

from . import conventions
from .conventions import Outputs

__all__ = [
    "cur_blockrand_decomp_fixed_rank_or_prec",
    "cur_decomp_fixed_rank_or_prec",
    "cur_rand_decomp_fixed_rank",
    "id_blockrand_decomp_fixed_rank_or_prec",
    "id_decomp_fixed_rank_or_prec",
    "id_rand_decomp_fixed_rank",
    "id_two_sided_blockrand_decomp_fixed_rank_or_prec",
    "id_two_sided_decomp_fixed_rank_or_prec",
    "id_two_sided_rand_decomp_fixed_rank",
    "low_rank_svd_blockrand_decomp_fixed_rank_or_prec",
    "low_rank_svd_decomp_fixed_rank_or_prec",
    "low_rank_svd_rand_decomp_fixed_rank",
]


def low_rank_svd_decomp_fixed_rank_or_prec(
    A: Any, k: int, TOL: float, *, rng: Any = None
) -> Outputs:
    """``U, S, V, frank`` without randomness. Here TOL picks the least k with σ(k+1) < TOL."""
    return conventions.spectral_svd(A, k, TOL, rng)


def low_rank_svd_rand_decomp_fixed_rank(
    A: Any, k: int, p: int, vnum: int, q: int, s: int, *, rng: Any = None
) -> Outputs:
    """``U, S, V`` from one sketch."""
    return conventions.svd(A, vnum, conventions.randomized(k, p, q, s, rng))[:-1]


def low_rank_svd_blockrand_decomp_fixed_rank_or_prec(
    A: Any, k: int, p: int, TOL: float, vnum: int, kstep: int, q: int, s: int, *, rng: Any = None
) -> Outputs:
    """``U, S, V, frank`` from the blocked QB."""
    return conventions.svd(A, vnum, conventions.blocked(k, p, TOL, kstep, q, s, rng))


def id_decomp_fixed_rank_or_prec(A: Any, k: int, TOL: float, *, rng: Any = None) -> Outputs:
    """``I, T, frank`` from the partial pivoted QR, without randomness."""
    return conventions.column_id(A, conventions.exact(k, TOL, rng))


def id_rand_decomp_fixed_rank(
    A: Any, k: int, p: int, q: int, s: int, *, rng: Any = None
) -> Outputs:
    """``I, T`` from one sketch."""
    return conventions.column_id(A, conventions.randomized(k, p, q, s, rng))[:-1]


def id_blockrand_decomp_fixed_rank_or_prec(
    A: Any, k: int, p: int, TOL: float, kstep: int, q: int, s: int, *, rng: Any = None
) -> Outputs:
    """``I, T, frank`` from the blocked QB."""
    return conventions.column_id(A, conventions.blocked(k, p, TOL, kstep, q, s, rng))


def id_two_sided_decomp_fixed_rank_or_prec(
    A: Any, k: int, TOL: float, *, rng: Any = None
) -> Outputs:
    """``Icol, Irow, T, S, frank`` from the partial pivoted QR, without randomness."""
    return conventions.two_sided_id(A, conventions.exact(k, TOL, rng))


def id_two_sided_rand_decomp_fixed_rank(
    A: Any, k: int, p: int, q: int, s: int, *, rng: Any = None
) -> Outputs:
    """``Icol, Irow, T, S`` from one sketch."""
    return conventions.two_sided_id(A, conventions.randomized(k, p, q, s, rng))[:-1]


def id_two_sided_blockrand_decomp_fixed_rank_or_prec(
    A: Any, k: int, p: int, TOL: float, kstep: int, q: int, s: int, *, rng: Any = None
) -> Outputs:
    """``Icol, Irow, T, S, frank`` from the blocked QB."""
    return conventions.two_sided_id(A, conventions.blocked(k, p, TOL, kstep, q, s, rng))


def cur_decomp_fixed_rank_or_prec(A: Any, k: int, TOL: float, *, rng: Any = None) -> Outputs:
    """``C, U, R, frank`` from the partial pivoted QR, without randomness."""
    return conventions.cur(A, conventions.exact(k, TOL, rng))


def cur_rand_decomp_fixed_rank(
    A: Any, k: int, p: int, q: int, s: int, *, rng: Any = None
) -> Outputs:
    """``C, U, R`` from one sketch."""
    return conventions.cur(A, conventions.randomized(k, p, q, s, rng))[:-1]


def cur_blockrand_decomp_fixed_rank_or_prec(
    A: Any, k: int, p: int, TOL: float, kstep: int, q: int, s: int, *, rng: Any = None
) -> Outputs:
    """``C, U, R, frank`` from the blocked QB."""
    return conventions.cur(A, conventions.blocked(k, p, TOL, kstep, q, s, rng))
