import shutil
import subprocess
from pathlib import Path

import openpyxl
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandapower.converter.pypower import from_ppc
from scipy.io import loadmat

import nexus
from cases import frame
from nexus_kit.tables import write_workbook
from random_cases import random_case
from reading import edit

HOUR = "2020-02-28T01:00"


@pytest.fixture
def run(run_case):
    case = random_case(1, hours=4)
    case["links"] = frame("""
        link | from_bus | to_bus | rating_mw
        dc   | a0       | d1     | 50
    """)
    case["borders"] = case["borders"][
        ~(case["borders"].from_zone + case["borders"].to_zone).isin(["AD", "DA"])
    ]
    case["demand"]["D"] *= 2
    case["branches"]["rating_mw"] /= 3
    case["units"].loc[0, "unit"] = "it's'; disp(1) %"
    run = run_case(case, "simple", use={"economy": None})
    assert (
        run["grid_upgrades"].added_circuits.sum() > 0
        and run["dispatch"].link_flow.sel(time=HOUR) != 0
    )
    return run


@pytest.mark.slow
def test_an_hour_as_a_pandapower_net_gives_the_runs_flows(cli, run):
    assert cli("export", run.path, "hour.json", "--hour", HOUR).status == 0
    net = pp.from_json("hour.json")
    pp.rundcpp(net, numba=False)
    flows = pd.concat(
        [
            net.res_line.p_from_mw.set_axis(net.line.name),
            net.res_trafo.p_hv_mw.set_axis(net.trafo.name),
        ]
    )
    assert_allclose(
        flows, run["market"].branch_flow.sel(time=HOUR, branch=flows.index.values), atol=1e-3
    )
    assert net.res_ext_grid.p_mw.abs().max() < 1e-3
    assert cli("import", "hour.json", "back").status == 0


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("hour", ["2020-02-28T00:00", HOUR])
@pytest.mark.slow
def test_an_exported_hour_has_the_same_optimum_in_pandapower(cli, run_case, hour):
    case = random_case(1, hours=4)
    case["links"] = frame("""
        link | from_bus | to_bus | rating_mw | reverse_rating_mw
        dc   | a0       | d1     | 50        | 20
    """)
    case["branches"]["rating_mw"] /= 2
    run = run_case(case, use={"market": "nodal"})
    flows = run["market"].branch_flow.sel(time=hour)
    assert (abs(flows) > run["grid"].rating - 1e-3).any()
    assert cli("export", run.path, "hour.json", "--hour", hour).status == 0
    net = pp.from_json("hour.json")
    pp.rundcopp(net)
    ours = run["market"].production_cost.sel(time=hour).sum().item()
    assert net.res_cost == pytest.approx(ours, rel=1e-4)


@pytest.mark.slow
def test_an_hour_as_a_matpower_case_gives_the_runs_flows(cli, run):
    assert cli("export", run.path, "hour.mat", "--hour", HOUR, "--at", "security=1").status == 0
    case = loadmat("hour.mat", simplify_cells=True)["mpc"]
    case["bus"][case["dcline"][:2].astype(int) - 1, 2] += [case["dcline"][3], -case["dcline"][4]]
    net = from_ppc({name: case[name] for name in ("baseMVA", "bus", "gen", "branch")})
    pp.rundcpp(net, numba=False)
    expected = run.dataset("market", {"security": 1}).branch_flow.sel(time=HOUR).values
    lines = net._from_ppc_lookups["branch"].element_type == "line"
    assert_allclose(net.res_line.p_from_mw, expected[lines], atol=1e-3)
    assert case["gen_reserves"][:, 1].sum() == pytest.approx(4 * 60)
    assert (
        cli("export", run.path, "hour.m", "--hour", HOUR).status
        == cli("import", "hour.m", "back").status
        == 0
    )
    assert "it's'; disp(1) %" in pd.read_csv("back/units.csv").unit.values


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_octave_reads_names_in_a_case_as_text(cli, run):
    cli("export", run.path, "hour.m", "--hour", HOUR)
    printed = subprocess.check_output(
        ["octave-cli", "--eval", "mpc = hour(); disp(mpc.gen_name{end, 1})"], text=True
    )
    assert printed == "it's'; disp(1) %\n"


def test_datasets_as_tables_keep_text_as_text(cli, two_zone):
    edit(two_zone / "units.csv", "base,", "=cmd(),")
    output = nexus.run("market", scenario=two_zone, out="run")["dispatch"].output
    for suffix in ("csv", "parquet", "xlsx"):
        assert cli("export", "run", f"dispatch.{suffix}", "--dataset", "dispatch").status == 0
        shutil.move("dispatch", suffix) if suffix != "xlsx" else None
    assert_allclose(pd.read_csv("csv/output.csv", index_col="time"), output)
    assert Path("csv/output.csv").read_text().startswith("time,'=cmd(),coal")
    assert pd.read_parquet("parquet/output.parquet")["=cmd()"].tolist() == [700, 880]
    cell = openpyxl.load_workbook("dispatch.xlsx")["output"]["B1"]
    assert (cell.value, cell.data_type) == ("=cmd()", "s")
    assert cli("export", "run", "dispatch.xlsx", "--dataset", "market").status == 2
    cli(
        "export",
        "run",
        "one.csv",
        "--dataset",
        "operating_cost",
        "--sel",
        "unit=coal",
        "--sel",
        "time=2019-01-07T01",
    )
    assert Path("one.csv").read_text() == "time,coal\n2019-01-07T01:00Z,52000.0\n"


@pytest.mark.slow
def test_every_dataset_can_be_exported(cli, run):
    for name in run.names:
        assert cli("export", run.path, f"{name}.xlsx", "--dataset", name).status == 0
        assert cli("export", run.path, f"{name}.parquet", "--dataset", name).status == 0


@pytest.mark.slow
def test_several_datasets_share_a_workbook_and_a_pathways_year_is_named(cli, two_zone):
    nexus.run("market", scenario=two_zone, out="years", set={"years": [2030, 2040]})
    result = cli("export", "years", "both.xlsx", "--dataset", "market", "--dataset", "dispatch")
    sheets = pd.read_excel("both.xlsx", sheet_name=None)
    assert {"market.day_ahead_price", "dispatch.output"} <= set(sheets)
    assert "This is 2040" in result.out and set(sheets["variables"].year) == {2040}


def test_a_workbook_keeps_infinity_and_long_names():
    names = ["x" * 31 + "one", "x" * 31 + "two", "a/b"]
    table = pd.DataFrame({"mw": [float("inf"), -float("inf")]})
    write_workbook(dict.fromkeys(names, table), Path("book.xlsx"))
    sheets = pd.read_excel("book.xlsx", sheet_name=None)
    assert max(map(len, sheets)) == 31 and list(sheets["~sheets"].name) == names
    assert all(sheets[title].equals(table) for title in sheets["~sheets"].sheet)
