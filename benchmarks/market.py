"""Whole runs, beside the first release and the newest PyPSA.

    python benchmarks/market.py [SCENARIO]

Both peers get a virtual environment of their own in runs/, on first use.
"""

import subprocess
import tempfile
from pathlib import Path

from measuring import (
    NEXUS,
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
RELEASE = "b9d2996"


def release() -> Path:
    """Its `nexus` command."""
    archive = Path(f"runs/{RELEASE}.tar.gz").absolute()
    if not archive.exists():
        archive.parent.mkdir(exist_ok=True)
        arguments = ["archive", "--prefix=release/", "--output", str(archive), RELEASE]
        subprocess.run(["git", "-C", ROOT, *arguments], check=True)
    return environment(RELEASE, archive) / "nexus"


def pypsa_year(scenario: Path) -> float:
    """Print the peer's line, and give its seconds for the first month, scaled to the horizon."""
    python = environment("pypsa", "pypsa") / "python"
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "month.npz"
        share = write_first_month(scenario, file)
        runs = [measure(python, ROOT / "benchmarks/pypsa_month.py", file) for _ in range(3)]
    peer = median(runs)
    version, seconds = peer.output.split()[-2:]
    whole = float(seconds) / share
    print(f"PyPSA {version}: {whole:.0f} s for the horizon, {peer.peak_gb:.1f} GB for a month\n")
    return whole


def side_by_side(commands: list[Path], arguments: list[object], repeats: int) -> list[Measured]:
    """The median run of each command. They take turns, as a machine's speed drifts."""
    runs: list[list[Measured]] = [[] for _ in commands]
    for _ in range(repeats):
        for command, own in zip(commands, runs, strict=True):
            with tempfile.TemporaryDirectory() as scratch:
                own.append(measure(command, "run", *arguments, "--out", scratch))
    return [median(own) for own in runs]


def main() -> None:
    """Time PyPSA, and then each run with both versions."""
    scenario = alpine()
    commands = [NEXUS, release()]
    print(setting("linopy", "highspy"))
    peer_seconds = pypsa_year(scenario)

    three_hours = ROOT / "tests/scenarios/triangle"
    cases: dict[str, tuple[list[object], int]] = {
        "`market`": (["market", "--scenario", scenario], 5),
        "`market-calibrated`": (["market-calibrated", "--scenario", scenario], 1),
        "the default, on `swiss-demo`": ([], 1),
        "`market`, on three hours": (["market", "--scenario", three_hours], 5),
    }
    print_header("`nexus run`", "s", "release", "× release", "× PyPSA", "peak GB", "release")
    for label, (arguments, repeats) in cases.items():
        ours, old = side_by_side(commands, arguments, repeats)
        print_row(
            label,
            f"{ours.seconds:.1f}",
            f"{old.seconds:.1f}",
            f"{old.seconds / ours.seconds:.2f}",
            f"{peer_seconds / ours.seconds:.1f}" if scenario in arguments else "",
            f"{ours.peak_gb:.2f}",
            f"{old.peak_gb:.2f}",
        )


if __name__ == "__main__":
    main()
