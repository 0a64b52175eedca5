"""One run of a calibration, in a process of its own, as a sweep's members are."""

import hashlib
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import nexus
from nexus.messages import collect_warnings, listing
from nexus_backtest.observed import read_observed
from nexus_backtest.scores import Comparison
from nexus_interfaces.arrays import local

_PAIRS = "pairs.parquet"
_REPORT = "report.json"


def launch(job: dict[str, Any]) -> dict[str, Any]:
    """The Dask task. Gives the run's `pairs`, `warnings` and `identity`, or else its `error`."""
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
            report["pairs"] = pd.read_parquet(Path(folder, _PAIRS))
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
        with collect_warnings() as warnings:
            pairs = _pairs(run, job["scenario"], Path(job["observed"]), job["quantities"])
    except (nexus.InputError, nexus.ModuleError) as error:
        return {"error": str(error), "is_input": isinstance(error, nexus.InputError)}
    pairs.to_parquet(folder / _PAIRS)
    if run.status != "converged":
        warnings.append("a loop did not converge")
    # A step's key stands for its code, its options and its inputs.
    identity = hashlib.sha256(json.dumps([step["key"] for step in run.manifest["steps"]]).encode())
    identity.update(pd.util.hash_pandas_object(pairs).to_numpy().tobytes())
    return {"warnings": [*run.warnings, *warnings], "identity": identity.hexdigest()}


def _pairs(run: nexus.Run, scenario: str, path: Path, quantities: list[str]) -> pd.DataFrame:
    """A row for each observed value of these quantities."""
    timezone = run.typed("market_design").timezone
    prices = run["market"].day_ahead_price.to_pandas()
    observed = read_observed(path, timezone, list(prices))
    comparison = Comparison(run, range(1, 13))
    ways = {
        "day_ahead_price": (comparison.prices, "price matches the zones"),
        "border_flow": (comparison.flows, "flow matches the borders"),
        "generation_gwh": (comparison.pumping, "whole month's generation matches the storage"),
    }
    parts = []
    for quantity in quantities:
        if quantity not in observed:
            raise nexus.InputError(f"{path}: has no {quantity} to fit {scenario} to")
        paired, what = ways[quantity]
        found = paired(observed[quantity])
        if not found:
            hours = f"{prices.index[0]} to {prices.index[-1]} UTC"
            raise nexus.InputError(f"{path}: no {what} of {scenario} and its hours, {hours}")
        if quantity == "day_ahead_price" and (
            unseen := [one for one in prices if one not in found]
        ):
            nexus.warn(f"{path}: has no price for {listing(unseen)}, which so count for nothing")
        for name, pair in found.items():
            parts.append(_dated(pair.astype(float), timezone).assign(quantity=quantity, name=name))
    return pd.concat(parts, ignore_index=True)


def _dated(pair: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """With its `month`, and a number for each local `day`. Monthly sums have none."""
    if isinstance(pair.index, pd.MultiIndex):
        return pair.assign(month=pair.index.get_level_values(1).astype(int), day=-1)
    clock = local(pair.index, timezone)
    return pair.assign(month=clock.month, day=pd.factorize(clock.normalize())[0])


def main() -> None:
    """Run the job on standard input, in the folder that the argument names."""
    folder = Path(sys.argv[1])
    report = _run(json.load(sys.stdin), folder)
    (folder / _REPORT).write_text(json.dumps(report), encoding="utf-8")


if __name__ == "__main__":
    main()
