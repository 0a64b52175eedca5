"""Seeded random scenarios for the tests."""

from itertools import combinations

import numpy as np
import pandas as pd

from cases import Case, frame, series, two_buses

_PROFILES = {"wind": 0, "outages": 0.7, "river": 0}  # each one's lowest value
_FLOW_BASED = {"A", "B", "C"}
_OFFERS = """
    unit | up_to | markup
    Gas  | 0.5   | 0
    Gas  | 0.8   | 7
    Gas  | 1     | 25
    Dam  | 0.7   | 0
    Dam  | 1     | 12
"""


def random_case(seed, hours=96, start="2020-02-27 23:00", zones=4, buses_per_zone=3, full=True):
    """A meshed system.

    With `full`, it has every feature: hydro, futures, reserves, steps, taps and a phase shifter.
    """
    random = np.random.default_rng(seed)
    names = list("ABCDEFGH"[:zones])
    buses = _buses(random, names, buses_per_zone)
    case = Case(
        {"timezone": "Europe/Zurich"},
        zones=pd.DataFrame({"zone": names}),
        buses=buses,
        branches=_branches(random, names, buses_per_zone),
        borders=_borders(random, names),
        units=_units(random, buses, full),
    )

    daily = 1 + 0.3 * np.sin(np.arange(hours) * 2 * np.pi / 24)
    demand = {
        zone: daily * random.uniform(500, 900) + random.normal(0, 40, hours) for zone in names
    }
    case["demand"] = series(start, **{zone: values.round(2) for zone, values in demand.items()})
    profiles = {name: random.uniform(low, 1, hours).round(3) for name, low in _PROFILES.items()}
    case["profiles"] = series(start, **profiles)
    if not full:
        return case

    case["zones"] = case["zones"].assign(hedge_ratio=0.3, fcr_mw=10, frr_up_mw=60, frr_down_mw=30)
    case["offers"] = frame(_OFFERS)
    gas_price = random.uniform(2, 9, hours).round(1)
    case["fuel_prices"] = series(start, gas=gas_price, co2=20).iloc[::24]
    case["exchange"] = series(start, A=[40], b0=[-25])
    zeros = [0] * (len(case["branches"]) - 1)
    case["branches"] = case["branches"].assign(tap=[1.04, *zeros], shift_deg=[*zeros, 0.5])
    return case


def _bus(zone, number):
    return f"{zone.lower()}{number}"


def _buses(random, zones, count):
    rows = [(_bus(zone, number), zone) for zone in zones for number in range(count)]
    buses = pd.DataFrame(rows, columns=["bus", "zone"])
    return buses.assign(kv=380, demand_share=random.uniform(0.2, 1, len(buses)).round(3))


def _branches(random, zones, count):
    """All pairs of a zone's buses, and one tie line for each pair of zones."""
    ends = []
    for zone in zones:
        ends += combinations([_bus(zone, number) for number in range(count)], 2)
    for pair in combinations(zones, 2):
        ends.append(tuple(_bus(zone, random.integers(count)) for zone in pair))
    return pd.DataFrame(ends, columns=["from_bus", "to_bus"]).assign(
        branch=[f"{start}-{end}" for start, end in ends],
        x_pu=random.uniform(0.005, 0.03, len(ends)).round(4),
        rating_mw=random.integers(150, 500, len(ends)),
    )


def _borders(random, zones):
    rows = []
    for pair in combinations(zones, 2):
        coupling = "fb" if set(pair) <= _FLOW_BASED else "atc"
        for start, end in (pair, pair[::-1]):
            rows.append((start, end, random.integers(50, 300), random.integers(0, 80), coupling))
    return pd.DataFrame(rows, columns=["from_zone", "to_zone", "ntc_mw", "ltc_mw", "coupling"])


def _units(random, buses, full):
    units = []
    for zone, members in buses.groupby("zone").bus:
        for number, plant in enumerate(_plants(random, full)):
            hedges = full and plant["kind"] in ("thermal", "dam")
            bus = random.choice(members)
            size = random.uniform(100, 400) / (2 if plant["kind"] == "dam" else 1)
            unit = {
                "unit": f"{zone}{number}",
                "bus": bus,
                "hedge_ratio": 0.6 if hedges else 0.0,
                "capacity_mw": round(size, 1),
                "cost": round(random.uniform(5, 90), 2),
            }
            units.append(unit | plant)
    return pd.DataFrame(units)


def _plants(random, full):
    """What sets each of a zone's units apart."""
    gas = {"technology": "Gas", "kind": "thermal", "availability": "outages"}
    wind = {"technology": "Wind", "kind": "variable", "availability": "wind", "cost": 0}
    if not full:
        return [gas] * 5 + [wind]
    must_run = gas | {"min_mw": 60}
    with_fuel = gas | {"fuel": "gas", "efficiency": 0.5, "co2_t_per_mwh": 0.4}
    water = {"cost": 5, "storage_mwh": random.integers(300, 9000), "discharge_efficiency": 0.9}
    dam = water | {"technology": "Dam", "kind": "dam", "inflow": "river"}
    pump = water | {"technology": "Pump", "kind": "storage"}
    pump |= {"charge_mw": 120, "charge_efficiency": 0.8}
    return [must_run, with_fuel, gas, gas, gas, wind, dam, dam, pump]


def scarce_case(seed, days=20, forward_markets=False):
    """Two zones across a month's end, with cold spells that their plants cannot cover.

    The reserve plant is nearly as dear as shedding, and the lakes hold a few days of output.
    """
    random = np.random.default_rng(seed)
    hours = 24 * days
    start = pd.Timestamp("2019-02-01") - pd.Timedelta(days=days // 2)
    units = []
    for zone in "ab":
        dam = {"kind": "dam", "inflow": "river", "storage_mwh": random.uniform(2000, 12000)}
        pump = {"kind": "storage", "storage_mwh": random.uniform(100, 900), "charge_mw": 50}
        plants = {
            "gas": {"kind": "thermal", "capacity_mw": 250, "cost": random.uniform(30, 90)},
            "reserve": {"kind": "thermal", "capacity_mw": 50, "cost": random.uniform(200, 2900)},
            "wind": {"kind": "variable", "capacity_mw": 300, "cost": 0, "availability": "wind"},
            "dam": dam | {"capacity_mw": 200, "cost": 3, "initial_level": random.uniform(0.2, 0.9)},
            "pump": pump | {"capacity_mw": 50, "cost": 0, "charge_efficiency": 0.8},
        }
        for name, plant in plants.items():
            if "storage_mwh" in plant:
                plant["discharge_efficiency"] = random.uniform(0.3, 1)
            hedges = forward_markets and name in ("gas", "dam")
            own = {"unit": f"{name} {zone}", "bus": zone, "technology": name}
            units.append(own | plant | {"hedge_ratio": 0.4 * hedges})

    daily = 1 + 0.25 * np.sin(np.arange(hours) * 2 * np.pi / 24)
    demand = {zone: daily * np.repeat(random.uniform(200, 480, days), 24) for zone in "AB"}
    case = two_buses(pd.DataFrame(units), demand, ntc=round(random.uniform(20, 150)))
    case["demand"] = series(start, **demand)
    wind = np.repeat(random.uniform(0, 1, days // 2) ** 2, 48)
    case["profiles"] = series(start, wind=wind, river=np.full(hours, random.uniform(0, 0.15)))
    case["reservoir_levels"] = pd.DataFrame(
        {"month": range(1, 13), **{zone: random.uniform(0.05, 0.7, 12) for zone in "AB"}}
    )
    if forward_markets:
        case["zones"] = case["zones"].assign(hedge_ratio=0.3, fcr_mw=5, frr_up_mw=25)
    return case


def wet_case(seed, hours=60):
    """Three buses in two zones, with negative prices, scarcity, and every kind of water.

    A weak line lies inside zone A, and a lossy link joins the zones.
    """
    random = np.random.default_rng(seed)
    units = frame("""
        unit    | bus | kind     | capacity_mw | cost | min_mw | storage_mwh | charge_mw
        base    | a   | thermal  | 120         | 10   | 90     |             |
        gas     | c   | thermal  | 90          | 70   |        |             |
        oil     | b   | thermal  | 80          | 150  |        |             |
        wind a  | a   | variable | 250         | -30  |        |             |
        wind b  | b   | variable | 250         | -25  |        |             |
        upper   | a   | dam      | 50          | 1    |        | 400         |
        lower   | c   | dam      | 70          | 2    |        | 300         |
        lake    | a   | dam      | 80          | 3    |        | 1500        |
        pump    | c   | storage  | 40          | 0    |        | 200         | 40
        battery | b   | storage  | 50          | 0    |        | 100         | 50
    """).set_index("unit")
    units["technology"] = ["Coal", "GasCC", "Oil", "Wind", "Wind", *["Dam"] * 3, "Pump", "Pump"]
    stored = units.index[units.storage_mwh > 0]
    units.loc[stored, "initial_level"] = random.uniform(0.1, 1, len(stored))
    units.loc[stored, "discharge_efficiency"] = random.uniform(0.6, 1, len(stored))
    units.loc[["pump", "battery"], "charge_efficiency"] = 0.85
    units.loc[["wind a", "wind b"], "availability"] = "wind"
    units.loc[["upper", "lake", "pump"], "inflow"] = "river"
    units.loc[["lower", "lake"], "min_release_mw"] = random.uniform(5, 40, 2)
    units.loc["upper", "downstream"] = "lower"
    units["outage_rate"] = 20_000 * (units.kind != "variable")

    daily = 1 + 0.4 * np.sin(np.arange(hours) * 2 * np.pi / 24)
    demand = {"A": daily * random.uniform(150, 350), "B": daily * random.uniform(60, 150)}
    case = two_buses(units.reset_index(), demand, ntc=80)
    case["buses"] = frame("""
        bus | zone | kv  | demand_share
        a   | A    | 380 | 0.3
        c   | A    | 380 | 0.7
        b   | B    | 380 | 1
    """)
    case["branches"] = frame(f"""
        branch | from_bus | to_bus | x_pu | rating_mw
        ac     | a        | c      | 0.01 | {random.uniform(60, 160)}
    """)
    case["links"] = frame("""
        link | from_bus | to_bus | rating_mw | loss
        dc   | a        | b      | 80        | 0.08
    """)
    wind = np.repeat(random.choice([0, 0.3, 1], hours // 6), 6)
    case["profiles"] = series(wind=wind, river=np.repeat(random.uniform(0, 0.5, hours // 12), 12))
    case["zones"] = case["zones"].assign(frr_up_mw=10)
    return case
