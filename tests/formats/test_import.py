import json
import re
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandapower as pp
import pandas as pd
import pypsa
import pytest
from numpy.testing import assert_allclose

import nexus
from nexus_kit.grid import Network
from nexus_scenario.formats import pypsa as our_pypsa
from nexus_scenario.formats.matpower_file import read_case, write_case
from nexus_scenario.formats.pandapower_attributes import COLUMNS, READ_TABLES
from nexus_scenario.formats.pypsa_attributes import ATTRIBUTES, WHOLE_KINDS
from nexus_scenario.formats.pypsa_file import read_network
from peers import optimised, pypsa_network
from random_cases import random_case
from reading import assert_same_scenario, read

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


@pytest.fixture
def imported(cli):
    def run(file, *arguments, config="market", **options):
        name = f"from-{Path(file).name}"
        result = cli("import", file, name, *arguments)
        assert result.status == 0, result.err
        return result.out, nexus.run(config, scenario=name, out=f"run-{name}", set=options)

    return run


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


def pypsa_flows(network, run):
    """PyPSA's own linear flow, for our dispatch."""
    output = run["dispatch"].output.to_pandas().set_axis(network.snapshots).astype(float)
    network.generators_t.p_set = output.reindex(columns=network.generators.index)
    network.storage_units_t.p_set = output.reindex(columns=network.storage_units.index)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        network.lpf()
    transformers = network.transformers_t.p0
    renamed = {name: f"transformer {name}" for name in transformers if name in network.lines.index}
    return pd.concat([network.lines_t.p0, transformers.rename(columns=renamed)], axis=1)


def test_pypsa_netcdf_and_csv_keep_their_flows(imported):
    network = pypsa_network(random_case(1, hours=4, zones=2, full=False), "grid")
    network.buses["v_nom"], network.buses["country"] = 380.0, network.buses.index.str[0].str.upper()
    network.lines["x"] *= 1444
    network.add(
        "Line",
        "typed",
        bus0="a0",
        bus1="b1",
        type="Al/St 240/40 4-bundle 380.0",
        length=80,
        num_parallel=2,
        s_nom=900,
    )
    network.add(
        "Transformer",
        "shifter",
        bus0="a1",
        bus1="b2",
        x=0.1,
        s_nom=500,
        phase_shift=2,
        tap_ratio=1.05,
    )
    network.export_to_netcdf("network.nc")
    network.export_to_csv_folder("network")
    run = imported("network.nc")[1]
    imported("network")
    assert_same_scenario("from-network", "from-network.nc")
    expected = pypsa_flows(network, run)
    assert_allclose(
        run["market"].branch_flow.sel(branch=expected.columns.values), expected, atol=1e-3
    )


def test_pypsa_links_keep_the_optimum(imported):
    network = pypsa_network(random_case(2, hours=4, full=False), "atc")
    network.buses["country"] = "zone " + network.buses.index
    network.generators_t.marginal_cost["A0"] = [1.0, 99, 3, 50]
    network.export_to_netcdf("network.nc")
    assert imported("network.nc")[1]["market"].production_cost.sum().item() == pytest.approx(
        optimised(network).objective
    )


def test_pypsa_stores_and_reservoirs_become_units(cli):
    network = pypsa_network(random_case(2, hours=4, zones=2, full=False), "atc")
    network.add("Bus", "cell", carrier="battery")
    network.add("Store", "battery", bus="cell", e_nom=80, e_initial=20)
    network.add(
        "Link",
        ["in", "out"],
        bus0=["A", "cell"],
        bus1=["cell", "A"],
        p_nom=[10, 20],
        efficiency=[0.8, 0.9],
    )
    network.add(
        "StorageUnit", "lake", bus="A", p_nom=50, p_min_pu=0, max_hours=10, inflow=[5.0, 10, 0, 0]
    )
    network.export_to_netcdf("network.nc")
    assert cli("import", "network.nc", "out").status == 0
    fleet = read("out")["fleet"]
    battery = fleet.data.sel(unit="battery")
    assert [battery[name].item() for name in ("capacity", "charge_capacity", "initial_level")] == [
        18,
        10,
        0.25,
    ]
    assert (fleet.kind.sel(unit="lake").item(), fleet.inflows()[:, -1].tolist()) == (
        "dam",
        [5, 10, 0, 0],
    )


def seasonal_network():
    """All water comes in January. Gas is dear in March."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", "2030-03-31", freq="D"))
    network.snapshot_weightings.loc[:, :] = 24
    month = network.snapshots.month
    network.add("Bus", "A")
    network.add("Load", "town", bus="A", p_set=100)
    network.add("Generator", "gas", bus="A", p_nom=100, marginal_cost=np.where(month == 3, 90, 50))
    lake = {"p_nom": 100, "p_min_pu": 0, "max_hours": 1000, "inflow": np.where(month == 1, 90, 0)}
    network.add("StorageUnit", "lake", bus="A", **lake)
    return network


@pytest.mark.slow
def test_a_solved_network_gives_its_monthly_levels(imported):
    network = optimised(seasonal_network())
    network.export_to_netcdf("network.nc")
    run = imported("network.nc", **{"market.hydro": "optimal"})[1]
    assert run["market"].production_cost.sum().item() == pytest.approx(network.objective, rel=1e-4)


def test_an_unsolved_network_gets_a_season_from_its_inflow(cli):
    seasonal_network().export_to_netcdf("network.nc")
    assert cli("import", "network.nc", "out").status == 0
    water = 90 * 31 * 24 / 100_000
    targets = read("out")["fleet"].reservoir_target.sel(unit="lake")[:3]
    assert_allclose(targets, [water * 59 / 90, water * 31 / 90, 0], atol=1e-9)


def test_every_input_attribute_of_pypsa_is_known():
    """Each is asked for by the importer, known to be harmless, or has its effect named."""
    network = seasonal_network()
    network.export_to_netcdf("network.nc")
    file = read_network(Path("network.nc"))
    with mock.patch.object(our_pypsa, "read_network", return_value=file):
        our_pypsa.convert(Path("network.nc"))
    unknown = [
        (kind.list_name, name)
        for kind in network.components.values()
        for name in kind.defaults.index
        if kind.list_name not in WHOLE_KINDS
        and (kind.list_name, name, "") not in file.used
        and not ATTRIBUTES.is_harmless(kind.list_name, name)
        and not ATTRIBUTES.effect_of(kind.list_name, name)
    ]
    assert unknown == []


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
def test_pypsa_eur_sheds_at_most_a_quarter_more_than_in_pypsa(cli, shared):
    assert cli("import", shared / "formats/pypsa_eur_base_s_4_elec.nc", "europe").status == 0
    options = {"market.hydro": "optimal"}
    run = nexus.run("market", scenario="europe", use={"market": "nodal"}, set=options, out="run")
    assert 3.55 < run["market"].shed.sum() / 1e6 < 1.25 * 3.6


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
def test_scigrid_flows_agree_with_pypsa(imported, shared):
    run = imported(shared / "formats/scigrid-de.nc")[1]
    expected = pypsa_flows(pypsa.Network(shared / "formats/scigrid-de.nc"), run)
    assert_allclose(
        run["market"].branch_flow.sel(branch=expected.columns.values), expected, atol=0.02
    )


@pytest.mark.slow
def test_case118_keeps_every_branch(imported, shared):
    assert imported(shared / "formats/pglib_opf_case118_ieee.m")[1]["grid"].sizes["branch"] == 186
