"""A unit commitment case in the JSON of the IEEE PES Power Grid Library, as scenario tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nexus_formats.attributes import Attributes
from nexus_formats.converted import ASSUMED_START, LEAST_MW, Converted, ramp_columns
from nexus_formats.costs import Curve, add_costs

MARKER = "thermal_generators"
_BUS = "bus"
_ZONE = "system"
_DECIMALS = 9  # converted from per unit, limits that are meant to be equal differ beyond these
_THERMAL = """
    must_run power_output_minimum power_output_maximum ramp_up_limit ramp_down_limit
    ramp_startup_limit ramp_shutdown_limit time_up_minimum time_down_minimum power_output_t0
    unit_on_t0 time_up_t0 time_down_t0
"""
_KNOWN = Attributes(
    harmless=f"""
        time_periods demand reserves {MARKER} renewable_generators
        name startup piecewise_production {_THERMAL}
    """,
    effects={},
    defaults={},
)


def convert(case: Mapping[str, Any]) -> Converted:
    """The case has one bus, and no times."""
    result = Converted(market="commitment")
    hours = case["time_periods"]
    time = pd.date_range(ASSUMED_START, periods=hours, freq="h")
    result.notes.append(f"the file has no times, so it starts at {time[0]:%Y-%m-%d %H:%M} UTC")
    result.tables["buses"] = pd.DataFrame({"bus": [_BUS], "zone": _ZONE, "kv": 380})
    result.tables["branches"] = pd.DataFrame(
        columns=["branch", "from_bus", "to_bus", "x_pu", "rating_mw"]
    )
    demand = _series(case["demand"], hours, "demand")
    result.tables["demand"] = pd.DataFrame({"time": time, _BUS: demand})
    if (reserves := _series(case.get("reserves", [0] * hours), hours, "reserves")).any():
        result.tables["reserves"] = pd.DataFrame({"time": time, f"{_ZONE}:spinning": reserves})

    thermal = case[MARKER]
    renewable = case.get("renewable_generators", {})
    variable, profiles = _variable_units(renewable, hours)
    units = pd.concat([_thermal_units(result, thermal), *([variable] if len(variable) else [])])
    result.tables["units"] = units.rename_axis("unit").reset_index().assign(bus=_BUS)
    if profiles:
        result.tables["profiles"] = pd.DataFrame({"time": time} | profiles)
    add_costs(result, {name: _curve(own) for name, own in thermal.items()})

    for key in case:
        if not _KNOWN.is_harmless("case", key):
            _KNOWN.warn(result, "the case", key, [key])
    for table, generators in ((MARKER, thermal), ("renewable_generators", renewable)):
        for key in sorted({key for own in generators.values() for key in own}):
            if not _KNOWN.is_harmless(table, key):
                _KNOWN.warn(result, table, key, (n for n, own in generators.items() if key in own))
    return result


def _series(values: list[float], hours: int, what: str) -> np.ndarray:
    series = np.asarray(values, float)
    if series.shape != (hours,) or not np.isfinite(series).all():
        raise ValueError(f"{what} needs a number for each of the {hours} time_periods")
    return series


def _thermal_units(result: Converted, thermal: Mapping[str, Any]) -> pd.DataFrame:
    for name, own in thermal.items():
        for key in [*_THERMAL.split(), "startup", "piecewise_production"]:
            if own.get(key) is None:
                raise ValueError(f"the thermal generator {name} has no {key}")
    given = pd.DataFrame.from_dict(thermal, orient="index")[_THERMAL.split()]
    given = given.astype(float).round(_DECIMALS)
    stable = given.power_output_minimum
    capacity = given.power_output_maximum
    is_on = given.unit_on_t0 > 0

    starts = [
        (name, own["lag"], own["cost"]) for name in thermal for own in thermal[name]["startup"]
    ]
    result.tables["start_costs"] = pd.DataFrame(starts, columns=["unit", "hours_off", "cost"])
    return pd.DataFrame(
        {
            "technology": "Thermal",
            "kind": "thermal",
            "capacity_mw": capacity,
            "commitment": np.where(given.must_run > 0, "fixed", ""),
            "stable_mw": stable,
            "min_up_h": given.time_up_minimum,
            "min_down_h": given.time_down_minimum,
            "initial_h": given.time_up_t0.clip(1).where(is_on, -given.time_down_t0.clip(1)),
            "initial_mw": given.power_output_t0.where(is_on),
            # There, a ramp counts from the stable output, and holds at a start or a stop too.
            "start_mw": np.minimum(given.ramp_startup_limit, stable + given.ramp_up_limit),
            "stop_mw": np.minimum(given.ramp_shutdown_limit, stable + given.ramp_down_limit),
            **ramp_columns(given.ramp_up_limit, given.ramp_down_limit, capacity),
        }
    ).replace({"start_mw": {0: LEAST_MW}, "stop_mw": {0: LEAST_MW}})


def _curve(generator: Mapping[str, Any]) -> Curve:
    points = pd.DataFrame(generator["piecewise_production"]).drop_duplicates()
    if len(points) > 1:
        return Curve(points.mw.to_numpy(float), points.cost.to_numpy(float))
    # A unit with a single output gets a line through it, from nothing.
    return Curve(np.array([0, points.mw.item()]), np.array([0, points.cost.item()]))


def _variable_units(
    renewable: Mapping[str, Any], hours: int
) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """With their profiles. A least output is a unit of its own, which must give all it has."""
    units = {}
    profiles = {}
    for name, own in renewable.items():
        least = _series(own["power_output_minimum"], hours, f"power_output_minimum of {name}")
        most = _series(own["power_output_maximum"], hours, f"power_output_maximum of {name}")
        if (least > most).any() or (least < 0).any():
            raise ValueError(f"power_output_minimum of {name} must lie between 0 and its maximum")
        fixed = f"{name} must-run" if (most > least).any() else name
        for label, mw, must_run in ((name, most - least, 0), (fixed, least, least.max())):
            if mw.any():
                units[label] = {"capacity_mw": mw.max(), "min_mw": must_run, "availability": label}
                profiles[label] = mw / mw.max()
    table = pd.DataFrame.from_dict(units, orient="index")
    return table.assign(technology="Renewable", kind="variable"), profiles
