"""Re-solving from scratch, with any solver."""

import linopy
import numpy as np
import xarray as xr

from nexus_kit.lp.resolving import Resolver, TieBreak
from nexus_kit.lp.stating import check_solver, solve_once, strict_linopy, total


class Plain(Resolver):
    """Writes the numbers back into the linopy model, and solves it from scratch."""

    def __init__(self, model: linopy.Model, tie_break: TieBreak, solver: str) -> None:
        check_solver(solver)
        super().__init__(model, tie_break)
        self._model = model
        self._solver = solver

    def solve(self) -> np.ndarray:
        """Through `Model.solve()`."""
        model = self._model
        costs = []
        with strict_linopy():
            for name, span in self.columns.items():
                variable = model.variables[name]
                variable.update(
                    lower=_labelled(self._lower[span], variable.labels),
                    upper=_labelled(self._upper[span], variable.labels),
                )
                cost = _labelled(self._cost[span] + self._nudge[span], variable.labels)
                costs.append((variable * cost).sum())
            for name, rhs in self.rhs.items():
                constraint = model.constraints[name]
                constraint.update(rhs=_labelled(rhs, constraint.labels))
            model.add_objective(total(costs), overwrite=True)
        solve_once(model, self._solver)
        solutions = [model.variables[name].solution for name in self.columns]
        return np.concatenate([solution.values.ravel() for solution in solutions])

    def _set_weights(self, name: str, weights: np.ndarray) -> None:
        super()._set_weights(name, weights)
        constraint = self._model.constraints[name]
        with strict_linopy():
            constraint.update(coeffs=_labelled(weights, constraint.coeffs))

    def duals(self) -> np.ndarray:
        """As the solver gave them. `solve` has checked them."""
        duals = [self._model.constraints[name].dual for name in self.rows]
        return np.concatenate([dual.values.ravel() for dual in duals])


def _labelled(values: np.ndarray, like: xr.DataArray) -> xr.DataArray:
    return like.copy(data=values.reshape(like.shape).copy())
