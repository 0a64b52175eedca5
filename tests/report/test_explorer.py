"""`nexus view`, in a real browser."""

import hashlib
import json
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import requests

import nexus
from browser import browsing, drawn
from cases import SCENARIOS, Case

pytestmark = pytest.mark.slow
MARKUP = '<img src=x onerror="document.title=1">'
PLUGIN = """
import nexus
from nexus_interfaces import Market

class Noise(nexus.Interface, name="noise"):
    level = nexus.Variable("zone", "dB", "How loud the traders are")

@nexus.module(slot="ears")
def listen(market: Market) -> Noise:
    return Noise.build({"zone": market.labels("zone")}, level=[71, 83])

@nexus.module(slot="ears")
def deaf(market: Market) -> Noise:
    raise nexus.ModuleError("it hears nothing")
"""


@contextmanager
def serving(*folders):
    command = [sys.executable, "-m", "nexus", "view", *map(str, folders), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0]
        finally:
            process.terminate()


def fetched(address, **more):
    with requests.Session() as session:
        session.trust_env = False
        return session.get(address, timeout=30, **more)


def digests(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {file: hashlib.sha256(file.read_bytes()).digest() for file in files}


def pick(page, key, option):
    page.locator(f'[data-key="{key}"] button').first.click()
    page.get_by_role("option", name=option, exact=True).click()


def test_the_main_jobs(tmp_path):
    Path("ears.py").write_text(PLUGIN)
    case = Case.read("two-zone")
    case["units"] = case["units"].replace({"technology": {"Nuclear": MARKUP}})
    case.settings["reference_supply_cost"] = 40
    common = {"scenario": case.write("scenario"), "use": {"ears": "ears.py:listen"}}
    first = nexus.run("simple", out="runs/first", **common)
    nexus.run("market", out="runs/second", set={"scenario.scale.demand.North": 0.5}, **common)
    before = digests(tmp_path / "runs")

    with serving("runs/first", "runs/second") as home, browsing(home) as (page, trouble):
        from playwright.sync_api import expect

        # From the graph to a variable, with its unit, and on to a filtered table and its download.
        page.locator(".annotation", has_text="dispatch").locator("rect").click(force=True)
        expect(page.locator("h2")).to_have_text("dispatch")
        page.go_back()
        page.get_by_role("link", name="market", exact=True).click()
        page.get_by_role("link", name="day_ahead_price").click()
        expect(page.get_by_text("Unit: EUR/MWh.")).to_be_visible()
        pick(page, "of.zone", "South")
        page.wait_for_url("**of.zone=South*")
        page.keyboard.press("Escape")
        page.get_by_role("link", name="Table").click()
        expect(page.locator("thead").first).to_have_text("timeSouth")
        with page.expect_download() as download:
            page.get_by_text("Download as CSV").click()
        prices = [float(row.split(",")[1]) for row in download.value.path().read_text().split()[1:]]
        assert prices == pytest.approx(first["market"].day_ahead_price.sel(zone="South").values)

        # The slider leads to an earlier iteration, and that view has an address.
        page.goto(f"{home}?dataset=economy&variable=demand_scale")
        page.get_by_role("slider").press("Home")
        page.wait_for_url("**step=*")
        page.reload()
        scale = first.dataset("economy", {"economy": 1}).demand_scale.item()
        expect(page.locator("tbody td").first).to_have_text(f"{scale:.6g}")

        page.goto(f"{home}?tab=changes&dataset=demand")
        pick(page, "against", "second")
        expect(page.get_by_role("link", name="zone_demand")).to_be_visible()

        page.get_by_role("link", name="Map", exact=True).click()
        expect(page.locator(".gtitle")).to_contain_text("00:00 UTC")
        page.get_by_role("slider").last.press("ArrowRight")
        expect(page.locator(".gtitle")).to_contain_text("01:00 UTC")

        # A plugin's dataset, whose class the explorer does not know; and names stay text.
        page.goto(home)
        page.get_by_role("link", name="noise").click()
        expect(page.get_by_text("How loud the traders are. Unit: dB.")).to_be_visible()
        for query in ("dataset=generation_mix", "dataset=generation_mix&as=table", "tab=plots"):
            page.goto(f"{home}?{query}")
            expect(page.locator("main")).to_contain_text(MARKUP)
            drawn(page)
            assert page.locator("main img").count() == 0
        assert trouble == []

        assert fetched(home, headers={"Host": "elsewhere.example"}).status_code == 400
        outside = fetched(f"{home}download", params={"run": "../scenario", "dataset": "market"})
        assert outside.status_code == 404
        assert "no run is called" in outside.text
    assert digests(tmp_path / "runs") == before


def test_it_follows_a_run_until_that_fails():
    Path("ears.py").write_text(PLUGIN)
    with pytest.raises(nexus.ModuleError):
        nexus.run(
            "market", scenario=SCENARIOS / "two-zone", use={"ears": "ears.py:deaf"}, out="run"
        )
    record = Path("run/manifest.json")
    failed = record.read_text()
    manifest = json.loads(failed)
    record.write_text(json.dumps(manifest | {"status": "running", "steps": manifest["steps"][:1]}))

    with serving("run") as home, browsing(home) as (page, trouble):
        from playwright.sync_api import expect

        expect(page.locator(".status")).to_have_text("running")
        expect(page.get_by_role("link", name="market", exact=True)).to_have_count(0)
        record.write_text(failed)
        expect(page.locator(".warnings")).to_contain_text("it hears nothing", timeout=15_000)
        page.get_by_role("link", name="market", exact=True).click()
        expect(page.locator("h2")).to_have_text("market")
        assert trouble == []
