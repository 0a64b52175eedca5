"""Water values under uncertain inflow, and what else dams must obey."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cases import frame, one_bus, series
from nexus import InputError

BY_CUTS = {"hydro": "cuts", "cut_period": "day", "end_water_value": 0}
STRATEGIES = [{"hydro": "heuristic"}, {"hydro": "optimal"}, BY_CUTS]


def three_days(later=(0.1, 0.9)):
    """No inflow on the first day, and then 10 or 90 MW on each."""
    units = """
        unit  | kind    | capacity_mw | cost | storage_mwh | initial_level | inflow
        cheap | thermal | 50          | 20   |             |               |
        dear  | thermal | 100         | 60   |             |               |
        dam   | dam     | 100         | 0    | 2400        | 0.7           | river
    """
    samples = [series(river=np.repeat([0, one, one], 24)).assign(sample=one) for one in (0.1, 0.9)]
    real = series(river=np.repeat([0, *later], 24))
    return one_bus(units, [100] * 72, profiles=real, inflow_samples=pd.concat(samples))


@pytest.mark.slow
def test_three_days_worked_by_hand(run_case):
    run = run_case(three_days(), **BY_CUTS)
    market = run["market"]
    assert market.cost_bound.item() == pytest.approx(85200)
    assert abs(market.simulated_cost - 85200) < 3 * market.simulated_cost_error
    assert_allclose(run["dispatch"].output.sel(unit="dam")[:24], 50, atol=1e-4)
    assert_allclose([market.day_ahead_price[:24], market.water_value[:24]], 40, atol=1e-4)

    cuts = run.derived("cuts").to_dataframe().query("time == '2019-01-08T00:00Z'")
    level = np.arange(0, 2401, 60)
    exact = np.max(
        [80400 - 40 * level, 70800 - 30 * level, 58800 - 20 * level, 49200 - 15 * level], 0
    )
    found = (cuts.constant.values - level[:, None] * cuts["A dam 16h"].values).max(axis=1)
    assert (found <= exact + 0.01).all()
    assert found[level == 480] == pytest.approx(exact[level == 480])


@pytest.mark.slow
def test_each_class_keeps_its_own_water(run_case):
    """A pond's 240 MWh are as good as the dam's, as one day can use them."""
    case = three_days()
    pond = {"unit": "pond", "capacity_mw": 50, "storage_mwh": 240, "initial_level": 1, "inflow": ""}
    units = case["units"].set_index("unit", drop=False)
    units.loc["pond"] = {**units.loc["dam"], **pond}
    units.loc["dam", "initial_level"] = 0.6
    case["units"] = units
    market = run_case(case, **BY_CUTS)["market"]
    assert market.reservoir_class.size == 2
    assert market.cost_bound.item() == pytest.approx(85200)


@pytest.mark.slow
def test_the_mean_inflow_would_underrate_the_water(run_case):
    case = three_days()
    case["inflow_samples"] = series(river=np.repeat([0, 0.5, 0.5], 24)).assign(sample="mean")
    market = run_case(case, **BY_CUTS)["market"]
    assert_allclose([market.cost_bound, market.water_value[0, 0]], [62400, 20])


@pytest.mark.slow
def test_no_day_sees_later_inflow(run_case):
    dry, wet = (run_case(three_days([0.1, last]), **BY_CUTS)["dispatch"] for last in (0.1, 0.9))
    assert_allclose(dry.output[:48], wet.output[:48])
    assert (dry.output[48:] != wet.output[48:]).any()


@pytest.mark.slow
def test_written_cuts_replace_the_training(run_case, cli):
    run = run_case(three_days(), **BY_CUTS)
    assert cli("export", run.path, "cuts.csv", "--dataset", "cuts").status == 0
    case = three_days()
    del case["inflow_samples"]
    with pytest.raises(InputError, match="needs the series inflow_samples, or the table cuts"):
        run_case(case, **BY_CUTS)

    case["cuts"] = pd.read_csv("cuts.csv")
    again = run_case(case, **BY_CUTS)["market"]
    assert "cost_bound" not in again
    assert_allclose(again.day_ahead_price, run["market"].day_ahead_price)
    case["cuts"] = case["cuts"].query("time < '2019-01-09'")
    with pytest.raises(InputError, match="has none for 2019-01-09"):
        run_case(case, **BY_CUTS)


@pytest.mark.slow
def test_water_short_of_the_last_target_costs_the_dearest_offer(run_case):
    """It is to end with 1,680 MWh again, so no MWh is worth less than the 60 that it would lack."""
    case = three_days([0.1, 0.1])
    case["inflow_samples"] = case["inflow_samples"].query("sample == 0.1")
    market = run_case(case, hydro="cuts", cut_period="day")["market"]
    assert_allclose(market.water_value, 60)
    assert market.cost_bound.item() == pytest.approx(3600 * 20 + (3600 - 480) * 60)


@pytest.mark.slow
def test_a_level_that_cannot_be_reached_is_a_warning(run_case):
    case = dam([100, 100], inflow="0")
    case["units"].loc[1, "capacity_mw"] = 50
    case["units"].loc[0, "cost"] = 1  # so that gas comes first
    run = run_case(case, hydro="cuts")
    assert "reservoirs end 100 MWh short" in " ".join(run.warnings)


def dam(demand, cost=50, **columns):
    """A dam of 100 MW that ends as full as it began, beside a thermal unit."""
    units = frame("""
        unit | kind    | capacity_mw | storage_mwh
        dam  | dam     | 100         | 1000
        gas  | thermal | 200         |
    """).assign(cost=[0, cost], **{name: [value, None] for name, value in columns.items()})
    case = one_bus(units, demand)
    profile = columns.get("inflow") or columns.get("unregulated_inflow")
    if profile:
        case["inflow_samples"] = series(**{profile: [float(profile)]}).assign(sample=1)
    return case


@pytest.mark.slow
@pytest.mark.parametrize("options", STRATEGIES)
def test_unregulated_inflow_is_used_in_its_hour_or_passed_down(run_case, options):
    options = options | {"end_water_value": 99} if options is BY_CUTS else options
    run = run_case(dam([10, 80], unregulated_inflow="0.3"), **options)
    assert_allclose(run["dispatch"].output.sel(unit="dam"), [10, 30], atol=1e-4)
    assert_allclose(run["market"].spill[:, 0], [20, 0], atol=1e-4)
    assert_allclose(run["market"].day_ahead_price[:, 0], [0, 50], atol=1e-4)


@pytest.mark.parametrize("options", STRATEGIES[:2])
def test_a_least_release_takes_the_bypass_and_its_lack_is_reported(run_case, options):
    run = run_case(dam([10, 80, 80], min_release_mw=40, initial_level=0.1), **options)
    assert_allclose(run["dispatch"].output.sel(unit="dam"), [10, 40, 20], atol=1e-4)
    assert_allclose(run["market"].storage_level[:, 0], [60, 20, 0], atol=1e-4)
    assert "too little water for the min_release_mw of dam (20.0 MWh)" in run.warnings[0]


def test_a_turbine_segment_runs_only_where_it_pays(run_case):
    """Water is worth 40. That is 44.4 for a MWh of the first half, and 66.7 of the second."""
    case = dam([150, 150], inflow="0")
    segments = """
        unit | up_to | efficiency
        dam  | 0.5   | 0.9
        dam  | 1     | 0.6
    """
    case["turbine_segments"] = frame(segments)
    run = run_case(case, **BY_CUTS | {"end_water_value": 40})
    assert_allclose(run["dispatch"].output.sel(unit="dam"), 50, atol=1e-4)
    assert_allclose(run["market"].storage_level[:, 0], 500 - np.array([50, 100]) / 0.9)

    case["turbine_segments"]["efficiency"] = [0.6, 0.9]
    with pytest.raises(InputError, match="row 3: the efficiency of 'dam' rises"):
        run_case(case)
