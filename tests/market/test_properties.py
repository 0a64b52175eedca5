"""Conservation laws and limits, on seeded random systems."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from cases import one_bus, series
from properties import assert_sound
from random_cases import random_case


@pytest.mark.parametrize("seed", range(8))
def test_energy_water_and_money_balance_within_all_limits(run_case, seed):
    case = random_case(seed)
    case["demand"][["A", "B"]] *= [1, 2.2, 0.1, 1][seed % 4]  # scarcity and surplus too
    options = {
        "coupling": ["scenario", "atc", "fb"][seed % 3],
        "gsk": ["capacity", "flat", "dispatchable"][seed % 3],
    }
    assert_sound(case, run_case(case, **options), options["coupling"])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_shuffling_rows_and_columns_changes_nothing(run_case, seed):
    case = random_case(seed)
    case["units"]["cost"] = case["units"].cost.round(-1)  # many ties
    first = run_case(case)
    second = run_case(case.shuffled(seed))
    for name in first.names:
        xr.testing.assert_identical(first[name], second[name])


def hours(index):
    return [str(time) for time in pd.DatetimeIndex(index)]


def test_a_leap_day_and_a_week_across_a_month_end(run_case):
    market = run_case(random_case(0, hours=24 * 9, start="2020-02-23 23:00"))["market"]
    assert hours(market.futures_period) == ["2020-02-23 23:00:00", "2020-02-29 23:00:00"]
    assert hours(market.reserve_period) == [
        "2020-02-23 23:00:00",
        "2020-02-29 23:00:00",
        "2020-03-01 23:00:00",
    ]


@pytest.mark.parametrize(
    ("start", "length", "monday"),
    [
        ("2019-03-30 23:00", 23, "2019-03-31 22:00:00"),
        ("2019-10-26 22:00", 25, "2019-10-27 23:00:00"),
    ],
)
def test_days_of_23_and_25_hours(run_case, start, length, monday):
    units = """
        unit | kind    | capacity_mw | cost | storage_mwh | charge_mw
        pump | storage | 10          | 1    | 1000        | 20
        g    | thermal | 900         | 40   |             |
    """
    case = one_bus(
        units, 300 + np.arange(length + 24), start=start, settings={"timezone": "Europe/Zurich"}
    )
    run = run_case(case, peak_share=0)
    assert hours(run["market"].reserve_period)[1] == monday
    day = [[-20] * 5 + [0] * (count - 9) + [10] * 4 for count in (length, 24)]
    assert_allclose(run["dispatch"].output.sel(unit="pump"), day[0] + day[1])


def test_a_week_procures_its_highest_hour(run_case):
    case = one_bus(
        """
            unit | kind    | capacity_mw
            g    | thermal | 900
        """,
        [100] * 48,
        start="2019-01-06",
    )
    case["reserves"] = series("2019-01-06", **{"A:frr_up": [5] * 10 + [70] + [5] * 37})
    assert_allclose(run_case(case)["dispatch"].frr_up, [[70], [5]])


def test_the_generation_mix_is_scaled_to_a_year(run_case):
    mix = run_case(
        one_bus(
            """
                unit | kind    | capacity_mw | cost
                g    | thermal | 900         | 10
            """,
            [100, 300],
        )
    )["generation_mix"]
    assert (mix.generation.item(), mix.variable_cost.item()) == pytest.approx(
        (200 * 8760, 2000 * 8760)
    )
