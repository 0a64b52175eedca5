"""Fits the offer curves of `market-calibrated` to the odd months of alpine-2019: python benchmarks/calibrate.py

A pattern search. To be quick, it scores the prices of the water-value plan on every seventh hour, and not a full run.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import nexus
from measuring import alpine
from nexus.context import listen
from nexus_emark.calendar import Month, months
from nexus_emark.offers import Offers
from nexus_emark.options import OfferCurve, Options
from nexus_emark.system import System
from nexus_emark.water_values import plan_month
from nexus_scenario import module as scenario

EVERY, ROUNDS = 7, 2
# Each parameter's start and first step.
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
    nested: dict[str, dict[str, float]] = {"Nuclear": {"discount": 10}}
    for key, value in values.items():
        nested.setdefault(key.split(".")[0], {})[key.split(".")[1]] = value
    return {technology: OfferCurve(**own) for technology, own in nested.items()}


def month_error(system: System, month: Month, observed: pd.DataFrame) -> float:
    fleet, stored = system.fleet, system.stored.units
    levels = np.vstack([fleet.initial_level, fleet.reservoir_target])[:, stored] * fleet.storage_capacity.values[stored]
    start, target = levels[month.number - 1 : month.number + 1]
    thinned = replace(month, hours=slice(month.hours.start, month.hours.stop, EVERY), time=month.time[::EVERY])
    plan = plan_month(system, system.conditions(thinned), target + (start - target) / EVERY, target)
    return float(np.abs(plan.price - observed.loc[thinned.time].to_numpy()).mean())


def main() -> None:
    grid, fleet, demand, design, *_ = scenario.files(scenario.Options(path=str(alpine())))
    system = System(grid, nexus.implementation("fixed")(grid, fleet, demand, design), design, Options())
    observed = pd.read_csv(alpine().parents[1] / "observed" / alpine().name / "day_ahead_price.csv", index_col=0)
    observed = observed.set_axis(pd.to_datetime(observed.index).tz_localize(None))[grid.labels("zone")]

    def error(values: dict[str, float]) -> float:
        system.offers = Offers(system.fleet, system.unit_place, curves(values))
        return float(
            np.mean(
                [month_error(system, month, observed) for month in months(fleet.labels("time"), design.timezone)[::2]]
            )
        )

    values = {key: float(start) for key, (start, _) in START.items()}
    best = error(values)
    for turn in range(ROUNDS):
        for key, (_, step) in START.items():
            for sign in (1, -1):
                trial = values | {
                    key: round(float(np.clip(values[key] + sign * step, 0, 0.96 if "must_run" in key else 99)), 2)
                }
                if trial != values and (found := error(trial)) < best - 0.005:
                    values, best = trial, found
                    break
        print(f"round {turn + 1}: {best:.2f} {values}", flush=True)


if __name__ == "__main__":
    with listen():
        main()
