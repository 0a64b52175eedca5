"""A year of eMark against PyPSA's twelve day-ahead months: python benchmarks/market.py [SCENARIO]"""

import json
import sys
import tempfile
from pathlib import Path

from measuring import NEXUS, alpine, measure, median, megabytes, setting

OURS = {
    "nexus run market": ["market"],
    "nexus run market --set market.hydro=optimal": ["market", "--set", "market.hydro=optimal"],
}


def main() -> None:
    scenario = alpine()
    print(setting("pypsa", "linopy", "highspy"))
    peer = measure(sys.executable, Path(__file__).with_name("pypsa_months.py"), scenario)
    seconds = float(peer.output.split()[-1])
    print("| | seconds | times faster | peak GB | MB on disk |\n|---|---|---|---|---|")
    print(f"| PyPSA, twelve months | {seconds:.0f} | 1 | {peer.peak_gb:.1f} | |")
    for label, arguments in OURS.items():
        with tempfile.TemporaryDirectory() as scratch:
            outs = [Path(scratch) / str(number) for number in range(3 if len(arguments) == 1 else 1)]
            run = median([measure(NEXUS, "run", *arguments, "--scenario", scenario, "--out", out) for out in outs])
            disk = megabytes(outs[0])
        print(f"| `{label}` | {run.seconds:.1f} | {seconds / run.seconds:.1f} | {run.peak_gb:.2f} | {disk:.0f} |")
    with tempfile.TemporaryDirectory() as scratch:
        whole = measure(NEXUS, "run", "--scenario", scenario, "--out", scratch)
        steps = json.loads((Path(scratch) / "manifest.json").read_text(encoding="utf-8"))["steps"]
    solve = max(step["seconds"] for step in steps if step["module"] == "centiv")
    print(f"| the slowest CentIv solve | {solve:.1f} | {seconds / solve:.1f} | | |")
    print(f"| `nexus run`, all five modules | {whole.seconds:.0f} | | {whole.peak_gb:.2f} | |")


if __name__ == "__main__":
    main()
