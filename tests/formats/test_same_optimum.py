"""Random small networks: our nodal cost is the source tool's, or a strict import refuses."""

import warnings

import numpy as np
import pandapower as pp
import pandas as pd
import pypsa
import pytest

import nexus
from cases import one_quick
from peers import optimised

SEEDS = one_quick(*range(30))
RING = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
HOURS = 4


def nodal_cost(scenario):
    options = {"market.hydro": "optimal"}
    run = nexus.run("market", scenario=scenario, out="run", use={"market": "nodal"}, set=options)
    return run["market"].production_cost.sum().item()


def some_of(changes, random, count):
    """A seeded choice of the changes, by name."""
    return [list(changes)[position] for position in random.permutation(len(changes))[:count]]


def plain_network(random):
    """A ring with cheap units, and a dear one at each bus so that demand can always be met."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-07", periods=HOURS, freq="h"))
    for bus in map(str, range(4)):
        network.add("Bus", bus, v_nom=380)
        network.add("Load", bus, bus=bus, p_set=random.uniform(80, 200, HOURS))
        cheap, dear = random.uniform([5, 100], [60, 200])
        network.add(
            "Generator", f"cheap{bus}", bus=bus, p_nom=random.uniform(50, 400), marginal_cost=cheap
        )
        network.add("Generator", f"dear{bus}", bus=bus, p_nom=600, marginal_cost=dear)
    for number, (start, end) in enumerate(RING):
        x, rating = random.uniform([5, 30], [30, 120])
        network.add("Line", f"line{number}", bus0=str(start), bus1=str(end), x=x, s_nom=rating)
    return network


def adding(kind, **attributes):
    def change(network, random):
        start, end = map(str, random.permutation(4)[:2])
        is_branch = kind in ("Line", "Link", "Transformer")
        place = {"bus0": start, "bus1": end} if is_branch else {"bus": start}
        values = {
            name: random.uniform(*value, HOURS) if isinstance(value, tuple) else value
            for name, value in attributes.items()
        }
        network.add(kind, f"{kind} {random.integers(10**9)}", **place, **values)

    return change


def generator(**attributes):
    return adding("Generator", **({"p_nom": 40, "marginal_cost": 20} | attributes))


def weighted(hours):
    def change(network, random):
        network.snapshot_weightings.loc[:, :] = np.array(hours, float)[:, None]

    return change


def co2_limit(network, random):
    network.add("Carrier", "coal", co2_emissions=1)
    network.generators.loc[network.generators.index.str.startswith("cheap"), "carrier"] = "coal"
    network.add("GlobalConstraint", "co2", sense="<=", constant=100)


# A pair of numbers is the range of a random series.
PYPSA_CARRIED = {
    "availability": generator(p_max_pu=(0, 1)),
    "more than nominal": generator(p_max_pu=1.5),
    "must run": generator(p_min_pu=0.5, marginal_cost=150),
    "changing must run": generator(p_min_pu=(0, 0.5), p_max_pu=(0.5, 1), marginal_cost=150),
    "set point": generator(p_set=15.0, marginal_cost=150),
    "changing set point": generator(p_set=(0, 30)),
    "some set points": generator(p_set=[5, np.nan, np.nan, 0]),
    "changing cost": generator(marginal_cost=(0, 90)),
    "quadratic cost": generator(p_nom=500, marginal_cost=0, marginal_cost_quadratic=0.2),
    "in kW": generator(p_nom=4e4, sign=1e-3, marginal_cost=0.02),
    "inactive": adding("Link", p_nom=50, active=False),
    "start cost without commitment": generator(start_up_cost=1e4),
    "supply as a load": adding("Load", p_set=5, sign=1),
    "one-way link": adding("Link", p_nom=50),
    "two-way link": adding("Link", p_nom=50, p_min_pu=-0.3, p_max_pu=0.6),
    "forced link": adding("Link", p_nom=40, p_min_pu=0.5),
    "set link": adding("Link", p_nom=40, p_set=(0, 20)),
    "lossy link": adding("Link", p_nom=50, efficiency=0.9),
    "forced lossy link": adding("Link", p_nom=40, p_min_pu=0.5, efficiency=0.8),
    "closed line": adding("Line", x=10, s_nom=50, s_max_pu=0),
    "derated line": adding("Line", x=10, s_nom=80, s_max_pu=0.5),
    "typed line": adding("Line", type="Al/St 240/40 4-bundle 380.0", length=90, s_nom=40),
    "transformer": adding("Transformer", x=0.01, s_nom=60, tap_ratio=1.1),
    "T model": adding("Transformer", x=0.01, s_nom=60, model="t", b=0.02, g=0.01),
    "shunt": adding("ShuntImpedance", g=1e-4),
    "long snapshots": weighted([3, 1, 2, 6]),
}
# By the word that the warning must have.
PYPSA_WARNED = {
    "committable": generator(committable=True, p_min_pu=0.9, start_up_cost=500),
    "s_nom_extendable": adding("Line", x=10, s_nom_extendable=True, capital_cost=10),
    "e_sum_max": generator(e_sum_max=10, marginal_cost=1),
    "up_time_before": generator(ramp_limit_up=0.1, up_time_before=0),
    "p_min_pu": generator(p_min_pu=-1, marginal_cost=150),
    "sign": generator(sign=-1, marginal_cost=-150),
    "efficiency": adding("Link", p_nom=50, efficiency=0.5, p_min_pu=-1),
    "marginal_cost": adding("Link", p_nom=50, marginal_cost=9),
    "p_max_pu": adding("Link", p_nom=50, p_max_pu=(0, 1)),
    "s_max_pu": adding("Line", x=10, s_nom=80, s_max_pu=(0.1, 1)),
    "standing_loss": adding("StorageUnit", p_nom=50, standing_loss=0.2),
    "weighting": weighted([0.4, 1, 2.5, 1]),
    "global_constraints": lambda network, _: network.add(
        "GlobalConstraint", "least", type="operational_limit", sense=">=", constant=1
    ),
    "never_seen": generator(never_seen=3),
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_pypsa_has_the_same_optimum(cli, seed):
    random = np.random.default_rng(seed)
    network = plain_network(random)
    for name in some_of(PYPSA_CARRIED, random, 8):
        PYPSA_CARRIED[name](network, random)
    file = "network.nc" if seed % 2 else "network"
    (network.export_to_netcdf if seed % 2 else network.export_to_csv_folder)(file)
    result = cli("import", file, "scenario", "--strict")
    assert result.status == 0, result.err
    # What HiGHS adds to a quadratic cost by default would move a unit that counts in kW.
    least = optimised(network, qp_regularization_value=1e-12).objective
    assert nodal_cost("scenario") == pytest.approx(least, rel=1e-4)


def test_pypsa_attributes_that_are_lost_are_named(cli):
    random = np.random.default_rng(0)
    network = plain_network(random)
    for change in PYPSA_WARNED.values():
        change(network, random)
    network.export_to_netcdf("network.nc")
    refusal = cli("import", "network.nc", "scenario", "--strict")
    assert refusal.status == 2
    assert [word for word in PYPSA_WARNED if word not in refusal.err] == []
    lines = cli("import", "network.nc", "scenario").out.splitlines()
    warnings_at = [number for number, line in enumerate(lines) if line.startswith("Warning: ")]
    assert warnings_at == list(range(1, lines.index("Assumed or left out:")))


def priced(net, table, element, price, **more):
    pp.create_poly_cost(net, element, table, cp1_eur_per_mw=price, **more)


def line(net, start, end, random, **more):
    x, kiloamps = random.uniform([0.1, 0.05], [0.5, 0.2])
    return pp.create_line_from_parameters(
        net, start, end, 50, 0.03, x, 10, kiloamps, **({"max_loading_percent": 90} | more)
    )


def plain_net(random):
    net = pp.create_empty_network(sn_mva=random.choice([1, 100]))
    pp.create_buses(net, 4, 380)
    pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=300)
    priced(net, "ext_grid", 0, random.uniform(5, 30))
    for bus in range(4):
        pp.create_load(net, bus, random.uniform(100, 200))
        for capacity, price in random.uniform([[50, 5], [600, 100]], [[300, 60], [601, 200]]):
            priced(net, "gen", pp.create_gen(net, bus, 0, min_p_mw=0, max_p_mw=capacity), price)
    for start, end in RING:
        line(net, start, end, random)
    return net


def source(table, price=70, quadratic=0, constant=0, **attributes):
    def change(net, start, end, random):
        element = getattr(pp, f"create_{table}")(net, start, **attributes)
        if price:
            priced(net, table, element, price, cp2_eur_per_mw2=quadratic, cp0_eur=constant)

    return change


def element(table, **attributes):
    return source(table, price=0, **attributes)


def dcline(p_mw, loss_percent=0):
    def change(net, start, end, random):
        pp.create_dcline(net, start, end, p_mw, loss_percent, 0, 1, 1, max_p_mw=40)

    return change


def switched_off(net, start, end, random):
    pp.create_switch(net, start, line(net, start, end, random), "l", closed=False)


def dead_bus(net, start, end, random):
    bus = pp.create_bus(net, 380, in_service=False)
    pp.create_load(net, bus, 50)
    line(net, start, bus, random)


def busbar(net, start, end, random):
    bus = pp.create_bus(net, 380)
    pp.create_switch(net, start, bus, "b")
    pp.create_load(net, bus, 20)


def transformer(**more):
    def change(net, start, end, random):
        taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 3, "tap_step_percent": 2}
        pp.create_transformer_from_parameters(
            net, start, end, 80, 380, 380, 0.1, 2, 0, 0, max_loading_percent=80, **taps, **more
        )

    return change


def three_windings(in_service):
    def change(net, start, end, random):
        medium, low = pp.create_buses(net, 2, [110, 20])
        sizes = (380, 110, 20, 90, 90, 90, 10, 10, 10, 0.3, 0.3, 0.3, 0, 0)
        pp.create_transformer3w_from_parameters(
            net, start, medium, low, *sizes, max_loading_percent=100
        )
        pp.create_transformer3w_from_parameters(
            net, end, medium, low, *sizes, max_loading_percent=100, in_service=in_service
        )
        pp.create_load(net, low, 30)

    return change


FREE = {"p_mw": 0, "min_p_mw": 0, "max_p_mw": 200, "controllable": True}
PANDAPOWER_CARRIED = {
    "line out of service": lambda *place: line(*place, in_service=False),
    "parallel lines": lambda *place: line(*place, parallel=2, df=0.8),
    "open switch": switched_off,
    "bus out of service": dead_bus,
    "busbar": busbar,
    "transformer": transformer(tap_changer_type="Ratio"),
    "phase shifter": transformer(shift_degree=0.2),
    "transformer out of service": transformer(in_service=False),
    "three windings": three_windings(True),
    "three windings out of service": three_windings(False),
    "fixed gen": source("gen", **FREE | {"p_mw": 20, "controllable": False, "scaling": 0.5}),
    "negative gen": element("gen", p_mw=-20, controllable=False, min_p_mw=-20, max_p_mw=0),
    "must run": source("gen", **FREE | {"min_p_mw": 15}),
    "quadratic cost": source("gen", price=1, quadratic=0.3, **FREE),
    "gen out of service": element("gen", **FREE, in_service=False),
    "fixed sgen": element("sgen", p_mw=40, scaling=0.5),
    "free sgen": source("sgen", price=12, **FREE),
    "scaled load": element("load", p_mw=40, scaling=0.5),
    "storage": element("storage", p_mw=15, max_e_mwh=100),
    "shunt": element("shunt", q_mvar=0, p_mw=5, step=2, max_step=2, vn_kv=400),
    "ward": element("ward", ps_mw=5, qs_mvar=0, pz_mw=7, qz_mvar=0),
    "motor": element("motor", pn_mech_mw=9, cos_phi=0.9, efficiency_percent=90),
    "dcline": dcline(5),
    "dcline against": dcline(-5),
}
PANDAPOWER_WARNED = {
    "max_loading_percent": lambda *place: line(*place, max_loading_percent=np.nan),
    "loss_percent": dcline(5, loss_percent=10),
    "min_p_mw": source("gen", **FREE | {"min_p_mw": -50}),
    "constant costs": source("gen", constant=100, **FREE),
    "controllable load": source("load", price=-80, **FREE),
    "controllable storage": source("storage", max_e_mwh=100, **FREE),
    "price cap": source("gen", price=9000, **FREE),
    "slack buses": lambda net, *_: pp.create_ext_grid(net, 2, min_p_mw=0, max_p_mw=9),
    "never_seen": element("load", p_mw=1, never_seen=3),
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_pandapower_has_the_same_optimum(cli, seed):
    random = np.random.default_rng(seed)
    net = plain_net(random)
    for name in some_of(PANDAPOWER_CARRIED, random, 8):
        PANDAPOWER_CARRIED[name](net, *random.permutation(4)[:2], random)
    pp.to_json(net, "net.json")
    result = cli("import", "net.json", "scenario", "--strict")
    assert result.status == 0, result.err
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pp.rundcopp(net)
    assert nodal_cost("scenario") == pytest.approx(net.res_cost, rel=1e-4)


def test_pandapower_attributes_that_are_lost_are_named(cli):
    random = np.random.default_rng(0)
    net = plain_net(random)
    for change in PANDAPOWER_WARNED.values():
        change(net, 1, 3, random)
    pp.to_json(net, "net.json")
    refusal = cli("import", "net.json", "scenario", "--strict")
    assert refusal.status == 2
    assert [word for word in PANDAPOWER_WARNED if word not in refusal.err] == []
