"""Solves the expansion problem: without futures, and then with them and within the grid."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import sparse

from nexus import ModuleError, warn
from nexus_centiv.futures import futures_after, has_futures, hold_to_futures
from nexus_centiv.head_start import HeadStart
from nexus_centiv.model import stated
from nexus_centiv.problem import PlanData
from nexus_centiv.stating import ExpansionModel
from nexus_kit.lp import Branching, IncrementalLP, LazyRows, NotOptimalError, strict_linopy

_BLOCK_GAP = 1e-6  # of the cost of all zones, in which one block is a small part
_LARGE_BLOCK_GAP = 1e-4  # where each node takes seconds
_BLOCK_NODES = 200
_INTERIOR_POINT_ROWS = 20_000  # with sectors, which tie the hours together more closely


@dataclass(frozen=True)
class Solved:
    """A plan's model and its optimum.

    Attributes:
        head_start: For the next plan.
        futures: The MW sold by (month, unit), if it has seen any.
        gap: The share by which its cost may lie above the least.
        mismatch: What it pays, in a plan by weeks, where one week does not start as the last ends.
    """

    stated: ExpansionModel
    solver: IncrementalLP
    head_start: HeadStart
    futures: np.ndarray | None = None
    gap: float = 0.0
    mismatch: float = 0.0


def rare_columns(lp: ExpansionModel) -> dict[str, xr.DataArray]:
    """Until a branch limit cuts a bus off, the main bus sheds and dumps for the whole zone."""
    nodes = lp.problem.nodes
    is_minor = xr.DataArray(nodes.is_home(lp.place) & (lp.place != nodes.main), [lp.place])
    return {"shed": is_minor, "surplus": is_minor}


def branch_limits(problem: PlanData) -> LazyRows | None:
    """Those of the focus zone. Few ever bind, so each enters once it is broken."""
    network = problem.nodes.network
    if not np.isfinite(network.grid.flow_limits()).any():
        return None
    return LazyRows.of_branches(network, "injection", sparse.eye_array(len(network.island)))


def solved(problem: PlanData, head_start: HeadStart) -> Solved:
    """As one linear programme, or with blocks a mixed-integer one."""
    try:
        with strict_linopy():
            return _solved(stated(problem), head_start)
    except NotOptimalError as error:
        raise ModuleError(f"the expansion problem ended {error}") from None


def _solved(lp: ExpansionModel, head_start: HeadStart) -> Solved:
    problem = lp.problem
    solver = Branching(lp.model, None, lp.rare_rows, problem.options.solver, rare_columns(lp))
    solver.lp.goes_far = False
    solver.lp.only_simplex = problem.has_many_zones
    if problem.sectors:
        solver.lp.interior_point_rows = _INTERIOR_POINT_ROWS
    has_bases = problem.options.solver == "highs"
    bases = []
    futures = None

    # The pre-run, like eMark's, does not see the branches inside a zone.
    if has_futures(problem):
        solver.start_from(head_start.basis(0))
        solver.solve()
        bases += [solver.lp.basis()] if has_bases else []
        futures = futures_after(problem, solver)
        hold_to_futures(lp, solver, futures)

    if limits := branch_limits(problem):
        solver.hold_to(limits, head_start.entered)
    solver.start_from(head_start.basis(len(bases)))
    solver.solve()
    bases += [solver.lp.basis()] if has_bases else []
    next_start = HeadStart(solver.entered.ravel(), head_start.own_days, bases)
    if "blocks" not in lp.model.variables:
        return Solved(lp, solver, next_start, futures)

    wanted = _LARGE_BLOCK_GAP if solver.lp.is_large else _BLOCK_GAP
    bound = solver.branch_on_few(wanted, _BLOCK_NODES)
    gap = solver.gap_between(solver.objective, bound)
    if gap > 2 * wanted:  # beyond the solver's rounding
        warn(f"the search for whole blocks gave up, so the plan may cost {gap:.3%} too much")
    return Solved(lp, solver, next_start, futures, gap)
