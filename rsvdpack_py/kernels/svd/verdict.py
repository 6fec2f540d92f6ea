"""Whether triplets of A keep the promise of a rule, by the bounds that docs/accuracy.md derives."""

import math
from typing import NamedTuple

import numpy as np

from ...operands import Operand
from ..error import rounding
from ..lanczos import Eigenpairs
from .bounds import level_after
from .rule import VALUE_FLOOR, Rule, least_squared_error
from .triplets import Triplets


class Verdict(NamedTuple):
    """Triplets, as many as the rule wants or as were found.

    Attributes:
        converged: how many of the leading ones need no more work.
        complete: whether the rule wants no more than these.
        proved: whether the whole promise holds for them.
    """

    triplets: Triplets
    converged: int
    complete: bool
    proved: bool


def judge(A: Operand, rule: Rule, triplets: Triplets, found: Eigenpairs) -> Verdict:
    """Apply the rule to triplets with known residuals, given the last run of the eigensolver.

    Its level bounds A* A on the complement of the vectors that it found and of those that were
    deflated. Refinement never raises that bound, so it holds for the triplets too.
    """
    values, found_count = triplets.squared_values, found.vectors.shape[1]
    roundoff = rounding(A) * max(triplets.norm, math.sqrt(abs(found.values[0])))
    residuals = triplets.residuals_above_rounding(roundoff)
    level = max(math.sqrt(max(found.level, 0.0)) - VALUE_FLOOR * roundoff, 0.0) ** 2

    wanted = rule.count(values, A)
    kept = triplets.leading(wanted)
    complete = wanted == kept.rank
    has_all = rule.threshold is None or wanted == rule.rank or level <= rule.threshold**2
    if not kept.rank:
        return Verdict(kept, 0, complete, proved=complete and has_all)

    # The values that follow bound the error from below, and with it the budget.
    later = np.append(values[kept.rank :], found.values[found_count:] - found.noise)
    later = np.clip(later, 0, kept.squared_values[-1])
    budget = rule.budget(kept.squared_values, least_squared_error(A, kept.squared_values, later))

    ritz_pairs = kept.squared_values, kept.normal_residuals(roundoff)
    if complete and has_all and level < math.inf:
        # The residual of a dropped triplet scales with the level, where that exceeds its value.
        level = level_after(kept.rank, values, residuals * np.sqrt(values.clip(level)), level)
        if rule.excess(*ritz_pairs, level, budget, share=1).max() <= 1:
            return Verdict(kept, kept.rank, complete=True, proved=True)

    # Those count as converged that would pass with a level which another run can prove.
    attainable = rule.level(*ritz_pairs, float(later.max(initial=0)), budget)
    failed = rule.excess(*ritz_pairs, attainable, budget) > 1
    return Verdict(kept, int(np.argmax(np.append(failed, True))), complete, proved=False)
