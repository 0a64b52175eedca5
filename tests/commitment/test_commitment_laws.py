"""Whatever the scenario, a schedule obeys its units' limits, and the money adds up."""

import numpy as np
import pytest

from cases import frame, one_bus, one_quick, series, two_buses
from random_cases import random_case

COMMITMENT = {"market": "commitment"}


def with_commitment(case, seed):
    random = np.random.default_rng(seed)
    units = case["units"]
    count = len(units)
    is_thermal = units.kind == "thermal"
    columns = {
        "stable_mw": units.capacity_mw * random.uniform(0, 0.6, count),
        "start_cost": units.capacity_mw * random.uniform(0, 50, count),
        "no_load_cost": units.capacity_mw * random.uniform(0, 5, count),
        "min_up_h": random.integers(1, 30, count),
        "min_down_h": random.integers(1, 30, count),
    }
    for name, values in columns.items():
        units[name] = np.where(is_thermal, values, np.nan)
    return case


def stretches(on):
    """The length of each that neither end of the horizon cuts, and whether it is on."""
    changes = np.flatnonzero(np.diff(on)) + 1
    return zip(np.diff(changes), on[changes[:-1]], strict=True)


@pytest.mark.ci_cases(2)
@pytest.mark.slow
@pytest.mark.parametrize("seed", one_quick(0, 2, 4, 5, 1, 3))
def test_a_random_scenario_keeps_all_limits(run_case, seed):
    case = with_commitment(random_case(seed), seed)
    options = [{}, {"pricing": "exchange"}, {"policy": "nodal"}][seed % 3]
    run = run_case(case, use=COMMITMENT, **options)
    market = run["market"]
    dispatch = run["dispatch"]
    units = case["units"].set_index("unit")
    fleet = run.typed("investments")
    share = dispatch.output.copy(data=fleet.available() / fleet.capacity.values)
    for name, on in dispatch.on.to_pandas().items():
        unit = units.loc[name]
        for hours, is_on in stretches(on.to_numpy()):
            assert hours >= (unit.min_up_h if is_on else unit.min_down_h)
        output = dispatch.output.sel(unit=name).values
        available = share.sel(unit=name).values * on
        assert (output >= available * unit.stable_mw - 1e-3).all()
        assert (output <= available * unit.capacity_mw + 1e-3).all()
        paid = unit.start_cost * (on.diff() > 0).sum() + unit.no_load_cost * on.sum()
        assert dispatch.cycling_cost.sel(committed_unit=name).sum() == pytest.approx(paid)

    earned = market.production_cost + market.producer_surplus + market.congestion_rent
    np.testing.assert_allclose(earned.sum("zone"), market.consumer_cost.sum("zone"), atol=0.1)
    assert run.derived("operating_cost").sum() == pytest.approx(market.production_cost.sum())


def test_the_law_names_a_unit_that_is_switched_too_soon(run_case):
    units = """
        unit | kind    | capacity_mw | cost | min_down_h
        one  | thermal | 100         | 10   | 2
    """
    run = run_case(one_bus(units, [50, 0, 50]), use=COMMITMENT)
    dispatch = run.typed("dispatch")
    broken = dispatch.replace(on=[[1], [0], [1]]).broken_laws(run.typed("investments"))
    assert list(broken) == [
        "one starts 1 sets before its min_down_h is over at 2019-01-07 02:00 UTC; "
        "it is broken in 1 of 3 hours"
    ]


def test_alike_reservoirs_give_what_one_of_their_size_would(run_case):
    units = frame(
        """
        unit  | kind    | capacity_mw | cost | storage_mwh | charge_mw | stable_mw
        base  | thermal | 100         | 10   |             |           | 40
        peak  | thermal | 100         | 80   |             |           |
        large | storage | 30          | 0    | 120         | 30        |
        small | storage | 10          | 0    | 40.05       | 10        |
        """
    )
    demand = [60, 60, 140, 150] * 2
    run = run_case(one_bus(units, demand), use=COMMITMENT, hydro="optimal")
    output = run["dispatch"].output.to_pandas()
    assert output.large.tolist() == pytest.approx(3 * output.small)
    assert output.peak.sum() == pytest.approx(20, abs=0.1)  # 10 MW in each hour of 150
    assert run["market"].storage_level.sel(storage="small")[-1] == pytest.approx(20.025, abs=0.05)


@pytest.mark.slow
def test_alike_dams_follow_their_cuts(run_case):
    """Their 1,200 MWh are worth 30 at the end, so they replace just the dear unit's 20 MW."""
    units = """
        unit  | kind    | capacity_mw | cost | storage_mwh | inflow | stable_mw
        cheap | thermal | 80          | 20   |             |        | 10
        dear  | thermal | 100         | 60   |             |        |
        large | dam     | 40          | 0    | 1600        | river  |
        small | dam     | 20          | 0    | 800         | river  |
    """
    dry = series(river=[0] * 24)
    case = one_bus(units, [100] * 24, profiles=dry, inflow_samples=dry.assign(sample="dry"))
    market = run_case(case, use=COMMITMENT, hydro="cuts", end_water_value=30)["market"]
    assert market.production_cost.sum() == pytest.approx(24 * 80 * 20)
    assert market.storage_level[-1].sum() == pytest.approx(1200 - 24 * 20)

    by_levels = run_case(case, use=COMMITMENT, hydro="cuts")["market"]
    assert by_levels.sizes["storage"] == 2
    assert by_levels.shed.sum() == 0


def test_redispatch_starts_and_stops_nothing(run_case):
    units = """
        unit | bus | kind    | capacity_mw | cost | stable_mw
        far  | a   | thermal | 200         | 10   | 80
        off  | b   | thermal | 200         | 20   | 50
        peak | b   | thermal | 200         | 90   |
        near | a   | thermal | 200         | 95   |
    """
    case = two_buses(units, {"A": [0], "B": [150]}, rating=100)
    use = COMMITMENT | {"redispatch": "redispatch"}
    run = run_case(case, use=use, set={"redispatch.net_positions": "free"})
    output = run["redispatch"].output[0].to_series().to_dict()
    assert output == {"far": 100, "near": 0, "off": 0, "peak": 50}


@pytest.mark.parametrize(
    ("columns", "tables", "fault"),
    [
        ({"stable_mw": 120}, {}, "units.csv row 2: stable_mw of 'one' exceeds"),
        ({"stable_mw": 50, "start_mw": 40}, {}, "so it cannot start"),
        ({"kind": "variable", "start_cost": 5}, {}, "so its kind must be thermal"),
        ({"min_up_h": 1.5}, {}, "min_up_h"),
        ({"min_mw": 5, "initial_h": -1, "min_down_h": 4}, {}, "keep it off"),
        ({"start_cost": 9}, {"start_costs": "unit|hours_off|cost\none|4|5"}, "costs less here"),
        ({}, {"block_bids": "block|zone|time|mw|price\nx|A|2020-01-01 00:00|5|5"}, "not an hour"),
        ({}, {"outcomes": series(sample=["a"], wind=[1])}, "no variable unit's availability"),
    ],
)
def test_bad_data_are_named(cli, tmp_path, columns, tables, fault):
    units = frame("unit|kind|capacity_mw\none|thermal|100").assign(**columns)
    result = cli("check", "--scenario", one_bus(units, [50], **tables).write(tmp_path / "case"))
    assert result.status == 2
    assert fault in result.err


@pytest.mark.long
def test_the_whole_platform_converges_with_it_and_the_report_shows_it(run_case, cli):
    run = run_case(with_commitment(random_case(0, hours=24), 0), "platform", use=COMMITMENT)
    assert run.status == "converged"
    assert cli("report", run.path).status == 0
    assert "Widest gaps" in (run.path / "report.html").read_text(encoding="utf-8")
