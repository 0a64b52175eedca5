"""The kit makes `investments` from a list of new units."""

import pytest
from numpy.testing import assert_allclose

import nexus
from cases import SCENARIOS
from nexus_interfaces import Economy
from nexus_kit.investments import NewUnit, investment_results
from nexus_kit.templates.investments import one_plant
from reading import read

WIND = {
    "unit": "farm",
    "bus": "n",
    "technology": "WindOn",
    "kind": "variable",
    "capacity_mw": 1000,
    "annual_cost": 100,
    "availability": "wind",
}


def with_units(*units, economy=None):
    scenario = read(SCENARIOS / "two-zone")
    given = [scenario[name] for name in ("grid", "fleet", "demand", "market_design")]
    return investment_results([NewUnit(**unit) for unit in units], *given, economy, None)


def test_the_templates_plant_takes_the_peakers_place(run_case):
    run = run_case(SCENARIOS / "two-zone", use={"investments": one_plant})
    assert_allclose(run["market"].day_ahead_price.sel(zone="North"), [10, 55])
    assert run["generation_mix"].investment_cost.sum() == 500 * 80_000


def test_new_wind_raises_the_reserves_and_pays_the_economys_prices():
    indices = {"variable_cost_index": 1, "fixed_cost_index": 1, "investment_cost_index": 1.5}
    data = with_units(WIND, economy=Economy.build(demand_scale=1, **indices)).data
    assert data.investment_cost.sel(unit="farm") == 1000 * 100 * 1.5
    assert_allclose(data.frr_up_requirement.sel(zone="North"), 100 + 61.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"unit": "base"}, "two units are called 'base'"),
        ({"bus": "x"}, "has the unknown bus 'x'"),
        ({"availability": "wnd"}, "unknown profile 'wnd'. Did you mean 'wind'"),
        ({"availability": ""}, "needs an availability"),
        ({"kind": "storage"}, "needs storage_mwh and charge_mw"),
        ({"efficiency": 0.5}, "needs both a fuel and an efficiency"),
    ],
)
def test_a_faulty_unit_is_named(change, message):
    with pytest.raises(nexus.ModuleError, match=message):
        with_units(WIND | change)
