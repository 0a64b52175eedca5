"""The last resorts of a balance: load is shed, and energy is dumped."""

import numpy as np

from nexus_kit.problem import Problem


def add_shedding(problem: Problem, load: np.ndarray, price: float | np.ndarray) -> None:
    """0 ≤ shed ≤ load, in MW by (time, place)"""
    shed = problem.variable("shed", problem.place, np.maximum(load, 0), per_hour=price)
    problem.feed(shed, problem.place.to_numpy())


def add_surplus(problem: Problem, cost: float) -> None:
    """Any place can get rid of energy, at this cost for a MWh."""
    surplus = problem.variable("surplus", problem.place, per_hour=cost)
    problem.feed(-surplus, problem.place.to_numpy())
