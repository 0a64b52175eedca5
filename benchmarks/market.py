"""Whole runs, beside the newest PyPSA.

    python benchmarks/market.py [SCENARIO]

Both get a virtual environment of their own in runs/, on first use. In one that holds PyPSA,
pandapower would import its plotting libraries too.
"""

import tempfile
from pathlib import Path

from measuring import (
    Measured,
    alpine,
    environment,
    measure,
    median,
    print_header,
    print_row,
    setting,
)
from pypsa_inputs import write_first_month

ROOT = Path(__file__).parents[1]


def pypsa_year(scenario: Path, with_storage: bool = False, repeats: int = 3) -> float:
    """Print the peer's line, and give its seconds for the first month, scaled to the horizon."""
    python = environment("pypsa", "pypsa", "highspy[extras]") / "python"
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "month.npz"
        share = write_first_month(scenario, file, with_storage)
        runs = [measure(python, ROOT / "benchmarks/pypsa_month.py", file) for _ in range(repeats)]
    peer = median(runs)
    version, seconds = peer.output.split()[-2:]
    whole = float(seconds) / share
    print(f"PyPSA {version}: {whole:.0f} s for the horizon, {peer.peak_gb:.1f} GB for a month\n")
    return whole


def median_run(arguments: list[object], repeats: int) -> Measured:
    """Of `nexus run` with these arguments."""
    nexus = environment("nexus", "--editable", ROOT) / "nexus"
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as scratch:
            runs.append(measure(nexus, "run", *arguments, "--out", scratch))
    return median(runs)


def main() -> None:
    """Time PyPSA, and then each run."""
    scenario = alpine()
    print(setting("linopy", "highspy"))
    peer_seconds = pypsa_year(scenario)

    three_hours = ROOT / "tests/scenarios/triangle"
    cases: dict[str, tuple[list[object], int]] = {
        "`market`": (["market", "--scenario", scenario], 5),
        "`market-calibrated`": (["market-calibrated", "--scenario", scenario], 1),
        "the default, on `swiss-demo`": ([], 1),
        "`market`, on three hours": (["market", "--scenario", three_hours], 5),
    }
    print_header("`nexus run`", "runs", "median s", "× PyPSA", "peak GB")
    for label, (arguments, repeats) in cases.items():
        ours = median_run(arguments, repeats)
        ratio = f"{peer_seconds / ours.seconds:.1f}" if scenario in arguments else ""
        print_row(label, str(repeats), f"{ours.seconds:.1f}", ratio, f"{ours.peak_gb:.2f}")


if __name__ == "__main__":
    main()
