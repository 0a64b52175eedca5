"""What it costs not to know the inflow, on swiss-demo.

    python benchmarks/hydro.py

The cuts are trained once on the samples, and once on the inflow that really comes. Both then run
that year, under ATC and without forward markets. So does foresight, with the given levels.
"""

import time

import numpy as np

import nexus
from measuring import print_header, print_row
from nexus.messages import collect_warnings
from nexus_interfaces import Investments
from nexus_scenario import module as scenario

MARKET = {"coupling": "atc", "futures_period": "none", "reserve_period": "none", "plan_hours": 3}
REAL_SAMPLE = "1"  # the inflow that really comes


def main() -> None:
    """Print a row for each."""
    grid, fleet, demand, design, *_ = scenario.files(scenario.Options())
    unsure = Investments.from_scenario(grid, fleet.with_sample(REAL_SAMPLE), demand, design)
    knowing = Investments(unsure.data.sel(sample=[REAL_SAMPLE]))
    cases = {
        "`cuts`, knowing the inflow": (knowing, "cuts"),
        "`cuts`, from the samples": (unsure, "cuts"),
        "`optimal`, with the given levels": (unsure, "optimal"),
    }
    print_header("", "seconds", "cost, million", "more", "left in all dams, GWh")
    least = None
    for label, (investments, hydro) in cases.items():
        start = time.perf_counter()
        market = nexus.implementation("emark")(grid, investments, design, hydro=hydro, **MARKET)[0]
        seconds = time.perf_counter() - start
        cost = float(market.production_cost.sum()) / 1e6
        least = least or cost
        left = np.sum(market.storage_level.values[-1]) / 1e3
        print_row(label, f"{seconds:.0f}", f"{cost:,.1f}", f"{cost - least:.1f}", f"{left:,.0f}")


if __name__ == "__main__":
    with collect_warnings():
        main()
