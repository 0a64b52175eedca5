"""What a run and its report must say, and not leave to be guessed."""

import numpy as np
import pandas as pd
import pytest

import nexus
from cases import frame, one_bus, series, two_buses
from nexus_configs import SCENARIOS
from nexus_interfaces import Demand, Fleet, Grid, Investments, MarketDesign
from nexus_report.findings import findings
from nexus_report.style import bar_labels

GAS = "unit | kind | capacity_mw | cost\ngas | thermal | 100 | 50"


def test_a_year_for_which_there_is_no_data(run_case):
    case = one_bus(GAS, [50])
    (warning,) = run_case(case, set={"scenario.year": 2050}).warnings
    assert "its demand, prices and fleet are those of 2019" in warning
    case["by_year"] = frame("year | table | name | column | value\n2040 | demand | A | scale | 1.1")
    assert run_case(case, set={"scenario.year": 2050}).warnings == []
    assert "those of 2019" in run_case(case, set={"scenario.year": 2030}).warnings[0]


def test_an_outage_rate_that_no_module_reads(run_case):
    case = one_bus(frame(GAS).assign(outage_rate=2), [50] * 4)
    assert "the outage_rate of gas has no effect" in run_case(case).warnings[0]
    assert "no effect" not in str(run_case(case, use={"balancing": "intraday"}).warnings)


def test_main_sources_have_rooftop_pv_and_no_storage(run_case):
    units = pd.DataFrame(
        {
            "unit": ["gas", "battery"],
            "kind": ["thermal", "storage"],
            "capacity_mw": [100, 100],
            "cost": [50, 0],
            "storage_mwh": [None, 80],
            "charge_mw": [None, 100],
        }
    )

    @nexus.module(slot="investments")
    def rooftops(grid: Grid, fleet: Fleet, demand: Demand, design: MarketDesign) -> Investments:
        plain = Investments.from_scenario(grid, fleet, demand, design)
        return plain.replace(distributed_generation=100 * 8760 / 3)

    # The battery shifts energy into the second hour, and gas gives 100 MW on average.
    run = run_case(one_bus(units, [70, 130]), use={"investments": rooftops}, hydro="optimal")
    assert run["generation_mix"].generation.sel(technology="battery") > 0
    assert "The zone's main sources are gas 75%, Rooftop PV 25%." in list(findings(run, None))


def test_small_bars_keep_their_digits():
    labels = bar_labels(np.array([5.1, -46.0, 1234.0]))
    assert labels == ["%{y:,.2~f}", "%{y:,.1~f}", "%{y:,.0~f}"]


@pytest.mark.slow
def test_the_report_says_who_pays_and_how_the_voltage_holds(run_case, cli):
    case = two_buses(
        """
            unit | bus | kind    | capacity_mw | cost
            g    | a   | thermal | 900         | 60
        """,
        {"A": [100] * 24, "B": [50] * 24},
        profiles=series(sun=[0] * 10 + [1] * 4 + [0] * 10),
        tariffs="region | retail | feed_in | grid_fee\nA | 300 | 50 | 100",
        rooftops="""
            rooftop  | region | potential_mw | availability | demand_share
            <b>roofs | A      | 40           | sun          | 0.2
        """,
        households=pd.read_csv(SCENARIOS["swiss-net-zero"] / "households.csv"),
    )
    case.settings["reference_supply_cost"] = 40
    use = {"economy": "gemel", "security": "cascades", "distributed": "distiv"}
    options = {"economy.co2_tax": 100, "security.cascade_flow": "ac"}
    run = run_case(case, "simple", use=use, set=options | {"distributed.recover_grid_fees": True})
    assert cli("report", run.path).status == 0
    page = (run.path / "report.html").read_text(encoding="utf-8")
    for said in ("Welfare by group", "CO2 from fuels, by", "Who pays more", "Lowest voltage"):
        assert said in page
    assert "&lt;b&gt;roofs" in page and "<b>roofs" not in page
