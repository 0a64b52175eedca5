"""A user's program against the public surface of release b9d2996. Never edit it.

It ran there as it stands, in a folder that holds the worked case `two-zone`.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray as xr

import nexus
from nexus.testing import check_module
from nexus_interfaces import (
    Demand,
    Dispatch,
    Economy,
    EconomyBase,
    Fleet,
    GenerationMix,
    Grid,
    GridUpgrades,
    Investments,
    Market,
    MarketDesign,
)
from nexus_report import Section, plots

emark = nexus.implementation("emark")


class Emissions(nexus.Interface, name="emissions", same_labels={"zone": "grid.zone"}):
    currency = nexus.Attribute(str, "Money")
    co2 = nexus.Variable("zone", "t", "CO2 emitted", low=0)
    so_far = nexus.Variable("", "t", "With earlier years", neutral=0, tracked=False)
    verdict = nexus.Variable("", "1", "Text", dtype="str", choices=("ok",), optional=True)

    def problems(self):
        if self.so_far < self.co2.sum():
            yield "so_far: less than this year's"

    def warnings(self):
        yield "from the interface"

    def headlines(self):
        return {"CO2": f"{float(self.co2.sum()):.0f} t"}

    def figures(self):
        return {"co2": self.co2}

    @nexus.derived
    def doubled(self, grid: Grid) -> xr.DataArray:
        return self.co2.sel(zone=grid.labels("zone")) * 2


class Factor(nexus.Options):
    factor: float = 1.0


@nexus.module(slot="climate", version="1")
def count(
    grid: Grid, dispatch: Dispatch, before: nexus.PreviousYear[Emissions], options: Factor
) -> Emissions:
    for _ in nexus.progress([1, 2]):
        nexus.warn("from the module")
    coal = float(dispatch.output.sel(unit="coal").sum()) * options.factor
    so_far = coal + (before.so_far.item() if before else 0)
    return Emissions.build({"zone": grid.labels("zone")}, co2=[0, coal], so_far=so_far)


@nexus.module(slot="investments")
def dearer(
    grid: Grid, fleet: Fleet, demand: Demand, design: MarketDesign, economy: Economy | None
) -> Investments:
    investments = Investments.from_scenario(grid, fleet, demand, design, economy)
    return investments.replace(cost=investments.cost.values + 1)


@nexus.module(slot="market")
def wrapped(
    grid: Grid, design: MarketDesign, investments: Investments, upgrades: GridUpgrades | None
) -> tuple[Market, Dispatch, GenerationMix]:
    return emark(grid, design, investments, upgrades, coupling="atc")


@nexus.module(slot="economy")
def linear(mix: GenerationMix, base: EconomyBase, last: Economy | None) -> Economy:
    reference = base.reference(mix, last)
    return Economy.build(
        demand_scale=1 - 0.005 * (mix.supply_cost.item() - reference),
        reference_supply_cost=reference,
        variable_cost_index=1,
        fixed_cost_index=1,
        investment_cost_index=1,
    )


@nexus.module(slot="economy")
def broken(mix: GenerationMix) -> Economy:
    raise KeyError("broken")


def raises(error, function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except error:
        return True
    return False


def runs_and_results():
    run = nexus.run(
        "simple",
        out="own",
        scenario="two-zone",
        use={"investments": dearer, "market": wrapped, "climate": count, "security": None},
        set={"climate.factor": 2, "years": [2019, 2020], "loops.economy.tolerance": 1e-4},
        overwrite=True,
        keep="all",
        reuse=[],
        progress=False,
    )
    assert isinstance(run, nexus.Run)
    assert (run.status, run.years, run.path.name) == ("converged", [2019, 2020], "own")
    assert run.manifest["format"] == 1
    assert np.allclose(run["market"].day_ahead_price, [[11, 41], [81, 41]])
    assert run["emissions"].so_far == 2 * run["emissions"].co2.sum() > 0
    assert run.dataset("emissions", at={"year": 2019}).so_far == run["emissions"].co2.sum()
    assert run.derived("doubled").sum() == 2 * run["emissions"].co2.sum()
    # Within 1 %, as demand answers to `dearer` wherever the reference is the scenario's own fleet.
    assert np.allclose(run.derived("day_ahead_volume").sel(unit="base"), [300, 480], rtol=0.01)
    assert run.stack("market", "day_ahead_price", loop="economy", zone="North").dims == (
        "iteration",
        "time",
    )
    assert {"market", "emissions"} <= set(run.names)
    assert {"slot", "module", "at", "seconds", "reused", "residual"} <= set(run.steps)
    assert "CO2" in run.headlines
    assert any("from the module" in text for text in run.warnings)
    assert any("from the interface" in text for text in run.warnings)
    first = run.step("economy", {"economy": 1}, use=linear)["economy"]
    assert np.isclose(first.demand_scale, 1, rtol=0.01)  # likewise
    assert "converged" in nexus.open_run("own")._repr_html_()

    grid = run.typed("grid")
    assert "rating" in grid and "rating" in Grid.variables and isinstance(grid.data, xr.Dataset)
    upgrades = GridUpgrades.build({"branch": ["tie"]}, added_circuits=[1])
    assert upgrades.apply(grid).rating.item() == 2000
    assert plots.prices(run, at={"year": 2019}).data
    assert Section("Title", ["Text"]).title == "Title"


def errors_and_checks():
    assert raises(nexus.InputError, nexus.run, "simple", scenario="nowhere")
    assert raises(
        nexus.ModuleError, nexus.run, "simple", scenario="two-zone", use={"economy": broken}
    )
    assert raises(AssertionError, check_module, broken, scenario="two-zone")
    assert check_module(linear, config="simple", scenario="two-zone")["economy"].demand_scale == 1


EXTERNAL = """
import json, os, sys, xarray as xr
assert sys.argv[1:] == [os.environ["NEXUS_INPUTS"], os.environ["NEXUS_OUTPUTS"]]
scale = json.load(open(sys.argv[1] + "/parameters.json"))["scale"]
assert xr.load_dataset(sys.argv[1] + "/generation_mix.nc").supply_cost > 0
names = ["variable_cost_index", "fixed_cost_index", "investment_cost_index"]
values = {"demand_scale": scale} | dict.fromkeys(names, 1.0)
result = xr.Dataset({name: ((), value, {"units": "1"}) for name, value in values.items()})
result.to_netcdf(sys.argv[2] + "/economy.nc")
"""


def external_and_stored_modules():
    Path("model.py").write_text(EXTERNAL)
    modules = {
        "scenario": {"use": "files", "path": "two-zone"},
        "investments": "fixed",
        "market": {"use": "emark", "frm": 0.2},
        "redispatch": "redispatch",
        "security": {"use": "overload", "inputs": {"dispatch": "redispatch"}},
        "economy": {
            "use": "external",
            "command": [sys.executable, "model.py", "{inputs}", "{outputs}"],
            "reads": ["generation_mix", "economy?"],
            "writes": ["economy"],
            "parameters": {"scale": 0.9},
            "files": ["model.py"],
            "timeout": 600,
        },
    }
    loops = {
        "economy": {"feedback": "economy", "tolerances": {"demand_scale": 1e-4}},
        "security": {"feedback": "grid_upgrades", "method": "plain", "max_iterations": 5},
    }
    run = nexus.run({"modules": modules, "loops": loops, "max_passes": 3}, out="external")
    assert np.allclose(run["dispatch"]["load"].sel(bus="n"), [540, 1260])
    stored = {"economy": "stored"}
    again = nexus.run("market", scenario="two-zone", use=stored, set={"economy.path": "external"})
    assert np.allclose(again["dispatch"]["load"], run["dispatch"]["load"])


PLUGIN = """
import nexus
from nexus_interfaces import Market
from nexus_report import Section

class Peak(nexus.Interface, name="peak"):
    price = nexus.Variable("", "1", "The highest price")

@nexus.module(slot="peak")
def highest(market: Market) -> Peak:
    return Peak.build(price=float(market.day_ahead_price.max()))

def hello(name: str) -> None:
    print("hello", name)

def section(run, other):
    return Section("The peak", [str(run.typed("peak").price.item())])
"""
ENTRY_POINTS = """
[nexus.modules]
highest = plugin:highest
[nexus.commands]
hello = plugin:hello
[nexus.interfaces]
plugin = plugin
[nexus.configs]
plugin = plugin
[nexus.report_sections]
peak = plugin:section
"""
CONFIG = "modules: {scenario: files, investments: fixed, market: emark, peak: highest}"


def plugins_and_commands():
    files = {
        "plugin/__init__.py": PLUGIN,
        "plugin/peaks.yaml": CONFIG,
        "plugin-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: plugin\nVersion: 1\n",
        "plugin-1.dist-info/entry_points.txt": ENTRY_POINTS,
    }
    for name, text in files.items():
        Path("site", name).parent.mkdir(parents=True, exist_ok=True)
        Path("site", name).write_text(text)

    def command(line, status=0):
        arguments = [Path(sys.executable).with_name("nexus"), *line.split()]
        environment = os.environ | {"PYTHONPATH": "site"}
        done = subprocess.run(arguments, env=environment, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stdout

    assert command("hello you") == "hello you\n"
    command("run peaks --scenario two-zone --out peaks --keep final")
    command("report peaks")
    assert "The peak" in Path("peaks/report.html").read_text(encoding="utf-8")
    assert json.loads(command("inspect peaks peak --json"))
    command("check peaks --scenario two-zone --set market.frm=2", status=2)


if __name__ == "__main__":
    runs_and_results()
    errors_and_checks()
    external_and_stored_modules()
    plugins_and_commands()
