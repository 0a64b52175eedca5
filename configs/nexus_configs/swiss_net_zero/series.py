"""The tables of `swiss-demo`, with this scenario's rows and the shapes of cars and heat pumps.

A shape's mean is 1, so that a load's size is its mean demand. The sizes are ours, rounded from the
Energy Perspectives 2050+: in 2050, 13 TWh for transport, and 7 for further heat pumps.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from nexus_configs.swiss_demo import series as demo

# The tables that both scenarios have, and the columns by which a row here replaces one there.
_KEYS = {"candidates": ["candidate"], "by_year": ["year", "table", "name", "column"]}


def generate() -> dict[str, pd.DataFrame]:
    """All that this folder's files do not give by themselves."""
    tables = {file.stem: _read(file) for file in Path(demo.__file__).parent.glob("*.csv")}
    for name, keys in _KEYS.items():
        both = pd.concat([tables[name], _read(Path(__file__).with_name(f"{name}.csv"))])
        tables[name] = both.drop_duplicates(keys, keep="last").fillna("")
    tables |= demo.generate()
    clock = pd.DatetimeIndex(tables["profiles"].time).tz_convert("Europe/Zurich")
    shapes = _cars(clock) | _heat(clock, tables["demand"].CH)
    tables["profiles"] = tables["profiles"].assign(**shapes).round(dict.fromkeys(shapes, 4))
    return tables


def _read(file: Path) -> pd.DataFrame:
    return pd.read_csv(file, dtype=str, keep_default_na=False)


def _cars(clock: pd.DatetimeIndex) -> dict[str, np.ndarray]:
    """They charge on coming home, and use more in the cold. Fewer are plugged in by day."""
    hour = clock.hour.to_numpy()
    winter = np.cos(2 * np.pi * (clock.dayofyear.to_numpy() - 20) / 365)
    charging = np.interp(hour, [0, 5, 9, 14, 19, 24], [0.9, 0.2, 0.7, 0.8, 2.2, 0.9])
    charging *= 1 + 0.12 * winter
    plugged_in = np.interp(hour, [0, 6, 9, 16, 20, 24], [4, 4, 2.5, 2.5, 4, 4])
    return {"cars": charging / charging.mean(), "plugged_in": plugged_in}


def _heat(clock: pd.DatetimeIndex, demand: pd.Series) -> dict[str, np.ndarray]:
    """Heating follows the same cold spells as the general demand, and hot water runs all year."""
    weekly = demand.rolling(168, center=True, min_periods=1).mean().to_numpy()
    heating = np.maximum(weekly / weekly.mean() - 0.93, 0)
    daily = 1 + 0.15 * np.cos(2 * np.pi * (clock.hour.to_numpy() - 6) / 24)
    heat = (0.2 + 0.8 * heating / heating.mean()) * daily
    heat /= heat.mean()
    return {"heat": heat, "heat_capacity": np.minimum(2 * heat, 1.1 * heat.max())}
