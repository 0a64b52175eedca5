"""A study for a reader: the report of several runs, the workbook, and the IAMC table."""

import shutil
from itertools import combinations
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml

import nexus
from browser import drawn, opened
from cases import SCENARIOS, Case, one_bus
from nexus_report.style import number, shortened, technology_colours

FORMULA = "=1+1"
YEAR = 8760 / 2  # the worked case has two hours


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The worked case of two zones; and a pathway of it, in which a plant closes."""
    folder = tmp_path_factory.mktemp("study")
    case = Case.read("two-zone")
    units = case["units"]
    units["co2_t_per_mwh"] = 0.5 * (units.technology == "GasSC")
    units["end_year"] = np.where(units.technology == "WindOn", 2030, 2100)
    units.loc[len(units)] = units.iloc[0].to_dict() | {
        "unit": "odd",
        "technology": FORMULA,
        "cost": 999,
    }
    scenario = case.write(folder / "scenario")
    nexus.run("market", scenario=scenario, out=folder / "once")
    modules = {
        "scenario": {"use": "files", "path": "scenario"},
        "investments": "fixed",
        "market": "emark",
    }
    (folder / "path.yaml").write_text(yaml.safe_dump({"modules": modules, "years": [2030, 2040]}))
    nexus.run(folder / "path.yaml", out=folder / "path")
    return [folder / "once", folder / "path"]


@pytest.mark.slow
def test_the_workbook_has_each_run_year_and_zone(cli, study):
    assert cli("export", *study, "study.xlsx").status == 0
    sheets = pd.read_excel("study.xlsx", None)
    assert list(sheets)[:5] == ["Cover", "Capacity", "Generation", "Demand", "Trade"]
    assert "Assumptions of market" in set(sheets["Cover"].Item)
    assert {"Time (UTC)", "North (EUR/MWh)"} <= set(sheets["Hourly prices"])

    keys = ["Run", "Year", "Zone"]
    generation = sheets["Generation"].set_index([*keys, "Technology"])["Generation (GWh/year)"]
    assert generation["once", 2019, "North", "Nuclear"] == pytest.approx(1580 * YEAR / 1e3)
    assert ("path", 2030, "North", "WindOn") in generation
    assert ("path", 2040, "North", "WindOn") not in generation
    demand = sheets["Demand"].groupby(keys)["Demand (GWh/year)"].sum()
    trade = sheets["Trade"].set_index(keys)
    supply = generation.groupby(keys).sum() + trade.filter(regex="Net|not served").sum(axis=1)
    assert supply.to_dict() == pytest.approx(demand.to_dict())
    emissions = sheets["Emissions"].set_index(keys)["CO2 (t/year)"]
    assert emissions["once", 2019, "North"] == pytest.approx(0.5 * 220 * YEAR)
    cells = [cell for row in openpyxl.load_workbook("study.xlsx")["Capacity"] for cell in row]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}


@pytest.mark.slow
@pytest.mark.parametrize("file", ["study.csv", "study.xlsx"])
def test_pyam_reads_the_iamc_table_and_its_parts_add_up(cli, study, file, tmp_path, monkeypatch):
    monkeypatch.setenv("IXMP4_STORAGE_DIRECTORY", str(tmp_path / "ixmp4"))
    import pyam

    assert f"are Other: {FORMULA}" in cli("export", *study, file, "--format", "iamc").out
    table = pyam.IamDataFrame(file)
    assert (table.scenario, table.region, table.year) == (
        ["once", "path"],
        ["North", "South"],
        [2019, 2030, 2040],
    )
    totals = [
        name for name in table.variable if any(own.startswith(f"{name}|") for own in table.variable)
    ]
    assert {"Secondary Energy|Electricity", "Capacity|Electricity", "Emissions|CO2"} <= set(totals)
    assert [name for name in totals if table.check_aggregate(name) is not None] == []
    own = table.filter(
        scenario="once", region="North", variable="Secondary Energy|Electricity|Nuclear"
    )
    assert own.convert_unit("EJ/yr", "MWh/yr").data.value.item() == pytest.approx(1580 * YEAR)


def test_a_pathways_summary_has_a_row_for_each_year(cli, study):
    lines = cli("run", study[1].with_suffix(".yaml"), "--out", "again").out.splitlines()
    assert [line.split()[0] for line in lines if "EUR a year" in line][-2:] == ["2030", "2040"]


@pytest.mark.slow
def test_a_report_of_three_runs_leads_with_all_and_has_each_year(cli, study):
    third = shutil.copytree(study[0], "third")
    assert cli("report", *study, third, "--out", "all.html").status == 0
    with opened(Path("all.html")) as (page, trouble):
        lead = page.locator("main > section").first
        assert lead.locator("tbody th").all_inner_texts() == [
            "once",
            "path 2030",
            "path 2040",
            "third",
        ]
        before = page.locator(".plot").count()
        page.get_by_text("path 2030", exact=True).last.click()
        page.locator("details.case .main-svg").first.wait_for()
        drawn(page)
        assert page.locator(".plot").count() > before
        assert trouble == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "opening"), [("pdf", b"%PDF"), pytest.param("svg", b"<svg", marks=pytest.mark.long)]
)
def test_each_plot_becomes_a_figure_with_its_numbers(cli, study, form, opening):
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")
    flags = ["--out", "page.html", "--figures", "figures", "--format", form]
    assert cli("report", study[0], *flags).status == 0
    tables = sorted(Path("figures").glob("*.csv"))
    assert len(tables) > 8
    assert {table.with_suffix(f".{form}").read_bytes()[:4] for table in tables} == {opening}
    (balance,) = Path("figures").glob("*monthly-supply*.csv")
    assert pd.read_csv(balance).set_index("series")["y (MWh)"]["Nuclear"] == 1580


@pytest.mark.long
def test_a_sweep_shows_the_focus_zone_and_is_a_study(cli):
    flags = ["--scenario", SCENARIOS / "two-zone", "--vary", "scenario.scale.demand.North=1,0.5"]
    header = cli("sweep", "market", *flags, "--out", "sweep").out.splitlines()[0]
    assert " North (" in header or "generation_mix" in header
    assert " South " not in header and ">" not in header
    assert cli("report", "sweep").status == cli("export", "sweep", "sweep.xlsx").status == 0
    assert pd.read_excel("sweep.xlsx", "Costs").Run.nunique() == 2


def test_a_plugins_dataset_and_the_assessment_get_sections(cli, run_case):
    class Noise(nexus.Interface, name="noise"):
        level = nexus.Variable("", "dB", "How loud it is")

    @nexus.module(slot="ears")
    def listen() -> Noise:
        return Noise.build(level=71_904_670)

    units = "unit | kind | capacity_mw | forced_outage_rate\n a | thermal | 100 | 0.1"
    run = run_case(one_bus(units, [60] * 30), "adequacy", use={"ears": listen})
    assert cli("report", run.path).status == 0
    page = (run.path / "report.html").read_text(encoding="utf-8")
    for said in ("<h2>noise</h2>", "<td>71.9 million</td>", "The worst event in A", "converges"):
        assert said in page


@pytest.mark.slow
def test_where_the_solver_ended_stays_out_of_diffs_and_exports(cli, run_case):
    runs = [
        run_case(
            SCENARIOS / "two-zone",
            use={"investments": "centiv"},
            set={"scenario.scale.demand.North": scale},
        )
        for scale in (1, 0.3)
    ]
    assert "solver_state" in runs[0]["expansion"]
    said = cli("diff", runs[0].path, runs[1].path, "--top", "99").out
    assert "total_cost" in said and "solver_" not in said
    cli("export", runs[0].path, "plan.xlsx", "--dataset", "expansion")
    assert not [name for name in pd.ExcelFile("plan.xlsx").sheet_names if "solver" in name]


def test_an_unknown_option_points_to_the_list(cli):
    assert "`nexus modules`" in cli("check", "market", "--set", "market.colour=red").err


def test_numbers_have_sensible_digits():
    values = [71904670, 2030, 12345.678, 45.678, 0.001234, -0.0, 2.5e9, "7"]
    said = ["71.9 million", "2030", "12,346", "45.7", "0.0012", "0", "2.50 billion", "7"]
    assert list(map(number, values)) == said
    assert shortened("-16,974,123,456 EUR, and 8,760 h") == "-17.0 billion EUR, and 8,760 h"


def test_many_technologies_keep_distinct_colours():
    names = [f"Gas {kind}" for kind in "ABCDEFGH"] + [f"Unknown {kind}" for kind in "ABCDEFGHIJ"]
    colours = technology_colours([*names, "HydrogenCC", "Dam", "PV", "AlpinePV", "Rooftop PV"])
    channels = [np.array(list(bytes.fromhex(own[1:]))) for own in colours.values()]
    assert min(np.linalg.norm(one - other) for one, other in combinations(channels, 2)) > 40


@pytest.mark.slow
def test_the_manuals_demand_module_converges_where_plain_iteration_would_not():
    module = Path(__file__).parents[2] / "examples/demand_module.py"
    assert module.read_text() in (module.parents[1] / "docs/writing-a-module.md").read_text()
    units = pd.DataFrame(
        {"unit": [f"u{k}" for k in range(200)], "kind": "thermal", "capacity_mw": 1}
    )
    units["cost"] = 10 + (np.arange(200) / 20) ** 3
    case = one_bus(units, np.linspace(90, 130, 48), settings={"reference_supply_cost": 120})
    use = {"economy": f"{module}:responsive", "security": None}
    common = {"scenario": case.write("scenario"), "use": use}
    settings = {"economy.elasticity": -0.6}
    assert nexus.run("simple", set=settings, **common).status == "not_converged"
    run = nexus.run("simple", set=settings | {"loops.economy.method": "aitken"}, **common)
    assert run.status == "converged"
    cost = run["generation_mix"].supply_cost.item()
    assert run["investments"].demand_scale.item() == pytest.approx((cost / 120) ** -0.6, rel=2e-3)
