"""Solves the expansion problem: without futures, and then with them and within the grid."""

import xarray as xr

from nexus import ModuleError
from nexus_centiv.branch_limits import BranchLimits
from nexus_centiv.futures import has_futures, hold_to_futures
from nexus_centiv.head_start import HeadStart
from nexus_centiv.model import stated
from nexus_centiv.problem import PlanData
from nexus_centiv.stating import ExpansionModel
from nexus_kit.lp import IncrementalLP, NotOptimalError, strict_linopy


def solved(
    problem: PlanData, head_start: HeadStart
) -> tuple[ExpansionModel, IncrementalLP, HeadStart]:
    """The model, its optimum, and the head start that it gives to the next plan."""
    with strict_linopy():
        lp = stated(problem)
        nodes = problem.nodes
        # Until a branch limit cuts a bus off, the main bus does for the whole zone.
        is_minor = nodes.is_home(lp.place) & (lp.place != nodes.main)
        rare = xr.DataArray(is_minor, [lp.place])
        solver = IncrementalLP(
            lp.model, problem.options.solver, rare={"shed": rare, "surplus": rare}
        )
        limits = BranchLimits(lp)
        bases = []

        # The pre-run, like eMark's, does not see the branches inside a zone.
        if has_futures(problem):
            solver.start_from(head_start.basis(0))
            _solve(solver)
            bases.append(solver.basis())
            hold_to_futures(lp, solver)
            if not len(head_start.limits) and not head_start.bases:
                limits.add_broken(solver.values("injection").values)

        limits.add(head_start.limits)
        solver.start_from(head_start.basis(len(bases)))
        _solve(solver)
        while limits.add_broken(solver.values("injection").values):
            _solve(solver)
        bases.append(solver.basis())
    return lp, solver, HeadStart(limits.added, [basis for basis in bases if basis is not None])


def _solve(solver: IncrementalLP) -> None:
    try:
        solver.solve()
    except NotOptimalError as error:
        raise ModuleError(f"the expansion problem ended {error}") from None
