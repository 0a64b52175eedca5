"""One member, in a process of its own.

So a crash takes no worker with it, and a worker's threads share nothing.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from filelock import FileLock

from nexus.contract.errors import InputError, NexusError
from nexus.storage.atomic import atomically

SHARED = ".steps"
INPUTS = ".inputs"


def launch(job: dict[str, Any]) -> dict[str, Any]:
    """The Dask task. The job goes by standard input, where no process list shows a password."""
    log = Path(job["sweep"]) / "logs" / f"{job['member']['name']}.log"
    with log.open("a", encoding="utf-8") as stream:
        command = [sys.executable, "-P", "-m", "nexus.sweep.member_process"]
        process = subprocess.run(
            command, input=json.dumps(job), text=True, cwd=job["cwd"], stdout=stream, stderr=stream
        )
    if process.returncode:
        error = f"its process ended with status {process.returncode}; see {log}"
        return {"status": "failed", "error": error}
    return json.loads(log.with_suffix(".json").read_text(encoding="utf-8"))


def _run(job: dict[str, Any]) -> dict[str, Any]:
    from nexus.running.attempt import Attempt
    from nexus.running.observer import watching
    from nexus.running.preparation import prepare
    from nexus.running.run_folder import OccupiedError, execute
    from nexus.storage.manifest import read_manifest, runs_beside
    from nexus.sweep.inputs import Inputs
    from nexus.sweep.members import Member

    member = Member(**job["member"])
    sweep = Path(job["sweep"])
    folder = sweep / "members" / member.name
    try:
        prepared = prepare(member.configured(), Inputs(sweep / INPUTS).stored)
        if prepared.fingerprint != job["fingerprint"]:
            raise InputError("its config, code or files have changed since the sweep began")
        others = tuple(runs_beside(folder))
        attempt = Attempt(**job["attempt"], reuse=others, shared=sweep / SHARED)
        with watching(True) as observer:
            execute(prepared, folder, observer, attempt)
    except NexusError as error:
        print(f"Error: {error}", file=sys.stderr)
        return {
            "status": "failed",
            "error": str(error),
            "refused": isinstance(error, OccupiedError),
        }
    return {"status": read_manifest(folder)["status"], "error": ""}


def main() -> None:
    """Run the job on standard input, and leave its status beside its log."""

    job = json.load(sys.stdin)
    result = Path(job["sweep"]) / "logs" / f"{job['member']['name']}.json"
    # A killed worker can leave its member running. The second try waits for it, and finds it done.
    with FileLock(result.with_suffix(".lock")), atomically(result) as partial:
        partial.write_text(json.dumps(_run(job)), encoding="utf-8")


if __name__ == "__main__":
    main()
