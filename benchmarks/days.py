"""CentIv's representative days on swiss-demo, against the finest plan and against all hours.

    python benchmarks/days.py [DAYS ...]

Each plan's fleet and reservoir levels are cleared hour by hour, with foresight and under ATC.
Neither side has forward markets.
"""

import sys
import time

import nexus
from measuring import print_header, print_row
from nexus.messages import collect_warnings
from nexus_scenario import module as scenario

HOURLY = {"hydro": "optimal", "coupling": "atc", "futures_period": "none", "reserve_period": "none"}
DAYS = (6, 12, 24, 48, 96, 192)


def main(all_days: list[int]) -> None:
    """Print a row for each number of days, from the finest plan down."""
    datasets = scenario.files(scenario.Options())
    grid, _, _, design, *_ = datasets
    costs = ("cost", "against the finest", "against all hours")
    print_header("days", "seconds", "built, MW", *costs, "mean price", "in all hours")
    finest = None
    for days in sorted(all_days, reverse=True):
        start = time.perf_counter()
        investments, plan = nexus.implementation("centiv")(*datasets, days=days, futures=False)
        seconds = time.perf_counter() - start

        market, _, _ = nexus.implementation("emark")(grid, investments, design, **HOURLY)
        new = investments.data.sel(unit=plan.labels("unit"))
        cost_of_new = (new.investment_cost + new.fixed_cost * new.capacity).sum()
        full_cost = float(market.production_cost.sum() + cost_of_new) / 1e6
        planned_cost = plan.total_cost.item() / 1e6
        finest = finest or planned_cost
        print_row(
            str(days),
            f"{seconds:.0f}",
            next(iter(plan.headlines().values())),
            f"{planned_cost:,.0f}",
            f"{planned_cost / finest - 1:+.1%}",
            f"{planned_cost / full_cost - 1:+.1%}",
            f"{plan.price.mean():.1f}",
            f"{market.day_ahead_price.sel(zone=grid.focus_zone).mean():.1f}",
        )


if __name__ == "__main__":
    with collect_warnings():
        main([int(days) for days in sys.argv[1:] or DAYS])
