"""The assessment beside the package gen-adequacy, and on the scenario `europe`.

    python benchmarks/adequacy.py rts79 SCENARIO
    python benchmarks/adequacy.py europe [DRAWS ...]

The first needs the IEEE Reliability Test System as a scenario, and installs its peer in runs/.
"""

import sys
import tempfile

from europe import SCENARIO
from measuring import NEXUS, Measured, build, environment, measure, setting

YEARS = 58_000  # which give an EENS within 1 %
PEER = f"""
import numpy as np
from gen_adequacy import ieee_rts

system = ieee_rts()
random = np.random.default_rng(0)
hours = energy = 0
for _ in range({YEARS}):
    lack = system.load_profile - system.generation_trace(rng=random)
    hours += np.count_nonzero(lack > 0)
    energy += lack[lack > 0].sum()
print(f"LOLE {{hours / {YEARS}:.3f}} h, EENS {{energy / {YEARS}:,.0f}} MWh")
"""


def _assessed(scenario: object, draws: object) -> Measured:
    with tempfile.TemporaryDirectory() as scratch:
        flags = ["--scenario", scenario, "--set", f"adequacy.draws={draws}", "--out", scratch]
        run = measure(NEXUS, "run", "adequacy", *flags)
    found = [line for line in run.output.splitlines() if line.startswith("Adequacy")]
    print(f"{draws} draws take {run.seconds:.1f} s and {run.peak_gb:.2f} GB", *found, sep="\n")
    return run


def rts79(scenario: str) -> None:
    """Both as whole processes."""
    peer = measure(environment("gen-adequacy", "gen-adequacy") / "python", "-c", PEER)
    print(f"gen-adequacy takes {peer.seconds:.1f} s: {peer.output.strip()}")
    print(f"Ours is {peer.seconds / _assessed(scenario, YEARS).seconds:.1f} times faster")


def europe(*draws: str) -> None:
    """In 2030, with all its weather years."""
    if not SCENARIO.exists():
        build("europe", SCENARIO)
    for count in draws or ("20",):
        _assessed(SCENARIO, count)


if __name__ == "__main__":
    print(setting("numpy", "highspy"))
    globals()[sys.argv[1]](*sys.argv[2:])
