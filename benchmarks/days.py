"""CentIv's representative days against all 365, on swiss-demo: python benchmarks/days.py [YEAR]"""

import sys
import time

from nexus.context import listen
from nexus_centiv.module import centiv
from nexus_centiv.options import Options
from nexus_scenario import module as scenario


def main(year: int) -> None:
    grid, fleet, demand, design, _, candidates, *_ = scenario.files(scenario.Options(year=year))
    print("| days | seconds | total cost, million | mean price | built, MW | month-end levels, % |")
    print("|---|---|---|---|---|---|")
    for days in (365, 48, 24, 12, 6):
        start = time.perf_counter()
        with listen():
            investments, plan = centiv(
                grid, fleet, demand, design, candidates, None, None, None, None, Options(days=days)
            )
        dams = (investments.kind == "dam") & grid.in_focus(investments.unit_bus)
        levels = investments.dam_levels(grid).sel(zone=grid.focus_zone) / investments.storage_capacity[dams].sum()
        cells = [
            days,
            f"{time.perf_counter() - start:.0f}",
            f"{plan.total_cost.item() / 1e6:,.0f}",
            f"{plan.price.mean():.1f}",
        ]
        cells += [*plan.headlines().values(), " ".join(f"{100 * level:.0f}" for level in levels.values)]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2030)
