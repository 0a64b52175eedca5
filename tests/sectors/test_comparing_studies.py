import json

import pandas as pd
import pytest

from cases import frame, one_bus, series

UNITS = """
    unit | kind     | capacity_mw | cost | fixed_cost | fuel | efficiency | co2_t_per_mwh | availability
    gas  | thermal  | 200         | 2    | 1000       | gas  | 0.5        | 0.4           |
    wind | variable | 100         | 0    | 5000       |      |            |               | wind
"""  # noqa: E501


@pytest.fixture
def town():
    """Gas costs 2 + 40 + 8 for a MWh, and gives 20 MW in one hour and 100 in the other."""
    prices = series(gas=[20, 20], co2=[20, 20])
    by_year = frame("year | table | name | column | value\n 2040 | demand | A | scale | 2")
    profiles = series(wind=[0.8, 0])
    return one_bus(UNITS, [100, 100], profiles=profiles, fuel_prices=prices, by_year=by_year)


COST = 60 * 8760 * 50 + 700_000


def test_an_account_worked_by_hand(run_case, town):
    run = run_case(town)
    mwh = 60 * 8760
    cost = {name: part.item() for name, part in run.derived("system_cost").items() if part.item()}
    parts = {"fixed": 700_000, "fuel": 40 * mwh, "co2": 8 * mwh, "other_variable": 2 * mwh}
    assert cost == pytest.approx(parts | {"total": COST})
    wind = run.derived("profitability").sel(zone="A", technology="wind")
    assert (wind.capacity_factor, wind.market_value) == pytest.approx((0.4, 50))
    assert wind.profit == pytest.approx(40 * 8760 * 50 - 500_000)
    assert run.derived("energy_balance").use.sel(carrier="gas", sector="gas") == 2 * mwh
    assert list(run.headlines.items())[:2] == [
        ("System cost", f"{COST:,} EUR a year"),
        ("Emissions", f"{0.4 * mwh:,.0f} t a year"),
    ]


def test_a_pathway_is_by_year_and_discounted(run_case, town):
    run = run_case(town, set={"years": [2030, 2040]})
    later = COST + 100 * 8760 * 50
    cost = run.derived("system_cost").sel(zone="A")
    assert cost.total.values == pytest.approx([COST, later])
    present_value = sum((COST if year < 10 else later) / 1.05**year for year in range(20))
    assert cost.discounted_total == pytest.approx(present_value)
    title = "System cost, 2030 to 2049, discounted at 5 %"
    assert next(iter(run.headlines.items())) == (title, f"{present_value:,.0f} EUR")
    assert "year" not in run.derived("system_cost", {"year": 2030}).dims


@pytest.mark.slow
def test_they_lead_a_diff_and_a_sweep(cli, town):
    vary = ("--vary", "scenario.scale.demand.A=1,2", "--workers", 1)
    result = cli("sweep", "market", "--scenario", town.write("town"), *vary, "--out", "sweep")
    assert result.out.split()[:3] == ["member", "status", "system_cost"]
    table = pd.read_csv("sweep/comparison.csv")
    assert table["system_cost (EUR/year)"].tolist() == [COST, COST + 100 * 8760 * 50]
    runs = [f"sweep/members/{name}" for name in table.member]
    first = json.loads(cli("diff", *runs, "--json").out)["key_figures"][0]
    assert (first["figure"], first["before"]) == ("System cost", COST)
    shown = cli("diff", *runs).out
    assert shown.index("System cost") < shown.index("moved by")
