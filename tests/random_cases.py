"""Seeded random scenarios for the tests."""

from itertools import combinations

import numpy as np
import pandas as pd

from cases import Case, frame, series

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
