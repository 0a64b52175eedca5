"""Units with their profiles, as each kind of plant gives them."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass
class Fleet:
    """Rows of the table `units`, and columns of `profiles`."""

    units: list[pd.DataFrame] = field(default_factory=list)
    profiles: dict[str, pd.Series] = field(default_factory=dict)

    def add_by_bus(self, technology: str, capacity: pd.Series, **columns: object) -> None:
        """A unit at each bus of `capacity`. Other columns are numbers, or series by bus."""
        table = pd.DataFrame(
            {
                "unit": technology + "_" + capacity.index,
                "bus": capacity.index,
                "technology": technology,
                "capacity_mw": capacity.round(1),
            }
        )
        self.units.append(table.assign(**columns))

    def unit_table(self) -> pd.DataFrame:
        """Plants of the same name are numbered."""
        table = pd.concat(self.units, ignore_index=True).query("capacity_mw > 0")
        number = table.groupby("unit").cumcount() + 1
        names = table.unit.where(number == 1, table.unit + "_" + number.astype(str))
        return table.assign(unit=names).astype({"start_year": "Int64", "end_year": "Int64"})
