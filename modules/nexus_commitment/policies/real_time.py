"""The dispatch on the whole grid, once the outcome is known: (36) to (42)."""

from dataclasses import dataclass

import numpy as np

from nexus_commitment.model.programme import Programme
from nexus_commitment.model.solution import solution_of
from nexus_commitment.setting import Setting, Window
from nexus_kit.lp import NotOptimalError


@dataclass(frozen=True)
class Plan:
    """What a policy has settled a day ahead."""

    on: (
        np.ndarray | None
    )  # sets by (step, plant), of which the slow plants' hold; None for foresight
    gap: float = 0.0
    position: np.ndarray | None = None  # MW by (hour, zone), if real time is to keep them


class RealTime:
    """One day's programme, which judges any plan on any outcome. It holds no reserves."""

    def __init__(self, setting: Setting, window: Window, gap: float) -> None:
        self._gap = gap
        offers = setting.offers
        prices = offers.prices(window.hours)
        # Dearer units only stand for shedding.
        highest = prices[prices < setting.options.price_cap].max(initial=0)
        self._programme = Programme(setting, window, reserves=False, position_charge=highest)

    def judged(self, plan: Plan, available: np.ndarray) -> dict[str, float]:
        """The variables of the dataset `policies`, for these MW by (step, unit)."""
        programme = self._programme
        solver = programme.solver
        programme.set_outcomes([available])
        bounds = programme.open_bounds.copy()
        if plan.on is not None:
            slow = programme.setting.plants.is_slow
            bounds[:, programme.columns("on")[0][:, slow]] = plan.on[:, slow]
        if plan.position is not None:
            steps = programme.window.steps
            bounds[:, programme.columns("drift")] = 0
            solver.set_rhs(programme.rows("position")[0, steps - 1 :: steps], plan.position)
        try:
            bound = programme.commit(bounds, self._gap)
        except NotOptimalError as error:
            raise programme.failure(error) from None
        return self._sums() | {"gap": max(plan.gap, solver.gap_between(solver.objective, bound))}

    def _sums(self) -> dict[str, float]:
        """The cost leaves out the charge on net positions, which only steers the dispatch."""
        programme = self._programme
        setting = programme.setting
        options = setting.options
        fleet = setting.fleet
        steps = programme.window.steps
        schedule = solution_of(programme).schedule
        assert schedule.cycling_cost is not None

        outputs = [schedule.output[step::steps] for step in range(steps)]
        in_each_step = sum(fleet.cost_of(own, programme.window.hours).sum() for own in outputs)
        in_each_step += options.price_cap * schedule.shed.sum()
        in_each_step -= options.price_floor * schedule.surplus.sum()
        in_each_step += (programme.amounts("unbought") * setting.demand_bids.price).sum()
        cost = in_each_step / steps + schedule.cycling_cost.sum()
        if programme.water:
            cost += (programme.water.short_price * programme.amounts("short")).sum()

        plants = setting.plants
        is_fast = fleet.kind.values == "thermal"
        is_fast[plants.units[plants.is_slow | (plants.is_committed & ~plants.is_switched)]] = False
        unused = (programme.available - schedule.output)[:, fleet.kind.values == "variable"]
        return {
            "cost": cost,
            "shed": schedule.shed.sum() / steps,
            "curtailed": (unused.sum() + schedule.surplus.sum()) / steps,
            "fast_output": schedule.output[:, is_fast].sum() / steps,
        }
