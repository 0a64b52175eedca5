"""CentIv's representative days against all 8,760 hours, on swiss-demo: python benchmarks/days.py

Each plan's fleet and reservoir levels are cleared hour by hour, with foresight, under ATC and without forward markets.
"""

import time

import nexus
from nexus.context import listen
from nexus_scenario import module as scenario

HOURLY = {"hydro": "optimal", "coupling": "atc", "futures_period": "none", "reserve_period": "none"}


def main() -> None:
    datasets = scenario.files(scenario.Options())
    grid, design = datasets[0], datasets[3]
    print("| days | seconds | built, MW | cost: plan | full year | error | mean price: plan | full year |")
    print("|---|---|---|---|---|---|---|---|")
    for days in (6, 12, 24, 48):
        start = time.perf_counter()
        investments, plan = nexus.implementation("centiv")(*datasets, days=days)
        seconds, new = time.perf_counter() - start, investments.data.sel(unit=plan.labels("unit"))
        market = nexus.implementation("emark")(grid, investments, design, **HOURLY)[0]
        true = float(market.production_cost.sum() + (new.investment_cost + new.fixed_cost * new.capacity).sum()) / 1e6
        cost, price = plan.total_cost.item() / 1e6, market.day_ahead_price.sel(zone=grid.focus_zone).mean()
        cells = [str(days), f"{seconds:.0f}", *plan.headlines().values(), f"{cost:,.0f}", f"{true:,.0f}"]
        cells += [f"{cost / true - 1:+.1%}", f"{plan.price.mean():.1f}", f"{price:.1f}"]
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    with listen():
        main()
