"""The table block_bids: offers that are taken whole, or not at all."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nexus_interfaces.arrays import local
from nexus_scenario.scenario import Scenario
from nexus_scenario.timed import times_of


def _rows(scenario: Scenario) -> pd.DataFrame:
    """With each one's `hour` of the horizon, or −1. A block without a group is one of its own."""
    rows = scenario.records["block_bids"].frame
    return rows.assign(
        hour=scenario.hours.get_indexer(times_of(rows)),
        group=rows.group.mask(rows.group == "", "block " + rows.block),
    )


def faults(scenario: Scenario) -> Iterator[str]:
    """Each block has one group, zone and price, and each group lies in one market day."""
    bids = scenario.records["block_bids"]
    yield from bids.repeated("block", "time")
    yield from bids.unknown("zone", set(scenario.records["zones"]["zone"]), "the table zones")
    rows = _rows(scenario)
    yield from bids.at(rows.hour.to_numpy() < 0, "{} is not an hour of the demand", "time")
    for column in ("group", "zone", "price"):
        differs = rows[column] != rows.groupby("block")[column].transform("first")
        message = f"block {{}} has another {column} than in its first row"
        yield from bids.at((differs & rows[column].notna()).to_numpy(), message, "block")
    day = local(pd.DatetimeIndex(times_of(rows)), scenario.settings.timezone).normalize()
    first_day = rows.assign(day=day).groupby("group").day.transform("first")
    message = "block {} lies in another market day than the first row of its group"
    yield from bids.at(np.asarray(day != first_day), message, "block")


def blocks_of(scenario: Scenario) -> tuple[dict[str, Any], dict[str, Any]]:
    """The labels and the variables that they add to the market design."""
    if "block_bids" not in scenario.records:
        return {}, {}
    rows = _rows(scenario).sort_values(["block", "hour"])
    blocks = rows.groupby("block").first()
    return {"block": blocks.index, "block_part": np.arange(len(rows)) + 1}, {
        "block_group": blocks.group,
        "block_zone": blocks.zone,
        "block_price": blocks.price,
        "part_block": rows.block,
        "part_hour": rows.hour,
        "part_volume": rows.mw,
    }
