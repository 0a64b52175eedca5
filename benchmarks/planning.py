"""A plan on all hours, beside the newest PyPSA, for half a year and for a year.

    python benchmarks/planning.py SCENARIO [PATIENCE]

The scenario is of the kind that pypsa_plan.py reads. With PATIENCE, PyPSA is stopped once it has
taken so many times as long as we have.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

import nexus
from measuring import environment, measure, print_header, print_row, setting

ROOT = Path(__file__).parents[1]
CO2_CAP = 200_000
CONFIG = f"""
modules:
  scenario: {{use: files, path: .}}
  investments:
    use: centiv
    days: all
    co2_cap: {CO2_CAP}
    futures: false
    frr_up_per_wind: 0
    frr_down_per_wind: 0
    frr_up_per_pv: 0
    frr_down_per_pv: 0
"""


def shortened(scenario: Path, hours: int, folder: Path) -> Path:
    """A copy of its first hours, with the config."""
    shutil.copytree(scenario, folder, copy_function=shutil.copyfile)
    folder.chmod(0o700)
    for name in ("demand.csv", "profiles.csv"):
        pd.read_csv(folder / name).head(hours).to_csv(folder / name, index=False)
    (folder / "config.yaml").write_text(CONFIG)
    return folder


def compare(folder: Path, label: str, patience: float | None) -> None:
    """Print one row."""
    command = environment("nexus", "--editable", ROOT) / "nexus"
    ours = measure(command, "run", folder / "config.yaml", "--out", folder.parent / "run")
    plan = nexus.open_run(folder.parent / "run")["expansion"]
    python = environment("pypsa", "pypsa", "highspy[extras]") / "python"
    limit = patience * ours.seconds if patience else None
    peer = measure(python, ROOT / "benchmarks/pypsa_plan.py", folder, CO2_CAP, limit=limit)
    more = "> " * peer.was_stopped
    error = "" if more else f"{plan.total_cost.item() / float(peer.output.split()[-1]) - 1:+.2%}"
    if not more and (ending := peer.output.split()[-2]) != "optimal":
        error += f", which ended {ending}"
    print_row(
        label,
        f"{ours.seconds:.0f}",
        f"{more}{peer.seconds:.0f}",
        f"{more}{peer.seconds / ours.seconds:.1f}",
        f"{ours.peak_gb:.2f}",
        f"{more}{peer.peak_gb:.2f}",
        f"{plan.total_cost.item():,.0f}",
        error,
        f"{plan.gap.item():.2%}",
    )


def main(scenario: Path, patience: float | None) -> None:
    """Print the table."""
    print(setting("linopy", "highspy"))
    times = ("seconds", "PyPSA's", "× PyPSA", "peak GB", "PyPSA's")
    print_header("hours", *times, "cost", "against PyPSA's", "proven gap")
    for hours in (4368, 8760):
        with tempfile.TemporaryDirectory() as scratch:
            compare(shortened(scenario, hours, Path(scratch, "scenario")), f"{hours:,}", patience)


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]) if len(sys.argv) > 2 else None)
