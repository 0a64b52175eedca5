"""A programme that is held as arrays, and that any of linopy's solvers solves from scratch."""

import linopy
import numpy as np

from nexus_kit.lp.sifting import Sifted
from nexus_kit.lp.stating import (
    NotOptimalError,
    axis,
    solve_once,
    solve_quietly,
    strict_linopy,
    table,
    weighted_sums,
    weighted_total,
)

# What each solver calls the relative gap at which it stops.
_GAP_OPTIONS = {
    "highs": "mip_rel_gap",
    "gurobi": "MIPGap",
    "scip": "limits/gap",
    "cplex": "mip.tolerances.mipgap",
    "xpress": "miprelstop",
    "copt": "RelGap",
    "cbc": "ratioGap",
    "glpk": "mipgap",
}


class Restated(Sifted):
    """Each solve states the arrays as a new linopy model."""

    solver = "highs"

    def solve(self) -> None:
        """Raises NotOptimalError."""
        model, rows = _stated(self, np.zeros(len(self.cost), bool))
        solve_once(model, self.solver)
        self.values = model.variables["x"].solution.values
        self.duals = np.zeros(self.matrix.shape[0])
        for name, own in rows.items():
            self.duals[own] += model.constraints[name].dual.values

    def basis(self) -> np.ndarray:
        """It keeps none."""
        return np.zeros(0, int)


def whole_solution(
    lp: Sifted, is_whole: np.ndarray, solver: str, gap: float
) -> tuple[np.ndarray, float]:
    """By the solver's own search: the values, and a cost that no solution can beat.

    That is −∞ if the solver vouches for none. A solver whose option for the gap we do not know
    keeps its default. Raises NotOptimalError.
    """
    model, _ = _stated(lp, is_whole)
    settings = {_GAP_OPTIONS[solver]: gap} if solver in _GAP_OPTIONS else {}
    ending = solve_quietly(model, solver, settings)
    variable = model.variables["x"]
    if ending not in ("optimal", "suboptimal") or "solution" not in variable.data:
        raise NotOptimalError(ending)
    values = variable.solution.values
    report = model.solver.report if model.solver else None
    if report and report.dual_bound is not None:
        return values, report.dual_bound
    cost = float(lp.cost @ values)
    has_met_the_gap = ending == "optimal" and solver in _GAP_OPTIONS
    return values, cost - gap * abs(cost) if has_met_the_gap else -np.inf


def _stated(lp: Sifted, is_whole: np.ndarray) -> tuple[linopy.Model, dict[str, np.ndarray]]:
    """The model, and the rows of each of its constraints."""
    lower, upper = lp.row_bounds
    has_terms = np.diff(lp.matrix.indptr) > 0
    sides = {
        "equal": ("=", lower, lower == upper),
        "at_least": (">=", lower, (lower < upper) & np.isfinite(lower)),
        "at_most": ("<=", upper, (lower < upper) & np.isfinite(upper)),
    }
    rows = {}
    with strict_linopy():
        model = linopy.Model()
        column = axis("column", len(lp.cost))
        x = model.add_variables(table(lp.bounds[0], column), table(lp.bounds[1], column), name="x")
        for name, (sign, limit, applies) in sides.items():
            if len(own := np.flatnonzero(applies & has_terms)):
                row = axis(name, len(own))
                sums = weighted_sums(x, lp.matrix[own].T, row)
                model.add_constraints(sums, sign, table(limit[own], row), name=name)
                rows[name] = own
        if is_whole.any():
            chosen = x.isel(column=np.flatnonzero(is_whole))
            whole = model.add_variables(chosen.lower, chosen.upper, name="whole", integer=True)
            model.add_constraints(chosen - whole == 0, name="is_whole")
        model.add_objective(weighted_total([(x, lp.cost)]))
    return model, rows
