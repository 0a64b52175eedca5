import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


@pytest.mark.long  # .ci/lowest installs a wheel too
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_install_runs_outside_the_checkout(way, tmp_path):
    """On one day, as the default year has a test of its own."""
    requirement = f"git+{ROOT.as_uri()}"
    if way == "wheel":
        subprocess.run(
            [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", "dist", ROOT],
            check=True,
        )
        requirement = next(Path("dist").glob("*.whl"))
    venv.create("env", with_pip=True)
    subprocess.run(["env/bin/pip", "install", "-q", requirement], check=True)
    subprocess.run(["env/bin/nexus", "init", "study"], check=True)
    demand = Path("study/scenario/demand.csv")
    demand.write_text("\n".join(demand.read_text().splitlines()[:25]))
    assert subprocess.run(["env/bin/nexus", "run", "study/config.yaml"]).returncode == 0
    for name in ("about.md", "assumptions.csv", "files.csv"):
        assert len(list(tmp_path.glob(f"env/lib/*/site-packages/nexus_build/*/{name}"))) == 2
    assert not list(tmp_path.glob("env/lib/*/site-packages/modules"))
