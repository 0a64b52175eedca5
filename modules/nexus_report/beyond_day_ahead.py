"""The sections on strategies, border auctions, intraday trade and capacity payments."""

import numpy as np
import pandas as pd

from nexus import Run
from nexus_report import Section
from nexus_report.style import BLUE, figure
from nexus_report.view import design_of

_LOW_PRICE = 20  # the paper counts the hours below it
_NOISE = 1e-4


def strategies(run: Run, _: Run | None) -> Section | None:
    """What reserves cost, and how far prices were from those expected."""
    market = run["market"]
    options = run.manifest["config"]["modules"].get("market", {})
    choices = [options.get(name, "cost") for name in ("reserve_pricing", "bidding")]
    if "expected_price" not in market or choices == ["cost", "cost"]:
        return None
    price = market.day_ahead_price
    columns = {
        "Mean price": price.mean("time"),
        "Mean miss of the expected price": abs(price - market.expected_price).mean("time"),
        f"Hours below {_LOW_PRICE}": (price < _LOW_PRICE).sum("time"),
    }
    titles = {"fcr": "FCR", "frr_up": "FRR up", "frr_down": "FRR down", "secondary_up": "Secondary"}
    for name, title in titles.items():
        if f"{name}_price" in market:
            columns[f"{title}, for a MW and hour"] = market[f"{name}_price"].mean("reserve_period")
    table = pd.DataFrame({title: values.to_series() for title, values in columns.items()})
    said = "Reserves are priced by {}, and bidding is {}.".format(*choices)
    return Section("Plant strategies", [f"{said} Prices are in {price.units}.", table.round(2)])


def border_auctions(run: Run, _: Run | None) -> Section | None:
    """For each auctioned direction, the hours in which trade is not as coupling would have it."""
    market = run["market"]
    if "allocation" not in market:
        return None
    rows = {}
    price = market.day_ahead_price.to_pandas()
    for border, ntc in design_of(run).ntc.to_pandas().items():
        allocation = market.allocation.sel(border=border).item()
        if allocation == "implicit":
            continue
        source, target = str(border).split(">")
        spread = price[target] - price[source]
        trade = market.trade.sel(border=border).to_series()
        rows[border] = {
            "Allocation": allocation,
            "Trade, GWh": round(trade.sum() / 1e3, 1),
            "Hours of trade toward a lower price": ((trade > _NOISE) & (spread < -_NOISE)).sum(),
            "Hours of unused room toward a higher price": (
                (trade < ntc - _NOISE) & (spread > _NOISE)
            ).sum(),
            f"Rent, {market.attrs['currency']}": round((trade * spread).sum()),
        }
    return Section("Border auctions", [pd.DataFrame.from_dict(rows, orient="index")])


def balancing(run: Run, _: Run | None) -> Section:
    """Volumes, prices and money by zone, and the focus zone's imbalances."""
    data = run.typed("balancing")
    found = {**run.derived("balancing_summary"), **data.figures()}
    columns = {
        f"{name.replace('_', ' ').capitalize()}, {values.units}": values.to_series()
        for name, values in found.items()
    }
    zone = run["grid"].attrs["focus_zone"]
    imbalance = data.imbalance.sel(zone=zone).values
    share = np.linspace(0, 100, 201)
    plot = figure(f"Imbalance of {zone}", "MW; below 0 is short", "% of quarter-hours")
    plot.add_scatter(x=share, y=np.percentile(imbalance, share), line_color=BLUE, name="")
    return Section("Intraday and reserves", [pd.DataFrame(columns).T.round(1), plot])


def capacity_payments(run: Run, _: Run | None) -> Section:
    """Each zone's adequacy; and by year of building, what a kW earns and must be paid."""
    plan = run["capacity_plan"]
    names = ["flexible_needed", "flexible", "firm_needed", "firm"]
    adequacy = plan[names].to_dataframe().round().astype(int)
    adequacy.columns = [f"{name.replace('_', ' ').capitalize()}, MW" for name in names]
    if not plan.sizes["plant"]:
        return Section("Capacity payments", [adequacy, "The rules ask for no new plant."])

    payments = run.derived("capacity_payments")
    money = payments.mean_margin.to_pandas().add_prefix("Margin in ")
    money.insert(0, "Annual cost", payments.annual_cost.to_series())
    money["Payment"] = payments.payment.to_series()
    zone = run["grid"].bus_zone.sel(bus=plan.plant_bus.values).values
    kinds = zip(zone, plan.plant_type.values, plan.built_in.values, strict=True)
    vintage = np.array([" ".join(map(str, kind)) for kind in kinds])
    mw = plan.capacity.to_series().groupby(vintage).sum()
    table = money.groupby(vintage).sum().div(1e3 * mw, axis=0).round(2)
    table.insert(0, "MW", mw.round().astype(int))
    said = f"Money is in {payments.payment_per_kw.units}. The last year stands for all that follow."

    age = np.array(run.years or [plan.attrs["year"]])[:, None] - plan.built_in.values
    is_due = (age >= 0) & (age < plan.payback.item())
    total = pd.Series(is_due @ payments.payment.values, run.years or [plan.attrs["year"]])
    by_year = total.round().astype(int).to_frame(f"All payments, {payments.payment.units}")
    return Section("Capacity payments", [adequacy, said, table, by_year])
