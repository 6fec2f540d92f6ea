"""The sign, or complex phase, that makes a singular vector unique."""

import numpy as np

from ..._arrays import (
    Array,
    cast,
    conj,
    eps,
    is_complex,
    is_single,
    namespace,
    on_device_of,
    take,
    to_host,
    with_entries,
)

# In units of eps, for vectors of length one. An entry that moves by _LIFT harms no guarantee. In
# double, entries also tie when they differ by what a converged vector may be off.
_LIFT = 16
_TIE_IN_DOUBLE = 2**22


def fix_phases(U: Array) -> tuple[Array, Array]:
    """U, changed in place so that each column's largest entry is positive, and the factors.

    Of entries that tie, as a symmetric problem makes them, the first decides and not the rounding.
    """
    xp = namespace(U)
    if not U.shape[1]:
        return U, on_device_of(U, np.ones(0), U.dtype)
    tie = eps(U) * (_LIFT if is_single(U) else _TIE_IN_DOUBLE)
    if not is_complex(U):
        lean = to_host(xp.max(U, axis=0) + xp.min(U, axis=0))
        if (abs(lean) > tie).all():  # no ties between signs, so this cheaper way will do
            signs = on_device_of(U, np.sign(lean))
            U *= signs
            return U, signs
    sizes = xp.abs(U)
    largest = to_host(xp.max(sizes, axis=0))
    rows = to_host(xp.argmax(cast(sizes >= on_device_of(U, largest - tie), xp.int8), axis=0))
    pivots = to_host(take(U, rows, 0)).diagonal()
    phases = on_device_of(U, conj(pivots) / abs(pivots))
    U *= phases
    # Where only rounding parts them, the chosen entry also becomes the largest.
    lifted = np.where(largest - abs(pivots) <= _LIFT * eps(U), largest, abs(pivots))
    return with_entries(U, rows, lifted * (1 + 4 * eps(U))), phases
