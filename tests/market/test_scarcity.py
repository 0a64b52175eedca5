"""What gives way before load does, and the prices that an optimum leaves open."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from cases import one_bus, one_quick, series, two_buses
from random_cases import scarce_case

MARKETS = ["emark", "nodal", "commitment"]


def seeds(count):
    """The first is quick."""
    return [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, count))]


def lakes_full(efficiency=1.0, **tables):
    """Four hours lack 50 MW, beside a lake that is to end as it began."""
    units = f"""
        unit | kind    | capacity_mw | cost | storage_mwh | final_level | discharge_efficiency
        gas  | thermal | 100         | 50   |             |             |
        dam  | dam     | 100         | 0    | 10000       | 0.5         | {efficiency}
    """
    return one_bus(units, [100] * 18 + [150] * 4 + [100] * 26, **tables)


@pytest.mark.slow
@pytest.mark.parametrize("hydro", ["heuristic", "optimal"])
@pytest.mark.parametrize("market", MARKETS)
def test_a_level_gives_way_before_load_and_the_run_says_how_much(run_case, market, hydro):
    """At this efficiency, a third of the cap for a stored MWh would be dearer than shedding."""
    run = run_case(lakes_full(0.25), use={"market": market}, hydro=hydro)
    assert run["market"].shed.sum() == 0
    assert run["market"].storage_level[-1].item() == pytest.approx(4200)
    assert_allclose(run["market"].day_ahead_price[18:22], 1000)
    said = " ".join(run.warnings)
    assert "dams give 200.0 MWh" in said and "in 4 of the hours" in said
    assert "dams end 800 MWh below their levels" in said


def test_under_cuts_too(run_case):
    dry = series(river=[0] * 48)
    case = lakes_full(profiles=dry, inflow_samples=dry.assign(sample="dry"))
    case["units"]["inflow"] = ["", "river"]
    run = run_case(case, hydro="cuts")
    assert run["market"].shed.sum() == 0
    short = 5000 - run["market"].storage_level[-1].item()
    assert f"reservoirs end {short:,.0f} MWh short" in " ".join(run.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("market", MARKETS)
def test_a_neighbours_lake_gives_way_too_but_only_after_the_dearest_plant(run_case, market):
    units = """
        unit    | bus | kind    | capacity_mw | cost | storage_mwh
        dam     | a   | dam     | 100         | 0    | 1000
        reserve | b   | thermal | 30          | 2900 |
    """
    case = two_buses(units, {"A": [0, 0], "B": [50, 20]})
    run = run_case(case, use={"market": market}, hydro="optimal")
    assert_allclose(run["dispatch"].output, [[20, 30], [0, 20]], atol=1e-4)


@pytest.mark.parametrize(("kind", "charge_mw"), [("dam", ""), ("storage", 0)])
def test_water_that_sells_ahead_of_its_plan_lasts_to_the_end(run_case, kind, charge_mw):
    """The plan sees 130 MW, and values water like coal. The peaks alone could then take 1,000 of
    the 1,050 MWh. But gas can serve those, and the last four hours need 120 MWh of water."""
    units = f"""
        unit   | kind    | capacity_mw | cost | storage_mwh | final_level | charge_mw
        coal   | thermal | 100         | 20   |             |             |
        gas    | thermal | 100         | 60   |             |             |
        peaker | thermal | 100         | 900  |             |             |
        lake   | {kind}  | 100         | 0    | 10000       | 0.395       | {charge_mw}
    """
    run = run_case(one_bus(units, [60, 200] * 10 + [230] * 4), hydro="optimal", plan_hours=4)
    assert run["dispatch"].output.sel(unit="peaker").sum() == 0
    assert run["market"].storage_level[-1].item() == pytest.approx(3950)


def test_a_battery_that_holds_reserves_does_not_take_itself_to_be_running_out(run_case):
    """Reserves take half of its 40 MW. It charges in four cheap hours, and sells on that day."""
    units = """
        unit    | bus | kind    | capacity_mw | cost | storage_mwh | charge_mw | initial_level
        battery | a   | storage | 40          | 0    | 160         | 40        | 0
        coal    | b   | thermal | 100         | 20   |             |           |
        gas     | b   | thermal | 100         | 60   |             |           |
    """
    zones = pd.DataFrame({"zone": ["A", "B"], "frr_down_mw": [20, 0]})
    demand = {"A": [1] * 168, "B": ([50] * 4 + [150] * 20) * 7}
    case = two_buses(units, demand, zones=zones)
    run = run_case(case, hydro="optimal", storage_reserves=True)
    output = run["dispatch"].output.sel(unit="battery").values
    by_day = output.reshape(7, 24)[:5]  # near the end, it does lack much of what was planned
    assert_allclose(by_day[:, :4], -20, atol=1e-3)
    assert_allclose(by_day[:, 4:].sum(axis=1), 80, atol=1e-3)


def test_a_dam_at_part_load_does_not_take_itself_to_be_running_out(run_case):
    """Its 1,000 MWh of water give 900 at part load. Only 450 are needed to spare the peaker."""
    units = """
        unit   | kind    | capacity_mw | cost | storage_mwh | final_level
        gas    | thermal | 100         | 60   |             |
        peaker | thermal | 100         | 100  |             |
        dam    | dam     | 100         | 0    | 10000       | 0.4
    """
    segments = """
        unit | up_to | efficiency
        dam  | 0.5   | 0.9
        dam  | 1     | 0.4
    """
    case = one_bus(units, [137.5] * 12 + [100] * 12, turbine_segments=segments)
    assert run_case(case, hydro="optimal")["dispatch"].output.sel(unit="peaker").sum() == 0


def test_storage_that_lasts_longest_goes_first(run_case):
    """The second hour needs both at full power, so the first must spare the battery."""
    units = """
        unit    | kind    | capacity_mw | cost | storage_mwh | initial_level | charge_mw
        battery | storage | 50          | 60   | 50          | 1             | 0
        dam     | dam     | 100         | 0    | 1000        | 0.5           |
        gas     | thermal | 100         | 50   |             |               |
        coal    | thermal | 200         | 20   |             |               |
    """
    # The rules let the battery discharge in the four hours of highest residual demand only.
    case = one_bus(units, [290] * 4 + [150, 250], profiles=series(on=[1] * 4 + [0, 0]))
    case["units"]["availability"] = ["", "", "", "on"]
    run = run_case(case, peak_share=0)
    assert run["market"].shed.sum() == 0


@pytest.mark.ci_cases(4)
@pytest.mark.parametrize("forward_markets", [False, True])
@pytest.mark.parametrize("seed", one_quick(*range(12)))
@pytest.mark.slow
def test_no_load_is_shed_beside_water_and_foresight_sheds_no_more(run_case, seed, forward_markets):
    case = scarce_case(seed, forward_markets=forward_markets)
    runs = {hydro: run_case(case, hydro=hydro) for hydro in ("heuristic", "optimal")}
    assert runs["optimal"]["market"].shed.sum() <= runs["heuristic"]["market"].shed.sum() + 1e-3
    if forward_markets:  # they hold water and power back
        return
    units = case["units"].set_index("unit").query("storage_mwh > 0")
    for run in runs.values():
        market = run["market"]
        has_water = market.storage_level.to_pandas()[units.index] > 1e-3
        has_power = run["dispatch"].output.to_pandas()[units.index] < units.capacity_mw - 1e-3
        is_shed = market.shed.to_pandas()[units.bus.str.upper()].to_numpy() > 1e-3
        assert is_shed.any() or seed
        assert not (has_water & has_power & is_shed).any(axis=None)


def test_foresight_keeps_the_water_that_the_next_month_needs(run_case):
    """January's level would let all go. February lacks 50 MW for 24 hours."""
    units = """
        unit | kind    | capacity_mw | cost | storage_mwh | initial_level
        gas  | thermal | 100         | 50   |             |
        dam  | dam     | 100         | 0    | 2000        | 1
    """
    levels = pd.DataFrame({"month": range(1, 13), "A": 0.0})
    case = one_bus(units, [100] * 24 + [150] * 24, "2019-01-31", reservoir_levels=levels)
    run = run_case(case, hydro="optimal")
    assert run["market"].shed.sum() == pytest.approx(0, abs=1e-3)
    assert run["market"].storage_level[23].item() == pytest.approx(1200, abs=1e-3)
    assert re.search("foresight keeps more water .* month 1", " ".join(run.warnings))


@pytest.mark.slow
def test_with_a_dear_reserve_plant_foresight_sheds_no_more_than_the_rules(run_case, shared):
    folder = shared / "faults/foresight-sheds-more"
    rules, foresight = (
        run_case(folder, set={"scenario.year": 2050}, hydro=hydro)["market"].shed.sum()
        for hydro in ("heuristic", "optimal")
    )
    assert 0 < foresight <= rules


WAYS_TO_SOLVE = [
    ("emark", {}),
    ("nodal", {}),
    ("commitment", {}),
    ("commitment", {"policy": "nodal"}),
    pytest.param("emark", {"warm_start": False}, marks=pytest.mark.slow),
    pytest.param("emark", {"solver": "scip"}, marks=pytest.mark.slow),
]


@pytest.mark.slow
@pytest.mark.parametrize(("market", "options"), WAYS_TO_SOLVE)
def test_an_open_price_is_the_valid_one_nearest_to_zero(run_case, market, options):
    units = """
        unit | kind     | capacity_mw | cost
        wind | variable | 20          | -40
        sun  | variable | 20          | -10
        gas  | thermal  | 60          | 30
    """
    run = run_case(
        one_bus(units, [50, 100, 150, 100, 40, 20, 0]), use={"market": market}, **options
    )
    assert_allclose(run["market"].day_ahead_price[:, 0], [30, 30, 3000, 30, 0, -10, -40])


@pytest.mark.ci_cases(12)
@pytest.mark.slow
@pytest.mark.parametrize(("market", "options"), WAYS_TO_SOLVE)
@pytest.mark.parametrize("seed", seeds(5))
def test_with_round_numbers_each_price_is_the_cost_of_the_last_mw(run_case, seed, market, options):
    """Demand, plants and the line come in steps of 50 MW, so nearly all prices are open."""
    random = np.random.default_rng(seed)
    cost = random.permutation([10, 20, 35, 50, 80, 120])
    at_b = np.arange(6) >= 3
    units = pd.DataFrame({"unit": list("uvwxyz"), "bus": np.where(at_b, "b", "a"), "cost": cost})
    demand = 50 * random.integers(1, 5, (12, 2))
    demand = demand[demand.sum(axis=1) <= 300]
    zones = dict(zip("AB", demand.T, strict=True))
    case = two_buses(units.assign(kind="thermal", capacity_mw=50), zones, rating=50, ntc=50)

    def least_cost(load):
        balance = [[*~at_b, -1], [*at_b, 1]]
        return linprog([*cost, 0], A_eq=balance, b_eq=load, bounds=[(0, 50)] * 6 + [(-50, 50)]).fun

    last_mw = [[least_cost(own) - least_cost(own - less) for less in np.eye(2)] for own in demand]
    run = run_case(case, use={"market": market}, **options)
    assert_allclose(run["market"].day_ahead_price, last_mw, atol=1e-4)
