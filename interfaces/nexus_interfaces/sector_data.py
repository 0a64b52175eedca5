"""Flexible loads, other carriers than electricity, and what converts and stores them."""

from typing import Any

import numpy as np
import pandas as pd

from nexus import Interface, Variable

ELECTRICITY = "electricity"


def _text(dim: str, meaning: str, refers: str | None = None) -> Variable:
    return Variable(dim, "1", meaning, dtype="str", refers=refers, optional=True)


def _number(dim: str, units: str, meaning: str, low: float | None = 0, **more: Any) -> Variable:
    return Variable(dim, units, meaning, low=low, optional=True, **more)


class SectorData(Interface, name="sector_data"):
    """The part of a fleet that couples the sectors. A table is there whole, or not at all.

    A `balance` is one carrier in one zone, as in `CH:hydrogen`.
    """

    load_sector = _text("sector_load", "Sector, in the user's words")
    load_zone = _text("sector_load", "Zone", "grid.zone")
    load_bus = _text("sector_load", "Bus; empty if it is spread over its zone")
    load_carrier = _text("sector_load", "What it uses")
    load_size = _number("sector_load", "MW", "What its shapes are multiplied by")
    load_profile = _text("sector_load", "Shape of unmanaged demand; empty for 1", "profile")
    load_min_profile = _text("sector_load", "Shape of the least managed demand", "profile")
    load_max_profile = _text("sector_load", "Shape of the most managed demand", "profile")
    load_window = _number("sector_load", "h", "Over which its energy is kept", dtype="int64")
    load_ahead = _text("sector_load", "Shape of the longest lead; empty for any", "profile")
    load_behind = _text("sector_load", "Shape of the longest lag; empty for any", "profile")
    load_max_shift = _number("sector_load", "1", "Share of a window that may move", high=1)
    load_shift_cost = _number("sector_load", "{currency}/MWh", "Of moving energy")
    local_day = _number("time", "1", "Days since 1970, by the local clock", dtype="int64", low=None)

    balance_carrier = _text("balance", "Carrier")
    balance_zone = _text("balance", "Zone", "grid.zone")
    balance_import_capacity = _number("balance", "MW", "Most imports from outside the model")
    balance_import_price = _number("balance", "{currency}/MWh", "Of those imports", low=None)
    unit_balance = _text("unit", "Where it draws its fuel; empty for none", "balance")

    converter_bus = _text("converter", "Bus", "grid.bus")
    converter_technology = _text("converter", "Technology, in the user's words")
    converter_input = _text("converter", "The carrier that it takes")
    converter_output = _text("converter", "The carrier that it gives; empty for none")
    converter_efficiency = _number("converter", "1", "Output per input")
    converter_capacity = _number("converter", "MW", "Installed capacity, of input")
    converter_cost = _number("converter", "{currency}/MWh", "Variable cost, of input", low=None)
    converter_co2 = _number("converter", "t/MWh", "CO2 per input; negative if captured", low=None)
    converter_min_load = _number("converter", "1", "Share of capacity that must run", high=1)
    converter_availability = _text("converter", "Profile of capacity; empty for all", "profile")
    converter_fixed_cost = _number("converter", "{currency}/MW/year", "Operation and maintenance")
    converter_investment_cost = _number("converter", "{currency}/year", "Of what has been added")

    store_zone = _text("store", "Zone", "grid.zone")
    store_carrier = _text("store", "What it holds")
    store_capacity = _number("store", "MWh", "The most that it holds")
    store_standing_loss = _number("store", "1", "Share of its level lost in an hour", high=1)
    store_fill_hours = _number("store", "h", "Least time to fill it; 0 for none")
    store_empty_hours = _number("store", "h", "Least time to empty it; 0 for none")
    store_is_cyclic = _number("store", "1", "Whether it ends as it began", dtype="bool", low=None)
    store_initial_level = _number("store", "1", "Share full at the start, unless cyclic", high=1)
    store_final_level = _number("store", "1", "Least share full at the end, likewise", high=1)
    store_investment_cost = _number("store", "{currency}/year", "Of what has been added")

    def sector_table(self, dim: str) -> pd.DataFrame:
        """The variables by `sector_load`, `balance`, `converter` or `store`, without their prefix.

        It has no rows if the dataset lacks them.
        """
        columns = {}
        for name, spec in SectorData.variables.items():
            if spec.dims == dim:
                empty = np.zeros(0, spec.dtype)
                columns[name.partition("_")[2]] = self.data[name].values if name in self else empty
        has_rows = any(map(len, columns.values()))
        return pd.DataFrame(columns, self.labels(dim) if has_rows else pd.Index([], dtype=object))

    def has_sectors(self) -> bool:
        """Whether it has any of these tables."""
        return any(name in self for name in ("load_size", "balance_zone", "converter_bus"))
