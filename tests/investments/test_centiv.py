import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nexus_interfaces
from cases import Case, frame, one_bus, series, two_buses
from peers import optimised, pypsa_network
from random_cases import random_case

ALONE = {"modules": {"scenario": "files", "investments": "centiv"}}
NO_GROWTH = {
    f"investments.frr_{way}_per_{kind}": 0 for way in ("up", "down") for kind in ("wind", "pv")
}
CANDIDATES = """
    candidate | bus | technology | kind     | potential_mw | annual_cost | cost | availability | storage_hours | charge_efficiency
    gas       | a0  | Gas        | thermal  | 2000         | 60000       | 35   |              |               |
    wind      | a1  | Wind       | variable | 2000         | 150000      | 0    | wind         |               |
    battery   | a2  | Battery    | storage  | 2000         | 9000        | 0    |              | 3             | 0.9
    dear      | a2  | Gas        | thermal  | 100          | 900000      | 35   |              |               |
"""  # noqa: E501


@pytest.fixture
def meshed():
    """Three buses in the focus zone, a dam, and a neighbour behind its NTC."""
    case = random_case(7, hours=48, zones=2, full=False)
    case["buses"] = case["buses"].iloc[:4]
    case["units"]["bus"] = case["units"].bus.replace({"b1": "b0", "b2": "b0"})
    case["branches"] = frame(
        """
            branch | from_bus | to_bus | x_pu | rating_mw
            p      | a0       | a1     | 0.01 | 90
            q      | a1       | a2     | 0.02 | 70
            r      | a0       | a2     | 0.01 | 80
            t      | a0       | b0     | 0.01 | 500
        """
    )
    case["demand"]["A"] *= 1.5
    case["candidates"] = frame(CANDIDATES)
    return case


@pytest.mark.slow
def test_it_agrees_with_the_same_problem_in_pypsa(run_case, meshed):
    network = pypsa_network(meshed, "grid")
    network.remove("Line", "t")
    borders = meshed["borders"].ntc_mw.to_numpy()
    share = 48 / 8760
    network.add("Link", ["out", "in"], bus0=["a0", "b0"], bus1=["b0", "a0"], p_nom=borders)
    for row in meshed["candidates"].itertuples():
        common = {
            "bus": row.bus,
            "p_nom_extendable": True,
            "p_nom_max": row.potential_mw,
            "capital_cost": row.annual_cost * share,
        }
        if row.kind == "storage":
            network.add("StorageUnit", row.candidate, max_hours=3, efficiency_store=0.9, **common)
        else:
            profile = meshed["profiles"].wind.to_numpy() if row.kind == "variable" else 1
            network.add(
                "Generator", row.candidate, marginal_cost=row.cost, p_max_pu=profile, **common
            )
    river = meshed["profiles"].river.to_numpy()
    network.add(
        "StorageUnit",
        "lake",
        bus="a1",
        p_nom=80,
        p_min_pu=0,
        max_hours=5,
        inflow=80 * river,
        state_of_charge_initial=200,
    )
    lake = frame(
        """
            unit | bus | technology | kind | capacity_mw | storage_mwh | inflow
            lake | a1  | Dam        | dam  | 80          | 400         | river
        """
    )
    meshed["units"] = pd.concat([meshed["units"], lake])

    def start_and_end_half_full(network, snapshots):
        model = network.model
        first = snapshots[0]
        level = model["StorageUnit-state_of_charge"]
        built = model["StorageUnit-p_nom"].loc["battery"]
        balance = model.constraints["StorageUnit-energy_balance"]
        at_start = (balance.labels.snapshot == first) & (balance.labels["name"] == "battery")
        balance.lhs = balance.lhs + 1.5 * built * at_start
        model.add_constraints(
            level.loc[snapshots[-1], "battery"] >= 1.5 * built, name="battery_end"
        )
        model.add_constraints(level.loc[snapshots[-1], "lake"] >= 200, name="lake_end")

    optimised(network, extra_functionality=start_and_end_half_full)
    plan = run_case(meshed, ALONE, set=NO_GROWTH)["expansion"]
    theirs = pd.concat([network.generators.p_nom_opt, network.storage_units.p_nom_opt])
    assert plan.total_cost.item() * share == pytest.approx(network.objective, rel=1e-6)
    assert plan.candidate.values.tolist() == ["battery", "gas", "wind"]
    assert_allclose(plan.capacity, theirs[plan.candidate.values], rtol=1e-3)
    assert (network.lines_t.p0.abs().max() > network.lines.s_nom - 1e-3).any(), "the grid must bind"


@pytest.mark.parametrize("days", [4, 30])
@pytest.mark.slow
def test_a_candidate_inside_its_bounds_earns_just_its_annual_cost(run_case, meshed, days):
    long = random_case(7, hours=24 * 10, zones=2, full=False)
    meshed |= {
        "demand": long["demand"].assign(A=long["demand"].A * 1.5),
        "profiles": long["profiles"],
    }
    # The same on every day, so that typical days leave it as it is.
    meshed["profiles"]["wind"] = np.tile(meshed["profiles"].wind[:24], 10)
    plan = run_case(meshed, ALONE, set=NO_GROWTH | {"investments.days": days})["expansion"]
    price = plan.nodal_price.astype(float)
    built = dict(zip(plan.candidate.values, plan.capacity.values, strict=True))
    assert 0 < built["gas"] < 2000 and 0 < built["wind"] < 2000
    assert (price.sel(bus="a0") - 35).clip(0).mean() * 8760 == pytest.approx(60000, rel=1e-4)
    assert (
        price.sel(bus="a1").clip(0) * meshed["profiles"].wind.values
    ).mean() * 8760 == pytest.approx(150000, rel=1e-4)


def town(**tables):
    candidates = """
        candidate | bus | technology | kind     | potential_mw | annual_cost | cost | availability
        wind      | a   | Wind       | variable | 50           | 500000      | 0    | breeze
    """
    units = """
        unit | kind    | capacity_mw | cost
        g    | thermal | 900         | 20
    """
    return one_bus(
        units, [100] * 2, **{"profiles": series(breeze=[0.4]), "candidates": candidates} | tables
    )


def test_a_target_is_met_or_named_with_its_shortfall(run_case):
    met = run_case(
        town(), ALONE, set={"investments.renewable_target": {2000: 0.4 * 30 * 8760, 2030: 1e9}}
    )
    assert met["expansion"].capacity.item() == pytest.approx(30)
    assert met["investments"].frr_up_requirement.max() == pytest.approx(30 * 0.0615)
    missed = run_case(town(), ALONE, set={"investments.renewable_target": 0.4 * 50 * 8760 + 1234})
    assert "renewable_target cannot be met: it is missed by 1,234 MWh a year" in missed.warnings[-1]


def test_winter_imports_are_limited(run_case):
    candidates = """
        candidate | bus | technology | kind    | potential_mw | annual_cost | cost
        gas       | a   | Gas        | thermal | 70           | 1000        | 50
    """
    case = two_buses(
        """
            unit | bus | kind    | capacity_mw | cost
            g    | b   | thermal | 900         | 10
        """,
        {"A": [100], "B": [0]},
        candidates=candidates,
    )
    winter = 182 * 24
    met = run_case(case, ALONE, set={"investments.winter_import_limit": 60 * winter})
    assert met["expansion"].capacity.item() == pytest.approx(40)
    missed = run_case(case, ALONE, set={"investments.winter_import_limit": 20 * winter})
    assert "missed by 43,680 MWh" in missed.warnings[-1]


def test_reserves_need_room(run_case):
    case = town(
        zones="""
            zone | frr_up_mw
            A    | 830
        """,
        candidates="""
            candidate | bus | technology | kind    | potential_mw | annual_cost | cost
            gas       | a   | Gas        | thermal | 70           | 1000        | 50
        """,
    )
    assert run_case(case, ALONE)["expansion"].capacity.item() == pytest.approx(30)


@pytest.mark.slow
def test_water_is_kept_for_the_dear_month_and_the_market_follows(run_case):
    units = """
        unit | kind    | capacity_mw | cost | fuel | storage_mwh | initial_level | inflow
        g    | thermal | 900         | 0    | gas  |             |               |
        lake | dam     | 50          | 0    |      | 100000      | 0.1           | river
    """
    case = one_bus(
        units,
        [100] * 24 * 59,
        start="2019-01-01",
        candidates=frame(CANDIDATES).head(0),
        profiles=series("2019-01-01", river=[0.2]),
    )
    case["fuel_prices"] = pd.DataFrame(
        {"time": pd.to_datetime(["2019-01-01", "2019-02-01"]), "gas": [10, 50]}
    )
    case["demand"]["A"] += 50 * (case["demand"].time.dt.month == 2)
    run = run_case(case, use={"investments": "centiv"}, set={"investments.days": 4}, peak_share=0)
    kept = 10_000 + 744 * 10
    assert run.derived("dam_levels").values[:2, 0] == pytest.approx([kept, 10_000])
    assert run["market"].storage_level.values[[743, -1], 0] == pytest.approx([kept, 10_000])


def test_the_economys_indices_apply(run_case):
    def dearer() -> nexus_interfaces.Economy:
        return nexus_interfaces.Economy.build(
            demand_scale=1.5, variable_cost_index=2, fixed_cost_index=1, investment_cost_index=1.1
        )

    case = town(
        candidates="""
            candidate | bus | technology | kind    | potential_mw | annual_cost | cost
            gas       | a   | Gas        | thermal | 900          | 1000        | 5
        """
    )
    fleet = run_case(case, ALONE, use={"economy": dearer})["investments"].sel(unit="gas 2019")
    assert [
        fleet[name].item() for name in ("capacity", "cost", "investment_cost")
    ] == pytest.approx([150, 10, 165000])


@pytest.mark.slow
def test_a_pathway_carries_units_until_they_retire_and_upgrades_for_good(run_case, cli):
    candidates = """
        candidate | bus | technology | kind    | potential_mw | investment_cost | lifetime | cost | end_year
        gas       | a   | Gas        | thermal | 50           | 1000            | 15       | 5    | 2025
    """  # noqa: E501
    changes = """
        year | table  | name | column | value
        2030 | demand | A    | scale  | 0.5
    """
    case = two_buses(
        """
            unit | bus | kind    | capacity_mw | cost
            g    | b   | thermal | 900         | 10
        """,
        {"A": [200], "B": [0]},
        rating=160,
        candidates=candidates,
        by_year=changes,
    )
    run = run_case(
        case,
        "pathway",
        use={"economy": None, "security": "overload"},
        set={"years": [2020, 2030, 2040], "security.max_loading": 0.9},
    )
    assert [run.dataset("expansion", {"year": year}).capacity.sum() for year in run.years] == [
        50,
        50,
        0,
    ]
    assert run.dataset("dispatch", {"year": 2030}).output.sel(unit="gas 2020") == 50
    assert (run.path / "years/2020/market.nc").is_file() and run[
        "grid_upgrades"
    ].added_circuits.item() == 1
    assert "year=2030" in cli("inspect", run.path).out and cli("report", run.path).status == 0
    assert "<h2>Pathway</h2>" in (run.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.ci_cases(2)
@pytest.mark.parametrize("use", [{}, {"investments": "fixed"}, {"distributed": None}])
@pytest.mark.slow
def test_any_scenario_runs_on_the_defaults_with_either_module_swapped(run_case, use):
    case = random_case(2, hours=30, zones=3)
    case["profiles"]["solar"] = (
        np.maximum(np.sin((np.arange(30) - 6) / 24 * 2 * np.pi), 0).round(3) / 2
    )
    run = run_case(case, "platform", use=use)
    assert run.status == "converged" and any(
        "defaults apply" in warning for warning in run.warnings
    )
    if "distributed" not in use:
        served = (
            run["dispatch"]["load"].sel(bus=["a0", "a1", "a2"]).sum("bus")
            - 40
            - run["investments"].get("curtailment", 0 * run["distributed"].pv_output).sum("site")
        )
        assert run["distributed"].pv_capacity.sum() > 0
        assert_allclose(served, run["distributed"].residual_demand.sum("site"), atol=5)
    if not use:
        assert run.manifest["steps"][2]["loops"] == {"economy": 1, "investment": 1}


def test_faults_in_candidates_are_named(cli):
    Case.write(
        town(
            candidates="""
                candidate | bus     | technology | kind    | potential_mw | availability
                x         | nowhere | Gas        | storage | 5            | gale
            """
        ),
        "s",
    )
    error = cli("check", "--scenario", "s").err
    assert all(
        text in error
        for text in ("'nowhere'", "'gale'", "needs an investment_cost", "storage_hours")
    )
