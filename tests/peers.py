"""The same problems in other tools, built from a case's tables and from nothing of ours."""

import logging
import warnings

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.converter.pypower import from_ppc
from pandapower.pypower import idx_brch, idx_bus


def pandapower_net(case):
    """By way of a MATPOWER case. The first bus is the slack, and each bus has one load."""
    buses = case["buses"]
    branches = case["branches"]
    position = {name: number for number, name in enumerate(buses.bus)}
    bus = np.zeros((len(buses), 13))
    branch = np.zeros((len(branches), 13))
    bus[:, idx_bus.BUS_I] = range(len(buses))
    bus[:, idx_bus.BUS_TYPE] = idx_bus.PQ
    bus[:, idx_bus.VM] = 1
    bus[:, idx_bus.BASE_KV] = buses.kv
    bus[:, idx_bus.VMAX] = 1.1
    bus[:, idx_bus.VMIN] = 0.9
    branch[:, idx_brch.F_BUS] = branches.from_bus.map(position)
    branch[:, idx_brch.T_BUS] = branches.to_bus.map(position)
    branch[:, idx_brch.BR_X] = branches.x_pu
    branch[:, idx_brch.RATE_A] = 1000
    branch[:, idx_brch.BR_STATUS] = 1
    branch[:, idx_brch.TAP] = branches.get("tap", 0)
    branch[:, idx_brch.SHIFT] = branches.get("shift_deg", 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        net = from_ppc({"baseMVA": 100.0, "bus": bus, "branch": branch, "gen": np.zeros((0, 21))})
    pp.create_ext_grid(net, 0)
    pp.create_loads(net, net.bus.index, 0.0)
    return net


def rundcpp(net, injections):
    """Flows in the order of the case's branches, for injections in the order of its buses."""
    net.load["p_mw"] = -np.asarray(injections, float)
    pp.rundcpp(net, numba=False)
    columns = {"line": "p_from_mw", "trafo": "p_hv_mw", "impedance": "p_from_mw"}
    lookup = net._from_ppc_lookups["branch"]
    return np.array(
        [net[f"res_{kind}"].at[int(index), columns[kind]] for index, kind in lookup.to_numpy()]
    )


def pypsa_network(case, coupling):
    """Thermal and variable units.

    With "atc" a bus for each zone and a link for each direction; else the DC grid.
    """
    import pypsa

    logging.getLogger("pypsa").setLevel(logging.ERROR)
    network = pypsa.Network()
    buses = case["buses"].set_index("bus")
    units = case["units"].set_index("unit")
    demand = case["demand"].set_index("time")
    profiles = case["profiles"].set_index("time")
    network.set_snapshots(demand.index)
    node = buses.zone if coupling == "atc" else buses.index.to_series()
    network.add("Bus", node.unique())
    shares = buses.demand_share / buses.groupby("zone").demand_share.transform("sum")
    loads = pd.DataFrame({bus: demand[buses.zone[bus]] * shares[bus] for bus in buses.index})
    network.add("Load", buses.index, bus=node, p_set=loads)
    available = pd.DataFrame({unit: profiles[name] for unit, name in units.availability.items()})
    network.add(
        "Generator",
        units.index,
        bus=units.bus.map(node),
        p_nom=units.capacity_mw,
        marginal_cost=units.cost,
        p_max_pu=available,
    )
    network.add(
        "Generator", node.unique(), suffix=" shed", bus=node.unique(), p_nom=1e5, marginal_cost=3000
    )
    if coupling == "atc":
        borders = case["borders"].set_index(case["borders"].from_zone + case["borders"].to_zone)
        network.add(
            "Link",
            borders.index,
            bus0=borders.from_zone,
            bus1=borders.to_zone,
            p_nom=borders.ntc_mw,
        )
    else:
        lines = case["branches"].set_index("branch")
        network.add(
            "Line",
            lines.index,
            bus0=lines.from_bus,
            bus1=lines.to_bus,
            x=lines.x_pu,
            s_nom=lines.rating_mw,
        )
    return network


def optimised(network, **arguments):
    """The network, after a solve that must end optimal."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert network.optimize(log_to_console=False, **arguments)[1] == "optimal"
    return network
