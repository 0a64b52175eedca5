import json
import re
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nexus
from nexus_formats.matpower.file import read_case, write_case
from nexus_formats.pandapower.attributes import COLUMNS, READ_TABLES
from nexus_kit.grid import Network
from reading import assert_same_scenario

CASE = """function mpc = small
mpc.version = '2';  % it's small
mpc.baseMVA = 50;
mpc.bus = [
  10 3 0 0 0 0 1 1 0 220 1 1.1 0.9;
  20 1 140 0 10 0 1 1 0 220 1 1.1 0.9;
  30 3 100 0 0 0 2 1 0 220 1 1.1 0.9;
];
mpc.gen = [10 0 0 0 0 1 100 1 400 0; 30 0 0 0 0 1 100 1 100 0; 30 0 0 0 0 1 100 0 999 0];
mpc.branch = [10 20 0 0.01 0 0 0 0 0 0 1; 10 20 0 0.02 0 0 0 0 0 0 1];
mpc.gencost = [1 0 0 3 0 0 100 1000 400 7000; 2 0 0 3 0.5 30 0 0 0 0; 2 0 0 2 1 0 0 0 0 0];
mpc.dcline = [20 30 1 0 0 0 0 1 1 -5 65 0 0 0 0 0 0];
"""


@pytest.mark.slow
def test_a_matpower_case_with_two_synchronous_areas_and_both_kinds_of_cost(imported):
    Path("small.m").write_text(CASE)
    notes, run = imported("small.m")
    assert_allclose(run["dispatch"].output, [[215, 35]])
    assert_allclose(run["market"].day_ahead_price, [[20, 30 + 35]], rtol=0.005)
    assert_allclose(run["market"].branch_flow, [[215 * 2 / 3, 215 / 3]], rtol=1e-6)
    assert "generators left out, as out of service (1): gen 3" in notes
    write_case(read_case(Path("small.m")), Path("small.mat"))
    imported("small.mat")
    assert_same_scenario("from-small.m", "from-small.mat")


def test_a_matpower_dc_line_keeps_its_losses(imported):
    Path("small.m").write_text(CASE.replace("-5 65 0 0 0 0 0 0]", "0 65 0 0 0 0 1 0.1]"))
    _, run = imported("small.m")
    arriving = 65 * 0.9 - 1
    assert_allclose(run["dispatch"].output, [[215, 100 - arriving]])


def test_zones_can_come_from_a_table(imported):
    Path("small.m").write_text(CASE)
    Path("zones.csv").write_text("Bus;Zone\n10;West\n20;NA\n30;NA\n")
    assert imported("small.m", "--zones", "zones.csv")[1]["grid"].zone.values.tolist() == [
        "NA",
        "NA island 1",
        "West",
    ]


def test_matpowers_arithmetic_and_unit_conversions(cli):
    Path("plain.m").write_text(CASE)
    converted = (
        CASE.replace("= 50;", "= 150/3;")
        .replace(" 140 ", " 140e3 ")
        .replace("3 100 0", "3 100e3 0")
        .replace("0.01", "9.68")
        .replace("0.02", "19.36")
        .replace("0 220 1", "0 440/sqrt(4) 1")
    )
    Path("converted.m").write_text(f"""{converted}
        [PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
            VA, BASE_KV] = idx_bus;
        Vbase = mpc.bus(1, BASE_KV) * 1e3;
        Sbase = mpc.baseMVA * 1e6;
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
        mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
    """)
    assert cli("import", "plain.m", "a").status == cli("import", "converted.m", "b").status == 0
    assert_same_scenario("a", "b")


def test_matpowers_angle_limits_and_infinite_capacity(imported):
    case = CASE.replace("1 400 0", "1 Inf 0").replace("0 0 1;", "0 0 1 -1 1;")
    Path("small.m").write_text(case.replace("0 0 1];", "0 0 1 0 0];") + "mpc.extra = [1];")
    notes, run = imported("small.m")
    assert_allclose(run["grid"].rating, [np.deg2rad(1) * 50 / 0.01, 0])
    assert_allclose(run["dispatch"].output, [[215, 35]])
    assert "Warning: extra of the case is not carried over" in notes


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.m", CASE + "mpc.branch(:, 4) = 2 * mpc.branch(:, 4);", "a.m line 13: holds code"),
        (
            "a.m",
            CASE.replace("10 20 0 0.01", "10 21 0 0.01"),
            "branch 10-21 ends at a bus that does not exist",
        ),
        ("a.m", CASE + "x = system('ls');", "a.m line 13: holds code"),
        ("a.m", CASE + "on = 1;\nif on\nmpc.baseMVA = 1;\nend", "a.m line 14: holds code"),
        ("a.m", CASE.replace("0.02", "0"), "table branches row 2: x_pu is 0"),
        ("a.p", "\x80\x04", "Pickles are never read"),
        ("a.json", "[1]", "not a readable pandapower net"),
        ("a.mat", "text", "not a readable .mat file"),
        ("a.nc", "CDF nonsense", "a.nc cannot be imported"),
    ],
)
def test_a_bad_file_is_refused_and_nothing_is_written(cli, name, content, message):
    Path(name).write_text(content)
    result = cli("import", name, "out")
    assert (result.status, message in result.err, Path("out").exists()) == (2, True, False), (
        result.err
    )


def multivoltage():
    """Switches, a three-winding transformer, an impedance, phase shifts and wards."""
    from pandapower.networks import example_multivoltage

    net = example_multivoltage()
    net.xward.in_service = False
    return net


@pytest.mark.slow
def test_a_pandapower_net_keeps_its_flows(imported):
    net = multivoltage()
    pp.to_json(net, "net.json")
    run = imported("net.json")[1]
    output = run["dispatch"].output[0].to_series()
    for table in ("gen", "sgen"):
        net[table]["p_mw"] = output[net[table].name].values
    pp.rundcpp(net, numba=False)
    flows = run["market"].branch_flow[0].to_series()
    for table, column in (("line", "p_from_mw"), ("trafo", "p_hv_mw"), ("impedance", "p_from_mw")):
        assert_allclose(
            flows.reindex(net[table].name).fillna(0),
            net[f"res_{table}"][column].fillna(0),
            atol=1e-3,
        )


def test_pandapower_json_loads_no_class(cli, monkeypatch, tmp_path):
    Path("payload.py").write_text("open('ran', 'w').close()\nclass Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    content = json.loads(pp.to_json(multivoltage()))
    content["_object"]["extra"] = {"_module": "payload", "_class": "Thing", "_object": "{}"}
    Path("net.json").write_text(json.dumps(content))
    assert (cli("import", "net.json", "out").status, Path("ran").exists()) == (0, False)


@pytest.mark.slow
def test_a_grid_json_stands_in_for_two_tables(two_zone, run_case):
    expected = run_case(two_zone)["dispatch"].output
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 380, name=["n", "s", "busbar"], zone=["North", "South", "South"])
    pp.create_switch(net, 1, 2, "b")
    pp.create_line_from_parameters(net, 0, 2, 10, 0, 0.3, 0, 2)
    pp.to_json(net, str(two_zone / "grid.json"))
    (two_zone / "buses.csv").unlink()
    (two_zone / "branches.csv").unlink()
    run = run_case(two_zone)
    assert_allclose(run["dispatch"].output, expected)
    assert_allclose(run["market"].branch_flow.squeeze(), [300, -200])


def test_every_column_of_pandapower_is_known():
    net = pp.create_empty_network()
    columns = [(table, name) for table in READ_TABLES for name in net[table]]
    unknown = [key for key in columns if not COLUMNS.is_harmless(*key)]
    assert [key for key in unknown if not COLUMNS.effect_of(*key)] == []


@pytest.mark.slow
def test_files_with_known_optima(cli, shared):
    folder = shared / "faults/imports"
    for row in pd.read_csv(folder / "right.csv").itertuples():
        result = cli("import", folder / row.file, row.file)
        if isinstance(row.or_warns_of, str) and row.or_warns_of in result.out.split("Assumed")[0]:
            continue
        use = {"market": "nodal"}
        run = nexus.run(
            "market",
            scenario=row.file,
            use=use,
            set={"market.hydro": "optimal"},
            out=f"run-{row.file}",
        )
        cost = run["market"].production_cost.sum().item()
        assert cost == pytest.approx(row.cost, rel=1e-3), row.file
    assert "get_scenario" in cli("import", folder / "pypsa-scenarios.nc", "out").err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "unit", "mwh"),
    [
        ("ror-unit-default", "ror", 200),
        ("pv-no-profile", "pv", 0),
        ("pmin-abroad", "de_coal", 800),
        ("dac", "ch_gas", 1200),
        ("load-at-later-bus", "ch_gas", 1200),
    ],
)
def test_eths_meaning_of_its_columns(imported, shared, file, unit, mwh):
    run = imported(shared / f"faults/imports/eth-{file}.db")[1]
    assert run["dispatch"].output.sel(unit=unit).sum().item() == pytest.approx(mwh)


@pytest.mark.slow
def test_eths_reserves_and_cost_of_charging(cli, shared):
    cli("import", shared / "faults/imports/eth-reserves.db", "reserves")
    assert_allclose(pd.read_csv("reserves/reserves.csv")["zone CH:frr_up"], 150)
    cli("import", shared / "faults/imports/eth-p2g2p.db", "p2g2p")
    assert pd.read_csv("p2g2p/candidates.csv").annual_cost.item() == 1000 + 90_000 * 100 / 10


def matpower_report(shared, run):
    """Injections by bus and flows by branch, from one of the four runs in MATPOWER's printout."""
    text = (
        (shared / "formats/RTS_GMLC_matpower_output.txt").read_text().split("MATPOWER Version")[run]
    )
    buses, branches = (
        text.split(title)[1].split("Total:")[0] for title in ("Bus Data", "Branch Data")
    )
    rows = [
        [float(cell) for cell in re.sub(r"(?<=\s)-(?=\s)", "0", line).replace("*", "").split()]
        for line in (buses + branches).splitlines()
        if re.match(r"\s+\d", line)
    ]
    return {f"{row[0]:.0f}": row[3] - row[5] for row in rows[:73]}, np.array(rows[73:])[:, 1:4]


@pytest.mark.slow
@pytest.mark.parametrize("file", ["RTS_GMLC.m", "RTS_GMLC_pandapower.json"])
def test_rts_gmlc_flows_agree_with_matpower(imported, shared, file):
    grid = imported(shared / "formats" / file)[1].typed("grid")
    (injections, expected) = matpower_report(shared, 1)
    number = {bus: bus for bus in injections}
    if file.endswith("json"):
        buses = pp.from_json(str(shared / "formats" / file)).bus
        number = dict(zip(buses.name, buses.id.astype(int).astype(str), strict=True))
    flows = Network(grid).flows(
        np.array([[injections[number[bus]] for bus in grid.labels("bus")]])
    )[0]
    ends = [[int(number[bus]) for bus in grid.data[end].values] for end in ("from_bus", "to_bus")]

    def upwards(rows):
        return sorted((min(a, b), max(a, b), flow if a < b else -flow) for a, b, flow in rows)

    assert_allclose(upwards(zip(*ends, flows, strict=True)), upwards(expected), atol=0.02)


@pytest.mark.slow
def test_case118_keeps_every_branch(imported, shared):
    assert imported(shared / "formats/pglib_opf_case118_ieee.m")[1]["grid"].sizes["branch"] == 186
