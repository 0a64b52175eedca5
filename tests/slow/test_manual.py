"""The manual's examples, run as a reader would type them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import nexus

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
NOT_RUN = "pip install|nexus build|nexus view"  # these have tests of their own
# Each opens with an example that needs nothing but an install.
PAGES = [
    "adequacy",
    "api/kit",
    "api/report",
    "auction",
    "balancing",
    "capacity-payments",
    "cascades",
    "centiv",
    "concepts",
    "data",
    "distiv",
    "gemel",
    "light-modules",
    "loops",
    "optimal",
    "market",
    "nodal-and-redispatch",
    "results",
    "scenario",
    "sectors",
    "strategies",
]
LONG_PAGES = ["capacities", "commitment", "hydro", "policies", "sweeps"]
PAGES += [pytest.param(page, marks=pytest.mark.long) for page in LONG_PAGES]


def examples(page):
    """Its code blocks, but for those that need the network or never end."""
    text = (ROOT / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in blocks if not re.search(NOT_RUN, code)]


def printed_by(language, code):
    shell = ["bash", "-e"] if language == "sh" else [sys.executable]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    done = subprocess.run([*shell, "-c", code], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, code + done.stdout + done.stderr
    return done.stdout


def test_the_tutorial_leads_to_its_finding(one_week):
    printed = [printed_by(*example) for example in examples("docs/tutorial.md")]
    rise, undone = re.search(r"adds (\S+) EUR/MWh.* undoes (\S+)%", printed[-1]).groups()
    assert float(rise) > 0
    assert 0 < float(undone) < 100
    assert Path("base/report.html").is_file()


def test_the_second_tutorial_ends_with_two_costs(one_week):
    printed = [printed_by(*example) for example in examples("docs/net-zero-tutorial.md")]
    costs = dict(re.findall(r"(\w+): (\S+) billion", printed[-1]))
    assert list(costs) == ["renewable", "reactors"]
    assert costs["renewable"] != costs["reactors"]
    assert "System cost, emissions, capacity" in Path("paths.html").read_text(encoding="utf-8")


def test_the_readmes_example_compares_two_runs_of_one_scenario(one_week):
    for example in examples("README.md"):
        printed_by(*example)
    assert "market.coupling" in Path("mixed/report.html").read_text(encoding="utf-8")
    first, second = (nexus.open_run(name)["economy"] for name in ("mixed", "fb"))
    assert first.reference_supply_cost == second.reference_supply_cost


@pytest.mark.parametrize("page", PAGES)
def test_a_page_opens_with_an_example_that_runs(page, one_week):
    printed_by(*examples(f"docs/{page}.md")[0])
