"""CentIv's representative days against all 8,760 hours, on swiss-demo.

    python benchmarks/days.py

Each plan's fleet and reservoir levels are cleared hour by hour, with foresight and under ATC.
Neither side has forward markets.
"""

import time

import nexus
from measuring import print_header, print_row
from nexus.messages import collect_warnings
from nexus_scenario import module as scenario

HOURLY = {"hydro": "optimal", "coupling": "atc", "futures_period": "none", "reserve_period": "none"}


def main() -> None:
    """Print a row for each number of days."""
    datasets = scenario.files(scenario.Options())
    grid, _, _, design, *_ = datasets
    costs = ("cost: plan", "full year", "error")
    print_header("days", "seconds", "built, MW", *costs, "mean price: plan", "full year")
    for days in (6, 12, 24, 48):
        start = time.perf_counter()
        investments, plan = nexus.implementation("centiv")(*datasets, days=days, futures=False)
        seconds = time.perf_counter() - start

        market, _, _ = nexus.implementation("emark")(grid, investments, design, **HOURLY)
        new = investments.data.sel(unit=plan.labels("unit"))
        cost_of_new = (new.investment_cost + new.fixed_cost * new.capacity).sum()
        full_cost = float(market.production_cost.sum() + cost_of_new) / 1e6
        planned_cost = plan.total_cost.item() / 1e6
        print_row(
            str(days),
            f"{seconds:.0f}",
            next(iter(plan.headlines().values())),
            f"{planned_cost:,.0f}",
            f"{full_cost:,.0f}",
            f"{planned_cost / full_cost - 1:+.1%}",
            f"{plan.price.mean():.1f}",
            f"{market.day_ahead_price.sel(zone=grid.focus_zone).mean():.1f}",
        )


if __name__ == "__main__":
    with collect_warnings():
        main()
