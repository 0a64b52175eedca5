"""Seeded small books, against a search of all selections and against each other."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from books import BruteForce, random_book, write_book
from nexus.messages import collect_warnings
from nexus_auction import clear

PARADOXICAL = (2, 9, 11, 16)  # seeds whose best selection of all has no valid prices


def seeds(fast, slow):
    return [
        *range(fast),
        *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(fast, slow)),
    ]


def check_the_rules(book, result):
    """Orders in the money are filled, those out of it are not, and each zone balances."""
    orders = book["orders"]
    price = result.price.values[orders.hour, result.indexes["zone"].get_indexer(orders.zone)]
    way = result.accepted.values / orders.quantity_mw
    marginal = orders.price + (orders.price_end - orders.price).fillna(0) * way
    gain = (price - marginal) * np.where(orders.side == "sell", 1, -1)
    assert (gain[way < 1 - 1e-6] < 1e-4).all() and (gain[way > 1e-6] > -1e-4).all()
    assert ((result.price_low <= result.price) & (result.price <= result.price_high)).all()

    exported = xr.zeros_like(result.net_position)
    for row in book["borders"].itertuples():
        sent = result.trade.sel(border=f"{row.from_zone}>{row.to_zone}", drop=True)
        assert sent.max() <= row.ntc_mw + 1e-6
        exported.loc[:, row.from_zone] += sent
        exported.loc[:, row.to_zone] -= sent * (1 - row.loss)
    assert_allclose(result.net_position, exported, atol=1e-5)


@pytest.mark.ci_cases(20)
@pytest.mark.slow
@pytest.mark.parametrize("seed", [*PARADOXICAL, *seeds(2, 60)])
def test_the_selection_is_the_best_with_valid_prices(seed):
    book = random_book(seed, loss=0.05 * (seed % 3 == 2))
    result = clear(write_book("book", **book))
    with_valid_prices, of_all = BruteForce(book).best()
    assert result.welfare.item() == pytest.approx(with_valid_prices, abs=2e-3)
    assert of_all > with_valid_prices or seed not in PARADOXICAL
    check_the_rules(book, result)


@pytest.mark.ci_cases(8)
@pytest.mark.parametrize("seed", seeds(3, 25))
def test_blocks_may_share_their_group(seed):
    book = random_book(seed, blocks=6, shared=True)
    result = clear(write_book("book", **book))
    assert result.welfare.item() == pytest.approx(BruteForce(book).best()[0], abs=2e-3)
    check_the_rules(book, result)


@pytest.mark.parametrize("seed", seeds(2, 10))
@pytest.mark.parametrize(("side", "price"), [("buy", 4000), ("sell", -500)])
def test_no_border_has_room_to_even_out_curtailment(seed, side, price):
    book = random_book(seed, blocks=0, zones="ABCDE", hours=3, orders=3, linear=0.3)
    random = np.random.default_rng(seed)
    takers = book["orders"].drop_duplicates(["hour", "zone"]).assign(side=side, price=price)
    takers = takers.assign(quantity_mw=random.integers(60, 400, len(takers)), price_end=np.nan)
    book["orders"] = pd.concat([takers, book["orders"]], ignore_index=True)
    result = clear(write_book("book", **book))
    check_the_rules(book, result)

    served = result.accepted.values[: len(takers)] / takers.quantity_mw.to_numpy()
    served = pd.DataFrame(served.reshape(3, -1), columns=list("ABCDE"))
    assert served.min(axis=None) < 1
    for row in book["borders"].itertuples():
        sent = result.trade.sel(border=f"{row.from_zone}>{row.to_zone}").values
        back = result.trade.sel(border=f"{row.to_zone}>{row.from_zone}").values
        ahead = (served[row.from_zone] - served[row.to_zone]) * (1 if side == "buy" else -1)
        assert (ahead[sent - back < row.ntc_mw - 1e-4] < 1e-5).all()


@pytest.mark.ci_cases(5)
@pytest.mark.parametrize("seed", seeds(2, 15))
def test_blocks_among_linear_orders(seed):
    book = random_book(seed, blocks=4, zones="AB", linear=0.6)
    result = clear(write_book("book", **book))
    assert result.welfare.item() == pytest.approx(BruteForce(book, steps=60).best()[0], abs=0.5)
    check_the_rules(book, result)


@pytest.mark.ci_cases(9)
@pytest.mark.parametrize("seed", seeds(3, 30))
def test_the_sequential_method_reaches_the_optimum(seed):
    book = random_book(seed, blocks=0, zones="ABCDE", hours=4, linear=(0, 0.5, 1)[seed % 3])
    folder = write_book("book", **book)
    result = clear(folder, method="sequential")
    optimum = clear(folder)
    assert_allclose(result.welfare, optimum.welfare, atol=1e-3)
    assert_allclose(result.price, optimum.price, atol=1e-3)
    check_the_rules(book, result)


def test_the_order_of_the_rows_decides_nothing():
    book = random_book(7, linear=0.3)
    shuffled = {name: table.sample(frac=1, random_state=0) for name, table in book.items()}
    result = clear(write_book("book", **book))
    other = clear(write_book("shuffled", **shuffled))
    xr.testing.assert_allclose(result.drop_dims("order"), other.drop_dims("order"), atol=1e-5)
    assert_allclose(result.accepted[shuffled["orders"].index], other.accepted)


def test_a_search_that_is_cut_short_gives_a_valid_result_and_says_so():
    book = random_book(PARADOXICAL[1])
    with collect_warnings() as warnings:
        result = clear(write_book("book", **book), time_limit=0)
    assert "NOT OPTIMAL" in warnings[0]
    search = BruteForce(book)
    assert search.judged(result.ratio.values > 0) == (pytest.approx(result.welfare.item()), True)
    assert result.welfare + result.gap >= search.best()[0] > 0
