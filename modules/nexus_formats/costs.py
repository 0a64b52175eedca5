"""Turns other tools' cost curves into offer steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus_formats.converted import TOO_DEAR, Converted
from nexus_kit.options import SpotOptions

# Over one step, the marginal cost rises by this share, so its price is off by half that at most.
_RISE = 0.01
_RISE_BEYOND_DEMAND = 0.1  # where a unit would give more than all demand
_NEAR_ZERO = 0.01  # below this share of its highest price, a unit's steps get no finer
_SAMPLES = 201  # of a polynomial's marginal cost
_STEPS_IF_NOT_CONVEX = 10
_NOISE = 1e-6  # a smaller constant cost is rounding
# What forces output, or pays for it: by table, the columns and the sign at which they do.
_NEGATIVE_PRICES = {
    "units": {"cost": -1, "min_mw": 1, "stable_mw": 1, "ramp_mw": 1, "ramp_down_mw": 1},
    "converters": {"cost": -1, "co2_t_per_mwh": -1, "min_load": 1},
    "carriers": {"import_price": -1},
}


@dataclass(frozen=True)
class Curve:
    """A cost that is linear between points. Its end segments extend to 0 and to capacity."""

    output: np.ndarray  # MW
    cost: np.ndarray  # an hour


def sampled(coefficients: Sequence[float] | np.ndarray, capacity: float, demand: float) -> Curve:
    """A polynomial, highest power first, at outputs between which its slope hardly changes."""
    grid = np.linspace(0, capacity, _SAMPLES)
    marginal = np.polyval(np.polyder(np.append(0, coefficients)), grid)
    if not np.isfinite(marginal).all() or np.ptp(marginal) == 0:
        output = grid[[0, -1]]
    elif (np.diff(marginal) <= 0).any():
        output = np.linspace(0, capacity, _STEPS_IF_NOT_CONVEX + 1)
    else:
        at_demand = np.interp(max(demand, 0) or capacity, grid, marginal)
        least = _NEAR_ZERO * max(abs(marginal[0]), abs(at_demand))
        prices = [marginal[0]]
        while (price := prices[-1]) < marginal[-1]:
            rise = _RISE if price < at_demand else _RISE_BEYOND_DEMAND
            prices.append(price + rise * max(abs(price), least))
        output = np.interp(prices, marginal, grid)
    return Curve(output, np.polyval(coefficients, output))


def add_costs(
    result: Converted, curves: Mapping[str, Curve], constants: Mapping[str, float] | None = None
) -> None:
    """Add each curve's first price to its unit's `cost`, and the rest as the table offers.

    A thermal unit's cost at no output is its `no_load_cost`. Unless it has an `initial_h`, it is
    then always on. `constants` are the costs an hour of what has become no unit.
    """
    units = result.tables["units"]
    capacity = dict(zip(units.unit, units.capacity_mw, strict=True))
    steps = {unit: _steps(unit, curve, capacity[unit]) for unit, curve in curves.items()}
    first_price = units.unit.map({unit: own.prices[0] for unit, own in steps.items()})
    result.tables["units"] = units.assign(cost=units.get("cost", 0.0) + first_price.fillna(0))
    offers = [
        (unit, end, price - own.prices[0])
        for unit, own in steps.items()
        if len(own.prices) > 1
        for end, price in zip(own.ends, own.prices, strict=True)
    ]
    result.tables["offers"] = pd.DataFrame(offers, columns=["unit", "up_to", "markup"])
    result.note("cost curves that became offer steps", dict.fromkeys(row[0] for row in offers))
    result.warn(
        "cost curves that are not convex, whose later steps were raised",
        (unit for unit, own in steps.items() if own.was_raised),
        TOO_DEAR,
    )
    _add_constants(result, {unit: own.constant for unit, own in steps.items()}, constants or {})


def _add_constants(
    result: Converted, of_units: Mapping[str, float], others: Mapping[str, float]
) -> None:
    units = result.tables["units"]
    constant = units.unit.map(of_units).astype(float).fillna(0)
    has_one = constant.abs() > _NOISE
    carried = has_one & (units.kind == "thermal")
    given = units.reindex(columns=["commitment", "initial_h", "no_load_cost"])
    if carried.any():
        units["no_load_cost"] = constant * carried + given.no_load_cost.fillna(0)
        is_always_on = carried & given.initial_h.isna()
        units["commitment"] = np.where(is_always_on, "fixed", given.commitment.fillna(""))
    if not result.market:
        result.warn(
            "constant costs, which only the market commitment counts",
            units.unit[carried],
            f"They move no price, but any other's cost lacks {constant[carried].sum():.2f} an hour",
        )
    lost = dict(zip(units.unit[has_one & ~carried], constant[has_one & ~carried], strict=True))
    lost |= {name: cost for name, cost in others.items() if abs(cost) > _NOISE}
    result.warn(
        "constant costs, which are left out",
        lost,
        f"They move no price, but the cost lacks {sum(lost.values()):.2f} an hour",
    )


def warn_of_price_limits(result: Converted) -> None:
    """Other tools have no price cap and no floor."""
    units = result.tables["units"].set_index("unit")
    cost = units.get("cost", pd.Series(0.0, units.index)).astype(float)
    lowest = highest = cost
    if "fuel" in units and "fuel_prices" in result.tables:
        prices = result.tables["fuel_prices"].drop(columns="time")
        efficiency = units.get("efficiency", pd.Series(1.0, units.index)).fillna(1)
        lowest = cost + units.fuel.map(prices.min()).fillna(0) / efficiency
        highest = cost + units.fuel.map(prices.max()).fillna(0) / efficiency
    if len(offers := result.tables.get("offers", pd.DataFrame())):
        starts = offers.groupby("unit").up_to.shift(fill_value=0)
        peak = result.tables["demand"].drop(columns="time").sum(axis=1).max()
        needed = offers[starts * offers.unit.map(units.capacity_mw) < peak]
        highest = highest + needed.groupby("unit").markup.max().reindex(units.index).fillna(0)
    market = SpotOptions()
    result.warn(
        f"units that cost more than the market's price cap of {market.price_cap:g}",
        units.index[highest > market.price_cap],
        "Load is shed in their place, unless you set market.price_cap higher",
    )
    result.warn(
        f"units that cost less than the market's price floor of {market.price_floor:g}",
        units.index[lowest < market.price_floor],
        "Their output is dumped, unless you set market.price_floor lower",
    )


def warn_of_free_surplus(result: Converted) -> None:
    """Other tools cannot let a carrier go unused. That matters only at a price below 0."""
    if not len(result.tables.get("carriers", ())):
        return
    causes = []
    for table, columns in _NEGATIVE_PRICES.items():
        rows = result.tables.get(table, pd.DataFrame())
        for column, sign in columns.items():
            if column in rows:
                names = rows[table.removesuffix("s")]
                causes += list(names[sign * rows[column].astype(float) > 0])
    result.warn(
        "components that can make a price negative, beside other carriers",
        dict.fromkeys(causes),
        "A carrier's surplus is free here, so the cost may be too low",
    )


@dataclass(frozen=True)
class _Steps:
    ends: np.ndarray  # as shares of capacity
    prices: np.ndarray
    constant: float  # the cost an hour at no output
    was_raised: bool


def _steps(unit: str, curve: Curve, capacity: float) -> _Steps:
    output = curve.output
    is_finite = np.isfinite([*output, *curve.cost]).all()
    if len(output) < 2 or not is_finite or not (np.diff(output) > 0).all():
        raise ValueError(
            f"the cost curve of {unit} needs two or more finite points of rising output"
        )
    slopes = np.diff(curve.cost) / np.diff(output)
    ends = np.append(output[1:-1] / capacity, 1).clip(max=1)
    used = (ends > np.append(0, ends[:-1])) & (ends > 0)
    first = np.argmax(used)
    prices = np.maximum.accumulate(slopes[used])
    last_of_its_price = np.append(np.diff(prices) > 1e-9, True)
    return _Steps(
        ends[used][last_of_its_price],
        prices[last_of_its_price],
        constant=curve.cost[first] - prices[0] * output[first],
        was_raised=(prices - slopes[used]).max() > 1e-3,
    )
