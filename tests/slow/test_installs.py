import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_install_runs_outside_the_checkout(way, tmp_path):
    requirement = f"git+{ROOT.as_uri()}"
    if way == "wheel":
        subprocess.run(
            [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", "dist", ROOT],
            check=True,
        )
        requirement = next(Path("dist").glob("*.whl"))
    venv.create("env", with_pip=True)
    subprocess.run(["env/bin/pip", "install", "-q", requirement], check=True)
    assert subprocess.run(["env/bin/nexus", "run"], check=False).returncode == 0
    assert not list(tmp_path.glob("env/lib/*/site-packages/modules"))
