"""The built-in scenario against the Swiss Federal Office of Energy's figures for 2015."""

import pytest
from numpy.testing import assert_allclose

import nexus

PERCENT_FULL = [45, 25, 14, 13, 25, 48, 66, 82, 87, 76, 59, 46]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return nexus.run("market", set={"scenario.year": 2015}, out=tmp_path_factory.mktemp("demo"))


@pytest.mark.slow
def test_production_by_technology(run):
    gwh = run["generation_mix"].generation.to_series() / 1e3
    found = [gwh.RoR, gwh.Dam + gwh.Pump, gwh.Nuclear, gwh.Biomass, gwh.PV]
    assert_allclose(found, [16595, 21753, 22157, 3660, 997], rtol=0.1)


def test_reservoirs_follow_their_season(run):
    fleet = run["fleet"]
    dams = fleet.unit[fleet.inflow == "inflow_CH"].values
    level = run["market"].storage_level.sel(storage=dams).sum("storage").to_series()
    month_end = level.tz_localize("UTC").tz_convert("Europe/Zurich").resample("MS").last()
    assert_allclose(100 * month_end / 8_820_000, PERCENT_FULL, atol=3)


def test_imports_from_the_north_and_exports_to_italy(run):
    trade = run["market"].trade.sum("time").to_series()
    assert (
        trade["DE>CH"] > trade["CH>DE"]
        and trade["AT>CH"] > trade["CH>AT"]
        and trade["CH>IT"] > trade["IT>CH"]
    )


def test_original_demand_at_the_buses_adds_up_to_each_zones(run):
    grid = run.typed("grid")
    demand = run.typed("demand")
    at_buses = run.typed("investments").original_demand(grid).to_pandas()
    by_zone = at_buses.T.groupby(grid.labels("zone")[grid.zones_of()].to_numpy()).sum().T
    expected = demand.zone_demand.to_pandas().copy()
    for bus, own in demand.bus_demand.to_pandas().items():
        expected[grid.labels("zone")[grid.zones_of()[grid.labels("bus").get_loc(bus)]]] += own
    assert_allclose(by_zone[expected.columns], expected, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.long
def test_the_platform_compares_with_2015():
    platform = nexus.run(out="platform")
    only_the_market = dict.fromkeys(["distributed", "economy", "security"])
    use = only_the_market | {"investments": "fixed"}
    run = nexus.run(out="2015", use=use, set={"scenario.year": 2015})
    assert platform.reference["market"].day_ahead_price.equals(run["market"].day_ahead_price)
    assert platform["economy"].reference_supply_cost == run["generation_mix"].supply_cost
    assert 0 < platform["risk"].risk <= platform.reference["risk"].risk
    more_hours = {"security.hours": 1000}
    finer = platform.reference.step("security", set=more_hours)["risk"].risk.item()
    assert platform.reference["risk"].risk.item() == pytest.approx(finer, rel=0.1)
    # What is left of that risk in the year studied lies in a few hours, so its error is wide.
    risk = platform["risk"]
    finer = platform.step("security", set=more_hours)["risk"].risk.item()
    assert risk.risk.item() == pytest.approx(finer, abs=risk.standard_error.item())
    cleared = platform["market"].day_ahead_price.sel(zone="CH").mean().item()
    assert platform["expansion"].price.mean().item() == pytest.approx(cleared, rel=0.1)
