"""A year of eMark against PyPSA's twelve day-ahead months.

python benchmarks/market.py [SCENARIO]
"""

import json
import sys
import tempfile
from pathlib import Path

from measuring import NEXUS, alpine, measure, median, megabytes, print_header, print_row, setting

OURS = {
    "nexus run market": ["market"],
    "nexus run market --set market.hydro=optimal": ["market", "--set", "market.hydro=optimal"],
}


def main() -> None:
    """Time the peer, and then our runs."""
    scenario = alpine()
    print(setting("pypsa", "linopy", "highspy"))
    peer = measure(sys.executable, Path(__file__).with_name("pypsa_months.py"), scenario)
    peer_seconds = float(peer.output.split()[-1])

    def timing(seconds: float) -> tuple[str, str]:
        return f"{seconds:.1f}", f"{peer_seconds / seconds:.1f}"

    print_header("", "seconds", "times faster", "peak GB", "MB on disk")
    print_row("PyPSA, twelve months", *timing(peer_seconds), f"{peer.peak_gb:.1f}", "")
    for label, arguments in OURS.items():
        command = [NEXUS, "run", *arguments, "--scenario", scenario]
        repeats = 3 if len(arguments) == 1 else 1
        with tempfile.TemporaryDirectory() as scratch:
            outs = [Path(scratch) / str(number) for number in range(repeats)]
            run = median([measure(*command, "--out", out) for out in outs])
            disk = megabytes(outs[0])
        print_row(f"`{label}`", *timing(run.seconds), f"{run.peak_gb:.2f}", f"{disk:.0f}")

    with tempfile.TemporaryDirectory() as scratch:
        whole = measure(NEXUS, "run", "--scenario", scenario, "--out", scratch)
        steps = json.loads((Path(scratch) / "manifest.json").read_text(encoding="utf-8"))["steps"]
    solve = max(step["seconds"] for step in steps if step["module"] == "centiv")
    print_row("the slowest CentIv solve", *timing(solve), "", "")
    label = "`nexus run`, all five modules"
    print_row(label, f"{whole.seconds:.0f}", "", f"{whole.peak_gb:.2f}", "")


if __name__ == "__main__":
    main()
