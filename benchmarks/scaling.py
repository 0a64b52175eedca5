"""How `nexus run market` grows with units, hours and buses.

python benchmarks/scaling.py [SCENARIO]
"""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from measuring import NEXUS, alpine, measure, median, print_header, print_row, setting
from nexus.files import write_csv
from nexus_formats.pandapower.grid import bus_names, grid_tables


def rewrite(file: Path, change: Callable[[pd.DataFrame], pd.DataFrame]) -> None:
    """Change a CSV file in place."""
    write_csv(change(pd.read_csv(file)), file)


def ten_times_the_units(folder: Path) -> None:
    """Split each unit in ten, at costs that differ, so that pooling cannot undo it."""

    def split(units: pd.DataFrame) -> pd.DataFrame:
        parts = units.loc[units.index.repeat(10)].reset_index(drop=True)
        sizes = parts.columns.intersection(["capacity_mw", "storage_mwh", "charge_mw", "min_mw"])
        parts[sizes] /= 10
        spread = (parts.kind == "thermal") * np.random.default_rng(0).uniform(0, 1, len(parts))
        return parts.assign(
            unit=parts.unit + "_" + parts.index.astype(str), cost=parts.cost + spread
        )

    rewrite(folder / "units.csv", split)


def ten_times_the_hours(folder: Path) -> None:
    """Repeat every series for ten years."""

    def repeat(series: pd.DataFrame) -> pd.DataFrame:
        time = pd.to_datetime(series.time)
        return pd.concat(
            [series.assign(time=time + pd.Timedelta(hours=8760 * year)) for year in range(10)]
        )

    for file in folder.glob("*.csv"):
        if "time" in pd.read_csv(file, nrows=0):
            rewrite(file, repeat)


def pegase(folder: Path) -> None:
    """The 9,241-bus case in ten flow-based zones, with the scenario's shape of demand."""
    import networkx as nx
    from pandapower.networks import case9241pegase

    net = case9241pegase()
    demand = pd.read_csv(folder / "demand.csv", index_col="time").sum(axis=1)
    for file in folder.glob("*.csv"):
        file.unlink()
    grid = grid_tables(net, "PEGASE").tables
    buses = grid["buses"]
    branches = grid["branches"]
    graph = nx.Graph(list(zip(branches.from_bus, branches.to_bus, strict=True)))
    cells = nx.voronoi_cells(graph, list(buses.bus.sample(10, random_state=0)))
    zone = {
        bus: f"Z{number}" for number, centre in enumerate(sorted(cells)) for bus in cells[centre]
    }
    buses["zone"] = buses.bus.map(zone)
    pairs = sorted(
        {
            (zone[a], zone[b])
            for edge in graph.edges
            for a, b in (edge, edge[::-1])
            if zone[a] != zone[b]
        }
    )
    cost = np.random.default_rng(0).uniform(5, 90, len(net.gen)).round(2)
    units = {
        "unit": net.gen.index,
        "bus": net.gen.bus.map(bus_names(net)),
        "capacity_mw": net.gen.max_p_mw,
        "cost": cost,
    }
    peaks = buses.groupby("zone").demand_share.sum()
    tables = {
        "zones": pd.DataFrame({"zone": peaks.index, "hedge_ratio": 0.3, "frr_up_mw": 500}),
        "buses": buses,
        "branches": branches,
        "borders": pd.DataFrame(pairs, columns=["from_zone", "to_zone"]).assign(
            ntc_mw=3000, ltc_mw=500, coupling="fb"
        ),
        "units": pd.DataFrame(units).assign(technology="Thermal", kind="thermal", hedge_ratio=0.6),
        "demand": pd.DataFrame(
            np.outer(demand / demand.max(), peaks), demand.index, peaks.index
        ).reset_index(),
    }
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    (folder / "scenario.yaml").write_text(
        "{format: 1, name: pegase, focus_zone: Z0, timezone: CET, currency: EUR}"
    )


CASES: dict[str, Callable[[Path], None]] = {
    "the scenario": lambda _: None,
    "10 × the units": ten_times_the_units,
    "10 × the hours": ten_times_the_hours,
    "PEGASE 9,241": pegase,
}


def main() -> None:
    """Print a row for each case."""
    print(setting("linopy", "highspy", "pandapower"))
    print_header("case", "seconds", "×", "peak GB", "×")
    first = None
    for label, change in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch) / "scenario"
            shutil.copytree(alpine(), folder)
            change(folder)
            run = measure(
                NEXUS, "run", "market", "--scenario", folder, "--out", Path(scratch) / "run"
            )
        first = first or run
        time = f"{run.seconds:.1f}", f"{run.seconds / first.seconds:.1f}"
        memory = f"{run.peak_gb:.2f}", f"{run.peak_gb / first.peak_gb:.1f}"
        print_row(label, *time, *memory)
    print(f"nexus --help: {median([measure(NEXUS, '--help') for _ in range(5)]).seconds:.2f} s")


if __name__ == "__main__":
    main()
