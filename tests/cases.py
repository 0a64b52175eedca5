"""Small scenarios for the tests, written as tables."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

SCENARIOS = Path(__file__).parent / "scenarios"
SETTINGS = {"format": 1, "name": "case", "focus_zone": "A", "timezone": "UTC", "currency": "EUR"}


class Case(dict):
    """A scenario's tables by name, as frames or as text for `frame`."""

    def __init__(self, settings=None, **tables):
        super().__init__({name: frame(table) for name, table in tables.items()})
        self.settings = SETTINGS | (settings or {})

    @classmethod
    def read(cls, name):
        """One of the folders in `scenarios`, to change."""
        files = (SCENARIOS / name).glob("*.csv")
        settings = yaml.safe_load((SCENARIOS / name / "scenario.yaml").read_text())
        return cls(settings, **{file.stem: pd.read_csv(file) for file in files})

    def write(self, folder):
        """Write it as a scenario folder, and give that."""
        folder = Path(folder)
        folder.mkdir(parents=True)
        (folder / "scenario.yaml").write_text(yaml.safe_dump(self.settings))
        for name, table in self.items():
            table.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%dT%H:%MZ")
        return folder

    def shuffled(self, seed):
        """The same scenario, with the rows and columns of each table in another order."""
        random = np.random.default_rng(seed)
        tables = {}
        for name, table in self.items():
            rows = random.permutation(len(table))
            columns = random.permutation(table.shape[1])
            tables[name] = table.iloc[rows, columns]
        return Case(self.settings, **tables)


def frame(table):
    """A frame from text with a row on each line, and `|` between the cells."""
    if not isinstance(table, str):
        return table
    rows = [[cell.strip() for cell in line.split("|")] for line in table.strip().splitlines()]
    return pd.read_csv(io.StringIO("\n".join(",".join(row) for row in rows)))


def series(start="2019-01-07", **columns):
    """An hourly table."""
    table = pd.DataFrame(columns)
    table.insert(0, "time", pd.date_range(start, periods=len(table), freq="h"))
    return table


def one_bus(units, demand, start="2019-01-07", settings=None, **tables):
    """Zone A, with the bus a. `demand` is a list of MW."""
    defaults = {
        "zones": pd.DataFrame({"zone": ["A"]}),
        "buses": """
            bus | zone | kv  | demand_share
            a   | A    | 380 | 1
        """,
        "units": _with_technology(units).assign(bus="a"),
        "demand": series(start, A=demand),
    }
    return Case(settings, **(defaults | tables))


def two_buses(units, demand, rating=1000, ntc=1000, **tables):
    """Zones A and B with one line between them. `demand` has a list for each."""
    defaults = {
        "zones": pd.DataFrame({"zone": ["A", "B"]}),
        "buses": """
            bus | zone | kv  | demand_share
            a   | A    | 380 | 1
            b   | B    | 380 | 1
        """,
        "branches": f"""
            branch | from_bus | to_bus | x_pu | rating_mw
            ab     | a        | b      | 0.01 | {rating}
        """,
        "borders": f"""
            from_zone | to_zone | ntc_mw | ltc_mw | coupling
            A         | B       | {ntc}  | 0      | atc
            B         | A       | {ntc}  | 0      | atc
        """,
        "units": _with_technology(units),
        "demand": series(**demand),
    }
    return Case(**(defaults | tables))


def _with_technology(units):
    """Without that column, each unit is a technology of its own."""
    units = frame(units)
    return units if "technology" in units else units.assign(technology=units.unit)


def one_quick(first, *others):
    """Seeds, of which only the first can belong to the quick suite, and three more to the slow."""
    slow = [pytest.param(seed, marks=pytest.mark.slow) for seed in others[:3]]
    return [first, *slow, *(pytest.param(seed, marks=pytest.mark.long) for seed in others[3:])]
