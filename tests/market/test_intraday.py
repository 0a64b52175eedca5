import numpy as np
import pandas as pd
import pytest

from cases import frame, one_bus, series
from nexus_interfaces.arrays import membership
from random_cases import random_case

INTRADAY = {"balancing": "intraday"}
# Base holds the reserve, and sets the day-ahead price. It has nothing else to offer.
UNITS = """
    unit | kind    | capacity_mw | cost
    base | thermal | 540         | 30
    near | thermal | 50          | 32
    far  | thermal | 100         | 80
"""


def quarters(*mw):
    time = pd.date_range("2019-01-07", periods=len(mw), freq="15min")
    return pd.DataFrame({"time": time, "A": mw})


def worked_case(*imbalances, units=UNITS, up=40, down=0):
    zones = pd.DataFrame({"zone": ["A"], "frr_up_mw": up, "frr_down_mw": down})
    return one_bus(units, [499.999], zones=zones, imbalances=quarters(*imbalances))


def rounded(values):
    return values.values.ravel().round(2).tolist()


def test_the_worked_case(run_case, cli):
    run = run_case(worked_case(-100, -200, -100, 0), use=INTRADAY)
    found = run["balancing"]
    assert rounded(run["market"].day_ahead_price) == [30]
    assert rounded(found.intraday_volume) == [80]
    assert rounded(found.intraday_price) == [80]
    assert rounded(found.tertiary_activation) == [0, 20, 20, 0]
    assert rounded(found.secondary_activation) == [20, 20, 0, 0]
    assert rounded(found.secondary_payment) == [360]
    assert rounded(found.tertiary_payment) == [10 * 30]
    assert not found.uncovered.any()
    assert found.output.to_pandas().iloc[0].round(2).to_dict() == {
        "base": 520,
        "far": 30,
        "near": 50,
    }
    assert found.margin.sel(unit="near") == pytest.approx(50 * (80 - 32))
    assert cli("report", run.path).status == 0
    assert "Intraday and reserves" in (run.path / "report.html").read_text(encoding="utf-8")


def test_what_reserves_cannot_cover_is_reported_and_not_served(run_case):
    run = run_case(worked_case(-100, -200, -100, 0, up=30), use=INTRADAY)
    assert rounded(run["balancing"].uncovered) == [0, 10, 0, 0]
    assert rounded(run["balancing"]["load"]) == [597.5]
    assert any(
        "do not cover the imbalance" in text and "A (2 MWh)" in text for text in run.warnings
    )


def test_an_idle_unit_asks_for_its_start_and_its_ramp(run_case):
    units = frame(UNITS).assign(start_cost=[0, 0, 600], ramp_cost=[0, 0, 1])
    run = run_case(worked_case(-100, -100, -100, -100, units=units), use=INTRADAY)
    assert rounded(run["balancing"].intraday_price) == [80 + 600 / 100 + 1]


@pytest.mark.slow
def test_in_a_surplus_plants_fall_first_and_then_wind_at_minus_its_tariff(run_case):
    units = """
        unit    | kind     | capacity_mw | cost | availability | ramp_cost
        gas     | thermal  | 500         | 30   |              | 2
        WindOn  | variable | 400         | 0    | 1            |
        WindOff | variable | 60          | 0    | 1            |
    """
    for surplus, price in ((25, 30 - 2), (100, -46.6), (600, -154)):
        run = run_case(worked_case(*[surplus] * 4, units=units, up=0), use=INTRADAY)
        assert rounded(run["balancing"].intraday_price) == [price]
    assert any("WindOff 154, WindOn 46.6" in text for text in run.warnings)


def test_a_dam_asks_its_mean_selling_price_and_spends_only_water_that_it_has(run_case):
    units = """
        unit | kind    | capacity_mw | cost | fuel | efficiency | storage_mwh | inflow
        dam  | dam     | 100         | 0    |      |            | 20          | 0.1
        gas  | thermal | 90          | 0    | gas  | 1          |             |
    """
    tables = {"fuel_prices": series(gas=[20, 40]), "imbalances": quarters(*[-25] * 8)}
    found = run_case(one_bus(units, [99.999, 99.999], **tables), use=INTRADAY)["balancing"]
    assert rounded(found.intraday_price) == [30, 40]
    assert rounded(found.intraday_volume) == [5, 5]
    assert rounded(found.untraded) == [15, 15]


@pytest.mark.slow
def test_errors_and_outages_have_the_papers_sizes(run_case):
    units = """
        unit | kind     | capacity_mw | cost | availability | forecast | outage_rate
        coal | thermal  | 20000       | 30   |              |          | 41.5
        w    | variable | 8000        | 0    | 0.25         | wind     |
    """
    quiet = {f"balancing.demand_{name}": 0 for name in ("bias", "deviation")}
    case = one_bus(units, [15_000] * 2400)
    found = run_case(case, use=INTRADAY, set=quiet)["balancing"]
    # 830 events a year, of 293 MW with the negative draws at 262, and each lasts half a day.
    assert found.outage.mean() == pytest.approx(830 / 365 / 2 * 293, rel=0.15)
    assert (found.outage.values.reshape(-1, 24)[:, -1] >= found.outage.values[::24, 0]).all()

    case["units"]["outage_rate"] = 0
    wind = run_case(case, use=INTRADAY, set=quiet)["balancing"].imbalance / 2000
    assert (wind.mean(), wind.std()) == pytest.approx((-0.022, 0.139), abs=0.004)
    case["units"]["forecast"] = "none"
    demand = run_case(case, use=INTRADAY, set={"balancing.correlation": 0.5})["balancing"]
    error = pd.Series(-demand.imbalance.values.ravel() / 15_000)
    assert (error.mean(), error.std()) == pytest.approx((0.016, 0.027), abs=0.0015)
    assert error.autocorr() == pytest.approx(0.5, abs=0.03)


@pytest.mark.ci_cases(3)
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_energy_and_money_balance_across_all_markets(run_case, seed):
    case = random_case(seed)
    units = case["units"]
    units["outage_rate"] = np.where(units.kind == "variable", 0, 400)
    units["forecast"] = np.where(units.kind == "variable", "wind", "")
    options = [
        {},
        {"secondary_share": 0.5, "storage_reserves": True},
        {"reserve_pricing": "opportunity", "bidding": "marginal"},
        {"hydro": "optimal"},
    ][seed % 4]
    settings = {"balancing.seed": seed, "balancing.outage_mw": 30}
    run = run_case(case, use=INTRADAY, set=settings, **options)
    found = run["balancing"]
    before = run["dispatch"]
    grid = run.typed("grid")
    fleet = run.typed("investments")
    assert found.outage.any() and found.tertiary_activation.any()

    reserves = found.secondary_activation + found.tertiary_activation + found.uncovered
    left = (found.imbalance + reserves).mean("quarter") + found.intraday_volume
    np.testing.assert_allclose(left, 0, atol=1e-6)
    zones = len(grid.labels("zone"))
    from_units = membership(grid.zones_of(fleet.unit_bus), zones)
    more_load = (found["load"] - before["load"]).values @ membership(grid.zones_of(), zones)
    np.testing.assert_allclose(
        (found.output - before.output).values @ from_units, more_load, atol=0.01
    )

    paid = found.intraday_payment + found.secondary_payment + found.tertiary_payment
    np.testing.assert_allclose(found.revenue.values @ from_units, paid.sum("time"), atol=1e-4)
    total_cost = fleet.cost_of(found.output.values.astype(float)).sum()
    assert run["market"].production_cost.sum() + found.cost.sum() == pytest.approx(total_cost)

    stored = fleet.reservoirs()
    spent = (found.output - before.output).values[:, stored] / fleet.discharge_efficiency.values[
        stored
    ]
    assert (run["market"].storage_level.values - spent.cumsum(axis=0) > -0.01).all()

    if not seed:
        assert found.identical(run_case(case, use=INTRADAY, set=settings)["balancing"])
        other = run_case(case, use=INTRADAY, set=settings | {"balancing.seed": 9})["balancing"]
        assert not found.imbalance.equals(other.imbalance)


@pytest.mark.slow
def test_security_can_take_the_balanced_dispatch(run_case):
    use = INTRADAY | {"economy": None}
    run = run_case(
        random_case(0), "simple", use=use, set={"security.inputs": {"dispatch": "balancing"}}
    )
    assert "security" in run.manifest["datasets"]["balancing"]["readers"]
    assert run.status == "converged"
