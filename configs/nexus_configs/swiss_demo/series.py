"""Hourly shapes from a seeded generator, scaled to the published sums of 2015.

Annual demand is ENTSO-E's. Swiss monthly production and reservoir levels are the Swiss Federal
Office of Energy's.
"""

import numpy as np
import pandas as pd

DEMAND_TWH = {"CH": 62.1, "AT": 69.6, "DE": 505.3, "FR": 471.2, "IT": 314.3}
WINTER_SWING = {"CH": 0.13, "AT": 0.09, "DE": 0.07, "FR": 0.24, "IT": 0.0}
DAILY_SWING = {"CH": 0.24, "AT": 0.32, "DE": 0.34, "FR": 0.22, "IT": 0.40}
LATITUDE = {"CH": 47.0, "AT": 47.5, "DE": 50.0, "FR": 45.0, "IT": 43.0}
PV_YIELD = {"AT": 0.115, "DE": 0.105, "FR": 0.135, "IT": 0.145}
WIND_YIELD = {"CH": 0.20, "AT": 0.24, "DE": 0.21, "FR": 0.24, "IT": 0.19}
DATA_CENTRES_MW = 80.0  # at one bus, so that by_year.csv can let them outgrow the grid there

# GWh a month, and the MW of units.csv that they are spread over.
SWISS_RIVER = (1049, 768, 1027, 1433, 2058, 2225, 2115, 1822, 1392, 1045, 850, 811), 4000
SWISS_NUCLEAR = (2451, 2241, 2308, 2005, 2173, 1487, 1909, 1040, 1265, 1485, 1803, 1990), 3333
SWISS_THERMAL = (319, 302, 335, 303, 301, 285, 310, 294, 282, 298, 312, 319), 600
SWISS_PV = (27, 46, 80, 119, 114, 126, 143, 117, 84, 61, 44, 36), 1100
SWISS_DAMS_AND_PUMPS = (
    (1982, 2078, 1372, 1120, 1846, 2188, 2008, 1548, 1732, 2218, 1992, 1669),
    8100,
)
SWISS_PERCENT_FULL = 63, 45, 25, 14, 13, 25, 48, 66, 82, 87, 76, 59, 46
RESERVOIR_GWH = 8820
PUMPED_GWH = 2300 * 0.75
INFLOW_SAMPLES = 8
INFLOW_SPREAD = 0.3  # our assumption: the standard deviation of a day's inflow, as a logarithm

_TIME = pd.date_range("2015-01-01", periods=8760, freq="h", tz="Europe/Zurich")
_MONTH = _TIME.month.to_numpy() - 1
_DAY = np.arange(8760) / 24
_WINTER = np.cos(2 * np.pi * (_DAY - 20) / 365)


def generate() -> dict[str, pd.DataFrame]:
    """The tables `demand`, `profiles` and `inflow_samples`."""
    random = np.random.RandomState(2015)  # the legacy generator, whose stream NumPy has frozen
    cold = _weather(random, memory=96)
    clouds = _weather(random, memory=36)
    breeze = _weather(random, memory=30)
    demand = {zone: _demand(zone, cold[zone]) for zone in DEMAND_TWH}
    demand |= {"CH": demand["CH"] - DATA_CENTRES_MW, "Winterthur": np.full(8760, DATA_CENTRES_MW)}
    profiles = {
        f"pv_{zone}": _scaled(_sun(zone, clouds[zone]), mean) for zone, mean in PV_YIELD.items()
    }
    profiles["pv_CH"] = _by_month(_sun("CH", clouds["CH"]), *SWISS_PV)
    profiles |= {f"wind_{zone}": _wind(breeze[zone], mean) for zone, mean in WIND_YIELD.items()}
    profiles["wind_offshore"] = _wind(breeze["DE"], 0.42)
    profiles["wind_ridges"] = _wind(breeze["CH"], 0.30)
    profiles |= _water(clouds["CH"]) | _plants()
    time = {"time": _TIME.tz_convert("UTC")}
    return {
        "demand": pd.DataFrame(time | demand),
        "profiles": pd.DataFrame(time | profiles).round(4),
        "inflow_samples": _inflow_samples(profiles),
    }


def _inflow_samples(profiles: dict[str, np.ndarray]) -> pd.DataFrame:
    """Daily inflow that is wetter or drier for weeks on end. Their mean is the scenario's own."""
    random = np.random.RandomState(2016)
    kernel = np.exp(-0.5 * (np.arange(-30, 31) / 10) ** 2)
    kernel /= np.sqrt((kernel**2).sum())
    noise = random.standard_normal((INFLOW_SAMPLES, 365 + len(kernel) - 1))
    wetness = np.exp(INFLOW_SPREAD * np.array([np.convolve(own, kernel, "valid") for own in noise]))
    wetness /= wetness.mean(axis=0)  # by (sample, day)
    table = {
        "sample": np.repeat(np.arange(INFLOW_SAMPLES) + 1, 365),
        "time": np.tile(_TIME[::24].tz_convert("UTC"), INFLOW_SAMPLES),
    }
    for name in ("inflow_CH", "inflow_abroad"):
        table[name] = (wetness * profiles[name].reshape(365, 24).mean(axis=1)).ravel().round(4)
    return pd.DataFrame(table)


def _weather(random: np.random.RandomState, memory: int) -> dict[str, np.ndarray]:
    """Standard normal noise that lasts about `memory` hours, and that the zones partly share."""
    kernel = np.exp(-0.5 * (np.arange(-3 * memory, 3 * memory + 1) / (memory / 2)) ** 2)
    kernel /= np.sqrt((kernel**2).sum())

    def noise() -> np.ndarray:
        return np.convolve(random.standard_normal(8760 + len(kernel) - 1), kernel, "valid")

    common = noise()
    return {zone: 0.8 * common + 0.6 * noise() for zone in DEMAND_TWH}


def _demand(zone: str, cold: np.ndarray) -> np.ndarray:
    hour = _TIME.hour.to_numpy()
    daily = np.interp(hour, [0, 4, 8, 11, 15, 19, 24], [0.2, 0, 0.85, 1, 0.82, 0.92, 0.2])
    weekly = np.array([1, 1, 1, 1, 0.98, 0.87, 0.8])[_TIME.dayofweek]
    seasonal = 1 + WINTER_SWING[zone] * (_WINTER + 0.15 * cold * (1 + _WINTER))
    shape = (1 + DAILY_SWING[zone] * daily) * weekly * seasonal
    return (shape / shape.sum() * DEMAND_TWH[zone] * 1e6).round()


def _sun(zone: str, clouds: np.ndarray) -> np.ndarray:
    latitude = np.radians(LATITUDE[zone])
    declination = np.radians(-23.4) * np.cos(2 * np.pi * (_DAY + 10) / 365)
    angle = 2 * np.pi * (_DAY % 1 - 0.5)
    height = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(
        declination
    ) * np.cos(angle)
    return np.maximum(height, 0) * (0.35 + 0.65 / (1 + np.exp(1.5 * clouds)))


def _wind(breeze: np.ndarray, mean: float) -> np.ndarray:
    def output(shift: float) -> np.ndarray:
        return 0.9 / (1 + np.exp(-1.25 * (breeze + 0.35 * _WINTER + shift)))

    shifts = np.linspace(-3, 1, 41)
    return output(np.interp(mean, [output(shift).mean() for shift in shifts], shifts))


def _water(clouds: np.ndarray) -> dict[str, np.ndarray]:
    """A month's inflow is what the dams produced, plus what they stored."""
    produced, capacity = SWISS_DAMS_AND_PUMPS
    inflow = (
        np.array(produced) - PUMPED_GWH / 12 + np.diff(SWISS_PERCENT_FULL) / 100 * RESERVOIR_GWH
    )
    river = _by_month(_smooth(SWISS_RIVER[0]) * np.exp(0.05 * clouds), *SWISS_RIVER)
    return {
        "river_CH": river,
        "river_abroad": 0.25 + 0.55 * river,
        "inflow_CH": _by_month(_smooth(tuple(inflow)), tuple(inflow), capacity),
        "inflow_abroad": 0.06 + 0.3 * river,
    }


def _plants() -> dict[str, np.ndarray]:
    flat = np.ones(8760)
    return {
        "nuclear_CH": np.minimum(_by_month(flat, *SWISS_NUCLEAR), 1),
        "thermal_CH": _by_month(flat, *SWISS_THERMAL),
        "nuclear_abroad": (0.78 + 0.12 * _WINTER).round(2),
        "thermal_abroad": (0.82 + 0.06 * _WINTER).round(2),
    }


def _smooth(monthly: tuple[float, ...]) -> np.ndarray:
    return np.interp(_DAY, (np.arange(12) + 0.5) * 365 / 12, monthly, period=365)


def _scaled(shape: np.ndarray, mean: float) -> np.ndarray:
    return np.minimum(shape * mean / shape.mean(), 1)


def _by_month(shape: np.ndarray, gwh: tuple[float, ...], capacity: float) -> np.ndarray:
    """A shape, scaled so that this capacity gives each month's GWh."""
    full_load_hours = 1e3 * np.array(gwh) / capacity
    return shape * (full_load_hours / np.bincount(_MONTH, shape))[_MONTH]
