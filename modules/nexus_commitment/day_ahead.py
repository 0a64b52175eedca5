"""Clears one window, under either rule of pricing."""

from dataclasses import dataclass

import numpy as np

from nexus_commitment.exchange import Exchange
from nexus_commitment.model.programme import Programme
from nexus_commitment.model.solution import Solution, profits, solution_of
from nexus_kit.lp import NotOptimalError


@dataclass(frozen=True)
class Cleared:
    """A window's result. Money is by (day, plant)."""

    solution: Solution
    gap: float
    loss: np.ndarray
    forgone_gain: np.ndarray | None = None  # on an exchange


def cleared(programme: Programme, gap: float) -> Cleared:
    """With uplift, the prices are the duals once the commitment is fixed."""
    solver = programme.solver
    forgone_gain = None
    try:
        if programme.setting.options.pricing == "exchange" and programme.setting.transmission:
            exchange = Exchange(programme, gap)
            solution, reached = exchange.cleared()
            forgone_gain = exchange.forgone_gain(solution)
        else:
            bound = programme.commit(programme.open_bounds, gap, serve_all=True)
            programme.settle_prices()
            solution = solution_of(programme)
            reached = solver.gap_between(solver.objective, bound)
    except NotOptimalError as error:
        raise programme.failure(error) from None
    loss = np.maximum(-profits(programme, solution).round(4), 0) + 0.0
    return Cleared(solution, reached, loss, forgone_gain)
