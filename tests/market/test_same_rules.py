"""Commitment, redispatch and intraday obey what eMark obeys, and a stranger's module must too."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nexus
from cases import frame, one_bus, one_quick, series, two_buses
from nexus_interfaces import Dispatch, GenerationMix, Grid, Investments, Market, MarketDesign
from random_cases import wet_case

COMMITMENT = {"market": "commitment"}
INTRADAY = {"balancing": "intraday"}
BOTH = {"redispatch": "redispatch", "balancing": "intraday"}
CHAINED = {"balancing.inputs": {"dispatch": "redispatch"}}


def imbalances(*by_hour):
    time = pd.date_range("2019-01-07", periods=4 * len(by_hour), freq="15min")
    return pd.DataFrame({"time": time, "A": np.repeat(by_hour, 4)})


def behind_a_line(units, demand, rating, shares=(0, 1), **tables):
    """One zone, with the buses a and b."""
    case = one_bus(units, demand, **tables)
    case["units"]["bus"] = frame(units).bus
    case["buses"] = pd.DataFrame(
        {"bus": ["a", "b"], "zone": "A", "kv": 380, "demand_share": shares}
    )
    case["branches"] = frame(f"""
        branch | from_bus | to_bus | x_pu | rating_mw
        ab     | a        | b      | 0.01 | {rating}
    """)
    return case


def full_battery(efficiency, hours):
    units = """
        unit    | kind    | capacity_mw | cost | min_mw | storage_mwh | initial_level | charge_mw
        battery | storage | 80          | 0    |        | 100         | 1             | 80
        nuclear | thermal | 150         | 10   | 150    |             |               |
    """
    case = one_bus(units, [100] * hours)
    case["units"]["charge_efficiency"] = [efficiency, None]
    return case


@pytest.mark.slow
@pytest.mark.parametrize(("efficiency", "hours"), [(1, 4), (0.8, 1)])
def test_a_full_battery_swallows_nothing(run_case, efficiency, hours):
    market = run_case(full_battery(efficiency, hours), use=COMMITMENT)["market"]
    assert market.surplus.sum() == pytest.approx(50 * hours)
    assert_allclose(market.day_ahead_price, -500)
    assert market.spill.sum() == 0


def test_a_lossy_battery_may_make_room_in_one_hour_for_the_next(run_case):
    """It gives 40 MW first, and then takes 50. So 90 MWh are dumped, in place of 100."""
    run = run_case(full_battery(0.8, 2), use=COMMITMENT)
    assert_allclose(run["dispatch"].output.sel(unit="battery"), [40, -50], atol=1e-4)
    assert run["market"].surplus.sum() == pytest.approx(90)


def windy_link():
    units = """
        unit | bus | technology | kind     | capacity_mw | cost
        wa   | a   | Wind       | variable | 1000        | -20
        wb   | b   | Wind       | variable | 1000        | -20
    """
    links = """
        link | from_bus | to_bus | rating_mw | loss
        dc   | a        | b      | 200       | 0.1
    """
    case = two_buses(units, {"A": [100], "B": [100]}, ntc=200, links=links)
    case["branches"] = case["branches"][:0]
    return case


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"policy": "nodal"}, {"pricing": "exchange"}])
def test_a_lossy_link_runs_one_way(run_case, options):
    run = run_case(windy_link(), use=COMMITMENT, **options)
    assert run["market"].production_cost.sum() == pytest.approx(-20 * (100 + 100 / 0.9))


@pytest.mark.slow
def test_also_under_every_policy(run_case):
    certain = {"policies.wind_bias": 0, "policies.wind_deviation": 0}
    cost = run_case(windy_link(), "policies", set=certain)["policies"].cost
    assert cost.sizes["policy"] == 5
    assert_allclose(cost, -20 * (100 + 100 / 0.9))


def water_twice():
    units = """
        unit | bus | kind    | capacity_mw | cost | storage_mwh | final_level
        coal | a   | thermal | 200         | 20   |             |
        dam  | b   | dam     | 500         | 0    | 4800        | 0.5
        gas  | b   | thermal | 500         | 90   |             |
    """
    return behind_a_line(units, [199] * 24, 100, imbalances=imbalances(*[-200] * 24))


def test_intraday_has_only_the_water_that_redispatch_has_left(run_case):
    run = run_case(water_twice(), use=BOTH, set=CHAINED | {"balancing.intraday_share": 1})
    assert run["redispatch"].output.sel(unit="dam").sum() == pytest.approx(99 * 24)
    assert run["balancing"].output.sel(unit="dam").sum() == pytest.approx(2400)
    levels = run.derived("reservoirs_after_balancing").storage_level
    assert levels[-1].item() == pytest.approx(0, abs=0.01)
    assert not any("passes over" in text for text in run.warnings)


def test_intraday_that_passes_over_redispatch_says_so(run_case):
    assert "passes over the redispatch" in " ".join(run_case(water_twice(), use=BOTH).warnings)


LEAST_RELEASE = """
    unit | bus | kind    | capacity_mw | cost | storage_mwh | final_level | min_release_mw
    dam  | a   | dam     | 500         | 0    | 9600        | 0           | 100
    gas  | b   | thermal | 100         | 50   |             |             |
"""


def test_water_below_the_least_release_takes_the_bypass_and_is_gone(run_case):
    case = behind_a_line(
        LEAST_RELEASE, [100] * 48, 1000, imbalances=imbalances(*[100] * 24, *[-100] * 24)
    )
    run = run_case(case, use=INTRADAY)
    assert_allclose(run["balancing"].output[24:], [[100, 80]] * 24, atol=1e-4)
    assert run["balancing"].cost.sum() == pytest.approx(96_000)
    assert_allclose(run.derived("reservoirs_after_balancing").spill[:24], 80, atol=1e-4)


def test_in_redispatch_too(run_case):
    """First the line holds the dam back. Then it would bring in the dam, if that had water."""
    units = LEAST_RELEASE.replace("9600", "400 ") + "    oil  | a   | thermal | 100 | 90 | | |"
    case = behind_a_line(units, [0, 0], 60)
    case["units"].loc[1, "capacity_mw"] = 300
    case["demand"] = series(a=[0, 200], b=[100, 0])
    run = run_case(case, use={"redispatch": "redispatch"})
    assert_allclose(run["redispatch"].output, [[60, 40, 0], [100, 60, 40]], atol=1e-4)


def test_spare_power_serves_shed_load_before_any_unit_is_turned_down(run_case):
    units = "unit | kind | capacity_mw | cost \n gas | thermal | 100 | 50"
    run = run_case(one_bus(units, [150, 150], imbalances=imbalances(20, 60)), use=INTRADAY)
    found = run["balancing"]
    assert_allclose(found.shed[:, 0], [30, 0])
    assert_allclose(found.output[:, 0], [100, 92])  # four fifths of the 10 MW that are left


def test_a_lack_takes_what_is_dumped_before_any_unit_is_turned_up(run_case):
    units = "unit | kind | capacity_mw | cost | min_mw \n gas | thermal | 200 | 50 | 150"
    found = run_case(one_bus(units, [100], imbalances=imbalances(-20)), use=INTRADAY)["balancing"]
    assert (found.surplus.item(), found.output.item()) == (30, 150)


def test_redispatch_turns_no_unit_down_beside_load_that_is_shed(run_case):
    """The market sheds 50 MW at each bus. The line takes 20 MW less, which bus a can use."""
    units = "unit | bus | kind | capacity_mw | cost \n gas | a | thermal | 100 | 50"
    run = run_case(behind_a_line(units, [200], 30, (1, 1)), use={"redispatch": "redispatch"})
    assert run["redispatch"].output.item() == pytest.approx(100)
    assert_allclose(run["redispatch"]["load"][0], [70, 30], atol=1e-4)
    assert run["redispatch"].shed.item() == pytest.approx(0, abs=1e-6)


def test_redispatch_stops_a_pump_before_it_sheds_load(run_case):
    units = """
        unit | bus | kind    | capacity_mw | cost | storage_mwh | charge_mw
        gas  | a   | thermal | 500         | 50   |             |
        pump | b   | storage | 0           | 0    | 1000        | 40
    """
    run = run_case(behind_a_line(units, [90] * 12, 100), use={"redispatch": "redispatch"})
    assert run["dispatch"].output.sel(unit="pump").min() == -40
    assert run["redispatch"].output.sel(unit="pump").min() == pytest.approx(-10)
    assert run["redispatch"].shed.sum() == 0


def assert_water_suffices(case, output, releases):
    """Hour by hour, from the case's own tables, for the reservoirs that lie in no valley."""
    units = case["units"].set_index("unit").fillna({"min_release_mw": 0, "charge_efficiency": 1})
    for name in ("lake", "pump", "battery"):
        unit = units.loc[name]
        level = unit.initial_level * unit.storage_mwh
        inflows = case["profiles"].river * unit.capacity_mw * (unit.inflow == "river")
        for mw, inflow in zip(output.sel(unit=name).values, inflows, strict=True):
            released = max(mw, 0) / unit.discharge_efficiency
            level += inflow - released + max(-mw, 0) * unit.charge_efficiency
            assert level > -0.01, name
            level -= np.clip(unit.min_release_mw * releases - released, 0, max(level, 0))
            if name == "battery":
                assert level < unit.storage_mwh + 0.01
            level = min(level, unit.storage_mwh)


@pytest.mark.parametrize("seed", one_quick(*range(8)))
@pytest.mark.parametrize(
    ("market", "hydro"), [("emark", "heuristic"), ("nodal", "optimal"), ("commitment", "optimal")]
)
@pytest.mark.slow
def test_all_stages_keep_every_law_at_negative_prices_and_in_scarcity(
    run_case, seed, market, hydro
):
    case = wet_case(seed)
    errors = {"balancing.demand_deviation": 0.2, "balancing.outage_mw": 30}
    run = run_case(case, use=BOTH | {"market": market}, set=CHAINED | errors, hydro=hydro)
    assert run["market"].day_ahead_price.min() < 0
    # With its look ahead, commitment may give a least release up for load, and then says so.
    releases = market != "commitment" or "min_release_mw of lake" not in " ".join(run.warnings)
    for name in ("dispatch", "redispatch", "balancing"):
        assert_water_suffices(case, run[name].output, releases)


def broken_by(run_case, case, change):
    """The laws that are broken by a market that applies `change` to eMark's results."""
    emark = nexus.implementation("emark")

    def stranger(
        grid: Grid, design: MarketDesign, fleet: Investments
    ) -> tuple[Market, Dispatch, GenerationMix]:
        market, dispatch, mix = emark(grid, design, fleet, None)
        return *change(market, dispatch), mix

    warnings = run_case(case, use={"market": stranger}).warnings
    return " ".join(text for text in warnings if "breaks a law" in text)


def test_a_strangers_battery_that_spills_its_charge_is_caught(run_case):
    def swallowing(market, dispatch):
        market = market.replace(surplus=0.0, spill=50.0)
        return market, dispatch.replace(output=np.array([[-50.0, 150]]), load=100.0)

    said = broken_by(run_case, full_battery(1, 1), swallowing)
    assert "battery spills 50 MWh that are no inflow" in said


def test_a_strangers_dam_that_keeps_its_least_release_is_caught(run_case):
    def keeping(market, dispatch):
        return market.replace(spill=0.0, storage_level=market.storage_level.values + 70), dispatch

    said = broken_by(run_case, behind_a_line(LEAST_RELEASE, [30], 1000), keeping)
    assert "dam keeps 70 MWh that its min_release_mw" in said


def test_a_strangers_link_that_runs_both_ways_is_caught(run_case):
    def burning(market, dispatch):
        both_ways = dispatch.replace(output=120.0, link_flow=0.0)
        return market.replace(trade=200.0, net_position=20.0), both_ways

    said = broken_by(run_case, windy_link(), burning)
    assert "a link runs one way" in said and "trade runs both ways at once: A>B" in said


@pytest.mark.parametrize("slot", ["redispatch", "balancing"])
@pytest.mark.slow
def test_a_strangers_later_stage_that_uses_water_twice_is_caught(run_case, slot):
    """It saves the least release in the first hour, and sells it in the second."""
    case = behind_a_line(LEAST_RELEASE.replace("9600", "400 "), [150, 150], 1000)
    case["imbalances"] = imbalances(0, 0)
    stage = run_case(case, use=BOTH).typed(slot)

    def stranger(market: Market) -> type(stage):
        return stage.replace(output=np.array([[50.0, 100], [150, 0]]))

    said = " ".join(run_case(case, use={slot: stranger}).warnings)
    assert f"{slot} breaks a law: water is used twice: dam has given 50 MWh more" in said
