"""Scenarios for the tests: small ones from text, and seeded random ones."""

import io
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

SCENARIOS = Path(__file__).parent / "scenarios"


class Case(dict):
    """Tables by name, as frames or as CSV text with `;` between the rows."""

    def __init__(self, settings=None, **tables):
        super().__init__({name: frame(table) for name, table in tables.items()})
        self.settings = {"format": 1, "name": "case", "focus_zone": "A", "timezone": "UTC", "currency": "EUR"}
        self.settings |= settings or {}

    def write(self, folder):
        folder = Path(folder)
        folder.mkdir(parents=True)
        (folder / "scenario.yaml").write_text(yaml.safe_dump(self.settings))
        for name, table in self.items():
            table.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%dT%H:%MZ")
        return folder

    def shuffled(self, seed):
        random = np.random.default_rng(seed)
        mixed = {name: t.iloc[random.permutation(len(t)), random.permutation(t.shape[1])] for name, t in self.items()}
        return Case(self.settings, **mixed)


def frame(table):
    if isinstance(table, str):
        return pd.read_csv(io.StringIO("\n".join(row.strip() for row in table.split(";"))))
    return table


def series(start="2019-01-07", **columns):
    table = pd.DataFrame(columns)
    table.insert(0, "time", pd.date_range(start, periods=len(table), freq="h"))
    return table


def one_bus(units, demand, start="2019-01-07", zones="zone;A", settings=None, **tables):
    units = frame(units).assign(bus="a")
    return Case(
        settings,
        zones=zones,
        buses="bus,zone,kv,demand_share;a,A,380,1",
        units=units if "technology" in units else units.assign(technology=units.unit),
        demand=series(start, A=demand),
        **tables,
    )


def two_buses(units, demand, rating=1000, ntc=1000, **tables):
    """Zones A and B with one line between them. `demand` has a list for each."""
    units = frame(units)
    defaults = {
        "zones": "zone;A;B",
        "buses": "bus,zone,kv,demand_share;a,A,380,1;b,B,380,1",
        "branches": f"branch,from_bus,to_bus,x_pu,rating_mw;ab,a,b,0.01,{rating}",
        "borders": f"from_zone,to_zone,ntc_mw,ltc_mw,coupling;A,B,{ntc},0,atc;B,A,{ntc},0,atc",
        "units": units if "technology" in units else units.assign(technology=units.unit),
        "demand": series(**demand),
    }
    return Case(**(defaults | tables))


def random_case(seed, hours=96, start="2020-02-27 23:00", zones=4, buses_per_zone=3, full=True):
    """A meshed system. With `full`, it has every feature: hydro, futures, reserves, steps, taps and a phase shifter."""
    random, names = np.random.default_rng(seed), list("ABCDEFGH"[:zones])
    buses = pd.DataFrame(
        [(f"{z.lower()}{n}", z) for z in names for n in range(buses_per_zone)], columns=["bus", "zone"]
    )
    buses = buses.assign(kv=380, demand_share=random.uniform(0.2, 1, len(buses)).round(3))
    pairs = [(f"{z.lower()}{a}", f"{z.lower()}{b}") for z in names for a, b in combinations(range(buses_per_zone), 2)]
    neighbours = list(combinations(names, 2))
    pairs += [tuple(f"{z.lower()}{random.integers(buses_per_zone)}" for z in pair) for pair in neighbours]
    branches = pd.DataFrame(pairs, columns=["from_bus", "to_bus"]).assign(
        branch=[f"{a}-{b}" for a, b in pairs],
        x_pu=random.uniform(0.005, 0.03, len(pairs)).round(4),
        rating_mw=random.integers(150, 500, len(pairs)),
    )
    rows = [
        (a, b, random.integers(50, 300), random.integers(0, 80), "fb" if set(pair) <= {"A", "B", "C"} else "atc")
        for pair in neighbours
        for a, b in (pair, pair[::-1])
    ]
    daily = 1 + 0.3 * np.sin(np.arange(hours) * 2 * np.pi / 24)
    case = Case(
        {"timezone": "Europe/Zurich"},
        zones=pd.DataFrame({"zone": names}),
        buses=buses,
        branches=branches,
        borders=pd.DataFrame(rows, columns=["from_zone", "to_zone", "ntc_mw", "ltc_mw", "coupling"]),
        units=_random_units(random, buses, full),
        demand=series(
            start, **{z: (daily * random.uniform(500, 900) + random.normal(0, 40, hours)).round(2) for z in names}
        ),
        profiles=series(start, **{name: random.uniform(low, 1, hours).round(3) for name, low in _PROFILES.items()}),
    )
    if full:
        case["zones"] = case["zones"].assign(hedge_ratio=0.3, fcr_mw=10, frr_up_mw=60, frr_down_mw=30)
        case["offers"] = frame("unit,up_to,markup;Gas,0.5,0;Gas,0.8,7;Gas,1,25;Dam,0.7,0;Dam,1,12")
        case["fuel_prices"] = series(start, gas=random.uniform(2, 9, hours).round(1), co2=20).iloc[::24]
        case["exchange"] = series(start, A=[40], b0=[-25])
        case["branches"] = branches.assign(
            tap=[1.04] + [0] * (len(pairs) - 1), shift_deg=[0] * (len(pairs) - 1) + [0.5]
        )
    return case


_PROFILES = {"wind": 0, "outages": 0.7, "river": 0}


def _random_units(random, buses, full):
    units = []
    for zone, members in buses.groupby("zone").bus:
        kinds = [{"technology": "Gas", "kind": "thermal", "availability": "outages"} for _ in range(5)]
        kinds += [{"technology": "Wind", "kind": "variable", "availability": "wind", "cost": 0}]
        if full:
            kinds[0] |= {"min_mw": 60}
            kinds[1] |= {"fuel": "gas", "efficiency": 0.5, "co2_t_per_mwh": 0.4}
            water = {"cost": 5, "storage_mwh": random.integers(300, 9000), "discharge_efficiency": 0.9}
            kinds += [water | {"technology": "Dam", "kind": "dam", "inflow": "river"} for _ in range(2)]
            kinds += [water | {"technology": "Pump", "kind": "storage", "charge_mw": 120, "charge_efficiency": 0.8}]
        for number, kind in enumerate(kinds):
            hedged = 0.6 * (full and kind["kind"] in ("thermal", "dam"))
            common = {"unit": f"{zone}{number}", "bus": random.choice(members), "hedge_ratio": hedged}
            size = random.uniform(100, 400) / (1 + (kind["kind"] == "dam"))
            units.append(common | {"capacity_mw": round(size, 1), "cost": round(random.uniform(5, 90), 2)} | kind)
    return pd.DataFrame(units)
