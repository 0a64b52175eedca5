"""A result is the same to its last digit, however the run came about."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from random_cases import random_case

pytestmark = pytest.mark.slow
NEXUS = Path(sys.executable).with_name("nexus")


def final_ids(out, *arguments, cores=None):
    """The hashes of the final datasets."""
    subprocess.run(
        [NEXUS, "run", *map(str, arguments), "--out", out],
        check=True,
        capture_output=True,
        preexec_fn=cores and (lambda: os.sched_setaffinity(0, cores)),
    )
    return json.loads(Path(out, "manifest.json").read_text())["final"]


@pytest.mark.long
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="cannot hold a run to one core")
def test_one_core_gives_what_all_give_and_so_does_a_resumed_run():
    scenario = random_case(2, hours=24 * 40, zones=3, buses_per_zone=4).write("case")
    arguments = ("--scenario", scenario, "--set", "investments.days=4")
    expected = final_ids("all", *arguments)
    assert final_ids("one", *arguments, cores={min(os.sched_getaffinity(0))}) == expected

    # As if it had been killed just after its first plan.
    file = Path("one/manifest.json")
    manifest = json.loads(file.read_text())
    plans = [at for at, step in enumerate(manifest["steps"]) if step["module"] == "centiv"]
    assert len(plans) > 1
    cut_short = {"status": "running", "steps": manifest["steps"][: plans[0] + 1], "final": {}}
    file.write_text(json.dumps(manifest | cut_short))
    assert final_ids("one", *arguments) == expected
    steps = json.loads(file.read_text())["steps"]
    assert [steps[at]["reused"] for at in plans[:2]] == [True, False]
