"""ENTSO-E's ERAA 2023: its standard thermal plants, and each country's outages and must-run."""

import numpy as np
import pandas as pd

from nexus_build.europe.scope import HOURS, YEARS, zones_of
from nexus_build.europe.tyndp import GJ_PER_MWH
from nexus_build.sources import Sources

_OPERATION = {5: "efficiency", 6: "co2_kg_per_gj", 7: "cost"}  # by their columns in the sheet
_OUTAGES = {4: "outage_rate", 5: "repair_days", 6: "planned_days", 7: "planned_in_winter"}
_WINTER = (10, 11, 12, 1, 2, 3)


class Eraa:
    """Countries' figures are those of 2030.

    Attributes:
        plants: By type, such as `Gas CCGT new`. `co2` is in tonnes for a MWh of electricity.
        outage_rate: By (zone, class of plants).
        must_run: MW, likewise.
    """

    def __init__(self, sources: Sources) -> None:
        with pd.ExcelFile(sources["PEMMDB Generation.xlsx"]) as book:
            sheet = book.parse("Thermal Properties", header=None)
            outages = _by_class(book.parse("Forced Outage Rates"), "Weighted Average Forced")
            must_run = _by_class(book.parse("Must-run Capacities"), "Weighted Average Must-run")
        self.outage_rate = outages.part / outages.whole
        self.must_run = must_run.part

        rows = sheet[pd.to_numeric(sheet[1], errors="coerce").notna() & sheet[2].notna()]
        rows = rows.set_axis((rows[2] + " " + rows[3]).str.strip(" -"))
        is_second = rows.index.duplicated()
        parts = [rows[~is_second][list(_OPERATION)], rows[is_second][list(_OUTAGES)]]
        plants = parts[0].rename(columns=_OPERATION).join(parts[1].rename(columns=_OUTAGES))
        plants = plants.astype(float)
        self.plants = plants.assign(co2=plants.co2_kg_per_gj * GJ_PER_MWH / 1e3 / plants.efficiency)

    def availability(self, kind: str) -> tuple[str, np.ndarray]:
        """A profile's name and values: maintenance is spread evenly over summer and winter."""
        plant = self.plants.loc[kind]
        is_winter = HOURS.month.isin(_WINTER)
        in_winter = plant.planned_in_winter / is_winter.sum()
        in_summer = (1 - plant.planned_in_winter) / (~is_winter).sum()
        out = 24 * plant.planned_days * np.where(is_winter, in_winter, in_summer)
        return f"maintenance_{plant.planned_days:.0f}_days", 1 - out


def _by_class(sheet: pd.DataFrame, ratio: str) -> pd.DataFrame:
    """MW by (zone, class): the `whole` that a ratio holds for, and that `part` of it."""
    rows = sheet[YEARS[0] == sheet.TY]
    whole = rows.filter(like="Sum of").iloc[:, 0]
    table = pd.DataFrame({"whole": whole, "part": whole * rows.filter(like=ratio).iloc[:, 0]})
    return table.groupby([zones_of(rows.Node), rows.Technology]).sum()
