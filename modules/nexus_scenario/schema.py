"""The scenario format: its tables and their columns."""

import re
from dataclasses import replace

import numpy as np

from nexus_interfaces.cycling import COMMITMENTS
from nexus_interfaces.economy_base import GROUP_SHARES
from nexus_interfaces.fleet import FORECASTS, KINDS
from nexus_interfaces.market_design import ALLOCATIONS
from nexus_interfaces.sector_data import ELECTRICITY
from nexus_kit.tables import MAX_ZONES, SERIES_UNITS, TIME_COLUMNS, Column

ROW_LIMITS = {"zones": MAX_ZONES, "buses": 200_000, "branches": 500_000, "units": 500_000}

NAME = Column("text")
OPTIONAL_NAME = Column("text", "")
AMOUNT = Column(low=0)
OPTIONAL_AMOUNT = Column(default=0, low=0)
SHARE = Column(default=0, low=0, high=1)
EFFICIENCY = Column(default=1, low=1e-6, high=1)
_YEARS = {"start_year": Column("integer", -np.inf), "end_year": Column("integer", np.inf)}
_INVESTMENT = {
    "investment_cost": Column(default=np.nan, low=0),
    "lifetime": Column(default=25, low=1),
    "annual_cost": Column(default=np.nan, low=0),
}
_ENLARGEMENT = {"potential_mw": OPTIONAL_AMOUNT, **_INVESTMENT}
_OUTAGES = {
    "forced_outage_rate": SHARE,
    "repair_h": Column(default=24, low=1),
    "blocks": Column("integer", 1, low=1, high=10_000),
}
# What units and candidates share.
_PLANT = {
    "cost": Column(default=0),
    "fixed_cost": OPTIONAL_AMOUNT,
    "fuel": OPTIONAL_NAME,
    "efficiency": EFFICIENCY,
    "co2_t_per_mwh": Column(default=0),
    "availability": OPTIONAL_NAME,
    "charge_efficiency": EFFICIENCY,
    "discharge_efficiency": EFFICIENCY,
    **_YEARS,
}

_LIMIT = Column(default=np.nan, low=0, zero=False)
_LEAST_TIME = Column("integer", 1, low=0, high=8784)
CYCLING = {
    "commitment": Column("text", "", choices=COMMITMENTS),
    "stable_mw": OPTIONAL_AMOUNT,
    "start_cost": OPTIONAL_AMOUNT,
    "stop_cost": OPTIONAL_AMOUNT,
    "no_load_cost": Column(default=0),
    "ramp_cost": OPTIONAL_AMOUNT,
    "min_up_h": _LEAST_TIME,
    "min_down_h": _LEAST_TIME,
    "initial_h": Column("integer", np.nan, zero=False),
    "initial_mw": Column(default=np.nan, low=0),
    "start_mw": _LIMIT,
    "stop_mw": _LIMIT,
    "ramp_down_mw": _LIMIT,
}
"""The columns of `units` that say how a thermal unit starts, runs and stops."""

LOAD_SHAPES = ("profile", "min_profile", "max_profile", "ahead_h", "behind_h")
"""The columns of `loads` that hold a profile's name, or a number."""

REACTIVE = {
    "q_per_p": "q_per_p",
    "load_mvar": "load_mvar",
    "shunt_mvar": "shunt_mvar",
    "q_min_mvar": "least_mvar",
    "q_max_mvar": "most_mvar",
    "voltage_pu": "voltage",
    "min_voltage_pu": "min_voltage",
}
"""The columns of `buses` that only an AC power flow reads, each with its variable."""

_BLANK_SHARE = Column(default=np.nan, low=0, high=1)
OF_CUSTOMER_GROUPS = {
    "demand_profile": OPTIONAL_NAME,
    "loads_share": _BLANK_SHARE,
    "retail": Column(default=np.nan),
    "feed_in": Column(default=np.nan),
    "grid_fee": Column(default=np.nan, low=0),
    "battery_potential_mwh": Column(default=np.nan, low=0),
    "battery_hours": _LIMIT,
}
"""The columns of `rooftops` that only a row with a `demand_share` can have."""

TABLES: dict[str, dict[str, Column]] = {
    "zones": {
        "zone": NAME,
        "hedge_ratio": SHARE,
        "fcr_mw": OPTIONAL_AMOUNT,
        "frr_up_mw": OPTIONAL_AMOUNT,
        "frr_down_mw": OPTIONAL_AMOUNT,
        "spinning_mw": OPTIONAL_AMOUNT,
        "risk_premium": Column(default=0, low=0, high=100),
        "co2_cap": Column(default=np.nan),
    },
    "buses": {
        "bus": NAME,
        "zone": NAME,
        "kv": Column(low=0, zero=False),
        "demand_share": OPTIONAL_AMOUNT,
        "lon": Column(default=np.nan, low=-180, high=360),
        "lat": Column(default=np.nan, low=-90, high=90),
        "hedge_ratio": Column(default=np.nan, low=0, high=1),
        "region": OPTIONAL_NAME,
        **dict.fromkeys(REACTIVE, Column(default=np.nan)),
        **dict.fromkeys(("voltage_pu", "min_voltage_pu"), Column(default=np.nan, low=0, high=1.5)),
    },
    "branches": {
        "branch": NAME,
        "from_bus": NAME,
        "to_bus": NAME,
        "x_pu": Column(zero=False),
        "rating_mw": AMOUNT,
        "kind": Column("text", "line", choices=("line", "transformer")),
        "r_pu": Column(default=0),
        "b_pu": Column(default=0),
        "length_km": OPTIONAL_AMOUNT,
        "tap": OPTIONAL_AMOUNT,
        "shift_deg": Column(default=0, low=-360, high=360),
        "circuits": Column("integer", 1, low=1, high=1000),
        "critical": Column("flag", np.nan),
    },
    "links": {
        "link": NAME,
        "from_bus": NAME,
        "to_bus": NAME,
        "rating_mw": AMOUNT,
        "reverse_rating_mw": Column(default=np.nan, low=0),
        "loss": SHARE,
        **_ENLARGEMENT,
        **_OUTAGES,
    },
    "borders": {
        "from_zone": NAME,
        "to_zone": NAME,
        "ntc_mw": AMOUNT,
        "ltc_mw": AMOUNT,
        "coupling": Column("text", choices=("atc", "fb")),
        "allocation": Column("text", "implicit", choices=ALLOCATIONS),
        **_ENLARGEMENT,
    },
    "units": {
        "unit": NAME,
        "bus": NAME,
        "technology": NAME,
        "kind": Column("text", choices=KINDS),
        "capacity_mw": AMOUNT,
        **_PLANT,
        "min_mw": OPTIONAL_AMOUNT,
        "hedge_ratio": SHARE,
        "ramp_mw": _LIMIT,
        **CYCLING,
        "forecast": Column("text", "", choices=FORECASTS),
        "outage_rate": Column(default=np.nan, low=0),
        "feed_in_tariff": Column(default=np.nan),
        "downstream": OPTIONAL_NAME,
        "downstream_ratio": Column(default=1, low=0),
        "storage_mwh": OPTIONAL_AMOUNT,
        "initial_level": Column(default=0.5, low=0, high=1),
        "final_level": Column(default=np.nan, low=0, high=1),
        "cyclic": Column("flag", 0),
        "inflow": OPTIONAL_NAME,
        "unregulated_inflow": OPTIONAL_NAME,
        "min_release_mw": OPTIONAL_AMOUNT,
        "charge_mw": OPTIONAL_AMOUNT,
        **_OUTAGES,
        "strategic_reserve": Column("flag", 0),
    },
    "candidates": {
        "candidate": NAME,
        "bus": NAME,
        "technology": NAME,
        "kind": Column("text", choices=("thermal", "variable", "storage")),
        "potential_mw": AMOUNT,
        **_INVESTMENT,
        **_PLANT,
        "hedge_ratio": SHARE,
        "storage_hours": OPTIONAL_AMOUNT,
        "cyclic": Column("flag", 0),
        "block_mw": OPTIONAL_AMOUNT,
        **_OUTAGES,
    },
    "hydro_reserves": {
        "zone": NAME,
        "reserve_mwh": AMOUNT,
        "first_month": Column("integer", low=1, high=12),
        "last_month": Column("integer", low=1, high=12),
    },
    "loads": {
        "load": NAME,
        "bus": NAME,
        "sector": NAME,
        "carrier": Column("text", ELECTRICITY),
        "size_mw": AMOUNT,
        **dict.fromkeys(LOAD_SHAPES, OPTIONAL_NAME),
        "window_h": Column("integer", 24),
        "max_shift": Column(default=1, low=0, high=1),
        "shift_cost": OPTIONAL_AMOUNT,
        "behind_meter": Column("flag", 0),
        **_YEARS,
    },
    "carriers": {
        "carrier": NAME,
        "zone": NAME,
        "import_mw": OPTIONAL_AMOUNT,
        "import_price": Column(default=0),
        **_YEARS,
    },
    "converters": {
        "converter": NAME,
        "bus": NAME,
        "technology": NAME,
        "input": NAME,
        "output": OPTIONAL_NAME,
        "efficiency": Column(default=np.nan, low=0),
        "capacity_mw": AMOUNT,
        "cost": Column(default=0),
        "co2_t_per_mwh": Column(default=0),
        "min_load": SHARE,
        "availability": OPTIONAL_NAME,
        "fixed_cost": OPTIONAL_AMOUNT,
        **_ENLARGEMENT,
        **_YEARS,
    },
    "stores": {
        "store": NAME,
        "zone": NAME,
        "carrier": NAME,
        "capacity_mwh": AMOUNT,
        "standing_loss": SHARE,
        "fill_h": OPTIONAL_AMOUNT,
        "empty_h": OPTIONAL_AMOUNT,
        "initial_level": Column(default=np.nan, low=0, high=1),
        "final_level": Column(default=np.nan, low=0, high=1),
        "potential_mwh": OPTIONAL_AMOUNT,
        **_INVESTMENT,
        **_YEARS,
    },
    "tariffs": {
        "region": NAME,
        "retail": Column(),
        "feed_in": Column(),
        "grid_fee": OPTIONAL_AMOUNT,
        "market_link": SHARE,
        "energy_price": Column(default=np.nan),
        "prosumer_share": Column(default=1, low=0, high=1),
        "battery_potential_mwh": OPTIONAL_AMOUNT,
        "battery_cost": Column(default=np.nan, low=0),
        "flexible_share": SHARE,
        "shift_cost": OPTIONAL_AMOUNT,
    },
    "rooftops": {
        "rooftop": NAME,
        "region": NAME,
        "potential_mw": AMOUNT,
        "availability": NAME,
        "yield_factor": Column(default=1, low=0),
        "investment_cost": Column(default=np.nan, low=0),
        "fixed_cost": Column(default=np.nan, low=0),
        "subsidy": OPTIONAL_AMOUNT,
        "pace": _BLANK_SHARE,
        "start_year": Column("integer", 0, low=0),
        "demand_share": SHARE,
        **OF_CUSTOMER_GROUPS,
    },
    "households": {
        "group": NAME,
        **dict.fromkeys(GROUP_SHARES, Column(low=0, high=1)),
        "consumption_share": Column(low=0, high=1, zero=False),
        "fuels_share": _BLANK_SHARE,
    },
    "offers": {"unit": NAME, "up_to": Column(low=0, high=1, zero=False), "markup": Column()},
    "start_costs": {"unit": NAME, "hours_off": Column("integer", low=0, high=8784), "cost": AMOUNT},
    "turbine_segments": {
        "unit": NAME,
        "up_to": Column(low=0, high=1, zero=False),
        "efficiency": Column(low=1e-6, high=1),
    },
    "demand_bids": {"zone": NAME, "share": Column(low=0, high=1), "price": Column()},
    "by_year": {
        "year": Column("integer"),
        "table": NAME,
        "name": NAME,
        "column": NAME,
        "value": NAME,
    },
}
# The unit of the columns whose names match, to which a header's own is converted.
_UNITS = {
    r".*_mw": "MW",
    r".*_mvar": "MW",  # the same dimension
    r"co2_t_per_mwh": "t/MWh",
    r"co2_cap": "t/year",
    r".*_mwh": "MWh",
    r"kv": "kV",
    r"length_km": "km",
    r"storage_hours|battery_hours|hours_off|.*_h": "h",
    r"start_cost|stop_cost": "money",
    r"no_load_cost": "money/h",
    r"ramp_cost": "money/MW",
    r"lifetime": "year",
    r"fixed_cost|annual_cost": "money/MW/year",
    r"investment_cost|subsidy": "money/MW",
    r".*cost|.*price|markup|retail|grid_fee|feed_in.*": "money/MWh",
    r"risk_premium": "%",
}
for _columns in TABLES.values():
    for _name, _column in _columns.items():
        _unit = next((unit for names, unit in _UNITS.items() if re.fullmatch(names, _name)), "1")
        _columns[_name] = replace(_column, unit="1" if _column.kind == "text" else _unit)
TABLES["start_costs"]["cost"] = replace(AMOUNT, unit="money")
for _name, _unit in (("annual_cost", "money/MWh/year"), ("investment_cost", "money/MWh")):
    TABLES["stores"][_name] = replace(_INVESTMENT[_name], unit=_unit)

# The columns that each has beside `time`, and what any further ones hold.
TIMED_TABLES: dict[str, tuple[dict[str, Column], Column | None]] = {
    "inflow_samples": ({"sample": NAME}, Column(low=0)),
    "outcomes": ({"sample": NAME}, Column(low=0, high=1)),
    "imbalances": ({}, Column()),
    "cuts": ({"cut": OPTIONAL_NAME, "constant": Column()}, Column()),
    "block_bids": (
        {
            "block": NAME,
            "group": OPTIONAL_NAME,
            "zone": NAME,
            "mw": Column(low=0, unit="MW"),
            "price": Column(unit="money/MWh"),
        },
        None,
    ),
}

SERIES = SERIES_UNITS
NAMES = (*TABLES, "reservoir_levels", "sam", *TIMED_TABLES, *SERIES)
REQUIRED_TABLES = ("zones", "buses", "branches", "borders", "units", "demand")


def known_columns(table: str) -> tuple[str, ...]:
    """The titles by which a table's header row is recognised."""
    if table in SERIES:
        return TIME_COLUMNS
    if table in TABLES:
        return tuple(TABLES[table])
    if table in TIMED_TABLES:
        return (*TIMED_TABLES[table][0], *TIME_COLUMNS)
    others = {
        "reservoir_levels": ("month",),
        "sam": ("account", "electricity", "labour"),
        "scenario": ("key", "value"),
    }
    return others.get(table, ())
