"""The choice between the ways to re-solve."""

import linopy

from nexus_kit.lp.pivoting import Pivoting
from nexus_kit.lp.plain import Plain
from nexus_kit.lp.resolving import Resolver, TieBreak


def resolver(
    model: linopy.Model,
    solver: str,
    warm: bool,
    tie_break: TieBreak | None = None,
    lazy: str | None = None,
) -> Resolver:
    """The fastest way to solve this model many times.

    Args:
        model: It must have no masked variable and no empty constraint.
        solver: Any that linopy finds. All but HiGHS solve from scratch each time.
        warm: With False, HiGHS does so too.
        tie_break: By variable, a cost so small that it only chooses between equally cheap results.
        lazy: A constraint of the form ≤, whose rows enter only once they are violated.
    """
    if solver == "highs" and warm:
        return Pivoting(model, tie_break or {}, lazy)
    return Plain(model, tie_break or {}, solver)
