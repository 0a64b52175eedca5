"""Cases worked by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nexus
from cases import SCENARIOS, frame, one_bus, series, two_buses

TRIANGLE = {
    "atc": (
        [[900, 0, 0], [1600, 200, 300], [1600, 200, 900]],
        [[10, 10, 10], [10, 30, 60], [10, 30, 60]],
        [[1000 / 3, 400 / 3, 1400 / 3], [500, 500, 1000], [500, 500, 1000]],
    ),
    "fb": (
        [[900, 0, 0], [1300, 800, 0], [1100, 1200, 400]],
        [[10, 10, 10], [10, 30, 50], [10, 30, 60]],
        [[1000 / 3, 400 / 3, 1400 / 3], [200, 800, 1000], [0, 1000, 1000]],
    ),
}


@pytest.mark.parametrize("coupling", TRIANGLE)
def test_triangle(run_case, coupling):
    run = run_case(SCENARIOS / "triangle", coupling=coupling, frm=0)
    output, price, flow = TRIANGLE[coupling]
    assert_allclose(run["dispatch"].output.sel(unit=["cheap", "middle", "dear"]), output, atol=1e-4)
    assert_allclose(run["market"].day_ahead_price, price, atol=1e-9)
    assert_allclose(run["market"].branch_flow.sel(branch=["ab", "bc", "ac"]), flow, atol=1e-4)
    first_hour = run["market"].trade.isel(time=0).to_series()
    assert first_hour.sum() == pytest.approx(800), "the least trade takes no detour"


def test_two_zone(run_case):
    run = run_case(SCENARIOS / "two-zone")
    market = run["market"]
    dispatch = run["dispatch"]
    units = ["base", "peaker", "wind", "coal"]
    assert_allclose(market.futures.sel(unit=units), [[400, 0, 0, 200]], atol=1e-9)
    assert_allclose(market.futures_price, [[10, 40]])
    for product, held in {"fcr": 20, "frr_up": 100, "frr_down": 50}.items():
        assert_allclose(dispatch[product].sel(unit=units), [[held, 0, 0, 0]], atol=1e-9)
        assert market[f"{product}_price"].sel(zone="North").item() == 10
    assert_allclose(dispatch.output.sel(unit=units), [[700, 0, 200, 600], [880, 220, 100, 1300]])
    assert_allclose(market.day_ahead_price, [[10, 40], [80, 40]])
    assert_allclose(market.trade.sel(border=["North>South", "South>North"]), [[300, 0], [0, 200]])
    assert_allclose(market.congestion_rent, [[300 * 30, 0], [0, 200 * 40]])
    assert_allclose(run.derived("day_ahead_volume").sel(unit="base"), [300, 480])


def test_scarcity_and_surplus_are_priced_and_reported(run_case):
    run = run_case(
        one_bus(
            """
                unit | kind    | capacity_mw | cost | min_mw
                g    | thermal | 100         | 20   | 40
            """,
            [130, 70, 10],
        )
    )
    assert_allclose(run["market"].day_ahead_price.squeeze(), [3000, 20, -500])
    assert_allclose(run["market"].shed.squeeze(), [30, 0, 0])
    assert_allclose(run["market"].surplus.squeeze(), [0, 0, 30])
    assert "load is shed in A: 30.0 MWh" in run.warnings[0]
    assert "surplus energy is dumped in A: 30.0 MWh" in run.warnings[1]


def test_equal_offers_are_accepted_pro_rata(run_case):
    units = """
        unit | kind    | capacity_mw | cost | fuel
        g    | thermal | 100         | 20   |
        h    | thermal | 300         | 20   |
        k    | thermal | 400         | 5    | gas
    """
    run = run_case(one_bus(units, [200], fuel_prices=series(gas=[15])))
    assert_allclose(run["dispatch"].output, [[25, 75, 100]])


def test_stepped_offers_set_price_and_cost(run_case):
    units = """
        unit | technology | kind    | capacity_mw | cost
        g    | Gas        | thermal | 100         | 20
        h    | Gas        | thermal | 100         | 27
    """
    offers = """
        unit | up_to | markup
        Gas  | 0.5   | 0
        Gas  | 1     | 10
        h    | 1     | 1
    """
    run = run_case(one_bus(units, [40, 120, 170], offers=offers))
    assert_allclose(run["dispatch"].output, [[40, 0], [50, 70], [70, 100]])
    assert_allclose(run["market"].day_ahead_price.squeeze(), [20, 28, 30])
    assert_allclose(
        run["market"].production_cost.squeeze(), [800, 1000 + 70 * 28, 1000 + 600 + 2800]
    )


def test_unfilled_futures_take_the_spot_price_and_missing_reserves_the_cap(run_case):
    units = """
        unit | kind    | capacity_mw | cost | hedge_ratio
        g    | thermal | 100         | 20   | 0.1
        h    | thermal | 20          | 50   | 0
    """
    run = run_case(
        one_bus(
            units,
            [60, 110],
            zones="""
                zone | hedge_ratio | frr_down_mw
                A    | 0.4         | 20
            """,
        )
    )
    market = run["market"]
    assert market.futures.sel(unit="g").item() == pytest.approx(8)  # 0.1 × the mean of 60 and 100
    assert market.futures_shortfall.item() == pytest.approx(0.4 * 85 - 8)
    assert market.futures_price.item() == pytest.approx(35)
    assert (market.frr_down_shortfall.item(), market.frr_down_price.item()) == pytest.approx(
        (12, 3000)
    )
    assert any("frr_down falls short in A" in warning for warning in run.warnings)


def test_a_dam_spreads_its_water_and_opens_up_at_the_peak(run_case):
    units = """
        unit | kind    | capacity_mw | cost | storage_mwh | initial_level
        dam  | dam     | 80          | 1    | 2400        | 0.6
        g    | thermal | 900         | 40   |             |
    """
    demand = [300 + hour for hour in range(24)]
    case = one_bus(
        units,
        demand,
        start="2019-01-31",
        reservoir_levels="""
            month | A
            1     | 0.4
        """,
    )
    even = run_case(case, peak_share=0)
    assert_allclose(even["dispatch"].output.sel(unit="dam"), 480 / 24)
    case["demand"] = series("2019-01-31", A=demand[::-1])
    peaked = run_case(case)
    assert_allclose(
        peaked["dispatch"].output.sel(unit="dam"), [80] + [20] * 20 + [0] * 3, atol=1e-6
    )
    assert peaked["market"].storage_level[-1].item() == pytest.approx(960)


def test_what_a_full_dam_cannot_release_is_spilled(run_case):
    units = """
        unit | kind    | capacity_mw | storage_mwh | initial_level | inflow
        dam  | dam     | 10          | 100         | 1             | river
        g    | thermal | 900         |             |               |
    """
    case = one_bus(frame(units).assign(cost=[0, 9]), [50] * 3, profiles=series(river=[3]))
    assert_allclose(run_case(case)["market"].spill, 20)


def test_storage_follows_residual_demand_and_never_charges_above_its_price(run_case):
    units = """
        unit | kind    | capacity_mw | cost | storage_mwh | charge_mw
        pump | storage | 10          | 1    | 1000        | 20
        g    | thermal | 900         | 40   |             |
    """
    case = one_bus(units, [300 + hour for hour in range(24)])
    output = run_case(case, peak_share=0)["dispatch"].output.sel(unit="pump")
    assert_allclose(output, [-20] * 5 + [0] * 15 + [10] * 4)
    assert run_case(case, charge_price=39)["dispatch"].output.min() == 0


def test_a_link_carries_trade_between_two_synchronous_areas(run_case):
    case = two_buses(
        """
            unit | bus | kind    | capacity_mw | cost
            g    | a   | thermal | 500         | 10
            h    | b   | thermal | 500         | 50
        """,
        {"A": [100], "B": [300]},
        branches="branch,from_bus,to_bus,x_pu,rating_mw",
        links="""
            link | from_bus | to_bus | rating_mw | reverse_rating_mw
            dc   | b        | a      | 999       | 120
        """,
    )
    run = run_case(case)
    assert_allclose(run["dispatch"].link_flow, [[-120]])
    assert_allclose(run["market"].border_flow.sel(border="A>B"), [120])
    assert_allclose(run["market"].day_ahead_price, [[10, 50]])


def test_without_min_ram_an_empty_domain_names_its_hour(run_case):
    case = two_buses(
        """
            unit | bus | kind    | capacity_mw | cost
            g    | a   | thermal | 900         | 10
            h    | b   | thermal | 900         | 50
        """,
        {"A": [50, 500], "B": [10, 10]},
        buses="""
            bus  | zone | kv  | demand_share
            a    | A    | 380 | 0
            city | A    | 380 | 1
            b    | B    | 380 | 1
        """,
        branches="""
            branch | from_bus | to_bus | x_pu | rating_mw | critical
            ab     | a        | b      | 0.01 | 900       | true
            feed   | a        | city   | 0.01 | 100       | true
        """,
    )
    assert np.isfinite(run_case(case, coupling="fb")["market"].day_ahead_price).all()
    with pytest.raises(nexus.ModuleError, match="2019-01-07 01:00 UTC is empty"):
        run_case(case, coupling="fb", min_ram=None)
