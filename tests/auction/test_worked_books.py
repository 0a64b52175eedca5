"""Books that can be worked by hand, most of them from Louyrette's and Meberg's papers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from books import both_ways, write_book
from cases import SCENARIOS, frame
from nexus import InputError
from nexus_auction import clear, fit_ptdf, plot_curves

pytestmark = pytest.mark.filterwarnings("error")
THREE_MARKETS = """
    zone | side | quantity_mw | price
    M1   | buy  | 100         | 30
    M1   | sell | 120         | 11.8
    M1   | sell | 50          | 12.9
    M1   | sell | 100         | 14.6
    M2   | buy  | 100         | 30
    M2   | sell | 130         | 9
    M2   | sell | 60          | 12
    M2   | sell | 40          | 14
    M2   | sell | 170         | 16
    M3   | buy  | 400         | 30
    M3   | sell | 150         | 15
    M3   | sell | 100         | 17
    M3   | sell | 100         | 19
    M3   | sell | 100         | 23
"""
LINEAR = """
    zone | side | quantity_mw | price | price_end
    A    | buy  | 75          | 200   |
    B    | buy  | 125         | 200   |
    A    | sell | 200         | 0     | 200
    B    | sell | 200         | 0     | 200
"""
ONE_ZONE = """
    zone | side | quantity_mw | price
    A    | buy  | 100         | 100
    A    | sell | 60          | 10
    A    | sell | 100         | 50
"""
METHODS = ("welfare", "sequential")


def three_markets(ntc):
    pairs = [("M1", "M2"), ("M1", "M3"), ("M2", "M3")]
    return write_book(
        "book", orders=THREE_MARKETS, borders=both_ways(dict(zip(pairs, ntc, strict=True)))
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("ntc", "prices", "positions", "welfare", "rent"),
    [
        ((0, 0, 0), (11.8, 9, 23), (0, 0, 0), 8920, 0),
        ((1000, 0, 1000), (15, 15, 15), (170, 130, -300), 10529, 0),
        ((1000, 1000, 1000), (15, 15, 15), (170, 130, -300), 10529, 0),
        ((1000, 0, 80), (12, 12, 19), (20, 60, -80), 9774, 560),
        ((100, 0, 1000), (14.6, 16, 16), (100, 150, -250), 10481, 140),
        ((50, 0, 170), (12.9, 14, 17), (50, 120, -170), 10277, 565),
        ((1000, 0, 10), (11.8, 11.8, 23), (-20, 30, -10), 9116, 112),
    ],
)
def test_three_markets(method, ntc, prices, positions, welfare, rent):
    result = clear(three_markets(ntc), method=method)
    assert_allclose([result.price[0], result.net_position[0]], [prices, positions], atol=1e-6)
    assert_allclose([result.welfare, result.congestion_rent.sum()], [welfare, rent], atol=1e-5)


def test_the_sequential_method_records_its_moves():
    result = clear(three_markets((1000, 0, 10)), method="sequential")
    assert result.move_route.values.tolist() == ["M2>M3", "M2>M1"]
    moves = [result.move_mw, result.move_from_price, result.move_to_price]
    assert_allclose(moves, [[10, 20], [9, 9], [23, 11.8]])


def test_a_net_export_curve_gives_the_isolated_price_at_0():
    result = clear(three_markets((1000, 0, 10)), curves=True)
    curve = result.sel(zone="M1").isel(time=0).dropna("point")
    assert_allclose(curve.curve_export, [-100, 20, 20, 70, 70, 170, 170, 270])
    assert_allclose(curve.curve_price, [11.8, 11.8, 12.9, 12.9, 14.6, 14.6, 30, 30])
    assert_allclose(plot_curves(result).data[0].x, curve.curve_export)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("ntc", "prices", "sent", "shares"),
    [
        (0, (75, 125), 0, (18750, 10625, 0)),
        (10, (85, 115), 10, (19250, 10225, 300)),
        (100, (100, 100), 25, (20000, 10000, 0)),
    ],
)
def test_linear_orders(method, ntc, prices, sent, shares):
    book = write_book("book", orders=LINEAR, borders=both_ways({("A", "B"): ntc}))
    result = clear(book, method=method)
    assert_allclose([result.price[0], result.trade[0]], [prices, (sent, 0)], atol=1e-5)
    assert_allclose(result.accepted, [75, 125, *prices], atol=1e-5)
    assert (result.price_low == result.price_high).all()
    found = (result.consumer_surplus, result.producer_surplus, result.congestion_rent)
    assert_allclose([share.sum() for share in found], shares, atol=1e-3)


def test_a_loss_holds_prices_apart_and_earns_no_rent():
    borders = both_ways({("A", "B"): 100}, loss=0.04)
    result = clear(write_book("book", orders=LINEAR, borders=borders))
    assert_allclose([result.price[0], result.trade[0]], [(98.418, 102.519), (23.418, 0)], atol=5e-4)
    assert_allclose(result.congestion_rent, 0, atol=1e-3)


def test_no_link_burns_power_at_negative_prices():
    orders = """
        zone | side | quantity_mw | price
        A    | buy  | 50          | 100
        B    | buy  | 50          | 100
        A    | sell | 200         | -20
        B    | sell | 200         | -10
    """
    result = clear(
        write_book("book", orders=orders, borders=both_ways({("A", "B"): 100}, loss=0.04))
    )
    assert_allclose([result.price[0], result.trade[0]], [(-20, -20.833), (52.083, 0)], atol=5e-4)


@pytest.mark.parametrize(
    ("blocks", "more", "ratios", "price", "welfare", "paradox"),
    [
        ([(50, 30)], {}, [0], 50, 7400, [True]),
        ([(50, 30)], {"min_ratio": 0.9}, [0], 50, 7400, [True]),
        ([(50, 30)], {"min_ratio": 0.5}, [0.8], 30, 8200, [False]),
        ([(40, 30)], {}, [1], 40, 8200, [False]),
        ([(30, 20), (25, 15)], {}, [1, 0], 50, 8300, [False, True]),
        ([(10, 70), (20, 20)], {"parent": ["", "0"]}, [1, 1], 50, 7800, [False, False]),
        ([(30, 0), (15, 20)], {"parent": ["", "0"]}, [1, 0], 50, 8900, [False, True]),
        ([(10, 20), (30, 25)], {"group": "g"}, [0, 1], 50, 8150, [False, False]),
    ],
)
def test_blocks(blocks, more, ratios, price, welfare, paradox):
    table = pd.DataFrame(blocks, columns=["quantity_mw", "price"]).reset_index(names="block")
    result = clear(
        write_book("book", orders=ONE_ZONE, blocks=table.assign(zone="A", side="sell", **more))
    )
    assert_allclose(result.ratio, ratios)
    assert_allclose([result.price.item(), result.welfare], [price, welfare])
    assert result.paradoxically_rejected.values.tolist() == paradox
    is_open = blocks == [(40, 30)]
    assert (result.price_low.item(), result.price_high.item()) == (
        (30, 50) if is_open else (price, price)
    )


def two_hours(demand, price):
    orders = pd.concat([frame(ONE_ZONE).assign(hour=hour) for hour in (0, 1)], ignore_index=True)
    orders.loc[[0, 3], "quantity_mw"] = demand
    block = {"block": "b", "hour": [0, 1], "zone": "A", "side": "sell", "quantity_mw": 50}
    return write_book("book", orders=orders, blocks=pd.DataFrame(block | {"price": price}))


def test_a_block_may_lose_in_one_hour_what_it_earns_in_another():
    result = clear(two_hours([100, 150], price=25))
    assert_allclose([*result.price.values[:, 0], result.welfare], [10, 50, 19400])


def test_open_prices_are_the_valid_ones_nearest_to_their_middles():
    """The second hour is at 50, so the block needs 20 in the first. Its orders allow 10 to 50."""
    result = clear(two_hours([110, 150], price=35))
    assert_allclose(
        [result.price_low[0], result.price[0], result.price_high[0]], [[20], [35], [50]]
    )


def test_middles_that_are_not_valid_together_move_by_least_squares():
    """Each price may be 10 to 50, and the block needs 35 × 3 from all three hours together."""
    orders = pd.concat([frame(ONE_ZONE).assign(hour=hour) for hour in range(3)])
    block = {"block": "b", "hour": range(3), "zone": "A", "side": "sell", "quantity_mw": 40}
    result = clear(write_book("book", orders=orders, blocks=pd.DataFrame(block | {"price": 35})))
    assert_allclose(
        [result.price_low, result.price, result.price_high],
        np.array([10, 35, 50])[:, None, None] * np.ones((3, 1)),
    )


def test_open_volumes_buy_the_most_send_the_least_and_share_pro_rata():
    orders = """
        zone | side | quantity_mw | price
        A    | sell | 30          | 20
        A    | sell | 90          | 20
        A    | buy  | 40          | 20
        B    | sell | 10          | 20
        B    | buy  | 30          | 20
    """
    result = clear(write_book("book", orders=orders, borders=both_ways({("A", "B"): 100})))
    assert_allclose(result.accepted, [15, 45, 40, 10, 30])
    assert_allclose(result.trade[0], [20, 0])


def flow_based(orders, domain):
    zones = sorted(set(frame(orders).zone))
    pairs = {(one, other): np.nan for one in zones for other in zones if one < other}
    there = frame(domain)
    back = there.assign(**{zone: -there[zone] for zone in zones})
    borders = both_ways(pairs, coupling="fb")
    return write_book("book", orders=orders, borders=borders, domain=pd.concat([there, back]))


def test_intuitive_coupling():
    orders = """
        zone | side | quantity_mw | price
        A    | sell | 1000        | 10
        B    | sell | 1000        | 60
        C    | sell | 1000        | 40
        C    | buy  | 900         | 100
    """
    domain = pd.DataFrame({"branch": ["AB", "AC", "BC"], "ram_mw": [100, 1000, 1000]})
    domain[["A", "B", "C"]] = np.array([[1, -1, 0], [2, 1, 0], [1, 2, 0]]) / 3
    book = flow_based(orders, domain)
    plain = clear(book)
    assert_allclose([*plain.accepted[:3], *plain.price[0]], [600, 300, 0, 10, 60, 35], atol=1e-5)
    result = clear(book, intuitive=True)
    assert_allclose([*result.accepted[:3], *result.price[0]], [300, 0, 600, 10, 50, 40], atol=1e-5)
    assert_allclose([result.price_low[0, 1], result.price_high[0, 1]], [40, 60])
    assert_allclose([plain.welfare, result.welfare, result.welfare_lost], [66000, 63000, 3000])
    assert (
        result.made_intuitive.item() and result.trade.sum() == result.trade.sel(border="A>C") == 300
    )


def test_ptdfs_are_found_again_from_a_runs_flows(run_case):
    market = run_case(SCENARIOS / "triangle", frm=0)["market"]
    fit = fit_ptdf(market.net_position, market.branch_flow, slack="C")
    assert_allclose(3 * fit.ptdf, [[1, -1, 0], [2, 1, 0], [1, 2, 0]], atol=1e-5)
    assert_allclose(fit.base_flow, 0, atol=1e-3)
    with pytest.raises(InputError, match="do not vary apart from each other"):
        fit_ptdf(market.net_position[:2], market.branch_flow[:2], slack="C")
