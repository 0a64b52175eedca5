"""Fits the offer curves of `market-calibrated` to the odd months of alpine-2019.

    python benchmarks/calibrate.py

A pattern search. To be quick, it scores the prices of the water-value plan on every seventh hour,
and not a full run.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import nexus
from measuring import alpine
from nexus.messages import collect_warnings
from nexus_emark.options import Options
from nexus_kit import markets
from nexus_kit.grid import Network
from nexus_kit.markets.hydro.water_values import MonthPlanner
from nexus_kit.options import OfferCurve
from nexus_scenario import module as scenario

EVERY = 7
ROUNDS = 2
LEAST_GAIN = 0.005  # EUR/MWh
# Each parameter's start and step.
START = {
    "GasCC.must_run": (0.35, 0.1),
    "GasCC.discount": (6, 3),
    "GasCC.markup": (16, 6),
    "Coal.must_run": (0.4, 0.2),
    "Coal.discount": (10, 4),
    "Lignite.must_run": (0.7, 0.2),
    "Lignite.discount": (12, 4),
    "Nuclear.must_run": (0.62, 0.08),
    "Nuclear.opportunity": (0.42, 0.06),
}


def curves(values: dict[str, float]) -> dict[str, OfferCurve]:
    """The option `offer_curves`, from values by "technology.parameter"."""
    nested: dict[str, dict[str, float]] = {"Nuclear": {"discount": 10}}
    for key, value in values.items():
        technology, parameter = key.split(".")
        nested.setdefault(technology, {})[parameter] = value
    return {technology: OfferCurve(**own) for technology, own in nested.items()}


class Fit:
    """The scenario and its observed prices."""

    def __init__(self) -> None:
        grid, fleet, demand, design, *_ = scenario.files(scenario.Options(path=str(alpine())))
        self.fleet = nexus.implementation("fixed")(grid, fleet, demand, design)
        self.load = markets.Load(grid, self.fleet)
        self.zonal = markets.ZonalTransmission.of(
            Network(grid), self.fleet, self.load, design, Options()
        )
        self.months = markets.months(fleet.labels("time"), design.timezone)[::2]
        file = alpine().parents[1] / "observed" / alpine().name / "day_ahead_price.csv"
        observed = pd.read_csv(file, index_col=0)[grid.labels("zone")]
        self.observed = observed.set_axis(pd.to_datetime(observed.index).tz_localize(None))

    def error(self, values: dict[str, float]) -> float:
        """The mean absolute error of the prices."""
        offers = markets.Offers(self.fleet, self.load.zones, curves(values))
        planner = MonthPlanner(offers, self.load, self.zonal, Options())
        return float(np.mean([self._month_error(planner, month) for month in self.months]))

    def _month_error(self, planner: MonthPlanner, month: markets.Month) -> float:
        fleet = self.fleet
        shares = np.vstack([fleet.initial_level, fleet.reservoir_target])  # (month + 1, unit)
        levels = (shares * fleet.storage_capacity.values)[:, fleet.reservoirs()]
        target = levels[month.number]
        # A seventh of the hours can move a seventh of the water.
        start = target + (levels[month.number - 1] - target) / EVERY
        hours = slice(month.hours.start, month.hours.stop, EVERY)
        thinned = replace(month, hours=hours, time=month.time[::EVERY])
        plan = planner.plan(planner.offers.conditions(thinned), start, target)
        return float(np.abs(plan.price - self.observed.loc[thinned.time].to_numpy()).mean())


def main() -> None:
    """Try a step up and down in each parameter, and keep what helps."""
    fit = Fit()
    values = {key: float(start) for key, (start, _) in START.items()}
    best = fit.error(values)
    for turn in range(ROUNDS):
        for key, (_, step) in START.items():
            highest = 0.96 if "must_run" in key else 99
            for change in (step, -step):
                value = round(min(max(values[key] + change, 0), highest), 2)
                trial = values | {key: value}
                if trial != values and (error := fit.error(trial)) < best - LEAST_GAIN:
                    values = trial
                    best = error
                    break
        print(f"round {turn + 1}: {best:.2f} {values}", flush=True)


if __name__ == "__main__":
    with collect_warnings():
        main()
