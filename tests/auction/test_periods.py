"""Books in quarter-hours, and what else the exchanges' rules of today ask for."""

import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from books import HOURS, BruteForce, both_ways, random_book, write_book
from nexus import InputError
from nexus_auction import clear, tables

pytestmark = pytest.mark.filterwarnings("error")
ORDERS = "time,zone,side,quantity_mw,price\n"


def book_of(**texts):
    """`@` stands for a date."""
    Path("book").mkdir()
    for name, text in texts.items():
        file = "book.yaml" if name == "settings" else f"{name}.csv"
        Path("book", file).write_text(text.replace("@", "2025-10-06 "), encoding="utf-8")
    return "book"


def with_intervals(rows):
    """From the columns `hour` and `length`, which count quarter-hours here."""
    start = HOURS[0] + pd.to_timedelta(15 * rows.hour, "m")
    end = start + pd.to_timedelta(15 * rows.length, "m")
    time = start.dt.strftime("%F %R - ") + end.dt.strftime("%F %R")
    return rows.drop(columns=["hour", "length"]).assign(time=time)


def by_quarter(rows):
    each = [rows[rows.length > later].assign(hour=rows.hour + later) for later in range(4)]
    return pd.concat(each, ignore_index=True)


@pytest.mark.ci_cases(3)
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 10))]
)
def test_orders_and_blocks_of_15_30_and_60_minutes_in_one_book(seed):
    random = np.random.default_rng(seed)
    book = random_book(seed, hours=4, orders=3)
    book["blocks"] = book["blocks"].drop_duplicates("block")
    Path("book").mkdir()
    book["borders"].to_csv("book/borders.csv", index=False)
    for name in ("orders", "blocks"):
        length = np.gcd(book[name].hour, random.choice([1, 2, 4], len(book[name])))
        rows = book[name].assign(length=length)
        with_intervals(rows).to_csv(f"book/{name}.csv", index=False)
        book[name] = by_quarter(rows)
    result = clear("book")
    assert list(result.indexes["time"].minute) == [0, 15, 30, 45]
    assert result.welfare.item() == pytest.approx(BruteForce(book).best()[0] / 4, abs=2e-3)


def test_quarters_without_intervals_clear_as_hours_do_for_a_quarter_of_the_money():
    book = random_book(3, hours=4, linear=0.3, loss=0.05)
    hourly = clear(write_book("hours", **book))
    for name in ("orders", "blocks"):
        book[name]["hour"] /= 4
    quarters = clear(write_book("quarters", **book)).assign_coords(time=hourly.time)
    assert hourly.attrs == {} and quarters.attrs == {"minutes": 15}
    for name, values in hourly.items():
        scale = 4 if values.attrs.get("units") == "money" else 1
        assert_allclose(quarters[name] * scale, values, atol=1e-4, err_msg=name)


def test_an_order_holds_for_its_interval(cli):
    orders = ORDERS + "@00:00 - @01:00,A,buy,100,200\n@00:00 - @00:15,A,sell,100,30"
    result = cli("auction", book_of(orders=orders), "--out", "out", "--curves")
    assert "Quarter-hours" in result.out
    cleared = xr.load_dataset("out/auction.nc")
    assert list(cleared.accepted) == [25, 100]  # 25 MWh each
    assert cleared.welfare == 25 * (200 - 30)


def test_a_block_over_three_hours_counts_in_each():
    orders = ORDERS + "".join(f"@0{hour}:00,A,buy,10,100\n" for hour in range(3))
    result = clear(book_of(orders=orders, blocks=f"block,{ORDERS}b,@00:00 - @03:00,A,sell,10,40"))
    assert result.welfare == 3 * 10 * 60 and len(result.time) == 3


def test_steps_may_change_from_hours_to_quarters():
    times = ["00:00", "01:00", "01:15", "01:30", "01:45"]
    orders = ORDERS + "".join(f"@{time},A,buy,10,100\n@{time},A,sell,20,40\n" for time in times)
    assert clear(book_of(orders=orders)).welfare == 2 * 10 * 60


def test_an_hourly_zone_and_hourly_borders_beside_quarters_are_named():
    quarters = [f"0{hour}:{minute:02}" for hour in (0, 1) for minute in range(0, 60, 15)]
    orders = ORDERS + "".join(f"@{time},DE,buy,50,100\n" for time in quarters)
    orders += "@00:00,CH,sell,50,40\n@01:00,CH,sell,50,40"
    borders = "time,from_zone,to_zone,ntc_mw\n@00:00,CH,DE,10\n@01:00,CH,DE,20"
    with pytest.warns(match="the rows of CH(>DE)? are at whole hours"):
        result = clear(book_of(orders=orders, borders=borders))
    assert list(result.trade.values.ravel()) == [10] * 4 + [20] * 4


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"orders": ORDERS + "@00:10,A,buy,1,1"}, "row 2: time is not the start of a quarter-hour"),
        ({"orders": ORDERS + "@00:00 - 00:20,A,buy,1,1"}, "row 2: its interval has 20 minutes"),
        (
            {"blocks": f"block,{ORDERS}b,@00:30 - 00:45,A,buy,1,1\nb,@00:00 - 01:00,A,buy,1,1"},
            "row 2: block 'b' has this time in an earlier row too",
        ),
        (
            {
                "orders": ORDERS + "2025-10-26 02:00,A,buy,1,9\n2025-10-26 02:00,A,sell,1,1",
                "settings": "timezone: Europe/Berlin",
            },
            "row 2: time is '2025-10-26 02:00', which comes twice in Europe/Berlin",
        ),
        (
            {"orders": ORDERS + "".join(f"@00:00,Z{zone},buy,1,1\n" for zone in range(2001))},
            "2,001 zones, more than the limit of 2,000",
        ),
        ({"orders": ORDERS + "@00:00,A,sell,1,-601"}, "below the floor -600"),
    ],
)
def test_what_cannot_be_cleared_is_refused(texts, message):
    with pytest.raises(InputError, match=message):
        clear(book_of(**({"orders": ORDERS + "@00:00,A,buy,1,1"} | texts)))


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(tables, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="has 3 rows, more than the limit of 2"):
        clear(book_of(orders=ORDERS + "@00:00,A,buy,1,1\n" * 3))


def test_the_autumn_hour_clears_twice_with_its_offsets():
    orders = ORDERS
    for offset, price in (("+02:00", 30), ("+01:00", 40)):
        orders += (
            f"2025-10-26 02:00{offset},A,buy,1,99\n2025-10-26 02:00{offset},A,sell,2,{price}\n"
        )
    result = clear(book_of(orders=orders, settings="timezone: Europe/Berlin"))
    assert list(result.price.values.ravel()) == [30, 40]


def test_the_floor_is_minus_600_where_an_order_needs_it():
    assert clear(book_of(orders=ORDERS + "@00:00,A,sell,2,-600\n@00:00,A,buy,1,5")).price == -600


def test_a_name_in_two_unicode_forms_is_one_zone():
    one, other = (unicodedata.normalize(form, "Zürich") for form in ("NFC", "NFD"))
    result = clear(book_of(orders=f"{ORDERS}@00:00,{one},buy,1,9\n@00:00,{other},sell,1,1"))
    assert list(result.zone) == [one] and result.welfare == 8


def test_two_blocks_of_a_group_run_at_half_each():
    orders = pd.DataFrame(
        {"hour": [0, 0, 1, 1], "side": ["buy", "sell"] * 2, "price": [100, 90] * 2}
    )
    blocks = pd.DataFrame({"block": ["b1", "b2"], "hour": [0, 1], "side": "sell", "price": 10})
    orders = orders.assign(zone="A", quantity_mw=50)
    blocks = blocks.assign(zone="A", quantity_mw=100, min_ratio=0.5, group="g")
    result = clear(write_book("book", orders=orders, blocks=blocks))
    assert list(result.ratio) == [0.5, 0.5] and result.welfare == 9000


@pytest.mark.parametrize(("ntc", "bought"), [(500, [60, 60]), (10, [80, 40])])
def test_curtailment_is_shared_as_far_as_the_border_allows(ntc, bought):
    orders = """
        zone | side | quantity_mw | price
        A    | buy  | 100         | 4000
        B    | buy  | 100         | 4000
        A    | sell | 90          | 50
        B    | sell | 30          | 50
    """
    result = clear(write_book("book", orders=orders, borders=both_ways({("A", "B"): ntc})))
    assert_allclose(result.accepted[:2], bought, atol=1e-5)
