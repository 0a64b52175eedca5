"""Unit commitment on the alpine scenario, with the default data by technology.

    python benchmarks/commitment.py SCENARIO week     beside PyPSA, in January and in June
    python benchmarks/commitment.py SCENARIO year [--set ...]

The year's run stays in runs/commitment-year, for `nexus backtest`.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import nexus
from measuring import NEXUS, Measured, alpine, environment, measure, print_header, print_row
from nexus.messages import collect_warnings
from nexus_commitment.plants import Plants
from nexus_interfaces.arrays import membership, share
from nexus_kit.markets import zone_load

COMMITMENT = ["--use", "market=commitment", "--set", "market.defaults=true"]
WEEKS = {"January": 7, "June": 154}  # each one's first day of the year, from 0


def run(scenario: Path, out: Path, *flags: str) -> Measured:
    """The whole process."""
    return measure(
        NEXUS, "run", "market", "--scenario", scenario, *COMMITMENT, *flags, "--out", out
    )


def year(scenario: Path) -> None:
    """Print its time, its memory and its gaps."""
    out = Path("runs/commitment-year")
    shutil.rmtree(out, ignore_errors=True)
    measured = run(scenario, out, *sys.argv[3:])
    result = nexus.open_run(out)
    gap = result["market"].gap.to_series()
    broken = [text for text in result.warnings if "breaks a law" in text]
    print_header("minutes", "peak GB", "days", "mean gap", "widest", "broken laws")
    times = f"{measured.seconds / 60:.1f}", f"{measured.peak_gb:.2f}", str(len(gap))
    print_row(*times, f"{gap.mean():.3%}", f"{gap.max():.3%}", str(len(broken)))


def write_for_pypsa(ours: nexus.Run, file: Path) -> None:
    """A simpler problem than ours: no reserves or storage, and dams at their zone's mean price.

    Units that are not committed are pooled by zone, cost and profile.
    """
    grid = ours.typed("grid")
    fleet = ours.typed("investments")
    design = ours.typed("market_design")
    zones = grid.labels("zone").values.astype(str)
    zone = grid.zones_of(fleet.unit_bus)
    with collect_warnings():
        plants = Plants(fleet, holds_reserves=np.zeros(len(zone), bool), defaults=True)
    mean_price = ours["market"].day_ahead_price.values.mean(axis=0)
    is_dam = fleet.kind.values == "dam"
    cost = np.where(is_dam, mean_price[zone], fleet.marginal_cost().mean(axis=0))

    keys = pd.DataFrame(
        {"zone": zone, "cost": cost, "profile": fleet.availability.values, "own": -1}
    )
    keys.loc[plants.units, "own"] = plants.units
    pool = keys.groupby(list(keys)).ngroup().to_numpy()
    to_pools = membership(pool, pool.max() + 1, 1.0 * (fleet.kind.values != "storage"))
    first = np.unique(pool, return_index=True)[1]
    capacity = fleet.capacity.values @ to_pools
    np.savez(
        file,
        time=fleet.labels("time").values,
        zones=zones,
        load=zone_load(grid, fleet),
        units=fleet.labels("unit").values.astype(str)[first],
        unit_zone=zones[zone[first]],
        capacity=capacity,
        availability=share(fleet.available() @ to_pools, capacity),
        cost=cost[first],
        borders=design.labels("border").values.astype(str),
        from_zone=design.from_zone.values.astype(str),
        to_zone=design.to_zone.values.astype(str),
        ntc=design.ntc.values,
        plants=fleet.labels("unit").values.astype(str)[plants.units],
        stable=plants.stable / plants.capacity,
        committable=plants.is_switched,
        start_up_cost=plants.start_cost * plants.sets,
        stand_by_cost=plants.no_load_cost * plants.sets,
        min_up_time=plants.min_up,
        min_down_time=plants.min_down,
    )


def weeks(scenario: Path) -> None:
    """Both under ATC, in windows of 36 hours, and to a gap of 0.5 %."""
    python = environment("pypsa", "pypsa") / "python"
    print_header("week", "ours, s", "widest gap", "PyPSA", "its s", "× PyPSA")
    for name, first_day in WEEKS.items():
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder)
            shutil.copytree(scenario, scratch / "week", copy_function=shutil.copyfile)
            demand = pd.read_csv(scenario / "demand.csv")[24 * first_day :][: 24 * 7]
            demand.to_csv(scratch / "week/demand.csv", index=False)
            ours = run(scratch / "week", scratch / "run", "--set", "market.coupling=atc")
            result = nexus.open_run(scratch / "run")
            write_for_pypsa(result, scratch / "week.npz")
            peer = measure(python, Path(__file__).with_name("pypsa_week.py"), scratch / "week.npz")
            gap = f"{result['market'].gap.max().item():.2%}"
        version, seconds = peer.output.split()[-2:]
        ratio = f"{float(seconds) / ours.seconds:.1f}"
        print_row(name, f"{ours.seconds:.0f}", gap, version, f"{float(seconds):.0f}", ratio)


if __name__ == "__main__":
    {"week": weeks, "year": year}[sys.argv[2]](alpine())
