"""The peer: the week of `commitment.py` in PyPSA's own rolling horizon, with HiGHS.

Reading the arrays and importing PyPSA are not timed.
"""

import logging
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from pypsa_month import network_of

AS_THEY_ARE = ("committable", "start_up_cost", "stand_by_cost", "min_up_time", "min_down_time")


def main(file: Path) -> None:
    """Solve it, and print PyPSA's version and the seconds that it took."""
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    week = dict(np.load(file))
    start = time.perf_counter()
    network = network_of(week)
    plants = pd.Index(week["plants"])
    for name in AS_THEY_ARE:
        network.generators.loc[plants, name] = week[name]
    network.generators.loc[plants, "up_time_before"] = week["min_up_time"]  # free to stop at once
    network.generators_t.p_min_pu = network.generators_t.p_max_pu[plants] * week["stable"]
    zones = pd.Index(week["zones"])
    dumps = zones + " dump"
    network.add("Generator", dumps, bus=zones, p_nom=1e6, sign=-1, marginal_cost=500)

    for first in range(0, len(network.snapshots), 24):
        window = network.snapshots[first : first + 36]
        _, ending = network.optimize(
            window, mip_rel_gap=0.005, log_to_console=False, progress=False
        )
        if ending != "optimal":
            sys.exit(f"it ended {ending}")
    print(pypsa.__version__, time.perf_counter() - start)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
