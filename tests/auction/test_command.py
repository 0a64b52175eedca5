"""The command: its files, its messages, and a day of eMark as a book."""

import shlex
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from books import both_ways, random_book, write_book
from cases import frame
from nexus_auction import clear
from random_cases import random_case


@pytest.mark.slow
def test_it_stores_what_python_gives_and_overwrites_nothing(cli):
    book = random_book(9)
    for table in book.values():
        table.replace({"A": "<b>=A"}, inplace=True)
    result = cli("auction", write_book("book", **book), "--out", "out", "--curves")
    assert result.status == 0 and "Paradoxically rejected" in result.out
    stored = xr.load_dataset("out/auction.nc")
    xr.testing.assert_allclose(stored, clear("book", curves=True))
    assert '"name":"&lt;b&gt;=A"' in Path("out/curves.html").read_text(encoding="utf-8")
    assert "is not empty" in cli("auction", "book", "--out", "out").err


def test_a_bad_book_gets_one_message_with_all_its_faults(cli):
    orders = """
        zone | side | quantity_mw | price | price_end
        A    | sell | 10          | 20    | 10
        A    | bid  | 10          | 20    |
        A    | buy  | -1          | 5000  |
    """
    blocks = """
        block | hour | zone | side | quantity_mw | price | min_ratio | parent
        x     | 0    | A    | sell | 10          | 20    | 0         | y
        y     | 0    | A    | sell | 10          | 20    | 1         | x
        z     | 0    | A    | sell | 10          | 20    | 1         | nobody
        z     | 1    | A    | sell | 10          | 25    | 1         | nobody
        z     | 1.1  | A    | sell | 10          | 20    | 1         | nobody
    """
    borders = both_ways({("A", "B"): None}, loss=[0, 1.5])
    result = cli(
        "auction", write_book("book", orders=orders, blocks=blocks, borders=borders), "--out", "out"
    )
    expected = [
        "orders.csv row 2: price_end is 10, but the price of an order to sell cannot fall",
        "orders.csv row 3: side is 'bid'",
        "orders.csv row 4: quantity_mw is -1",
        "orders.csv row 4: price is 5000, above the cap 4000",
        "blocks.csv row 2: min_ratio is 0",
        "blocks.csv row 3: block 'y' is its own parent",
        "blocks.csv row 4: parent 'nobody' is not in",
        "blocks.csv row 5: block 'z' has another price",
        "blocks.csv row 6: time is not the start of a quarter-hour",
        "borders.csv row 2: ntc_mw is empty",
        "borders.csv row 3: loss is 1.5",
    ]
    assert [text for text in expected if text not in result.err] == []
    assert result.status == 2 and not Path("out").exists()


def test_the_sequential_method_refuses_what_it_cannot_see(cli):
    book = write_book("book", **random_book(0, loss=0.1))
    assert (
        "has blocks and losses"
        in cli("auction", book, "--out", "out", "--method", "sequential").err
    )


def test_a_row_with_a_time_overrides_the_one_without():
    book = random_book(3, blocks=0, zones="AB")
    book["borders"] = frame("""
        from_zone | to_zone | ntc_mw | hour
        A         | B       | 0      | 1
        B         | A       | 0      | 1
        A         | B       | 5      |
        B         | A       | 5      |
    """)
    assert clear(write_book("book", **book)).trade.sum("border").values.tolist() == [5, 0]


@pytest.mark.ci_cases(2)
@pytest.mark.parametrize(
    "options",
    [
        {"coupling": "atc"},
        pytest.param({"coupling": "fb", "hydro": "optimal"}, marks=pytest.mark.slow),
        pytest.param({"hybrid": "advanced"}, marks=pytest.mark.slow),
        pytest.param({"gsk": "dispatch", "gsk_period": "hour"}, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_a_day_of_emark_clears_to_the_same_prices(run_case, cli, options):
    case = random_case(5, hours=48)
    case["branches"]["rating_mw"] /= 2
    case["borders"]["ntc_mw"] /= 5
    case["links"] = frame("""
        link | from_bus | to_bus | rating_mw | loss
        dc   | a1       | b1     | 40        | 0.03
    """)
    run = run_case(case, **options)
    day = run["market"].indexes["time"][-1].strftime("%Y-%m-%d")
    advice = cli("export", run.path, "book", "--day", day).out.partition("nexus ")[2]
    assert cli(*shlex.split(advice)).status == 0
    result = xr.load_dataset("DIR/auction.nc").sel(zone=run["market"].zone)
    prices = run["market"].day_ahead_price[24:]
    assert ((result.price_low - 1e-4 <= prices) & (prices <= result.price_high + 1e-4)).all()
    is_set = (result.price_low == result.price_high).values
    assert is_set.mean() > 0.7 and prices.std("zone").max() > 1
    assert_allclose(result.price.values[is_set], prices.values[is_set], atol=1e-4)


@pytest.mark.slow
def test_italy_clears_as_published(shared):
    result = clear(shared / "books/italy-2025-04")
    observed = shared / "observed/italy-2025-04"
    prices = pd.read_csv(observed / "day_ahead_price.csv")[result.zone.values]
    decision = pd.read_csv(observed / "blocks.csv", index_col="block").decision[result.block.values]
    assert abs(result.price - prices.to_numpy()).mean() < 0.6
    assert ((result.ratio.values > 0) == (decision == "accepted")).mean() >= 0.95
    assert result.gap == 0
