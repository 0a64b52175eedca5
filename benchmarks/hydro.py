"""What it costs not to know the inflow, on swiss-demo.

    python benchmarks/hydro.py

The cuts are trained once on the samples, and once on the inflow that really comes. Both then run
that year, under ATC and without forward markets. So does foresight, with the given levels. They
end with different amounts of water, so the cost is net of what that is worth.
"""

import time
from typing import Any

import nexus
from measuring import print_header, print_row
from nexus.messages import collect_warnings
from nexus_interfaces import Investments
from nexus_scenario import module as scenario

MARKET = {"coupling": "atc", "futures_period": "none", "reserve_period": "none", "plan_hours": 3}
REAL_SAMPLE = "1"  # the inflow that really comes
END_VALUE = 75  # EUR for a stored MWh: about the water value of December
CUTS = {"hydro": "cuts", "end_water_value": END_VALUE}


def main() -> None:
    """Print a row for each."""
    grid, fleet, demand, design, *_ = scenario.files(scenario.Options())
    unsure = Investments.from_scenario(grid, fleet.with_sample(REAL_SAMPLE), demand, design)
    knowing = Investments(unsure.data.sel(sample=[REAL_SAMPLE]))
    cases: dict[str, tuple[Investments, dict[str, Any]]] = {
        "`cuts`, knowing the inflow": (knowing, CUTS),
        "`cuts`, from the samples": (unsure, CUTS),
        "`optimal`, with the given levels": (unsure, {"hydro": "optimal"}),
    }
    print_header("", "seconds", "net cost, million EUR", "more", "water left, GWh")
    least = None
    for label, (investments, options) in cases.items():
        start = time.perf_counter()
        market = nexus.implementation("emark")(grid, investments, design, **options, **MARKET)[0]
        seconds = time.perf_counter() - start
        left = float(market.storage_level[-1].sum())
        cost = (float(market.production_cost.sum()) - END_VALUE * left) / 1e6
        least = least or cost
        figures = f"{seconds:.0f}", f"{cost:,.1f}", f"{cost - least:.1f}", f"{left / 1e3:,.0f}"
        print_row(label, *figures)


if __name__ == "__main__":
    with collect_warnings():
        main()
