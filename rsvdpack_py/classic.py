"""The twelve routines of the RSVDPACK paper, with the original's arguments and outputs.

Indices are zero-based. ``k <= 0`` selects `TOL`, an absolute bound on the Frobenius error of the
returned factors; with ``k > 0`` it is ignored. `p` is the oversampling, `q` the number of power
iterations, and `kstep` the block size. `s`, the original's number of products between two
orthonormalizations, is checked but has no effect: they are made whenever stability needs them.
`vnum` 1 finishes with a QR of B*, and 2 with the eigenvectors of B B*. `frank` is the rank found.

- SVD: A ≈ U @ S @ V*, where S is k × k and V is n × k.
- ID: A[:, I] ≈ A[:, I[:k]] @ [eye(k), T], where I is a whole permutation and T is k × (n − k).
- Two-sided ID: A[Irow, Icol] ≈ [eye(k); S*] @ A[Irow[:k], Icol[:k]] @ [eye(k), T].
- CUR: A ≈ C @ U @ R.
"""

from .compat.original.routines import *  # noqa: F403
from .compat.original.routines import __all__ as __all__
