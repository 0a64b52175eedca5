"""Seeded systems with every sector, and the same problems in PyPSA, built from the tables alone."""

import logging

import numpy as np
import pandas as pd

from cases import frame, series, two_buses
from peers import optimised

ALONE = {"modules": {"scenario": "files", "investments": "centiv"}}
NO_GROWTH = {
    f"investments.frr_{way}_per_{kind}": 0 for way in ("up", "down") for kind in ("wind", "pv")
}
ALL_HOURS = NO_GROWTH | {"investments.days": "all", "investments.zones": "all"}


def sector_case(seed, hours=72, plan=False):
    """Two zones with wind that bids below 0. With `plan`, they are short, and much can be built."""
    random = np.random.default_rng(seed)
    units = frame("""
        unit    | bus | kind     | capacity_mw | cost | availability | fuel     | efficiency | co2_t_per_mwh
        wind a  | a   | variable | 420         | -5   | wind         |          |            |
        sun b   | b   | variable | 300         | 0    | sun          |          |            |
        coal    | a   | thermal  | 140         | 30   |              |          |            | 1
        gas     | b   | thermal  | 200         | 70   |              |          |            | 0.4
        oil     | a   | thermal  | 400         | 220  |              |          |            | 0.8
        turbine | a   | thermal  | 40          | 2    |              | hydrogen | 0.5        |
    """)  # noqa: E501
    units["capacity_mw"] *= random.uniform(0.8, 1.2, len(units)).round(2)
    hour = np.arange(hours)
    daily = 1 + 0.3 * np.sin((hour - 8) * 2 * np.pi / 24)
    demand = {zone: (daily * random.uniform(120, 180)).round(2) for zone in "AB"}
    case = two_buses(units, demand, ntc=round(random.uniform(40, 120)))
    case["profiles"] = series(
        wind=np.repeat(random.uniform(0, 1, hours // 6) ** 1.5, 6).round(3),
        sun=np.maximum(np.sin((hour - 6) * 2 * np.pi / 24), 0).round(3),
        evening=1.0 * (hour % 24 >= 17),
        plugged=np.where(hour % 24 >= 17, 1.5, 0.6),
    )
    case["loads"] = frame(f"""
        load  | bus | sector   | carrier     | size_mw | profile | min_profile | max_profile | window_h | ahead_h | behind_h | max_shift                    | shift_cost
        cars  | A   | Cars     | electricity | 50      | evening | 0           | plugged     | 168      |         |          | {random.uniform(0.5, 1):.2f} | 4
        heat  | b   | Heat     | electricity | 30      | 1       | 0           | 2           | 24       | 3       | 2        | 1                            | 1
        steel | A   | Industry | hydrogen    | 15      | 1       |             |             | 24       |         |          | 1                            | 0
    """)  # noqa: E501
    case["carriers"] = frame("""
        carrier  | zone | import_mw | import_price
        hydrogen | A    | 20        | 110
    """)
    case["converters"] = frame("""
        converter | bus | technology   | input       | output   | efficiency | capacity_mw | cost | co2_t_per_mwh | min_load
        split     | a   | Electrolysis | electricity | hydrogen | 0.7        | 60          | 1    | 0             | 0.05
        capture   | b   | Air capture  | electricity |          |            | 15          | 20   | -0.5          | 0
    """)  # noqa: E501
    case["stores"] = frame(f"""
        store  | zone | carrier  | capacity_mwh                    | standing_loss | fill_h | empty_h
        cavern | A    | hydrogen | {random.uniform(300, 1200):.0f} | 0.001         | 20     | 10
    """)  # noqa: E501
    if plan:
        _add_potentials(case, random)
    return case


def _add_potentials(case, random):
    def cost(usual):
        return (np.array(usual) * random.uniform(0.7, 1.3, np.shape(usual))).round()

    case["candidates"] = frame("""
        candidate | bus | technology | kind     | potential_mw | availability | storage_hours | charge_efficiency | cyclic
        breeze    | b   | Wind       | variable | 600          | wind         |               |                   | 0
        park      | a   | PV         | variable | 600          | sun          |               |                   | 0
        battery   | b   | Battery    | storage  | 300          |              | 3             | 0.9               | 1
    """).assign(annual_cost=cost([120_000, 60_000, 40_000]))  # noqa: E501
    case["converters"] = case["converters"].assign(potential_mw=200, annual_cost=cost([4e4, 9e4]))
    case["stores"] = case["stores"].assign(potential_mwh=9000, annual_cost=cost([400]))
    case["borders"] = case["borders"].assign(potential_mw=200, annual_cost=cost([2e4, 2e4]))


def with_water(case):
    """With a pump and a dam, and samples of its inflow."""
    water = frame("""
        unit | bus | kind    | capacity_mw | storage_mwh | charge_mw | charge_efficiency | inflow
        pump | b   | storage | 40          | 240         | 40        | 0.8               |
        lake | a   | dam     | 50          | 2000        |           |                   | river
    """)
    case["units"] = pd.concat([case["units"], water.assign(technology=water.unit)])
    case["profiles"]["river"] = 0.2
    first_hour = case["profiles"].time[0]
    case["inflow_samples"] = pd.DataFrame(
        {"sample": [1, 2], "time": first_hour, "river": [0.1, 0.3]}
    )
    return case


def with_cap(case, tonnes):
    """The two zones share it."""
    case["zones"] = case["zones"].assign(co2_cap=[tonnes, 0])
    return case


def least_cost(case):
    """PyPSA's optimum for a year, with the annual cost of what it adds."""
    import pypsa

    logging.getLogger("pypsa").setLevel(logging.ERROR)
    network = pypsa.Network()
    demand = case["demand"].set_index("time")
    network.set_snapshots(demand.index)
    part = len(demand) / 8760
    network.add("Bus", ["A", "B", "hydrogen", "nowhere"])
    network.add("Load", ["A", "B"], bus=["A", "B"], p_set=demand)
    network.add("Generator", "sink", bus="nowhere", p_nom=1e5, p_min_pu=-1, p_max_pu=0)
    network.add("Generator", "vent", bus="hydrogen", p_nom=1e5, p_min_pu=-1, p_max_pu=0)
    imports = case["carriers"].iloc[0]
    network.add(
        "Generator",
        "import",
        bus="hydrogen",
        p_nom=imports.import_mw,
        marginal_cost=imports.import_price,
    )
    standing_cost = []

    def sized(row, size, nominal="p_nom", potential="potential_mw"):
        if potential not in row:
            return {nominal: size}
        standing_cost.append(size * row.annual_cost)
        limits = {f"{nominal}_min": size, f"{nominal}_max": size + row[potential]}
        return limits | {f"{nominal}_extendable": True, "capital_cost": row.annual_cost * part}

    def shape(name):
        is_profile = name in case["profiles"]
        values = case["profiles"][name].to_numpy() if is_profile else float(name)
        return pd.Series(np.nan_to_num(values, nan=1), demand.index)

    _add_plants(network, case, sized, shape)
    for _, row in case["borders"].iterrows():
        ends = {"bus0": row.from_zone, "bus1": row.to_zone}
        network.add("Link", row.from_zone + row.to_zone, **ends, **sized(row, row.ntc_mw))
    for _, row in case["converters"].fillna({"output": "nowhere", "efficiency": 1}).iterrows():
        ends = {"bus0": row.bus.upper(), "bus1": row.output, "efficiency": row.efficiency}
        limits = {"p_min_pu": row.min_load, **sized(row, row.capacity_mw)}
        network.add("Link", row.converter, marginal_cost=row.cost, **ends, **limits)
    cavern = case["stores"].iloc[0]
    size = sized(cavern, cavern.capacity_mwh, "e_nom", "potential_mwh")
    loss = cavern.standing_loss
    network.add("Store", "cavern", bus="hydrogen", e_cyclic=True, standing_loss=loss, **size)
    _add_loads(network, case, shape)

    def rules(network, _):
        _add_rules(network, case, shape, part)

    optimised(network, extra_functionality=rules)
    return network.objective / part - sum(standing_cost)


def _add_plants(network, case, sized, shape):
    for _, row in case["units"].iterrows():
        if row.fuel == "hydrogen":
            each = row.efficiency
            limits = {"p_nom": row.capacity_mw / each, "marginal_cost": row.cost * each}
            network.add("Link", row.unit, bus0="hydrogen", bus1="A", efficiency=each, **limits)
        else:
            limits = {"p_nom": row.capacity_mw, "p_max_pu": shape(row.availability)}
            network.add(
                "Generator", row.unit, bus=row.bus.upper(), marginal_cost=row.cost, **limits
            )
    for _, row in case.get("candidates", pd.DataFrame()).iterrows():
        own = {"bus": row.bus.upper(), **sized(row, 0)}
        if row.kind == "storage":
            storing = {"max_hours": row.storage_hours, "efficiency_store": row.charge_efficiency}
            network.add("StorageUnit", row.candidate, cyclic_state_of_charge=True, **storing, **own)
        else:
            network.add("Generator", row.candidate, p_max_pu=shape(row.availability), **own)


def _add_loads(network, case, shape):
    """A flexible load's `up` is a generator that takes, and its `down` one that gives."""
    for _, row in case["loads"].iterrows():
        bus = row.bus.upper() if row.carrier == "electricity" else row.carrier
        usual = shape(row.profile)
        network.add("Load", row.load, bus=bus, p_set=row.size_mw * usual)
        if pd.notna(row.max_profile):
            own = {"bus": bus, "p_nom": row.size_mw}
            room = usual - shape(row.max_profile)
            network.add("Generator", f"{row.load} up", p_min_pu=room, p_max_pu=0, **own)
            spare = usual - shape(row.min_profile)
            network.add(
                "Generator", f"{row.load} down", p_max_pu=spare, marginal_cost=row.shift_cost, **own
            )


def _add_rules(network, case, shape, part):
    model = network.model
    power = model["Generator-p"]
    hours = len(network.snapshots)
    for _, row in case["loads"].dropna(subset="max_profile").iterrows():
        down = power.loc[:, f"{row.load} down"]
        lead = (-1 * power.loc[:, f"{row.load} up"] - down).cumsum("snapshot")
        if pd.notna(row.ahead_h):
            model.add_constraints(lead <= row.ahead_h * row.size_mw)
            model.add_constraints(lead >= -row.behind_h * row.size_mw)
        for start in range(0, hours, row.window_h):
            window = slice(start, min(start + row.window_h, hours))
            model.add_constraints(lead.isel(snapshot=window.stop - 1) == 0)
            most = row.max_shift * row.size_mw * shape(row.profile).iloc[window].sum()
            model.add_constraints(down.isel(snapshot=window).sum() <= most)

    cavern = case["stores"].iloc[0]
    size = model["Store-e_nom"].loc["cavern"] if "potential_mwh" in cavern else cavern.capacity_mwh
    given = model["Store-p"].loc[:, "cavern"]
    model.add_constraints(given * cavern.empty_h - size <= 0)
    model.add_constraints(given * -cavern.fill_h - size <= 0)

    if "co2_cap" in case["zones"]:
        plants = case["units"].dropna(subset="co2_t_per_mwh")
        emitted = sum(
            power.loc[:, row.unit].sum() * row.co2_t_per_mwh for row in plants.itertuples()
        )
        captured = 0.5 * model["Link-p"].loc[:, "capture"].sum()
        model.add_constraints(emitted - captured <= case["zones"].co2_cap.sum() * part)
