"""One run of a calibration, in a process of its own, as a sweep's members are."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import nexus

_PRICES = "prices.parquet"
_REPORT = "report.json"


def launch(job: dict[str, Any]) -> dict[str, Any]:
    """The Dask task. Gives the run's `prices`, `timezone` and `warnings`, or else its `error`."""
    with TemporaryDirectory(prefix="nexus-trial-") as folder:
        command = [sys.executable, "-P", "-m", __name__, folder]
        process = subprocess.run(
            command, input=json.dumps(job), text=True, cwd=job["cwd"], capture_output=True
        )
        if process.returncode:
            last_words = " | ".join(process.stderr.splitlines()[-3:])
            return {"error": f"its process ended with status {process.returncode}: {last_words}"}
        report = json.loads(Path(folder, _REPORT).read_text(encoding="utf-8"))
        if "error" not in report:
            report["prices"] = pd.read_parquet(Path(folder, _PRICES))
        return report


def _run(job: dict[str, Any], folder: Path) -> dict[str, Any]:
    try:
        run = nexus.run(
            job["config"],
            scenario=job["scenario"],
            set=job["set"],
            out=folder / "run",
            keep="final",
        )
        run["market"].day_ahead_price.to_pandas().to_parquet(folder / _PRICES)
        design = run.typed("market_design")
    except (nexus.InputError, nexus.ModuleError) as error:
        return {"error": str(error), "is_input": isinstance(error, nexus.InputError)}
    warnings = [*run.warnings]
    if run.status != "converged":
        warnings.append("a loop did not converge")
    return {"timezone": design.timezone, "warnings": warnings}


def main() -> None:
    """Run the job on standard input, in the folder that the argument names."""
    folder = Path(sys.argv[1])
    report = _run(json.load(sys.stdin), folder)
    (folder / _REPORT).write_text(json.dumps(report), encoding="utf-8")


if __name__ == "__main__":
    main()
