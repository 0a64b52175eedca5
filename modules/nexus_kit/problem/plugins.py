"""Users' own components and constraints: functions that add to a `Problem`."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import linopy
import numpy as np
import pydantic

import nexus
from nexus.files import validate
from nexus_interfaces.arrays import to_year
from nexus_kit.lp import IncrementalLP, table
from nexus_kit.options import find_component
from nexus_kit.problem.builder import Problem


@dataclass(frozen=True)
class Allowance:
    """What a window may use of a yearly limit, and what more it may take from later windows."""

    free: float
    of_later: float = 0.0
    price: float = 0.0  # of the latter, for each MWh of output


@dataclass(frozen=True)
class Added:
    """What the plugins came to in one problem.

    Attributes:
        supply: MW by (time, bus).
        cost: For each hour, by (time, plugin).
        use: For each hour, by (time, limit).
        price: By limit, what one more unit of it would save.
    """

    supply: np.ndarray
    cost: np.ndarray
    use: np.ndarray
    price: np.ndarray


class Plugins:
    """Those that the option `components` names, each with its keywords.

    Attributes:
        names: Their functions' names.
        limits: The most for a year, by name. They are known once a problem has been given.
    """

    def __init__(self, named: Mapping[str, Mapping[str, Any]]) -> None:
        self.names = [name.rsplit(":")[-1] for name in named]
        self._functions = [_with_options(name, values) for name, values in named.items()]
        self.limits: dict[str, float] = {}
        self._owner_of_cost: list[int] = []

    def __bool__(self) -> bool:
        return bool(self.names)

    def add_to(self, problem: Problem, allowances: Mapping[str, Allowance] | None = None) -> None:
        """Call it before the balance. Without `allowances`, the problem is the whole horizon."""
        self._owner_of_cost = []
        for number, function in enumerate(self._functions):
            function(problem)
            self._owner_of_cost += [number] * (len(problem.added_costs) - len(self._owner_of_cost))
        self.limits = {name: limit.most for name, limit in problem.limits.items()}
        for name, limit in problem.limits.items():
            of_horizon = limit.most / to_year(problem.fleet.labels("time"))
            allowance = allowances[name] if allowances else Allowance(of_horizon)
            _add_limit(problem, f"limit {name}", limit.hourly, allowance)

    def read(self, problem: Problem, solver: IncrementalLP) -> Added:
        """After a solve."""
        steps = len(problem.time)
        buses = problem.place_of_bus.index
        supply = np.zeros((steps, len(buses) if problem.injections else 0))
        for bus, power in problem.injections:
            supply[:, buses.get_loc(bus)] += solver.value_of(power).ravel()
        cost = np.zeros((steps, len(self.names)))
        for owner, own in zip(self._owner_of_cost, problem.added_costs, strict=True):
            cost[:, owner] += solver.value_of(own).ravel()
        use = [solver.value_of(limit.hourly).ravel() for limit in problem.limits.values()]
        price = [-solver.duals(f"limit {name}").item() + 0.0 for name in problem.limits]
        return Added(supply, cost, np.reshape(use, (len(use), steps)).T, np.array(price))

    def added_to(self, dataset: Any, cost: np.ndarray, use: np.ndarray, price: np.ndarray) -> Any:
        """A market or an expansion, with their `cost` and `use` for a year."""
        if not self:
            return dataset
        labels = {"component": self.names, "limit": np.array(list(self.limits), str)}
        most = np.array(list(self.limits.values()))
        labelled = type(dataset)(dataset.data.assign_coords(labels))
        return labelled.replace(
            component_cost=cost, limit_most=most, limit_use=use, limit_price=price
        )


def _with_options(name: str, values: Mapping[str, Any]) -> Callable[[Problem], Any]:
    """The arguments after the problem are its options, which are checked as a module's are."""
    function = find_component(name)
    _, *parameters = inspect.signature(function, eval_str=True).parameters.values()
    fields: dict[str, Any] = {
        one.name: (
            Any if one.annotation is one.empty else one.annotation,
            ... if one.default is one.empty else one.default,
        )
        for one in parameters
    }
    model = pydantic.create_model("Options", __base__=nexus.Options, **fields)
    return partial(function, **dict(validate(model, values, f"components.{function.__name__}")))


def _add_limit(
    problem: Problem, name: str, hourly: linopy.LinearExpression, allowance: Allowance
) -> None:
    """Σ weight · hourly − what is taken from later windows ≤ the allowance"""
    used = (hourly * table(problem.time.weight, problem.steps)).sum()
    per_mwh = np.abs(hourly.coeffs.values[hourly.vars.values >= 0])
    if not per_mwh.any():
        nexus.warn(f"the {name} has no effect: nothing counts toward it")
    typical = np.median(per_mwh[per_mwh > 0]) if per_mwh.any() else 1
    taken = problem.model.add_variables(0, allowance.of_later, name=f"{name}, of later windows")
    problem.charge_for(taken, allowance.price / typical)
    problem.model.add_constraints(used - taken <= allowance.free, name=name)
