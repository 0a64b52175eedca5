import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pypsa
import pytest
from numpy.testing import assert_allclose

import nexus
from nexus_formats.pypsa import importer as our_pypsa
from nexus_formats.pypsa.attributes import ATTRIBUTES, WHOLE_KINDS
from nexus_formats.pypsa.file import read_network
from peers import optimised, pypsa_network
from random_cases import random_case
from reading import assert_same_scenario, read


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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.long
def test_pypsa_eur_sheds_at_most_a_quarter_more_than_in_pypsa(cli, shared):
    assert cli("import", shared / "formats/pypsa_eur_base_s_4_elec.nc", "europe").status == 0
    options = {"market.hydro": "optimal"}
    run = nexus.run("market", scenario="europe", use={"market": "nodal"}, set=options, out="run")
    assert 3.55 < run["market"].shed.sum() / 1e6 < 1.25 * 3.6


@pytest.mark.slow
def test_scigrid_flows_agree_with_pypsa(imported, shared):
    run = imported(shared / "formats/scigrid-de.nc")[1]
    expected = pypsa_flows(pypsa.Network(shared / "formats/scigrid-de.nc"), run)
    assert_allclose(
        run["market"].branch_flow.sel(branch=expected.columns.values), expected, atol=0.02
    )
