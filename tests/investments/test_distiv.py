import numpy as np
import pytest
from numpy.testing import assert_allclose

from cases import frame, one_bus, series
from nexus_interfaces import Expansion, Fleet
from random_cases import random_case

ALONE = {
    "modules": {
        "scenario": "files",
        "distributed": {
            "use": "distiv",
            "discount_rate": 0,
            "cost_spread": 0,
            "battery_efficiency": 0.8,
        },
    }
}
SUN = [0] * 10 + [0.5, 1, 1, 0.5] + [0] * 10


def village(pv_cost, battery_cost=1e9, potential=1000, **tariff):
    """10 MW all day.

    Costs are given for a day: without discounting, PV lasts 40 years and a battery 25.
    """
    tariffs = frame("""
        region | retail | feed_in | battery_potential_mwh
        A      | 200    | 50      | 1000
    """).assign(battery_cost=battery_cost * 365 * 25, **tariff)
    rooftops = f"""
        rooftop | region | potential_mw | availability | investment_cost      | fixed_cost
        roofs   | A      | {potential}  | sun          | {pv_cost * 365 * 40} | 0
    """
    return one_bus(
        """
            unit | kind    | capacity_mw
            g    | thermal | 99
        """,
        [10] * 24,
        profiles=series(sun=SUN),
        tariffs=tariffs,
        rooftops=rooftops,
    )


@pytest.mark.parametrize(("cost", "built"), [(650, 0), (500, 10), (200, 20), (140, 1000)])
def test_pv_is_built_while_one_more_mw_pays(run_case, cost, built):
    """A MW saves 600 a day up to 10 MW, then 2 × 50 + 200 up to 20 MW, and after that earns 150."""
    assert run_case(village(cost), ALONE)["distributed"].pv_capacity.item() == pytest.approx(
        built, abs=1e-3
    )


@pytest.mark.parametrize(("cost", "size"), [(109, 80), (111, 0)])
def test_a_battery_takes_the_surplus_if_that_pays(run_case, cost, size):
    """40 MW leave a surplus of 80 MWh. Stored, each MWh gains 0.8 × 200 − 50."""
    result = run_case(village(10, cost, potential=40), ALONE)["distributed"]
    assert result.battery_capacity.item() == pytest.approx(size)
    assert_allclose(
        result.residual_demand.squeeze()[[0, 11]],
        [10 - 64 / 20, 0] if size else [10, -30],
        atol=1e-4,
    )


def test_demand_moves_to_the_sun_and_to_cheap_hours(run_case):
    def prices(fleet: Fleet) -> Expansion:
        nothing = {name: [] for name, spec in Expansion.variables.items() if spec.dims == "unit"}
        return Expansion.build(
            {"time": fleet.labels("time"), "unit": []}, price=[10] * 12 + [90] * 12, **nothing
        )

    sunny = run_case(village(10, potential=40, flexible_share=0.2, shift_cost=149), ALONE)[
        "distributed"
    ]
    assert_allclose(
        sunny.shifted_demand.squeeze(), [2 if sun else -8 / 20 for sun in SUN], rtol=1e-6
    )
    assert not run_case(village(10, potential=40, flexible_share=0.2, shift_cost=151), ALONE)[
        "distributed"
    ].shifted_demand.any()
    priced = run_case(
        village(1e6, flexible_share=0.2, shift_cost=10, market_link=1),
        ALONE,
        use={"investments": prices},
    )
    assert_allclose(priced["distributed"].shifted_demand.squeeze(), [2] * 12 + [-2] * 12)


def town(retail=200, cost=2e6):
    case = random_case(3, hours=24 * 6 + 5, zones=2)
    hours = np.arange(24 * 6 + 5)
    case["profiles"]["sun"] = (
        np.maximum(np.sin((hours - 6) / 24 * 2 * np.pi), 0) * (0.3 + hours // 24 / 10)
    ).round(3)
    case["tariffs"] = frame(
        f"""
            region | retail   | feed_in | prosumer_share | battery_potential_mwh | battery_cost | flexible_share | shift_cost
            A      | {retail} | 30      | 0.5            | 900                   | {cost / 4}   | 0.1            | 5
            a1     | {retail} | 20      | 0.3            | 300                   | {cost / 4}   | 0              | 0
        """  # noqa: E501
    )
    case["rooftops"] = frame(
        f"""
            rooftop | region | potential_mw | availability | yield_factor | investment_cost
            good    | A      | 300          | sun          | 1            | {cost}
            poor    | A      | 2000         | sun          | 0.8          | {cost}
            own     | a1     | 900          | sun          | 1            | {cost}
        """
    )
    return case


def test_energy_is_conserved_within_potentials(run_case):
    case = town()
    result = run_case(case, ALONE, set={"distributed.cost_spread": 0.3})["distributed"]
    hourly = result.sum("site").drop_dims(["rooftop", "region"]).to_dataframe().astype(float)
    daily = hourly.groupby(np.arange(len(hourly)) // 24).sum()
    sun = case["profiles"].sun.to_numpy()
    charged = (
        result.battery_output.clip(max=0)
        .sum("site")
        .to_series()
        .groupby(np.arange(len(hourly)) // 24)
        .sum()
    )
    assert charged.min() < 0 and hourly.shifted_demand.any()
    assert_allclose(daily.shifted_demand, 0, atol=1e-3)
    assert_allclose(daily.battery_output, 0.2 * charged, atol=1e-2)
    assert (-charged <= result.battery_capacity.sum().item() + 1e-2).all()
    assert_allclose(hourly.pv_output, sun * (result.pv_capacity.values @ [1, 1, 0.8]), atol=1e-3)
    assert_allclose(
        hourly.residual_demand + hourly.pv_output + hourly.battery_output - hourly.shifted_demand,
        case["demand"].A,
        atol=1e-3,
    )
    assert (result.pv_capacity <= [300, 900, 2000]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        [{"retail": value} for value in (100, 160, 260)],
        [{"cost": value} for value in (4e6, 2.5e6, 1.6e6)],
    ],
)
def test_more_is_built_as_tariffs_rise_or_costs_fall(run_case, changes):
    results = [
        run_case(town(**change), ALONE, set={"distributed.cost_spread": 0.3})["distributed"]
        for change in changes
    ]
    assert (np.diff([result.pv_capacity.sum() for result in results]) > 0).all()
    assert results[-1].battery_capacity.sum() > results[0].battery_capacity.sum()
